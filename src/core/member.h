/* A member of the running tree. Outside the core these structs are read-only, but for `host_data`.
 *
 * What is wanted of a member is kept apart from what it is doing. Requests, failures and its scope
 * change `wish`, `leaving`, `turn` and `held`; only the member's own step changes `stage`.
 *
 *   wish   leaving
 *   up     no       it starts once its scope has reached it and no request holds it back
 *   up     yes      it stops at its turn, keeps its place and sockets, and waits to start again
 *   down   yes      it stops at its turn; until then it runs on, but is not restarted
 *   down   no       it is down
 */
#ifndef CORE_MEMBER_H
#define CORE_MEMBER_H

#include "base/list.h"
#include "base/stop_sequence.h"
#include "core/fault.h"
#include "spec/spec.h"

#include <sys/types.h>

/* What users see. It is derived from the stage and the wish. */
enum member_state {
    STATE_STOPPED,
    STATE_WAITING,
    STATE_STARTING,
    STATE_RUNNING,
    STATE_BACKOFF,
    STATE_STOPPING,
    STATE_DONE,
    STATE_FAILED,
    STATE_INACTIVE,
    STATE_ACTIVE,
    STATE_DISPOSING,
    STATE_DISPOSED,
};

enum __attribute__((packed)) desired {
    DESIRED_DOWN,
    DESIRED_STANDBY, /* its sockets listen, and the first connection starts it */
    DESIRED_UP,
};

enum __attribute__((packed)) stage {
    STAGE_IDLE,     /* nothing runs and nothing is owed */
    STAGE_STARTING, /* not ready yet; a job that runs */
    STAGE_RUNNING,  /* ready; an active scope */
    STAGE_STOPPING, /* its processes, or a scope's members, are being stopped */
    STAGE_HOOKS,    /* a scope's on_dispose commands run */
    STAGE_CLEANING, /* its cleanup commands run */
    STAGE_BACKOFF,  /* it starts again at `due` */
    STAGE_DONE,     /* it has ended well and keeps its place; a recurring job between runs */
};

/* How the last run ended, and so what follows it. */
enum __attribute__((packed)) run_result {
    RUN_RESULT_NONE,
    RUN_RESULT_STOPPED,
    RUN_RESULT_AGAIN,
    RUN_RESULT_DONE,
    RUN_RESULT_FAILED,
};

enum __attribute__((packed)) task_role {
    TASK_MAIN,
    TASK_STOP_COMMAND,
    TASK_CLEANUP,
    TASK_ON_DISPOSE,
    TASK_ON_ERROR,
    TASK_PROBE,
};

enum __attribute__((packed)) task_stage {
    TASK_IDLE,
    TASK_SPAWNING,
    TASK_RUNNING,   /* the main process lives */
    TASK_LEFTOVERS, /* only what it left behind does */
    TASK_OVER,      /* all are gone, and the core has yet to look */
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
    bool ran : 1;     /* the exec succeeded */
    bool refused : 1; /* the host says that it failed to start */
    bool signalled : 1, leftovers_signalled : 1;
};

/* The member's last start and stop, on the host's clock; 0 for what has not happened. */
struct timeline {
    usec_t started, ready, signalled, gone;
};

/* A scope's way through its members, upwards in a start and downwards in a stop. */
struct sequencer {
    struct list members;   /* of member.sibling, in start order */
    struct member *cursor; /* the one that it waits for */
    uint64_t reached;      /* places below this may start, or those from it on may stop */
    enum __attribute__((packed)) { SEQUENCER_NONE, SEQUENCER_UP, SEQUENCER_DOWN } direction;
};

struct member {
    const struct spec_node *spec;
    struct tree *tree;
    struct member *parent;
    struct list sibling;
    void *host_data; /* the host frees it on EVENT_REMOVED */

    /* Orders it among its siblings: spec->tier below, and above that the number of the request
     * that started it late. Equal places start and stop together. */
    uint64_t start_order;
    union {
        struct task main;           /* a service or job */
        struct sequencer sequencer; /* a scope */
    };
    struct member_extra *extra; /* what only some members need: hooks, probes, restart history */
    struct request *owner;      /* is starting it, and takes its failure in place of its scope */
    struct fault_list *stop_faults; /* of the stop under way, for whoever joins it */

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
    enum run_result result;
    uint8_t cause;        /* enum stop_cause, while leaving */
    uint8_t shown_state;  /* enum member_state, as last announced */
    uint8_t backoff_step; /* restarts since it last ran for long */
    bool stop_pending : 1;
    bool may_stop : 1;          /* leaving, and nothing is left to wait for */
    bool stopped_by_scope : 1;  /* leaving, and its scope gives the turn */
    bool forced : 1;            /* leaving, past a deadline: kill it and skip its hooks */
    bool stopped_by_client : 1; /* leaving, and a client has stopped it while it was wanted up */
    bool held : 1;              /* its owner has not let it start yet */
    bool asked_for : 1;         /* it was down until its owner, a client's start, asked for it */
    bool open : 1;              /* between host.open and host.close */
    bool unblocks_next : 1;     /* it has been ready since it was let go */
    bool start_succeeded : 1;   /* its start succeeded, so `restart` applies rather than
                                   `start_retries` */
    bool owes_cleanup : 1;
    bool ready_reported : 1;     /* the host says that it is ready */
    bool rerun : 1;              /* a trigger asks for a new run */
    bool connection_pending : 1; /* a connection waits */
    bool was_standby : 1;        /* before it was wanted up */
    bool restart_awaited : 1;    /* a client waits for the restart that is under way */
    bool needs_sort : 1;         /* a scope whose members' places have changed */
    bool queued : 1, gone : 1;
    unsigned mark : 2; /* enum mark, within one function */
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
/* It has failed, and its scope is not whole without it, unlike one that runs only on request. */
bool member_is_missed(const struct member *member);
/* Its main task, hooks and probe that have processes: pass NULL for the first. */
const struct task *member_next_task(const struct member *member, const struct task *previous);

enum member_state member_state(const struct member *member);
const char *member_state_name(enum member_state state);
const char *task_role_name(enum task_role role);

/* Whether it does what is wanted of it, and passes its health check. A scope is healthy when it
 * is active and its members are, but for optional ones and those that a client has stopped.
 * Returns the member at fault, or NULL. */
const struct member *member_find_unhealthy(const struct member *member);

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
