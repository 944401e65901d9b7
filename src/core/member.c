/* Walks the tree, and says how a member is doing in the terms that users see. */
#include "core/member.h"

#include "core/gear.h"
#include "core/state.h"

struct member *member_first_child(const struct member *scope)
{
    return member_is_scope(scope) ? member_at(scope, scope->sweep.members.next) : NULL;
}

struct member *member_next_sibling(const struct member *member)
{
    return list_is_empty(&member->sibling) ? NULL : member_at(member->parent, member->sibling.next);
}

struct member *member_next_within(const struct member *member, const struct member *top)
{
    struct member *next = member_first_child(member);
    for (; !next && member != top; member = member->parent)
        next = member_next_sibling(member);
    return next;
}

bool member_is_within(const struct member *member, const struct member *top)
{
    while (member && member != top)
        member = member->parent;
    return member;
}

struct spec *member_spec_owner(const struct member *member)
{
    return member->tree->spec;
}

bool member_is_transient(const struct member *member)
{
    return member->tree->transient;
}

bool member_stands_by(const struct member *member)
{
    return member->wish == WISH_STANDBY && member->open && !member->leaving && !member->held;
}

pid_t member_pid(const struct member *member)
{
    return member_is_scope(member) ? 0 : member->main.pid;
}

const struct task *member_next_task(const struct member *member, const struct task *previous)
{
    if (!previous && !member_is_scope(member) && member->main.stage != TASK_IDLE)
        return &member->main;
    const struct hook *hook = member->gear ? member->gear->hooks : NULL;
    if (previous && previous->role != TASK_MAIN)
        hook = CONTAINER_OF(previous, const struct hook, task)->next;
    while (hook && hook->task.stage == TASK_IDLE)
        hook = hook->next;
    return hook ? &hook->task : NULL;
}

usec_t member_next_run(const struct member *member)
{
    bool recurs =
        member->wish == WISH_UP && member->arrived && member->spec->triggers->every != NEVER;
    return recurs ? member->gear->next_run : NEVER;
}

static enum member_state scope_state(const struct member *scope)
{
    bool is_open = scope->timeline.started && !scope->timeline.gone;
    if (is_open && scope->leaving)
        return STATE_DISPOSING;
    if (is_open)
        return scope->stage == STAGE_RUNNING ? STATE_ACTIVE : STATE_STARTING;
    if (scope->verdict == VERDICT_FAILED || scope->verdict == VERDICT_AGAIN)
        return STATE_FAILED;
    return scope->timeline.started ? STATE_DISPOSED : STATE_INACTIVE;
}

static enum member_state idle_state(const struct member *service)
{
    if (service->wish == WISH_UP)
        return STATE_WAITING;
    if (service->verdict == VERDICT_FAILED)
        return STATE_FAILED;
    return service->verdict == VERDICT_DONE && service->wish == WISH_DOWN ? STATE_DONE
                                                                          : STATE_STOPPED;
}

enum member_state member_state(const struct member *member)
{
    if (member_is_scope(member))
        return scope_state(member);
    switch (member->stage) {
    case STAGE_IDLE:
        break;
    case STAGE_BACKOFF:
        return member->leaving ? idle_state(member) : STATE_BACKOFF;
    case STAGE_STARTING:
        return member->spec->kind == SPEC_JOB && member->main.stage == TASK_RUNNING
                   ? STATE_RUNNING
                   : STATE_STARTING;
    case STAGE_RUNNING:
        return STATE_RUNNING;
    case STAGE_ENDING:
    case STAGE_HOOKS:
    case STAGE_CLEANING:
        return STATE_STOPPING;
    case STAGE_RESTING:
        if (spec_node_recurs(member->spec))
            return member->leaving ? idle_state(member) : STATE_WAITING;
        return member->verdict == VERDICT_FAILED ? STATE_FAILED : STATE_DONE;
    }
    return idle_state(member);
}

const char *member_state_name(enum member_state state)
{
    static const char *const names[] = {
        [STATE_STOPPED] = "stopped", [STATE_WAITING] = "waiting",     [STATE_STARTING] = "starting",
        [STATE_RUNNING] = "running", [STATE_BACKOFF] = "backoff",     [STATE_STOPPING] = "stopping",
        [STATE_DONE] = "done",       [STATE_FAILED] = "failed",       [STATE_INACTIVE] = "inactive",
        [STATE_ACTIVE] = "active",   [STATE_DISPOSING] = "disposing", [STATE_DISPOSED] = "disposed",
    };
    return names[state];
}

const char *task_role_name(enum task_role role)
{
    static const char *const names[] = {
        [TASK_MAIN] = "main",         [TASK_STOP_COMMAND] = "stop_command",
        [TASK_CLEANUP] = "cleanup",   [TASK_ON_DISPOSE] = "on_dispose",
        [TASK_ON_ERROR] = "on_error", [TASK_PROBE] = "probe",
    };
    return names[role];
}

bool member_is_missed(const struct member *member)
{
    const struct spec_node *node = member->spec;
    return member->verdict == VERDICT_FAILED && node->policy->role != ROLE_OPTIONAL &&
           (node->policy->autostart || node->triggers->listen_count);
}

static bool counts_for_health(const struct member *member)
{
    return member->spec->policy->role != ROLE_OPTIONAL && !member_is_guest(member) &&
           (member->wish == WISH_UP || member_is_missed(member));
}

static bool is_healthy_itself(const struct member *member)
{
    if (member->leaving)
        return false;
    if (member->wish != WISH_UP)
        return member->wish == WISH_STANDBY || member->verdict == VERDICT_DONE;
    if (member->spec->kind == SPEC_JOB)
        return member->proven;
    return member->stage == STAGE_RESTING ||
           (member->stage == STAGE_RUNNING &&
            !(member->gear && member->gear->monitor.failed_checks));
}

const struct member *member_find_unhealthy(const struct member *member)
{
    MEMBER_EACH_CHILD (child, member) {
        const struct member *unhealthy =
            counts_for_health(child) ? member_find_unhealthy(child) : NULL;
        if (unhealthy)
            return unhealthy;
    }
    return is_healthy_itself(member) ? NULL : member;
}
