#include "core/lifecycle/selection.h"

#include "core/internal.h"
#include "core/lifecycle/desired.h"

static void mark(struct selection *selection, struct member *member, enum mark mark)
{
    if (member->mark == MARK_NONE) {
        member->next_marked = NULL;
        if (selection->first)
            selection->last->next_marked = member;
        else
            selection->first = member;
        selection->last = member;
    }
    if (mark > member->mark)
        member->mark = mark;
}

void selection_add_alone(struct selection *selection, struct member *member)
{
    for (; member && member->mark < MARK_ALONE; member = member->parent)
        mark(selection, member, MARK_ALONE);
}

void selection_add_to_start(struct selection *selection, struct member *member)
{
    if (member->mark == MARK_WHOLE)
        return;
    selection_add_alone(selection, member);
    mark(selection, member, MARK_WHOLE);
    MEMBER_EACH_CHILD (child, member)
        if (!member_is_transient_top(child))
            selection_add_if_automatic(selection, child);
}

void selection_add_if_automatic(struct selection *selection, struct member *member)
{
    if (member->spec->policy->autostart)
        selection_add_to_start(selection, member);
    else if (spec_node_stands_by(member->spec))
        mark(selection, member, MARK_STANDBY);
}

static void add_needs_of(struct selection *selection, const struct member *member,
                         const struct member *limit)
{
    struct spec_nodes needs = member->spec->links->needs;
    for (size_t i = 0; i < needs.count; i++) {
        struct member *need = member_beside(member, needs.items[i]);
        if (!member_is_within(need, limit))
            continue;
        if (need->desired == DESIRED_UP)
            selection_add_alone(selection, need);
        else
            selection_add_to_start(selection, need);
    }
}

static size_t count_starting(const struct selection *selection)
{
    size_t count = 0;
    SELECTION_EACH (member, selection)
        count += member->mark >= MARK_ALONE;
    return count;
}

void selection_add_needs(struct selection *selection, const struct member *limit)
{
    /* Repeats only if a member that was skipped as MARK_STANDBY turns out to be needed. */
    for (size_t seen = 0; seen != count_starting(selection);) {
        seen = 0;
        SELECTION_EACH (member, selection) {
            if (member->mark >= MARK_ALONE) {
                add_needs_of(selection, member, limit);
                seen++;
            }
        }
    }
}

enum desired selection_desired(const struct member *member)
{
    if (member->mark == MARK_NONE)
        return DESIRED_DOWN;
    return member->mark == MARK_STANDBY ? DESIRED_STANDBY : DESIRED_UP;
}

void selection_start(const struct selection *selection)
{
    SELECTION_EACH (member, selection)
        if (selection_desired(member) > member->desired)
            desired_start(member, selection_desired(member));
}

void selection_add_to_stop(struct selection *selection, struct member *member)
{
    mark(selection, member, MARK_WHOLE);
}

void selection_add_dependents(struct selection *selection)
{
    SELECTION_EACH (member, selection) {
        MEMBER_EACH_CHILD (child, member)
            mark(selection, child, MARK_WHOLE);
        struct spec_nodes dependents = member->spec->links->needed_by;
        for (size_t i = 0; i < dependents.count; i++) {
            struct member *dependent = member_beside(member, dependents.items[i]);
            if (dependent->desired == DESIRED_UP || dependent->stop_pending)
                mark(selection, dependent, MARK_WHOLE);
        }
    }
}

bool selection_has(const struct member *member)
{
    return member->mark != MARK_NONE;
}

bool selection_is_top(const struct member *member)
{
    return !member->parent || !selection_has(member->parent);
}

size_t selection_count(const struct selection *selection)
{
    size_t count = 0;
    SELECTION_EACH (member, selection)
        count++;
    return count;
}

void selection_end(struct selection *selection)
{
    SELECTION_EACH (member, selection)
        member->mark = MARK_NONE;
    *selection = (struct selection){0};
}

void selection_start_scope(struct member *scope)
{
    struct selection selection = {0};
    selection_add_to_start(&selection, scope);
    selection_add_needs(&selection, scope);
    selection_start(&selection);
    selection_end(&selection);
}
