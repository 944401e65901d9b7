#include "core/request/diff.h"

#include "core/internal.h"
#include "core/request.h"
#include "core/request/replace.h"
#include "spec/layout.h"

#include <string.h>

bool diff_must_restart(const struct spec_node *running, const struct spec_node *wanted)
{
    return running->process->foreground != FOREGROUND_DAEMON &&
           spec_node_needs_restart(running, wanted);
}

bool diff_is_top(const struct spec *other, const struct spec_node *node)
{
    return !tree_counterpart_in(other, node) && tree_counterpart_in(other, node->parent);
}

bool diff_is_replaced(const struct member *member, const struct spec *to)
{
    const struct spec_node *counterpart = tree_counterpart_in(to, member->spec);
    return counterpart ? diff_must_restart(member->spec, counterpart)
                       : diff_is_top(to, member->spec);
}

static void note_listen(void *found, const char *key)
{
    *(bool *)found |= strcmp(key, "listen") == 0;
}

static bool changes_sockets(const struct spec_node *from, const struct spec_node *to)
{
    bool found = false;
    spec_node_each_restart_key(from, to, note_listen, &found);
    return found;
}

bool diff_can_run_on(const struct member *member, const struct spec *to, bool rolling)
{
    const struct spec_node *from = member->spec, *wanted = tree_counterpart_in(to, from);
    if (!wanted || !replace_has_run_to_keep(member) || changes_sockets(from, wanted))
        return false;
    if (member->main.outdated) /* a rollback finds it as it was before the reload */
        return true;
    return wanted->policy->overlap ? spec_can_overlap(from->process, from->checks)
                                   : rolling && wanted->instance;
}

/* One that has yet to start waits for the need anyway, unless only the new file says so. */
static bool would_run_without(const struct member *member, const struct member *need)
{
    struct spec_nodes needs = member->spec->links->needs;
    for (size_t i = 0; i < needs.count; i++)
        if (needs.items[i] == need->spec)
            return member_is_under_way(member);
    return member->desired == DESIRED_UP;
}

/* `dependents` may be nodes of either spec. One that is stopping already is only waited for. */
static void select_among(struct selection *selection, const struct member *need,
                         struct spec_nodes dependents)
{
    for (size_t i = 0; i < dependents.count; i++) {
        const struct spec_node *node = tree_counterpart_in(need->tree->spec, dependents.items[i]);
        struct member *member = node ? member_beside(need, node) : NULL;
        if (member && (member->stop_pending ||
                       (need->desired == DESIRED_UP && would_run_without(member, need))))
            selection_add_to_stop(selection, member);
    }
}

/* A member that needs a scope, such as a pool, also needs that scope's required members. */
static bool is_needed_with_its_scope(const struct member *member)
{
    return member->spec->policy->role != ROLE_OPTIONAL && !spec_node_recurs(member->spec);
}

/* The `needs` of both files count: the old ones describe what runs, and the new ones what will. */
static void select_dependents(struct selection *selection, const struct member *member,
                              const struct spec *to)
{
    for (; member->parent; member = member->parent) {
        const struct spec_node *counterpart = spec_find(to, member->spec->path);
        if (!counterpart)
            return;
        select_among(selection, member, member->spec->links->needed_by);
        select_among(selection, member, counterpart->links->needed_by);
        if (!is_needed_with_its_scope(member))
            return;
    }
}

void diff_select_to_stop(struct selection *selection, const struct tree *from,
                         const struct spec *to, bool rolling)
{
    for (size_t i = 1; i < from->spec->count; i++)
        if (diff_is_replaced(from->members[i], to) &&
            !diff_can_run_on(from->members[i], to, rolling))
            selection_add_to_stop(selection, from->members[i]);
    SELECTION_EACH (member, selection) {
        MEMBER_EACH_CHILD (child, member)
            if (!member_is_transient_top(child))
                selection_add_to_stop(selection, child);
        /* In a rollback, the pool of an instance that has failed in its turn is still up. */
        if ((member->desired == DESIRED_UP || member->stop_pending) && !member->awaits_replacement)
            select_dependents(selection, member, to);
    }
}

/* The root itself stays up through a reload, so its members stand in for it. */
void diff_select_target(struct selection *selection, struct member *target, const struct spec *to)
{
    if (!target->parent || replace_is_overlapping_pool(target)) {
        MEMBER_EACH_CHILD (child, target)
            if (!member_is_transient_top(child))
                diff_select_target(selection, child, to);
    } else if (!diff_can_run_on(target, to, false)) {
        selection_add_to_stop(selection, target);
    }
}

/* What is down only gets its new settings, unless exchange.c has a reason to start it. */
static bool will_restart(const struct member *member, const struct spec_node *wanted)
{
    if (member->desired == DESIRED_UP)
        return selection_has(member) || diff_must_restart(member->spec, wanted);
    return diff_must_restart(member->spec, wanted) && member->parent->desired == DESIRED_UP &&
           wanted->policy->autostart &&
           (member->result != RUN_RESULT_STOPPED || !member->spec->policy->autostart);
}

void core_diff_reload(const struct core *core, const struct spec *spec, bool rolling,
                      void (*each)(void *context, enum change change, const struct spec_node *node),
                      void *context)
{
    const struct spec *running = core->tree->spec;
    struct selection selection = {0};
    diff_select_to_stop(&selection, core->tree, spec, rolling);
    for (size_t i = running->count; i--;)
        if (!tree_counterpart_in(spec, running->nodes[i]))
            each(context, CHANGE_REMOVE, running->nodes[i]);
    for (size_t i = 0; i < spec->count; i++) {
        const struct spec_node *wanted = spec->nodes[i],
                               *counterpart = tree_counterpart_in(running, wanted);
        if (!counterpart)
            each(context, CHANGE_ADD, wanted);
        else if (will_restart(core->tree->members[counterpart->index], wanted))
            each(context, CHANGE_RESTART, wanted);
        else if (spec_node_differs(counterpart, wanted))
            each(context, CHANGE_UPDATE, wanted);
    }
    selection_end(&selection);
}
