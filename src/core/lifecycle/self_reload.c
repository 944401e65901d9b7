#include "core/lifecycle/self_reload.h"

#include "core/internal.h"
#include "core/lifecycle/hook.h"
#include "core/lifecycle/task.h"
#include "core/report.h"

/* Many services send READY=1 at their start and nothing in a reload, so silence is no failure. */
#define RELOADING_NOTICE_TIME SECOND

void self_reload_ask(struct member *service)
{
    service->extra->self_reload = (struct self_reload){.stage = SELF_RELOAD_ASKED};
    member_wake(service);
}

bool self_reload_is_under_way(const struct member *service)
{
    return service->extra && service->extra->self_reload.stage != SELF_RELOAD_NONE;
}

static bool finish(struct member *service, const char *failure)
{
    if (failure)
        report_fault(service, FAULT_RELOAD_FAILED, "%s", failure);
    service->extra->self_reload.stage = SELF_RELOAD_NONE;
    core_of(service)->requests_dirty = true;
    return true;
}

static void send_signal(struct member *service)
{
    struct self_reload *reload = &service->extra->self_reload;
    int signal = service->spec->policy->reload_signal;
    reload->stage = SELF_RELOAD_TOLD;
    reload->since = now_of(service);
    if (signal) {
        reload->said_reloading = service->ready_reported = false;
        task_pass_signal(&service->main, signal, TARGET_MAIN);
    }
}

static bool begin(struct member *service)
{
    spec_words command = service->spec->hooks->reload_command;
    if (!command) {
        send_signal(service);
        return true;
    }
    if (hook_find_busy(service))
        return false;
    service->ready_reported = false;
    service->extra->self_reload.stage = SELF_RELOAD_COMMAND;
    hook_run(service, TASK_RELOAD_COMMAND, command);
    return true;
}

static bool await_ready(struct member *service)
{
    const struct self_reload *reload = &service->extra->self_reload;
    usec_t timeout = service->spec->policy->start_timeout;
    if (service->ready_reported || service->spec->checks->ready.kind != PROBE_NOTIFY)
        return finish(service, NULL);
    if (!reload->said_reloading)
        return member_reached(service, reload->since + RELOADING_NOTICE_TIME) &&
               finish(service, NULL);
    if (!member_reached(service, duration_after(reload->since, timeout)))
        return false;
    struct error failure;
    error_set(&failure, "sent RELOADING=1, and no READY=1 within %s",
              duration_format(timeout).text);
    return finish(service, failure.message);
}

bool self_reload_advance(struct member *service)
{
    switch (service->extra ? service->extra->self_reload.stage : SELF_RELOAD_NONE) {
    case SELF_RELOAD_ASKED:
        return begin(service);
    case SELF_RELOAD_TOLD:
        return await_ready(service);
    case SELF_RELOAD_NONE:
    case SELF_RELOAD_COMMAND:
        break;
    }
    return false;
}

void self_reload_command_ended(struct member *service, const char *failure)
{
    if (service->extra->self_reload.stage != SELF_RELOAD_COMMAND)
        return;
    if (failure)
        finish(service, failure);
    else
        send_signal(service);
}

bool self_reload_cancel(struct member *service)
{
    return self_reload_is_under_way(service) &&
           finish(service, task_main_lives(&service->main) ? "was stopped during its reload"
                                                           : "ended during its reload");
}

void member_announced_reloading(struct member *member)
{
    if (!self_reload_is_under_way(member))
        return;
    member->extra->self_reload.said_reloading = true;
    member->ready_reported = false;
    member_wake(member);
}
