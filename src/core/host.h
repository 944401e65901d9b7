/* The functions through which the core acts on the system, and the facts that come back.
 *
 * A fact is only recorded; core_run acts on it. So a host may report one at any time, also from
 * inside one of its own functions. */
#ifndef CORE_HOST_H
#define CORE_HOST_H

#include "base/error.h"
#include "core/member.h"

struct launch {
    struct spec *spec;            /* retain it to use `node` or `argv` after spawn returns */
    const struct spec_node *node; /* whose directory, user, environment and log apply */
    spec_words argv;
    pid_t subject;             /* stop_command: SCOPED_PID */
    const struct fault *fault; /* on_error: goes to stdin as JSON; valid during the call */
};

enum signal_target {
    TARGET_MAIN,
    TARGET_TREE, /* all of the task's processes; SIGKILL goes on until none is left */
};

/* A member's output is not being read, because the destination of its log takes no more. */
struct log_hold {
    usec_t since; /* 0 if it is being read */
    const char *destination;
};

struct host {
    usec_t (*now)(struct host *host);
    /* All that happened before this moment has been reported, so only deadlines up to it count as
     * missed: the daemon may be paused at any time. 0 if the host reports facts as they happen. */
    usec_t polled_at;

    /* Acquires what a member holds across its restarts: sockets, watchers, its calendar and its
     * log. After a reload it is called again on an open member, and must then take what the new
     * spec names before it lets go of the rest. A failure leaves the member as it was. */
    bool (*open)(struct host *host, struct member *member, struct error *error);
    void (*close)(struct host *host, struct member *member);

    /* Answered, at once or later, by task_spawned or task_spawn_failed. */
    void (*spawn)(struct host *host, struct task *task, const struct launch *launch);
    /* Only between task_spawned and release. The core sends SIGCONT itself where it is due. */
    void (*signal)(struct host *host, struct task *task, int signal, enum signal_target target);
    /* Once for every spawn: the host forgets the task and reports no more about it. Its
     * processes are gone, unless the core has given up on them or on the spawn. */
    void (*release)(struct host *host, struct task *task);
    /* For `overlap`: the two tasks have just exchanged their contents, but for their roles. Neither
     * is spawning. From now on facts about readiness are those of the run in `main`. */
    void (*swap_runs)(struct host *host, struct task *main, struct task *retiring);

    /* One attempt at a file, tcp, unix or http probe, answered by member_probed. A member has
     * one at a time. The core does the pacing and the timeouts. */
    void (*probe)(struct host *host, struct member *member, const struct spec_probe *probe);
    void (*cancel_probe)(struct host *host, struct member *member);

    /* Only for health and messages. May be NULL. */
    struct log_hold (*log_hold)(const struct member *member);
    /* Whether the task, which has exited, was killed for lack of memory. May be NULL. */
    bool (*oom_killed)(struct host *host, const struct task *task, struct error *how);
};

/* The exec succeeded. Call it again when `pid_file` or MAINPID names another main process. */
void task_spawned(struct task *task, pid_t pid);
/* `code` is 127 if the program was not found, else 126. It may follow task_spawned, when a program
 * that daemonises has left no process. */
void task_spawn_failed(struct task *task, int code, const char *reason);
/* The main process has ended with this wait(2) status, and what it printed has been read.
 * If it left others behind, task_emptied follows when they are gone. */
void task_exited(struct task *task, int status, bool leftovers);
void task_emptied(struct task *task);

/* For ready = notify, fd and log; for `started` with a pid_file, once that names the main
 * process; and for any other form, when the host knows before the next poll. */
void member_announced_ready(struct member *member);
/* RELOADING=1 */
void member_announced_reloading(struct member *member);
/* `failure` is NULL if the probe passed. */
void member_probed(struct member *member, const char *failure);
/* WATCHDOG=1 */
void member_heartbeat(struct member *member);
/* WATCHDOG_USEC and STOPPING=1: the period for the rest of this run, or NEVER. */
void member_set_watchdog(struct member *member, usec_t period);
/* WATCHDOG=trigger: this run is unhealthy, with or without a watchdog. */
void member_trigger_watchdog(struct member *member);
/* EXTEND_TIMEOUT_USEC: the start, the next heartbeat or the stop may take this much longer. */
void member_extend_timeout(struct member *member, usec_t span);
/* Its `cron` time has come. Ignored while a run is going on. */
void member_scheduled(struct member *member);
/* A watched file has changed: a service restarts, and a job runs again. */
void member_files_changed(struct member *member);
/* It uses more than `restart_memory`. False unless that begins a restart. */
bool member_outgrew_memory(struct member *member);
/* A connection has come to a socket of a member for which member_stands_by holds. */
void member_connected(struct member *member);

#endif
