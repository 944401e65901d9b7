/* Says what a member is waiting for. */
#include "core/lifecycle/hook.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/self_reload.h"
#include "core/lifecycle/sequencer.h"
#include "core/lifecycle/task.h"
#include "core/request/request_internal.h"
#include "core/status.h"

#include <stdarg.h>
#include <stdio.h>

PRINTF_LIKE(3, 4) static bool say(struct wait *wait, usec_t until, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(wait->text, sizeof wait->text, format, arguments);
    va_end(arguments);
    wait->until = until;
    return true;
}

static bool waits_for(struct wait *wait, const struct member *other)
{
    if (!other)
        return false;
    const char *what = other->spec->kind == SPEC_JOB ? "finish" : "be ready";
    wait->member = other;
    return say(wait, NEVER, "%s to %s", other->spec->path, other->stop_pending ? "stop" : what);
}

/* Where its whole scope is waiting, it waits for the same. */
static bool waits_to_start(const struct member *member, struct wait *wait)
{
    if (member_stands_by(member) && member->unblocks_next)
        return say(wait, NEVER, "a connection");
    if (member->desired == DESIRED_DOWN)
        return false;
    const struct member *blocker =
        member->held ? request_blocker_of(member) : sequencer_start_blocker(member);
    if (blocker && blocker == member->parent)
        return member_waits(blocker, wait);
    return waits_for(wait, blocker ? blocker : stage_unmet_need(member));
}

static bool waits_to_stop(const struct member *member, struct wait *wait)
{
    const struct member *blocker = member->stop_pending == STOP_AWAITS_SCOPE
                                       ? sequencer_stop_blocker(member)
                                       : request_blocker_of(member);
    if (blocker && blocker == member->parent)
        return member_waits(blocker, wait);
    return waits_for(wait, blocker);
}

static bool waits_to_be_ready(const struct member *service, struct wait *wait)
{
    const struct spec_checks *checks = service->spec->checks;
    const char *last_failure = monitor_last_failure(service);
    if (service->main.stage == TASK_SPAWNING)
        return say(wait, service->due, "its program to be run");
    if (service->spec->kind == SPEC_JOB)
        return false;
    if (checks->ready.kind == PROBE_NONE)
        return checks->pid_file && say(wait, service->due, "its pid file %s", checks->pid_file);
    if (*last_failure)
        return say(wait, service->due, "%s (%s)", checks->ready.text, last_failure);
    return say(wait, service->due, "%s", checks->ready.text);
}

static bool waits_for_hook(const struct member *member, struct wait *wait)
{
    const struct hook *hook = hook_find_busy(member);
    return hook && say(wait, duration_after(hook->task.stop.since, hook_limit(hook)),
                       "its %s command %s", task_role_name(hook->task.role), hook->program);
}

static bool waits_for_retiring_run(const struct member *service, struct wait *wait)
{
    struct retiring_run run = status_retiring_run(service);
    if (!run.task || run.task->stage == TASK_IDLE)
        return run.task && waits_for_hook(service, wait);
    return say(wait, stop_sequence_deadline(&run.task->stop, member_grace(service)),
               "its %s run to exit", run.is_new ? "new" : "old");
}

static bool waits_for_processes(const struct member *service, struct wait *wait)
{
    const struct task *main = &service->main;
    if (main->stage == TASK_IDLE)
        return waits_for_retiring_run(service, wait) || waits_for_hook(service, wait);
    if (main->stop.killed)
        return say(wait, stop_sequence_deadline(&main->stop, 0), "SIGKILL to take effect");
    return say(wait, duration_after(main->stop.since, teardown_grace(service)), "%s to exit",
               main->stage == TASK_LEFTOVERS ? "what it left behind" : "its process");
}

static bool waits_while_running(const struct member *service, struct wait *wait)
{
    if (!self_reload_is_under_way(service))
        return waits_for_retiring_run(service, wait);
    const struct self_reload *reload = &service->extra->self_reload;
    usec_t due = duration_after(reload->since, service->spec->policy->start_timeout);
    if (reload->stage != SELF_RELOAD_TOLD)
        return waits_for_hook(service, wait);
    return reload->said_reloading && say(wait, due, "READY=1");
}

static bool waits_for_members(const struct member *scope, struct wait *wait)
{
    bool waits = waits_for(wait, sequencer_awaited(scope));
    wait->until = scope->due;
    return waits;
}

bool member_waits(const struct member *member, struct wait *wait)
{
    wait->member = NULL;
    bool is_scope = member_is_scope(member);
    if (member->stop_pending && member->stop_pending < STOP_ALLOWED &&
        member->stage != STAGE_STOPPING) {
        bool has_work = member->stage != STAGE_IDLE && member->stage != STAGE_BACKOFF;
        return (has_work || is_scope) && waits_to_stop(member, wait);
    }
    switch (member->stage) {
    case STAGE_IDLE:
        return waits_to_start(member, wait);
    case STAGE_STARTING:
        return is_scope ? waits_for_members(member, wait) : waits_to_be_ready(member, wait);
    case STAGE_RUNNING:
        return is_scope ? waits_for_members(member, wait) : waits_while_running(member, wait);
    case STAGE_STOPPING:
        return is_scope ? waits_for_members(member, wait) : waits_for_processes(member, wait);
    case STAGE_HOOKS:
    case STAGE_CLEANING:
        return waits_for_hook(member, wait);
    case STAGE_BACKOFF:
        return say(wait, member->due, "its next try");
    case STAGE_DONE:
        return spec_node_recurs(member->spec) && say(wait, member_next_run(member), "its next run");
    }
    return false;
}
