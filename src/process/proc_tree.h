/* Runs commands and keeps hold of everything that descends from them. This is the only header
 * that the rest of the daemon needs from this folder.
 *
 * A `struct proc_tree` is one run of one command: its main process and all descendants. The
 * `struct proc_manager` owns them all. It takes SIGCHLD and reaps every child of the daemon. */
#ifndef PROCESS_PROC_TREE_H
#define PROCESS_PROC_TREE_H

#include "base/error.h"
#include "spec/spec.h"

#include <ev.h>
#include <jansson.h>
#include <sys/types.h>

struct cgroups;
struct proc_manager;
struct proc_tree;

/* The statuses that a shell would give. */
enum { PROC_TREE_CANNOT_RUN = 126, PROC_TREE_NOT_FOUND = 127 };

/* What the state file keeps about a tree, so that the next daemon can stop it after a crash. */
struct proc_tree_description {
    const struct spec_node *node; /* for its path and stop policy */
    size_t order_length;
    uint32_t order[114]; /* compared from the first number on; the greater started later */
};

/* These come from the loop, never from inside a function of this header, and may call any of them
 * but proc_manager_close. `owner` is the one given to proc_tree_spawn. */
struct proc_tree_events {
    void (*spawned)(void *owner, pid_t pid);
    /* It could not be run: `code` is PROC_TREE_NOT_FOUND or PROC_TREE_CANNOT_RUN. Or, after
     * `spawned` and with code 1: all of it ended before its pid file named a main process. */
    void (*failed)(void *owner, int code, const char *reason);
    /* The pid file names this process, which is now the main one. */
    void (*followed)(void *owner, pid_t pid);
    /* Optional. The main process has ended, and main_pid_set can still name another. Returns
     * whether it was being stopped, so that no successor is worth waiting for. */
    bool (*ending)(void *owner);
    /* The main process has ended. With `leftovers`, `emptied` follows when they are gone. */
    void (*exited)(void *owner, int status, bool leftovers);
    void (*emptied)(void *owner);
    /* Not an event: fills in a zeroed description. */
    void (*describe)(void *owner, struct proc_tree_description *description);
};

struct proc_manager_options {
    struct ev_loop *loop;
    const struct proc_tree_events *events;
    enum spec_containment containment;
    const char *socket;  /* already bound; the state file lies beside it. NULL: none is kept */
    size_t expected;     /* about how many members there are */
    const json_t *saved; /* from proc_manager_save, after an upgrade; else NULL */
    bool preflight;      /* the saved processes are not our children */
};

/* A message for the daemon's log, and the end of a recovery or of the stop of strays. `done` may be
 * called at once; it gets false if something would not die. */
struct proc_manager_progress {
    void (*note)(void *context, const char *path, const char *message);
    void (*done)(void *context, bool clean);
    void *context;
};

/* Call it before any thread exists, and ignore no further signal afterwards. It makes the daemon a
 * subreaper, blocks SIGCHLD and raises the limit on descriptors. Descriptors 0 to 2 must be open.
 */
struct proc_manager *proc_manager_open(const struct proc_manager_options *options,
                                       struct error *error);
/* Removes the cgroups and the state file. */
void proc_manager_close(struct proc_manager *manager);
/* "cgroup" or "tracking". */
const char *proc_manager_containment(const struct proc_manager *manager);
/* For cgroup/limits.h. */
struct cgroups *proc_manager_cgroups(struct proc_manager *manager);
uint32_t proc_tree_slot(const struct proc_tree *tree);

/* Stops what a killed daemon left on this socket. Spawn nothing before it is done. */
void recovery_start(struct proc_manager *manager, const struct proc_manager_progress *progress);
/* The state file's path, or NULL if none is kept. */
const char *state_repair_path(const struct proc_manager *manager);
/* Whether a write to the state file has failed since the last repair. It makes no system call. */
bool state_repair_is_needed(const struct proc_manager *manager);
/* Rewrites the state file if it is stale, missing or damaged. */
bool state_repair_run(struct proc_manager *manager, struct error *error);
/* After the last release: stops and notes each descendant that belonged to no member. */
void strays_stop(struct proc_manager *manager, usec_t grace,
                 const struct proc_manager_progress *progress);
/* Ends the grace periods of the recovery and of the strays, also in advance. */
void proc_manager_hurry(struct proc_manager *manager);

struct proc_tree_descriptor {
    int source, target;
};

/* Only `owner`, `spec` and what that owns are used after proc_tree_spawn has returned. The
 * variables are copied and the descriptors duplicated. */
struct proc_tree_request {
    void *owner;
    struct spec *spec; /* owns argv, setup and pid_file; has the base environment */
    spec_words argv;
    pid_t subject; /* stands in for SPEC_PID_PLACEHOLDER in argv; 0 leaves nothing there */
    const struct spec_process *setup;
    spec_words variables; /* NAME=value, on top of the base environment and setup->env */
    size_t descriptor_count;
    const struct proc_tree_descriptor *descriptors; /* 0 to 2 are /dev/null unless given */
    bool sets_listen_pid, sets_watchdog_pid;
    bool takes_terminal;   /* stays in our session, and is its foreground job if we are */
    bool has_own_terminal; /* its stdin becomes its controlling terminal */
    const char *pid_file;  /* or NULL */
    bool makes_directories;
    const char *group; /* of cgroup/limits.h, or NULL */
};

/* Whether another spawn would begin soon. Waits 50 ms at most. */
bool proc_manager_await_room(struct proc_manager *manager);
/* Answered by `spawned` or `failed`, unless it returns NULL. */
struct proc_tree *proc_tree_spawn(struct proc_manager *manager,
                                  const struct proc_tree_request *request, struct error *error);
void proc_tree_set_owner(struct proc_tree *tree, void *owner);
/* With `whole_tree`, to every descendant too; SIGKILL then goes on until none is left. */
void proc_tree_signal(struct proc_tree *tree, int signal, bool whole_tree);
/* The errno if the last signal did not reach the main process, else 0. */
int proc_tree_signal_failure(const struct proc_tree *tree);
/* At any time. No event follows, and what is left of it is killed. */
void proc_tree_release(struct proc_tree *tree);
/* MAINPID. False, and nothing changes, unless `pid` is a live process of this tree. */
bool main_pid_set(struct proc_tree *tree, pid_t pid);

enum ownership { PROC_TREE_OWN, PROC_TREE_FOREIGN, PROC_TREE_GONE };
/* A zombie still counts, and so does the main process before `spawned` and during `ending`. */
enum ownership membership_test(struct proc_tree *tree, pid_t pid);

/* The `owner` of the tree that the process belongs to, or NULL. */
void *membership_owner_of(struct proc_manager *manager, pid_t pid);

/* Brings the state file up to date, after a reload has changed a running member. */
void proc_tree_describe(struct proc_tree *tree);

/* Looks at the machine's processes once, for any number of calls of membership_list. */
void membership_refresh(struct proc_manager *manager);
/* Visits the main process first. */
void membership_list(const struct proc_tree *tree, void (*visit)(void *context, pid_t pid),
                     void *context);
void membership_list_strays(const struct proc_manager *manager,
                            void (*visit)(void *context, pid_t pid), void *context);

/* For an upgrade. Saving changes nothing, and no descriptor needs to survive the exec. Both return
 * NULL without memory. */
json_t *proc_manager_save(struct proc_manager *manager);
json_t *proc_tree_save(const struct proc_tree *tree);
/* Of the request it uses only `owner`, `spec` and `pid_file`. */
struct proc_tree *proc_tree_restore(struct proc_manager *manager, const json_t *saved,
                                    const struct proc_tree_request *request, struct error *error);

#endif
