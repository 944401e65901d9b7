/* What the files of the core share. Nothing outside src/core includes this. */
#ifndef CORE_INTERNAL_H
#define CORE_INTERNAL_H

#include "core/core.h"
#include "core/scheduler.h"
#include "core/upcalls.h"

/* The members made from one spec: the declared tree, or the transient one of an exec or with. */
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

    struct list on_error_queue; /* errors that wait for their on_error command */
    unsigned on_error_count;

    uint32_t late_starts;          /* numbers the requests that put members on top */
    size_t declared_stops_pending; /* a reload changes the tree only while this is 0 */
    int shutdown_signal;
    usec_t request_alarm; /* when a request wants to go on, or 0 */
    bool booted, shutting_down, killing;
    bool requests_dirty; /* something has happened that a request may be waiting for */
    bool unclean_stop;   /* the teardown left something undone */
};

/* tree.c makes and frees members. */

/* Members for every node of `spec`, not yet in their scopes' lists. Where `previous` has a member
 * of the same path and kind, that one is listed instead, and stays in `previous` as it is. */
struct tree *tree_new(struct core *core, struct spec *spec, const struct tree *previous);
/* The node of `spec` that has the path and kind of `node`, or NULL. */
const struct spec_node *tree_counterpart_in(const struct spec *spec, const struct spec_node *node);
/* Makes it the tree of all its members, and puts each in its scope. */
void tree_install(struct tree *tree);
/* Sets `gone` on the members that tree_free will free, so that lists of members can drop them. */
void tree_mark_gone(struct tree *tree);
/* Frees it with the members that it is the tree of. None of them may be in a scope that stays. */
void tree_free(struct tree *tree);

/* on_error.c runs `on_error` commands as tasks of the root, so that no teardown waits for one. */

/* Queues the fault for each scope at or above the member that has an on_error command. */
void on_error_raise(struct member *member, const struct fault *fault);
/* Within the root's step: runs the next one. True if something changed. */
bool on_error_advance(struct core *core);
bool on_error_is_pending(const struct core *core);
void on_error_drop_all(struct core *core);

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

/* The job of an `exec`, or the scope of a `with`. */
static inline bool member_is_transient_top(const struct member *member)
{
    return member->tree->transient && !member->spec->parent;
}

/* A job that has succeeded once. Only a trigger runs it again, and nothing waits for that run. */
static inline bool member_is_job_past_its_start(const struct member *member)
{
    return member->spec->kind == SPEC_JOB && member->unblocks_next && member->start_succeeded;
}

/* Desired up and started. An idle member between two runs counts: a restart skips `needs`. */
static inline bool member_is_under_way(const struct member *member)
{
    return member->desired == DESIRED_UP &&
           (member->stage != STAGE_IDLE || member->start_succeeded);
}

/* A request that waits for its start or restart has to wait on. */
static inline bool member_is_unready(const struct member *member)
{
    return member->desired == DESIRED_UP && (!member->start_succeeded || member->restart_awaited);
}

/* The request that is starting the member, or the nearest scope that it lies in; or NULL. */
static inline const struct request *member_nearest_owner(const struct member *member)
{
    while (member && !member->owner)
        member = member->parent;
    return member ? member->owner : NULL;
}

static inline bool member_scope_is_stopping(const struct member *member)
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

static inline struct log_hold member_log_hold(const struct member *member)
{
    return host_of(member)->log_hold ? host_of(member)->log_hold(member) : (struct log_hold){0};
}

/* The root and the top of a transient tree have no scope that could go on without them. */
static inline bool member_is_wanted(const struct member *member)
{
    return member->spec->policy->role == ROLE_WANTED && member->spec->parent;
}

static inline usec_t member_grace(const struct member *member)
{
    return member->grace != NEVER ? member->grace : member->spec->policy->grace;
}

#endif
