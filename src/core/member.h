/* A member of the running tree (a scope, a service or a job) and its state machine. Outside the
 * core these structs are read-only, except for `host_data`.
 *
 * `stage` is what a member is doing, and only its own step changes it (lifecycle/step.c). Requests,
 * failures and its scope change what is wanted of it: `desired`, `stop_pending` and `held`. The
 * host only records facts. A step takes every row below that applies, and then waits.
 *
 *   stage      fact                                                       next stage
 *   ---------  ---------------------------------------------------------  -------------------
 *   IDLE       desired up, not held, reached by its scope, needs are up   STARTING
 *              the same, for a job with `every` or `cron`                 DONE
 *              the same, but a need is down or host.open fails            by the result
 *   STARTING   a service is ready; a scope's members have all started     RUNNING
 *   STARTING,  the main process has ended, or could not be run            STOPPING
 *   RUNNING    start_timeout, the health check or the watchdog gives up   STOPPING (1)
 *              `rerun` is set for a service                               STOPPING
 *   RUNNING    the same, with `overlap` (lifecycle/overlap.h)             STARTING
 *   STARTING   the new run of an overlap fails, and the old one lives     RUNNING
 *   either     its stop is allowed                                        STOPPING
 *   STARTING   a process of its last run has survived SIGKILL             CLEANING
 *   STOPPING   a service's processes are gone, or have been given up on   CLEANING
 *              a scope's members are down                                 HOOKS
 *   HOOKS      the on_dispose commands have ended                         CLEANING
 *   CLEANING   the cleanup commands have ended                            by the result
 *   BACKOFF    `due` has passed, or `rerun` is set                        IDLE
 *   DONE       `rerun` is set: a schedule, a watched file or a client     STARTING
 *   IDLE,      the stop of a service or job is allowed                    CLEANING
 *   BACKOFF,   the stop of a scope is allowed                             STOPPING
 *   DONE
 *
 *   By the result (lifecycle/run_result.c): RUN_RESULT_AGAIN leads to BACKOFF, or to IDLE if the
 *   delay is 0. Otherwise a member with a pending stop goes to IDLE, and any other to DONE, except
 *   that a socket-activated service goes to IDLE and standby.
 *   (1) A final failure is a pending stop instead, so that the member stops in order.
 *
 *   A try that fails before the member is ready sets `passed_over`, if its role is `wanted` or it
 *   has `restore_failed`. So does waiting for such a need, unless the member's scope requires it.
 *
 *   desired  stop_pending  meaning
 *   -------  ------------  --------------------------------------------------------------------
 *   up       none          it runs, or starts as soon as the first row above applies
 *   up       any other     a restart: it stops, keeps its sockets, and starts again in order
 *   standby  none          nothing runs; its sockets listen, and a connection starts it
 *   standby  any other     its start is being rolled back; its sockets stay open
 *   down     none          it is IDLE
 *   down     any other     it runs on until its stop is allowed, but is not restarted
 *
 * Between steps the following hold. tests/sim/invariants.c checks each after every step.
 *
 *   if                                   then
 *   -----------------------------------  ------------------------------------------------------
 *   no stop is pending                   not stopped_by_client
 *   desired down, no stop pending        IDLE
 *   on standby, no stop pending          IDLE, or BACKOFF after a failed host.open
 *   STOP_AWAITS_SCOPE                    it has a scope
 *   held                                 it has an owner
 *   restart_awaited                      start_succeeded
 *   passed_over                          not desired down, unblocks_next, and not DONE
 *   awaits_change                        desired down, and not a scope
 *   STARTING or RUNNING                  open; a service's main task has not been told to stop
 *   RUNNING, and no stop is pending      start_succeeded and unblocks_next
 *   BACKOFF, and no stop is pending      RUN_RESULT_AGAIN, or was_standby
 *   HOOKS                                it is a scope
 *   DONE                                 it is not a scope
 *   a scope in STOPPING, HOOKS, CLEANING its stop is allowed or forced
 *   its main task is not idle            STARTING, RUNNING or STOPPING, or it survived SIGKILL
 *   STARTING, RUNNING, BACKOFF or DONE   its scope is STARTING, RUNNING or STOPPING
 *   it has a retiring task               STARTING, RUNNING or STOPPING
 *   it keeps an old run                  STARTING, and that run has not been told to stop
 *   its scope has a pending stop         it has one too, or is IDLE
 *
 * All other combinations of the flags are legal.
 */
#ifndef CORE_MEMBER_H
#define CORE_MEMBER_H

#include "base/list.h"
#include "base/names.h"
#include "base/stop_sequence.h"
#include "core/fault.h"
#include "spec/spec.h"

#include <sys/types.h>

enum __attribute__((packed)) desired {
    DESIRED_DOWN,
    DESIRED_STANDBY, /* its sockets listen, and the first connection starts it */
    DESIRED_UP,
};

enum __attribute__((packed)) stage {
    STAGE_IDLE,     /* nothing runs */
    STAGE_STARTING, /* not ready yet; a job stays here while it runs */
    STAGE_RUNNING,  /* a service that is ready; an active scope */
    STAGE_STOPPING, /* its processes, or a scope's members, are being stopped */
    STAGE_HOOKS,    /* a scope's on_dispose commands run */
    STAGE_CLEANING, /* its cleanup commands run */
    STAGE_BACKOFF,  /* it starts again at `due` */
    STAGE_DONE,     /* it has finished and still counts as up; a recurring job between runs */
};

/* How far a stop has come. It lasts from desired_stop to the end of STAGE_CLEANING. */
enum __attribute__((packed)) pending_stop {
    STOP_NONE,
    STOP_AWAITS_REQUEST, /* whoever asked for the stop has yet to call desired_allow_stop */
    STOP_AWAITS_SCOPE,   /* its scope is still stopping the members that started after it */
    STOP_ALLOWED,        /* nothing is left to wait for */
    STOP_FORCED,         /* a deadline has passed: SIGKILL at once, and hooks are skipped */
};

/* How the last run ended, and so what follows it. */
enum __attribute__((packed)) run_result {
    RUN_RESULT_NONE,    /* no run has ended since it was started */
    RUN_RESULT_STOPPED, /* it was told to stop */
    RUN_RESULT_AGAIN,   /* another run follows */
    RUN_RESULT_DONE,    /* it succeeded, and is not restarted */
    RUN_RESULT_FAILED,  /* it failed, and is not retried */
};

/* Why a run was started. */
enum start_reason {
    START_SCOPE,   /* with its scope: at boot, or when that recovers */
    START_REQUEST, /* a client's start or restart */
    START_RESTART, /* automatically: by `restart`, `start_retries` or a `strategy` */
    START_RELOAD,
    START_ROLLBACK,
    START_SCHEDULE,
    START_WATCH,
    START_CONNECTION,
    START_MEMORY,
};

enum __attribute__((packed)) task_role {
    TASK_MAIN,
    TASK_RETIRING, /* the other run of a service, during an `overlap` */
    TASK_STOP_COMMAND,
    TASK_RELOAD_COMMAND,
    TASK_CLEANUP,
    TASK_ON_DISPOSE,
    TASK_ON_ERROR,
    TASK_PROBE,
};

enum __attribute__((packed)) task_stage {
    TASK_IDLE,
    TASK_SPAWNING,
    TASK_RUNNING,   /* the main process lives */
    TASK_LEFTOVERS, /* only processes that it left behind live */
    TASK_OVER,      /* all are gone, and the task has yet to be released */
};

/* One run of one command, with every process that descends from it. Its address is stable. */
struct task {
    struct member *member; /* the root, for on_error */
    void *host_data;
    char *reason; /* why it could not be run */
    struct stop_sequence stop;
    pid_t pid;              /* of the main process, or 0 */
    int status;             /* from wait(2) */
    uint32_t early_signals; /* sent to it while it was spawning: bit N for signal N */
    enum task_role role;
    enum task_stage stage;
    /* The stage in which it last got its stop signal, or TASK_IDLE. Each stage gets one. */
    enum task_stage signalled_in;
    bool ran : 1;      /* the exec succeeded */
    bool outdated : 1; /* a reload has changed the member's spec, and has yet to replace this run */
    bool refused : 1;  /* task_spawn_failed was called; after `ran`, if a daemon left no process */
};

/* The member's last start and stop, on the host's clock; 0 for what has not happened. */
struct timeline {
    usec_t started, ready, signalled, gone;
};

/* A scope's pass over its members: forwards in a start, backwards in a stop. */
struct sequencer {
    struct list members;   /* of member.sibling, in start order */
    struct member *cursor; /* the member that the scope waits for */
    uint64_t reached;      /* a start_order: those below may start; those from it on may stop */
    enum __attribute__((packed)) { SEQUENCER_NONE, SEQUENCER_UP, SEQUENCER_DOWN } direction;
    bool needs_sort; /* a start request has changed the start_order of a member */
};

struct member {
    const struct spec_node *spec;
    struct tree *tree;
    struct member *parent;
    struct list sibling;
    void *host_data; /* the host frees it on EVENT_REMOVED */

    /* The sort key among its siblings: spec->tier in the low half, and in the high half the number
     * of the request that started it late. Equal keys start and stop together. */
    uint64_t start_order;
    union {
        struct task main;           /* a service or job */
        struct sequencer sequencer; /* a scope */
    };
    struct member_extra *extra; /* what only some members need: hooks, probes, restart history */
    struct request *owner;      /* is starting it, and handles its failure instead of its scope */
    struct fault_list *stop_faults; /* of the pending stop, for a second stop request */

    usec_t due;   /* the deadline of the stage */
    usec_t grace; /* from a client's --grace; NEVER: the spec's */
    struct timeline timeline;
    uint32_t restarts;      /* automatic ones, since it was made */
    uint32_t failed_starts; /* in a row */
    int last_status;        /* from wait(2), or -1; a scope has its leader's */

    uint32_t alarm_slot;
    struct member *next_queued, *next_marked;

    enum desired desired;
    enum stage stage;
    enum pending_stop stop_pending;
    enum run_result result;
    uint8_t backoff_step;               /* restarts since its last stable run */
    enum stop_cause cause : 3;          /* of the pending stop */
    enum member_state shown_state : 4;  /* as of the last EVENT_STATE */
    enum start_reason start_reason : 4; /* of the last run */
    enum start_reason rerun_reason : 4; /* while `rerun` is set */

    /* Set by requests. */
    bool held : 1;              /* its owner has not let it start yet */
    bool asked_for : 1;         /* its owner, a client's start, found it down; void without owner */
    bool was_standby : 1;       /* it was on standby before this start; a rollback restores that */
    bool restart_awaited : 1;   /* a client's start waits for the automatic restart under way */
    bool stopped_by_client : 1; /* a client asked for the pending stop while it was desired up */
    bool left_stopped : 1;      /* if it is down, that is for a need's sake or by a rollback */
    bool awaits_replacement : 1; /* it is in the `replaced` of a request */

    /* Set by its steps. */
    bool open : 1;            /* between host.open and host.close */
    bool unblocks_next : 1;   /* later members may start: it has been ready, or is not awaited */
    bool start_succeeded : 1; /* it has been ready, so `restart` applies, not `start_retries` */
    bool owes_cleanup : 1;    /* it has run, and its cleanup commands have not */
    bool passed_over : 1;     /* it is not up and is tried again; only its dependents wait for it */
    bool restore_failed : 1;  /* a reload's rollback could not start it; `restart` applies */
    bool last_run_failed : 1; /* of a job past its start; stays set while the next one runs */
    bool awaits_change : 1;   /* it has failed, and stays open so that `watch` can start it */

    /* Facts from the host. */
    bool ready_reported : 1;     /* this run has said that it is ready */
    bool rerun : 1;              /* a schedule, a watched file or a client asks for a new run */
    bool connection_pending : 1; /* a connection has come while it was on standby */

    /* Valid within one function. */
    bool gone : 1;     /* tree_free is about to free it */
    unsigned mark : 2; /* enum mark, of the selection being made */
};

/* In start order. */
struct member *member_first_child(const struct member *scope);
struct member *member_next_sibling(const struct member *member);
/* The next in a walk of `top`'s subtree that visits each scope before its members, or NULL. */
struct member *member_next_within(const struct member *member, const struct member *top);

#define MEMBER_EACH_CHILD(child, scope)                           \
    for (struct member *child = member_first_child(scope); child; \
         child = member_next_sibling(child))
/* `top` itself comes first. */
#define MEMBER_EACH_WITHIN(each, top) \
    for (struct member *each = (top); each; each = member_next_within(each, top))

bool member_is_within(const struct member *member, const struct member *top);
/* The spec that member->spec belongs to. */
struct spec *member_spec_owner(const struct member *member);
/* It came from `exec` or `with`, or lies in something that did. */
bool member_is_transient(const struct member *member);
/* It is not running, and a connection would start it. */
bool member_stands_by(const struct member *member);
/* 0 where there is no main process. */
pid_t member_pid(const struct member *member);
/* It has failed, and its scope normally runs it: it is neither optional nor started by hand. */
bool member_is_missed(const struct member *member);
/* Its runs, hooks and probe that have processes: pass NULL for the first. */
const struct task *member_next_task(const struct member *member, const struct task *previous);

enum member_state member_state(const struct member *member);
const char *task_role_name(enum task_role role);
extern const struct names start_reason_names;
const char *start_reason_name(enum start_reason reason);

struct wait {
    const struct member *member; /* if it waits for another */
    char text[256];              /* reads on from "waiting for ": "data/db to stop" */
    usec_t until;                /* NEVER if the wait has no deadline */
};

/* False if it waits for nothing. */
bool member_waits(const struct member *member, struct wait *wait);

/* When a job with `every` runs next, or NEVER. */
usec_t member_next_run(const struct member *member);

#endif
