#include "core/report.h"

#include "core/internal.h"
#include "core/status.h"

#include <stdarg.h>
#include <stdio.h>

void report_event(struct event *event)
{
    struct core *core = core_of(event->member);
    event->time = core->host->now(core->host);
    LIST_EACH_SAFE (link, &core->observers) {
        struct observer *observer = CONTAINER_OF(link, struct observer, link);
        observer->notify(observer, event);
    }
}

void report_state(struct member *member)
{
    enum member_state state = member_state(member), previous = member->shown_state;
    if (state == previous)
        return;
    member->shown_state = state;
    report_event(&(struct event){
        .kind = EVENT_STATE, .member = member, .state = state, .previous = previous});
}

static void publish(struct member *member, const struct member *top, const struct fault *fault)
{
    struct core *core = core_of(member);
    if (fault->code == FAULT_UNKILLABLE || (core->shutting_down && fault_spoils_stop(fault->code)))
        core->unclean_stop = true;
    report_event(&(struct event){.kind = EVENT_FAULT, .member = member, .fault = fault});
    if (fault->code == FAULT_ON_ERROR_FAILED)
        return; /* only logged, or it would call itself */
    if (member->stop_pending && !fault->final)
        fault_list_add(&member->stop_faults, fault);
    core->upcalls->note_fault(member, top, fault);
}

static struct fault fault_of(const struct member *member, enum fault_code code, const char *message)
{
    return (struct fault){
        .path = member->spec->path, .message = message, .code = code, .phase = CAUSE_FAILURE};
}

void report_fault(struct member *member, enum fault_code code, const char *format, ...)
{
    char message[ERROR_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    struct fault fault = fault_of(member, code, message);
    if (member->stop_pending || (!member->parent && core_of(member)->shutting_down))
        fault.phase = member->cause;
    publish(member, NULL, &fault);
}

void report_run_fault(const struct task *run, enum fault_code code, const char *format, ...)
{
    struct member *service = run->member;
    bool retires = run->role == TASK_RETIRING;
    struct error what, message;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(what.message, sizeof what.message, format, arguments);
    va_end(arguments);
    const char *which = !retires                              ? ""
                        : status_retiring_run(service).is_new ? "its new run: "
                                                              : "its old run: ";
    error_set(&message, "%s%s", which, what.message);
    struct fault fault = fault_of(service, code, message.message);
    fault.is_of_retiring_run = retires;
    if (service->stop_pending)
        fault.phase = service->cause;
    publish(service, NULL, &fault);
}

void report_failed_overlap(struct member *service, enum fault_code code, const char *message)
{
    struct fault fault = fault_of(service, code, message);
    fault.ends_overlap = true;
    publish(service, service, &fault);
}

void report_siblings_retried(const struct member *member)
{
    if (!member->parent)
        return;
    enum spec_strategy strategy = member->parent->spec->policy->strategy;
    if (strategy == STRATEGY_ONE_FOR_ONE || member_is_job_past_its_start(member) ||
        member_is_transient_top(member) || member->passed_over)
        return;
    bool included = strategy == STRATEGY_ONE_FOR_ALL;
    MEMBER_EACH_CHILD (sibling, member->parent) {
        included |= sibling == member;
        if (included)
            upcalls_of(sibling)->note_retryable_failure(sibling);
    }
}

void report_retryable_failure(struct member *member, enum fault_code code, const char *message)
{
    struct fault fault = fault_of(member, code, message);
    upcalls_of(member)->note_retryable_failure(member);
    report_siblings_retried(member);
    publish(member, member, &fault);
}

void report_failure(struct member *member, const struct member *top, enum fault_code code,
                    const char *message)
{
    struct fault fault = fault_of(member, code, message);
    fault.final = true;
    publish(member, top, &fault);
}

void core_report(struct member *member, enum fault_code code, const char *message)
{
    report_fault(member, code, "%s", message);
}
