/* What the files of the core share. Nothing outside src/core includes this. */
#ifndef CORE_INTERNAL_H
#define CORE_INTERNAL_H

#include "core/core.h"
#include "core/scheduler.h"
#include "core/upcalls.h"

/* The members made from one spec: the declared tree, or what one exec or with has attached. */
struct tree {
    struct core *core;
    struct spec *spec;
    bool transient;
    struct member *members[]; /* by spec_node.index */
};

struct core {
    struct host *host;
    const struct upcalls *upcalls;
    struct tree *tree; /* the declared one */
    struct member *root;
    struct scheduler scheduler;
    struct list observers, requests;

    usec_t now;   /* read once for each step */
    usec_t alarm; /* the earliest moment that the present step has waited for */

    struct list alerts; /* errors that wait for their on_error command */
    unsigned on_error_count;

    uint32_t late_starts;          /* numbers the requests that put members on top */
    size_t declared_stops_pending; /* a reload changes the tree only while this is 0 */
    int shutdown_signal;
    bool booted, shutting_down, killing;
    bool requests_dirty; /* something has happened that a request may be waiting for */
    bool unclean_stop;   /* the teardown left something undone */
};

static inline struct core *core_of(const struct member *member)
{
    return member->tree->core;
}

static inline struct host *host_of(const struct member *member)
{
    return core_of(member)->host;
}

static inline const struct upcalls *upcalls_of(const struct member *member)
{
    return core_of(member)->upcalls;
}

static inline usec_t now_of(const struct member *member)
{
    return core_of(member)->now;
}

/* The member that `node` describes, in the same spec as `relative`. */
static inline struct member *member_beside(const struct member *relative,
                                           const struct spec_node *node)
{
    return relative->tree->members[node->index];
}

static inline bool member_is_scope(const struct member *member)
{
    return member->spec->kind == SPEC_SCOPE;
}

/* The member of the scope that `link` belongs to, or NULL for the head of the list. */
static inline struct member *member_at(const struct member *scope, struct list *link)
{
    return link == &scope->sequencer.members ? NULL : CONTAINER_OF(link, struct member, sibling);
}

static inline struct member *member_last_child(const struct member *scope)
{
    return member_is_scope(scope) ? member_at(scope, scope->sequencer.members.previous) : NULL;
}

#define MEMBER_EACH_CHILD_DOWNWARDS(child, scope)                \
    for (struct member *child = member_last_child(scope); child; \
         child = member_at(scope, child->sibling.previous))

/* The top of what an exec or with has attached. */
static inline bool member_is_transient_top(const struct member *member)
{
    return member->tree->transient && !member->spec->parent;
}

/* Any further run is one that a timer or a changed file has begun, and nothing depends on it. */
static inline bool member_is_job_past_its_start(const struct member *member)
{
    return member->spec->kind == SPEC_JOB && member->unblocks_next && member->start_succeeded;
}

/* One that only waits to be restarted counts, since it would not wait for its needs. */
static inline bool member_is_under_way(const struct member *member)
{
    return member->desired == DESIRED_UP &&
           (member->stage != STAGE_IDLE || member->start_succeeded);
}

static inline bool member_scope_is_leaving(const struct member *member)
{
    return member->parent && member->parent->stop_pending;
}

/* Has the member take a step soon. */
static inline void member_wake(struct member *member)
{
    scheduler_queue(&core_of(member)->scheduler, member);
}

static inline usec_t core_passed_time(const struct core *core)
{
    return core->host->polled_at ? core->host->polled_at : core->now;
}

/* Within the member's step: whether `moment` has come. If not, the member steps again then. */
static inline bool member_reached(const struct member *member, usec_t moment)
{
    struct core *core = core_of(member);
    if (moment <= core_passed_time(core))
        return true;
    core->alarm = duration_min(core->alarm, moment);
    return false;
}

static inline usec_t member_grace(const struct member *member)
{
    return member->grace != NEVER ? member->grace : member->spec->policy->grace;
}

#endif
