#include "core/gear.h"

#include <stdlib.h>

static size_t hooks_needed(const struct spec_node *node)
{
    const struct spec_hooks *hooks = node->hooks;
    size_t at_once = hooks->on_dispose.count;
    if (at_once == 0 && (hooks->cleanup.count || hooks->stop_command))
        at_once = 1;
    bool probes = node->checks->ready.kind == PROBE_EXEC || node->checks->health.kind == PROBE_EXEC;
    return at_once + probes;
}

static bool needs_gear(const struct spec_node *node)
{
    const struct spec_checks *checks = node->checks;
    bool is_top = !node->parent; /* the root runs every on_error command */
    return is_top || hooks_needed(node) || checks->ready.kind != PROBE_NONE ||
           checks->health.kind != PROBE_NONE || checks->watchdog != NEVER ||
           spec_node_recurs(node) || node->policy->restart_limit != SPEC_FOREVER;
}

static bool make_restart_history(struct gear *gear, uint32_t limit)
{
    if (limit == SPEC_FOREVER || limit <= gear->recent_restart_capacity)
        return true;
    usec_t *moments = realloc(gear->recent_restarts, limit * sizeof *moments);
    if (!moments)
        return false;
    gear->recent_restarts = moments;
    gear->recent_restart_capacity = limit;
    return true;
}

struct hook *gear_add_hook(struct member *member)
{
    struct hook *hook = calloc(1, sizeof *hook);
    if (hook) {
        hook->task.member = member;
        hook->next = member->gear->hooks;
        member->gear->hooks = hook;
    }
    return hook;
}

bool gear_equip(struct member *member, const struct spec_node *node)
{
    if (!needs_gear(node))
        return true;
    if (!member->gear) {
        member->gear = calloc(1, sizeof *member->gear);
        if (!member->gear)
            return false;
        member->gear->next_run = NEVER;
        member->gear->monitor.next_check = member->gear->monitor.next_heartbeat = NEVER;
    }
    size_t count = 0;
    for (const struct hook *hook = member->gear->hooks; hook; hook = hook->next)
        count += hook->task.role != TASK_ON_ERROR;
    for (; count < hooks_needed(node); count++)
        if (!gear_add_hook(member))
            return false;
    return make_restart_history(member->gear, node->policy->restart_limit);
}

void gear_free(struct gear *gear)
{
    if (!gear)
        return;
    for (struct hook *hook = gear->hooks, *next; hook; hook = next) {
        next = hook->next;
        free(hook->task.reason);
        free(hook);
    }
    free(gear->recent_restarts);
    free(gear);
}
