#include "core/lifecycle/sequencer.h"

#include "core/internal.h"

static struct member *after(const struct member *scope, const struct list *link)
{
    return member_at(scope,
                     scope->sequencer.direction == SEQUENCER_UP ? link->next : link->previous);
}

void sequencer_rewind(struct member *scope)
{
    struct sequencer *sequencer = &scope->sequencer;
    if (sequencer->direction == SEQUENCER_NONE)
        return;
    sequencer->cursor = after(scope, &sequencer->members);
    sequencer->reached = sequencer->direction == SEQUENCER_UP ? 0 : UINT64_MAX;
    member_wake(scope);
}

void sequencer_begin_up(struct member *scope)
{
    scope->sequencer.direction = SEQUENCER_UP;
    sequencer_rewind(scope);
}

void sequencer_begin_down(struct member *scope)
{
    scope->sequencer.direction = SEQUENCER_DOWN;
    sequencer_rewind(scope);
}

void sequencer_halt(struct member *scope)
{
    scope->sequencer.direction = SEQUENCER_NONE;
    scope->sequencer.cursor = NULL;
}

void sequencer_step_over(const struct member *member)
{
    struct member *scope = member->parent;
    if (scope->sequencer.cursor == member)
        scope->sequencer.cursor = after(scope, &member->sibling);
    member_wake(scope);
}

/* What a client starts neither waits for the scope's start nor holds it up. */
static bool starts_apart(const struct member *member)
{
    return member_is_transient_top(member) || (member->owner && member->asked_for);
}

static bool blocks_next(const struct member *member)
{
    return !member->unblocks_next && (member->desired != DESIRED_DOWN || member->stop_pending);
}

static bool holds_up(const struct sequencer *sequencer, const struct member *member)
{
    if (sequencer->direction == SEQUENCER_UP)
        return blocks_next(member) && !starts_apart(member);
    /* A transient member leaves the list only once its client has been answered. */
    return member->stop_pending ||
           (member_is_transient_top(member) && member->desired == DESIRED_DOWN);
}

bool sequencer_advance(struct member *scope)
{
    struct sequencer *sequencer = &scope->sequencer;
    for (; sequencer->cursor; sequencer->cursor = after(scope, &sequencer->cursor->sibling)) {
        uint64_t start_order = sequencer->cursor->start_order;
        uint64_t reached = sequencer->direction == SEQUENCER_UP ? start_order + 1 : start_order;
        if (sequencer->reached != reached) {
            sequencer->reached = reached;
            for (struct member *member = sequencer->cursor;
                 member && member->start_order == start_order;
                 member = after(scope, &member->sibling))
                member_wake(member);
        }
        if (holds_up(sequencer, sequencer->cursor))
            return false;
    }
    sequencer_halt(scope);
    return true;
}

const struct member *sequencer_awaited(const struct member *scope)
{
    const struct member *cursor = scope->sequencer.cursor;
    return cursor && holds_up(&scope->sequencer, cursor) ? cursor : NULL;
}

/* The member that the scope waits for, before its cursor has reached this one. */
static const struct member *ahead_of(const struct member *member)
{
    const struct member *awaited = sequencer_awaited(member->parent);
    return awaited && awaited != member ? awaited : member->parent;
}

static bool has_pending_stop(const struct member *member)
{
    return member->stop_pending;
}

/* Among members of equal start_order, only `needs` decides who goes first. */
static const struct member *find_linked(const struct member *member, struct spec_nodes links,
                                        bool (*blocks)(const struct member *))
{
    for (size_t i = 0; i < links.count; i++) {
        const struct member *linked = member_beside(member, links.items[i]);
        if (linked->start_order == member->start_order && blocks(linked))
            return linked;
    }
    return NULL;
}

const struct member *sequencer_start_blocker(const struct member *member)
{
    const struct member *scope = member->parent;
    if (!scope)
        return NULL;
    if (scope->stop_pending || (scope->stage != STAGE_STARTING && scope->stage != STAGE_RUNNING))
        return scope;
    const struct sequencer *sequencer = &scope->sequencer;
    if (sequencer->direction == SEQUENCER_NONE || member->unblocks_next || starts_apart(member))
        return NULL;
    if (sequencer->direction == SEQUENCER_DOWN || member->start_order >= sequencer->reached)
        return ahead_of(member);
    return find_linked(member, member->spec->links->after, blocks_next);
}

const struct member *sequencer_stop_blocker(const struct member *member)
{
    const struct member *scope = member->parent;
    const struct sequencer *sequencer = &scope->sequencer;
    if (sequencer->direction != SEQUENCER_DOWN)
        return scope;
    if (member->start_order < sequencer->reached)
        return ahead_of(member);
    return find_linked(member, member->spec->links->before, has_pending_stop);
}

static void wake_each(const struct member *relative, struct spec_nodes nodes)
{
    for (size_t i = 0; i < nodes.count; i++)
        member_wake(member_beside(relative, nodes.items[i]));
}

void sequencer_wake_neighbours(struct member *member)
{
    const struct spec_links *links = member->spec->links;
    if (member->parent)
        member_wake(member->parent);
    if (member->parent && member_is_wanted(member->parent))
        wake_each(member->parent, member->parent->spec->links->needed_by);
    wake_each(member, links->after);
    wake_each(member, links->before);
    wake_each(member, links->needed_by);
    core_of(member)->requests_dirty = true;
}
