/* Runs commands and keeps hold of everything that descends from them. This is the only header
 * that the rest of the daemon needs from this folder.
 *
 * A `struct process` is one run of one command: its main process and all descendants. The
 * `struct keeper` owns them all. It takes SIGCHLD and reaps every child of the daemon. */
#ifndef RUNTIME_PROCESS_PROCESS_H
#define RUNTIME_PROCESS_PROCESS_H

#include "base/error.h"
#include "core/member.h"

#include <ev.h>
#include <jansson.h>

struct keeper;
struct process;

/* These come from the loop, never from inside a function of this header, and may call any of them
 * but keeper_close. `owner` is the one given to process_spawn. */
struct process_events {
    void (*spawned)(void *owner, pid_t pid);
    /* It could not be run: `code` is 127 if the program was not found, else 126. Or, after
     * `spawned` and with code 1: all of it ended before its pid file named a main process. */
    void (*failed)(void *owner, int code, const char *reason);
    /* The pid file names this process, which is now the main one. */
    void (*followed)(void *owner, pid_t pid);
    /* Optional. The main process has ended, and process_set_main can still name another. */
    void (*ending)(void *owner);
    /* The main process has ended. With `leftovers`, `emptied` follows when they are gone. */
    void (*exited)(void *owner, int status, bool leftovers);
    void (*emptied)(void *owner);
    /* Not an event: whose tree it is, for the recovery state. */
    const struct member *(*member_of)(void *owner);
};

struct keeper_options {
    struct ev_loop *loop;
    const struct process_events *events;
    enum spec_containment containment;
    const char *socket;  /* ours already; the recovery state lies beside it. NULL: none is kept */
    size_t expected;     /* about how many members there are */
    const json_t *saved; /* from keeper_save, after an upgrade; else NULL */
    bool preflight;      /* the saved processes are not our children */
};

/* A message for the daemon's log, and the end of a piece of work that takes time. `done` may be
 * called at once; it gets false if something would not die. */
struct keeper_progress {
    void (*note)(void *context, const char *path, const char *message);
    void (*done)(void *context, bool clean);
    void *context;
};

/* Call it early, before any thread exists. It makes the daemon a subreaper, blocks SIGCHLD and
 * raises the limit on descriptors. Descriptors 0 to 2 must be open. */
struct keeper *keeper_open(const struct keeper_options *options, struct error *error);
/* Removes the cgroups and the recovery state. */
void keeper_close(struct keeper *keeper);
/* "cgroup" or "tracking". */
const char *keeper_containment(const struct keeper *keeper);

/* Stops what a killed daemon left on this socket. Spawn nothing before it is done. */
void keeper_recover(struct keeper *keeper, const struct keeper_progress *progress);
/* The recovery state's file, or NULL if none is kept. */
const char *keeper_state_path(const struct keeper *keeper);
/* Whether a write to it has failed since the last repair. It makes no system call. */
bool keeper_state_is_stale(const struct keeper *keeper);
/* Writes it again if it is stale, missing or damaged. */
bool keeper_repair_state(struct keeper *keeper, struct error *error);
/* After the last release: stops and notes each descendant that belonged to no member. */
void keeper_stop_strays(struct keeper *keeper, usec_t grace,
                        const struct keeper_progress *progress);
/* Ends the grace periods of either of the two. */
void keeper_hurry(struct keeper *keeper);

struct process_descriptor {
    int source, target;
};

/* Only the member, `spec` and what that owns are used after process_spawn has returned. The
 * variables are copied and the descriptors duplicated. */
struct process_request {
    void *owner;
    const struct member *member; /* its path, place and stop policy go into the recovery state */
    struct spec *spec;           /* owns argv, setup and pid_file; has the base environment */
    spec_words argv;
    pid_t subject; /* stands in for SPEC_PID_PLACEHOLDER in argv; 0 leaves nothing there */
    const struct spec_process *setup;
    spec_words variables; /* NAME=value, on top of the base environment and setup->env */
    size_t descriptor_count;
    const struct process_descriptor *descriptors; /* 0 to 2 are /dev/null unless given */
    bool sets_listen_pid, sets_watchdog_pid;
    bool takes_terminal;  /* stays in our session, and is its foreground job if we are */
    const char *pid_file; /* or NULL */
};

/* Whether another spawn would begin soon. Waits 50 ms at most. */
bool keeper_await_room(struct keeper *keeper);
/* Answered by `spawned` or `failed`, unless it returns NULL. */
struct process *process_spawn(struct keeper *keeper, const struct process_request *request,
                              struct error *error);
/* With `whole_tree`, to every descendant too; SIGKILL then goes on until none is left. */
void process_signal(struct process *process, int signal, bool whole_tree);
/* At any time. No event follows, and what is left of it is killed. */
void process_release(struct process *process);
/* MAINPID. False, and nothing changes, unless `pid` is a live process of this tree. */
bool process_set_main(struct process *process, pid_t pid);

enum ownership { PROCESS_OWN, PROCESS_FOREIGN, PROCESS_GONE };
/* A zombie still counts, and so does the main process before `spawned` and during `ending`. */
enum ownership process_owns(struct process *process, pid_t pid);

/* The `owner` of the tree that the process belongs to, or NULL. */
void *keeper_owner_of(struct keeper *keeper, pid_t pid);

/* Brings the recovery state up to date, after a reload has changed a running member. */
void process_describe(struct process *process, const struct member *member);

/* Looks at the machine's processes once, for any number of calls of process_list. */
void keeper_survey(struct keeper *keeper);
/* Visits the main process first. */
void process_list(const struct process *process, void (*visit)(void *context, pid_t pid),
                  void *context);
void keeper_list_strays(const struct keeper *keeper, void (*visit)(void *context, pid_t pid),
                        void *context);

/* For an upgrade. Saving changes nothing, and no descriptor needs to survive the exec. Both return
 * NULL without memory. */
json_t *keeper_save(struct keeper *keeper);
json_t *process_save(const struct process *process);
/* Of the request it uses only `owner`, `spec` and `pid_file`. */
struct process *process_restore(struct keeper *keeper, const json_t *saved,
                                const struct process_request *request, struct error *error);

#endif
