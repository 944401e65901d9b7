/* Finds out whether a service has become ready, and whether it stays healthy. */
#include "core/internal.h"
#include "core/lifecycle/hook.h"
#include "core/lifecycle/lifecycle.h"

#include <stdio.h>

/* Polls for readiness slow down as the start goes on, so they are late by an eighth at most. */
#define QUICKEST_POLL (2 * MILLISECOND)
#define QUICKEST_EXEC_POLL (20 * MILLISECOND)
#define SLOWEST_POLL (500 * MILLISECOND)
enum { POLL_FRACTION = 8 };

enum result { RESULT_PENDING, RESULT_PASSED, RESULT_FAILED };

static void cancel_probe(struct member *service)
{
    struct monitor *monitor = &service->extra->monitor;
    struct host *host = host_of(service);
    /* An exec probe is a hook, which hook_limit kills once the state is not PROBE_RUNS. */
    if (monitor->probe == PROBE_RUNS)
        host->cancel_probe(host, service);
    monitor->probe = PROBE_IDLE;
}

static void begin_probe(struct member *service, const struct spec_probe *probe)
{
    struct monitor *monitor = &service->extra->monitor;
    struct host *host = host_of(service);
    monitor->probe = PROBE_RUNS;
    monitor->next_check = duration_after(now_of(service), service->spec->checks->health_timeout);
    if (probe->kind == PROBE_EXEC)
        hook_run(service, TASK_PROBE, probe->argv);
    else
        host->probe(host, service, probe);
    member_wake(service);
}

static enum result run_probe(struct member *service, const struct spec_probe *probe)
{
    struct monitor *monitor = &service->extra->monitor;
    enum result result = RESULT_FAILED;
    switch (monitor->probe) {
    case PROBE_IDLE:
        if (!hook_find_busy(service) && member_reached(service, monitor->next_check))
            begin_probe(service, probe);
        return RESULT_PENDING;
    case PROBE_RUNS:
        if (!member_reached(service, monitor->next_check))
            return RESULT_PENDING;
        snprintf(monitor->last_failure, sizeof monitor->last_failure, "no answer within %s",
                 duration_format(service->spec->checks->health_timeout).text);
        break;
    case PROBE_PASSED:
        result = RESULT_PASSED;
        break;
    case PROBE_FAILED:
        break;
    }
    cancel_probe(service);
    member_wake(service);
    return result;
}

void monitor_begin_start(struct member *service)
{
    service->ready_reported = false;
    if (service->extra) {
        struct monitor *monitor = &service->extra->monitor;
        monitor->triggered = false;
        monitor->watchdog = monitor->stop_extension = 0;
    }
    monitor_reset_probe(service);
}

void monitor_reset_probe(struct member *service)
{
    if (!service->extra)
        return;
    cancel_probe(service);
    struct monitor *monitor = &service->extra->monitor;
    monitor->next_check = now_of(service);
    monitor->failed_checks = 0;
    monitor->last_failure[0] = '\0';
}

static bool poll_for_ready(struct member *service, const struct spec_probe *probe)
{
    enum result result = run_probe(service, probe);
    if (result == RESULT_FAILED) {
        usec_t now = now_of(service);
        usec_t quickest = probe->kind == PROBE_EXEC ? QUICKEST_EXEC_POLL : QUICKEST_POLL;
        usec_t pause =
            duration_min((now - service->timeline.started) / POLL_FRACTION, SLOWEST_POLL);
        service->extra->monitor.next_check = now + (pause > quickest ? pause : quickest);
    }
    return result == RESULT_PASSED;
}

bool monitor_sees_ready(struct member *service)
{
    const struct spec_checks *checks = service->spec->checks;
    bool lives = service->main.stage == TASK_RUNNING;
    switch (checks->ready.kind) {
    case PROBE_NONE:
        return service->ready_reported || !checks->pid_file;
    case PROBE_DELAY:
        return lives && member_reached(service, service->timeline.started + checks->ready.delay);
    case PROBE_NOTIFY:
    case PROBE_FD:
    case PROBE_LOG:
        return service->ready_reported;
    case PROBE_FILE:
    case PROBE_TCP:
    case PROBE_UNIX:
    case PROBE_HTTP:
    case PROBE_EXEC:
        break;
    }
    return service->ready_reported || (lives && poll_for_ready(service, &checks->ready));
}

const char *monitor_last_failure(const struct member *service)
{
    return service->extra ? service->extra->monitor.last_failure : "";
}

static usec_t watchdog_period(const struct member *service)
{
    usec_t own = service->extra->monitor.watchdog;
    return own ? own : service->spec->checks->watchdog;
}

void monitor_begin_run(struct member *service)
{
    const struct spec_checks *checks = service->spec->checks;
    monitor_end(service);
    if (!service->extra)
        return;
    service->extra->monitor.next_check = duration_after(now_of(service), checks->health_interval);
    service->extra->monitor.next_heartbeat =
        duration_after(now_of(service), watchdog_period(service));
}

static bool is_unhealthy(struct member *service)
{
    const struct spec_checks *checks = service->spec->checks;
    struct monitor *monitor = &service->extra->monitor;
    enum result result = run_probe(service, &checks->health);
    if (result == RESULT_PENDING)
        return false;
    monitor->next_check = duration_after(now_of(service), checks->health_interval);
    monitor->failed_checks = result == RESULT_PASSED ? 0 : monitor->failed_checks + 1;
    return result == RESULT_FAILED && monitor->failed_checks >= checks->health_failures;
}

bool monitor_sees_trouble(struct member *service, enum fault_code *code, struct error *trouble)
{
    const struct spec_checks *checks = service->spec->checks;
    if (!service->extra)
        return false;
    const struct monitor *monitor = &service->extra->monitor;
    if (monitor->triggered) {
        *code = FAULT_WATCHDOG;
        error_set(trouble, "sent WATCHDOG=trigger");
        return true;
    }
    usec_t period = watchdog_period(service);
    if (period != NEVER && member_reached(service, monitor->next_heartbeat)) {
        *code = FAULT_WATCHDOG;
        error_set(trouble, "sent no WATCHDOG=1 for %s", duration_format(period).text);
        return true;
    }
    if (checks->health.kind != PROBE_NONE && is_unhealthy(service)) {
        *code = FAULT_UNHEALTHY;
        error_set(trouble, "is unhealthy: %s: %s", checks->health.text, monitor->last_failure);
        return true;
    }
    return false;
}

void monitor_end(struct member *service)
{
    if (service->extra)
        cancel_probe(service);
}

void member_announced_ready(struct member *member)
{
    member->ready_reported = true;
    member_wake(member);
}

void member_heartbeat(struct member *member)
{
    struct host *host = host_of(member);
    if (!member->extra)
        return;
    member->extra->monitor.next_heartbeat =
        duration_after(host->now(host), watchdog_period(member));
    member_wake(member);
}

void member_set_watchdog(struct member *member, usec_t period)
{
    if (member->extra)
        member->extra->monitor.watchdog = period;
    member_heartbeat(member);
}

void member_trigger_watchdog(struct member *member)
{
    if (!member->extra)
        return;
    member->extra->monitor.triggered = true;
    member_wake(member);
}

static usec_t *extensible_deadline(struct member *member)
{
    if (member->stage == STAGE_STARTING)
        return &member->due;
    if (!member->extra)
        return NULL;
    struct monitor *monitor = &member->extra->monitor;
    return member->stage == STAGE_STOPPING ? &monitor->stop_extension : &monitor->next_heartbeat;
}

void member_extend_timeout(struct member *member, usec_t span)
{
    struct host *host = host_of(member);
    usec_t due = duration_after(host->now(host), span), *deadline = extensible_deadline(member);
    if (deadline && due > *deadline) {
        *deadline = due;
        member_wake(member);
    }
}
