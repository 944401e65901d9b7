/* Walks the tree, and says how a member is doing in the terms that users see. */
#include "core/member.h"

#include "core/internal.h"
#include "core/member_extra.h"

struct member *member_first_child(const struct member *scope)
{
    return member_is_scope(scope) ? member_at(scope, scope->sequencer.members.next) : NULL;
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
    return member->desired == DESIRED_STANDBY && member->open && !member->stop_pending &&
           !member->held;
}

pid_t member_pid(const struct member *member)
{
    return member_is_scope(member) ? 0 : member->main.pid;
}

const struct task *member_next_task(const struct member *member, const struct task *previous)
{
    if (!previous && !member_is_scope(member) && member->main.stage != TASK_IDLE)
        return &member->main;
    const struct overlap *overlap = member->extra ? member->extra->overlap : NULL;
    if (overlap && overlap->task.stage != TASK_IDLE && (!previous || previous == &member->main))
        return &overlap->task;
    const struct hook *hook = member->extra ? member->extra->hooks : NULL;
    if (previous && previous->role != TASK_MAIN && previous->role != TASK_RETIRING)
        hook = CONTAINER_OF(previous, const struct hook, task)->next;
    while (hook && hook->task.stage == TASK_IDLE)
        hook = hook->next;
    return hook ? &hook->task : NULL;
}

usec_t member_next_run(const struct member *member)
{
    bool recurs = member->desired == DESIRED_UP && member->unblocks_next &&
                  member->spec->triggers->every != NEVER;
    return recurs ? member->extra->next_run : NEVER;
}

static enum member_state scope_state(const struct member *scope)
{
    bool is_open = scope->timeline.started && !scope->timeline.gone;
    if (is_open && scope->stop_pending)
        return STATE_DISPOSING;
    if (is_open)
        return scope->stage == STAGE_RUNNING ? STATE_ACTIVE : STATE_STARTING;
    if (scope->result == RUN_RESULT_FAILED || scope->result == RUN_RESULT_AGAIN)
        return STATE_FAILED;
    return scope->timeline.started ? STATE_DISPOSED : STATE_INACTIVE;
}

static enum member_state idle_state(const struct member *service)
{
    /* A job is not stopped before its cleanup commands have had their turn. */
    if (service->desired == DESIRED_UP ||
        (service->owes_cleanup && service->stop_pending && service->spec->hooks->cleanup.count))
        return STATE_WAITING;
    if (service->result == RUN_RESULT_FAILED)
        return STATE_FAILED;
    return service->result == RUN_RESULT_DONE && service->desired == DESIRED_DOWN ? STATE_DONE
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
        return member->stop_pending ? idle_state(member) : STATE_BACKOFF;
    case STAGE_STARTING:
        return member->spec->kind == SPEC_JOB && member->main.stage == TASK_RUNNING
                   ? STATE_RUNNING
                   : STATE_STARTING;
    case STAGE_RUNNING:
        return STATE_RUNNING;
    case STAGE_STOPPING:
    case STAGE_HOOKS:
    case STAGE_CLEANING:
        return STATE_STOPPING;
    case STAGE_DONE:
        if (spec_node_recurs(member->spec))
            return member->stop_pending ? idle_state(member) : STATE_WAITING;
        return member->result == RUN_RESULT_FAILED ? STATE_FAILED : STATE_DONE;
    }
    return idle_state(member);
}

const struct names start_reason_names =
    NAMES([START_SCOPE] = "scope", [START_REQUEST] = "request", [START_RESTART] = "restart",
          [START_RELOAD] = "reload", [START_ROLLBACK] = "rollback", [START_SCHEDULE] = "schedule",
          [START_WATCH] = "watch", [START_CONNECTION] = "connection", [START_MEMORY] = "memory");

const char *start_reason_name(enum start_reason reason)
{
    return names_text(&start_reason_names, reason);
}

const char *task_role_name(enum task_role role)
{
    static const char *const names[] = {
        [TASK_MAIN] = "main",
        [TASK_STOP_COMMAND] = "stop_command",
        [TASK_CLEANUP] = "cleanup",
        [TASK_ON_DISPOSE] = "on_dispose",
        [TASK_ON_ERROR] = "on_error",
        [TASK_PROBE] = "probe",
        [TASK_RELOAD_COMMAND] = "reload_command",
        [TASK_RETIRING] = "retiring",
    };
    return names[role];
}

bool member_is_missed(const struct member *member)
{
    const struct spec_node *node = member->spec;
    return member->result == RUN_RESULT_FAILED && node->policy->role != ROLE_OPTIONAL &&
           (node->policy->autostart || node->triggers->listen_count);
}
