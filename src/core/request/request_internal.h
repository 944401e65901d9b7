/* struct request, and the functions that all kinds of request share. Each kind has its own file,
 * and is a state machine whose state is the `advance` function. */
#ifndef CORE_REQUEST_REQUEST_INTERNAL_H
#define CORE_REQUEST_REQUEST_INTERNAL_H

#include "core/internal.h"
#include "core/lifecycle/selection.h"
#include "core/request.h"
#include "core/request/batch.h"
#include "core/request/replace.h"

enum request_kind {
    REQUEST_START,
    REQUEST_RESTART,
    REQUEST_ROLLING,
    REQUEST_STOP,
    REQUEST_RELOAD,
    REQUEST_RELOAD_SERVICES,
    REQUEST_RUN_JOB,
    REQUEST_TRANSIENT,
};

struct request {
    struct list link;
    struct core *core;
    enum request_kind kind;
    /* Returns true on progress, false to wait. NULL once only the answer is left to send. */
    bool (*advance)(struct request *request);
    struct reply reply;
    bool admitted;  /* it has begun to change the tree */
    bool on_demand; /* a connection has made it, and no client */

    struct batch targets;
    struct batch down, up;     /* to stop and to start; member.owner is set for `up` */
    struct batch newly_wanted; /* those of `up` whose desired state it has raised */
    struct batch pending;      /* the services that it takes one at a time */
    struct batch replaced;     /* see replace.h */
    struct spec *spec;         /* a reload's new spec */
    struct spec *base;         /* what `spec` was made from, or NULL */
    struct tree *tree;         /* the transient tree; in a reload, the one not installed */
    bool rolling;              /* a reload replaces instances one at a time */
    bool rolling_back;         /* a reload is putting the old tree back */

    /* For run_job.c. */
    bool (*after_start)(struct request *request); /* takes the place of the start's answer */
    usec_t began;
    int last_status; /* from wait(2), or -1 */
    bool stops_afterwards;

    const struct member *awaited; /* has to become ready before the request can go on */
    /* What delays its admission, if anything: another request, or a member that is stopping. */
    const struct request *ahead;
    const struct member *obstacle;
    bool stalled; /* `awaited` depends on a member that has failed and may be retried for ever */
    bool skips_readiness;
    bool failed;
    struct fault *cause; /* NULL also if there was no memory for it */
    struct fault_list *faults;
};

static inline struct request *request_at(struct list *link)
{
    return CONTAINER_OF(link, struct request, link);
}

struct request *request_new(struct core *core, enum request_kind kind, struct targets targets,
                            struct reply reply);
/* Frees the request without calling reply.done. */
void request_discard(struct request *request);
/* Advances every request, and answers those that are over. */
void request_advance_all(struct core *core);

/* Only the first failure is kept as the request's cause. */
void request_fail(struct request *request, const struct member *member, enum fault_code code,
                  const char *format, ...) PRINTF_LIKE(4, 5);
void request_fail_with(struct request *request, const struct fault *fault);
void request_fail_as_stopped(struct request *request, const struct member *target);
/* Both end the request and return true, so that an `advance` function can return their result. */
bool request_finish(struct request *request);
bool request_finish_without_memory(struct request *request);

/* Fails the request, if the member is a scope that is being disposed or lies in one. */
bool request_refuses_disposing(struct request *request, const struct member *member);
/* A start, a restart or a rolling one. */
bool request_starts_targets(const struct request *request);
bool request_is_reload(const struct request *request);
/* Whether an admitted request matches `is_kind`. If so, it is stored in request->ahead. */
bool request_waits_behind(struct request *request, bool (*is_kind)(const struct request *request));

/* Lists the selection in `pending`, in start order, and ends it. False without memory. */
bool request_list_pending(struct request *request, struct selection *selection);

/* Makes the request the member's owner, and sets `held` until the member's wave is released. */
void request_own(struct request *request, struct member *member);
void request_disown_all(struct request *request);
/* Calls selection_start, and owns the top of each subtree that was not wanted before. A member that
 * the request already owns inside such a subtree is no longer held: its scope starts it. */
void request_start_selection(struct request *request, const struct selection *selection);
/* Releases `up` in start order. True once those and the targets are ready or have given up. */
bool request_advance_start(struct request *request);

/* The member of an earlier wave that a request makes `member` wait for, or NULL. */
const struct member *request_blocker_of(const struct member *member);

/* start.c: the first state of a start. */
bool start_admit(struct request *request);

/* rolling.c. Both are false for any request but a rolling restart. */

/* Makes the next service the request's target. False after the last, or after a failure. */
bool rolling_begin_round(struct request *request);
/* Whether the next round has to wait. If so, it sets an alarm. */
bool rolling_pauses(const struct request *request);

/* exchange.c: swaps request->tree with the running one. No declared member may be stopping. */
void exchange_trees(struct request *request);

/* failure.c, for struct upcalls. */
bool failure_goes_to_owner(const struct member *member);
void failure_pass_to_owner(struct member *member);
bool failure_is_being_restored(const struct member *member);
void failure_note_retryable(const struct member *top);
void failure_note_fault(struct member *member, const struct member *top, const struct fault *fault);

#endif
