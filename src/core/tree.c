/* Makes the members of a spec, puts them in their scopes, and frees them. */
#include "core/internal.h"
#include "core/lifecycle/order.h"
#include "core/lifecycle/task.h"
#include "core/member_extra.h"
#include "core/report.h"

#include <stdlib.h>

static struct member *member_new(struct tree *tree, const struct spec_node *node)
{
    struct member *member = malloc(sizeof *member);
    if (!member || !scheduler_enrol(&tree->core->scheduler)) {
        free(member);
        return NULL;
    }
    *member = (struct member){
        .spec = node,
        .tree = tree,
        .parent = node->parent ? tree->members[node->parent->index] : NULL,
        .start_order = node->tier,
        .due = NEVER,
        .grace = NEVER,
        .last_status = -1,
        .shown_state = node->kind == SPEC_SCOPE ? STATE_INACTIVE : STATE_STOPPED,
    };
    list_init(&member->sibling);
    if (node->kind == SPEC_SCOPE) {
        member->sequencer = (struct sequencer){0};
        list_init(&member->sequencer.members);
    } else {
        member->main = (struct task){.member = member, .role = TASK_MAIN};
    }
    return member;
}

static void member_free(struct member *member)
{
    struct host *host = host_of(member);
    if (!member_is_scope(member)) {
        task_release(&member->main);
        free(member->main.reason);
    }
    if (member->extra) {
        if (member->extra->monitor.probe == PROBE_RUNS)
            host->cancel_probe(host, member);
        if (member->extra->overlap)
            task_release(&member->extra->overlap->task);
        for (struct hook *hook = member->extra->hooks; hook; hook = hook->next)
            task_release(&hook->task);
    }
    if (member->open)
        host->close(host, member);
    report_event(&(struct event){.kind = EVENT_REMOVED, .member = member});

    list_remove(&member->sibling);
    scheduler_withdraw(&core_of(member)->scheduler, member);
    fault_list_clear(&member->stop_faults);
    member_extra_free(member->extra);
    free(member);
}

const struct spec_node *tree_counterpart_in(const struct spec *spec, const struct spec_node *node)
{
    const struct spec_node *counterpart = spec_find(spec, node->path);
    return counterpart && counterpart->kind == node->kind ? counterpart : NULL;
}

struct tree *tree_new(struct core *core, struct spec *spec, const struct tree *previous)
{
    struct tree *tree = calloc(1, sizeof *tree + spec->count * sizeof(struct member *));
    if (!tree)
        return NULL;
    tree->core = core;
    tree->spec = spec_retain(spec);
    for (size_t i = 0; i < spec->count; i++) {
        const struct spec_node *node = spec->nodes[i];
        const struct spec_node *counterpart =
            previous ? tree_counterpart_in(previous->spec, node) : NULL;
        tree->members[i] =
            counterpart ? previous->members[counterpart->index] : member_new(tree, node);
        if (!tree->members[i] || !member_extra_equip(tree->members[i], node)) {
            tree_free(tree);
            return NULL;
        }
    }
    return tree;
}

void tree_install(struct tree *tree)
{
    for (size_t i = 0; i < tree->spec->count; i++) {
        struct member *member = tree->members[i];
        member->tree = tree;
        member->spec = tree->spec->nodes[i];
        order_follow_spec(member);
    }
    for (size_t i = 0; i < tree->spec->count; i++)
        if (member_is_scope(tree->members[i]))
            order_arrange(tree->members[i]);
}

void tree_mark_gone(struct tree *tree)
{
    for (size_t i = 0; i < tree->spec->count; i++) {
        if (tree->members[i] && tree->members[i]->tree == tree)
            tree->members[i]->gone = true;
        else
            tree->members[i] = NULL;
    }
}

void tree_free(struct tree *tree)
{
    tree_mark_gone(tree);
    scheduler_forget_gone(&tree->core->scheduler);
    for (size_t count = tree->spec->count; count--;) {
        if (tree->members[count])
            member_free(tree->members[count]);
        tree->members[count] = NULL; /* an observer may still call core_find */
    }
    spec_release(tree->spec);
    free(tree);
}
