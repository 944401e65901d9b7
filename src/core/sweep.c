#include "core/sweep.h"

#include "core/state.h"

static struct member *after(const struct member *scope, const struct list *link)
{
    return member_at(scope, scope->sweep.direction == SWEEP_UP ? link->next : link->previous);
}

void sweep_rewind(struct member *scope)
{
    struct sweep *sweep = &scope->sweep;
    if (sweep->direction == SWEEP_NONE)
        return;
    sweep->cursor = after(scope, &sweep->members);
    sweep->reached = sweep->direction == SWEEP_UP ? 0 : UINT64_MAX;
    member_wake(scope);
}

void sweep_begin_up(struct member *scope)
{
    scope->sweep.direction = SWEEP_UP;
    sweep_rewind(scope);
}

void sweep_begin_down(struct member *scope)
{
    scope->sweep.direction = SWEEP_DOWN;
    sweep_rewind(scope);
}

void sweep_halt(struct member *scope)
{
    scope->sweep.direction = SWEEP_NONE;
    scope->sweep.cursor = NULL;
}

void sweep_step_over(const struct member *member)
{
    struct member *scope = member->parent;
    if (scope->sweep.cursor == member)
        scope->sweep.cursor = after(scope, &member->sibling);
    member_wake(scope);
}

/* What a client starts neither waits for the scope's start nor holds it up. */
static bool starts_apart(const struct member *member)
{
    return member_is_guest(member) || (member->owner && member->asked_for);
}

static bool is_yet_to_arrive(const struct member *member)
{
    return !member->arrived && (member->wish != WISH_DOWN || member->leaving);
}

static bool holds_up(const struct sweep *sweep, const struct member *member)
{
    if (sweep->direction == SWEEP_UP)
        return is_yet_to_arrive(member) && !starts_apart(member);
    /* A guest is gone only once its client has been answered. */
    return member->leaving || (member_is_guest(member) && member->wish == WISH_DOWN);
}

bool sweep_advance(struct member *scope)
{
    struct sweep *sweep = &scope->sweep;
    for (; sweep->cursor; sweep->cursor = after(scope, &sweep->cursor->sibling)) {
        uint64_t place = sweep->cursor->place;
        uint64_t reached = sweep->direction == SWEEP_UP ? place + 1 : place;
        if (sweep->reached != reached) {
            sweep->reached = reached;
            for (struct member *member = sweep->cursor; member && member->place == place;
                 member = after(scope, &member->sibling))
                member_wake(member);
        }
        if (holds_up(sweep, sweep->cursor))
            return false;
    }
    sweep_halt(scope);
    return true;
}

/* Whom the scope is busy with, when it has not come to the member yet. */
static const struct member *ahead_of(const struct member *member)
{
    const struct member *cursor = member->parent->sweep.cursor;
    return cursor && cursor != member ? cursor : member->parent;
}

static bool is_leaving(const struct member *member)
{
    return member->leaving;
}

/* Links order the members of one place; between places the sweep does. */
static const struct member *find_linked(const struct member *member, struct spec_nodes links,
                                        bool (*blocks)(const struct member *))
{
    for (size_t i = 0; i < links.count; i++) {
        const struct member *linked = member_beside(member, links.items[i]);
        if (linked->place == member->place && blocks(linked))
            return linked;
    }
    return NULL;
}

const struct member *sweep_start_blocker(const struct member *member)
{
    const struct member *scope = member->parent;
    if (!scope)
        return NULL;
    if (scope->leaving || (scope->stage != STAGE_STARTING && scope->stage != STAGE_RUNNING))
        return scope;
    const struct sweep *sweep = &scope->sweep;
    if (sweep->direction == SWEEP_NONE || member->arrived || starts_apart(member))
        return NULL;
    if (sweep->direction == SWEEP_DOWN || member->place >= sweep->reached)
        return ahead_of(member);
    return find_linked(member, member->spec->links->after, is_yet_to_arrive);
}

const struct member *sweep_stop_blocker(const struct member *member)
{
    const struct member *scope = member->parent;
    const struct sweep *sweep = &scope->sweep;
    if (sweep->direction != SWEEP_DOWN)
        return scope;
    if (member->place < sweep->reached)
        return ahead_of(member);
    return find_linked(member, member->spec->links->before, is_leaving);
}

static void wake_each(const struct member *relative, struct spec_nodes nodes)
{
    for (size_t i = 0; i < nodes.count; i++)
        member_wake(member_beside(relative, nodes.items[i]));
}

void sweep_wake_neighbours(struct member *member)
{
    const struct spec_links *links = member->spec->links;
    if (member->parent)
        member_wake(member->parent);
    wake_each(member, links->after);
    wake_each(member, links->before);
    wake_each(member, links->needed_by);
    core_of(member)->requests_stirred = true;
}
