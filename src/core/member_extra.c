#include "core/member_extra.h"

#include "core/internal.h"

#include <stdio.h>
#include <stdlib.h>

static size_t hooks_needed(const struct spec_node *node)
{
    const struct spec_hooks *hooks = node->hooks;
    size_t at_once = hooks->on_dispose.count;
    if (at_once == 0 && (hooks->cleanup.count || hooks->stop_command))
        at_once = 1;
    bool probes = node->checks->ready.kind == PROBE_EXEC || node->checks->health.kind == PROBE_EXEC;
    at_once += node->policy->overlap && hooks->stop_command;
    return at_once + probes + (hooks->reload_command != NULL);
}

static bool overlaps(const struct spec_node *node)
{
    return node->kind == SPEC_SERVICE && node->policy->overlap;
}

static bool make_second_slot(struct member *service)
{
    struct member_extra *extra = service->extra;
    if (!extra->overlap && (extra->overlap = calloc(1, sizeof *extra->overlap)))
        extra->overlap->task = (struct task){.member = service, .role = TASK_RETIRING};
    return extra->overlap;
}

static bool needs_extra(const struct spec_node *node)
{
    const struct spec_checks *checks = node->checks;
    bool is_top = !node->parent; /* the root runs every on_error command */
    return is_top || hooks_needed(node) || checks->ready.kind != PROBE_NONE ||
           checks->health.kind != PROBE_NONE || checks->watchdog != NEVER ||
           spec_node_recurs(node) || spec_node_reloads_itself(node) || overlaps(node) ||
           node->policy->restart_limit != SPEC_FOREVER;
}

static bool make_restart_history(struct member_extra *extra, uint32_t limit)
{
    if (limit == SPEC_FOREVER || limit <= extra->recent_restart_capacity)
        return true;
    usec_t *moments = realloc(extra->recent_restarts, limit * sizeof *moments);
    if (!moments)
        return false;
    extra->recent_restarts = moments;
    extra->recent_restart_capacity = limit;
    return true;
}

struct hook *member_extra_add_hook(struct member *member)
{
    struct hook *hook = calloc(1, sizeof *hook);
    if (hook) {
        hook->task.member = member;
        hook->next = member->extra->hooks;
        member->extra->hooks = hook;
    }
    return hook;
}

bool member_extra_equip(struct member *member, const struct spec_node *node)
{
    if (!needs_extra(node))
        return true;
    if (!member->extra) {
        member->extra = calloc(1, sizeof *member->extra);
        if (!member->extra)
            return false;
        member->extra->next_run = NEVER;
        member->extra->monitor.next_check = member->extra->monitor.next_heartbeat = NEVER;
    }
    size_t count = 0;
    for (const struct hook *hook = member->extra->hooks; hook; hook = hook->next)
        count += hook->task.role != TASK_ON_ERROR;
    for (; count < hooks_needed(node); count++)
        if (!member_extra_add_hook(member))
            return false;
    return (!overlaps(node) || make_second_slot(member)) &&
           make_restart_history(member->extra, node->policy->restart_limit);
}

void member_extra_free(struct member_extra *extra)
{
    if (!extra)
        return;
    for (struct hook *hook = extra->hooks, *next; hook; hook = next) {
        next = hook->next;
        free(hook->task.reason);
        free(hook);
    }
    if (extra->overlap)
        free(extra->overlap->task.reason);
    free(extra->overlap);
    free(extra->recent_restarts);
    free(extra);
}

void member_probed(struct member *member, const char *failure)
{
    struct monitor *monitor = &member->extra->monitor;
    if (monitor->probe != PROBE_RUNS)
        return;
    monitor->probe = failure ? PROBE_FAILED : PROBE_PASSED;
    snprintf(monitor->last_failure, sizeof monitor->last_failure, "%.150s", failure ? failure : "");
    member_wake(member);
}
