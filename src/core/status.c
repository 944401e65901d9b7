#include "core/status.h"

#include "core/lifecycle/overlap.h"
#include "core/member_extra.h"
#include "core/request/request_internal.h"

bool status_is_wanted_up(const struct member *member)
{
    return member->desired == DESIRED_UP;
}

bool status_is_open(const struct member *member)
{
    return member->open;
}

bool status_is_starting(const struct member *member)
{
    return member->stage == STAGE_STARTING;
}

bool status_is_running(const struct member *member)
{
    return member->stage == STAGE_RUNNING;
}

bool status_has_stop_pending(const struct member *member)
{
    return member->stop_pending;
}

enum stop_cause status_stop_cause(const struct member *member)
{
    return member->cause;
}

bool status_is_stopping(const struct member *member)
{
    return member->stage == STAGE_STOPPING || member->stage == STAGE_HOOKS ||
           member->stage == STAGE_CLEANING;
}

bool status_awaits_exit(const struct member *member)
{
    return member->stage == STAGE_STOPPING;
}

bool status_has_rerun_pending(const struct member *member)
{
    return member->rerun;
}

enum start_reason status_rerun_reason(const struct member *member)
{
    return member->rerun_reason;
}

enum start_reason status_start_reason(const struct member *member)
{
    return member->start_reason;
}

bool status_is_started_by(const struct member *member, const struct request *request)
{
    while (member && member->owner != request)
        member = member->parent;
    return member != NULL;
}

bool status_stops_as_dependent(const struct member *member)
{
    return member->stop_pending && member->left_stopped;
}

usec_t status_restart_delay(const struct member *member)
{
    return member->due - now_of(member);
}

const char *status_timer_key(const struct member *member)
{
    switch (member->stage) {
    case STAGE_STARTING:
        return "start_timeout";
    case STAGE_BACKOFF:
        return "restart_delay";
    case STAGE_STOPPING:
        return member->spec->kind == SPEC_SCOPE ? "deadline" : "grace";
    case STAGE_HOOKS:
    case STAGE_CLEANING:
        return "grace";
    case STAGE_IDLE:
    case STAGE_RUNNING:
    case STAGE_DONE:
        break;
    }
    return NULL;
}

struct retiring_run status_retiring_run(const struct member *member)
{
    if (!overlap_is_under_way(member))
        return (struct retiring_run){0};
    const struct overlap *overlap = member->extra->overlap;
    return (struct retiring_run){.task = &overlap->task,
                                 .timeline = &overlap->timeline,
                                 .start_reason = overlap->start_reason,
                                 .is_kept = overlap->stage == OVERLAP_KEEPS_OLD,
                                 .is_new = overlap->stage == OVERLAP_STOPS_NEW};
}

bool status_task_is_stopping(const struct task *task)
{
    return task->stop.begun;
}

bool status_task_was_killed(const struct task *task)
{
    return task->stop.killed;
}

bool status_task_has_leftovers(const struct task *task)
{
    return task->stage == TASK_LEFTOVERS;
}

bool status_is_reloading(const struct core *core)
{
    LIST_EACH (link, &core->requests)
        if (request_is_reload(request_at(link)))
            return true;
    return false;
}
