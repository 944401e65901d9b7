/* What all requests share: their record, their errors and their answer. Each kind has a file of its
 * own, in which a request goes from one `advance` function to the next. */
#ifndef CORE_REQUEST_REQUEST_INTERNAL_H
#define CORE_REQUEST_REQUEST_INTERNAL_H

#include "core/internal.h"
#include "core/request.h"
#include "core/request/batch.h"
#include "core/request/selection.h"

enum request_kind {
    REQUEST_START,
    REQUEST_RESTART,
    REQUEST_ROLLING,
    REQUEST_STOP,
    REQUEST_RELOAD,
    REQUEST_TRANSIENT,
};

struct request {
    struct list link;
    struct core *core;
    enum request_kind kind;
    /* True if it has moved on, false if it has to wait. NULL once only the answer is left. */
    bool (*advance)(struct request *request);
    struct reply reply;
    bool admitted; /* it has begun to change the tree */

    struct batch targets;
    struct batch down, up; /* it owns those in `up` */
    struct batch raised;   /* those of `up` that were not wanted before */
    struct batch pending;  /* a rolling restart: the services that are still to come */
    struct spec *spec;     /* a reload's new one */
    struct tree *tree;     /* what is attached; in a reload, the tree that is not installed */
    bool undoing;          /* a reload is putting the old tree back */

    const struct member *awaited; /* whom it is waiting for to become ready, if anyone */
    /* What keeps it from beginning, if anything: another request, or a member that is stopping. */
    const struct request *ahead;
    const struct member *obstacle;
    bool stalled; /* that hangs on something which has failed, and may be tried again for ever */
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
/* Frees it without an answer. */
void request_discard(struct request *request);
/* Advances every request, and answers those that are over. */
void request_advance_all(struct core *core);
void request_forget_gone(struct core *core);

/* The first cause stands. */
void request_fail(struct request *request, const struct member *member, enum fault_code code,
                  const char *format, ...) PRINTF_LIKE(4, 5);
void request_fail_with(struct request *request, const struct fault *fault);
void request_fail_as_stopped(struct request *request, const struct member *target);
/* Both end the request, and return true, as `advance` does then. */
bool request_finish(struct request *request);
bool request_finish_without_memory(struct request *request);

/* Fails the request, if the member is a scope that is being disposed or lies in one. */
bool request_refuses_disposing(struct request *request, const struct member *member);
/* A start, a restart or a rolling one. */
bool request_starts_targets(const struct request *request);
bool request_is_reload(const struct request *request);
/* Whether it has to wait for a request of such a kind that is changing the tree. */
bool request_waits_behind(struct request *request, bool (*is_kind)(const struct request *request));

/* Holds the member back until the request lets it go, and takes its failure. */
void request_own(struct request *request, struct member *member);
void request_disown_all(struct request *request);
/* Raises the selection, and owns the top of each part that was not wanted before. What it owned
 * within such a part is left to its scope to let go. */
void request_raise(struct request *request, const struct selection *selection);
/* Lets go of what it owns, in order. True once those and its targets are ready or have given up. */
bool request_advance_start(struct request *request);

/* Whether the member's failure is for its owner to deal with, and not for its scope. */
bool request_takes_failure(const struct member *member);
void request_take_failure(struct member *member);
/* It has failed and will be tried again. Call before anything is dismissed; report it after. */
void request_note_retryable_failure(const struct member *top);
/* `top` is as for report_failure, the member itself for report_retryable_failure, and else NULL. */
void request_note_fault(struct member *member, const struct member *top, const struct fault *fault);
/* Whom a request has the member wait for, or NULL. */
const struct member *request_blocker_of(const struct member *member);

#endif
