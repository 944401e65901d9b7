#include "core/lifecycle/overlap.h"

#include "core/internal.h"
#include "core/lifecycle/hook.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/sequencer.h"
#include "core/lifecycle/task.h"
#include "core/report.h"

bool overlap_is_under_way(const struct member *service)
{
    return service->extra && service->extra->overlap &&
           service->extra->overlap->stage != OVERLAP_NONE;
}

bool overlap_keeps_old_run(const struct member *service)
{
    return overlap_is_under_way(service) && service->extra->overlap->stage == OVERLAP_KEEPS_OLD;
}

#define SWAP(type, a, b) \
    do {                 \
        type kept = (a); \
        (a) = (b);       \
        (b) = kept;      \
    } while (0)

static void swap_runs(struct member *service)
{
    struct overlap *overlap = service->extra->overlap;
    SWAP(struct task, service->main, overlap->task);
    SWAP(struct timeline, service->timeline, overlap->timeline);
    SWAP(usec_t, service->extra->monitor.watchdog, overlap->watchdog);
    SWAP(enum start_reason, service->start_reason, overlap->start_reason);
    service->main.role = TASK_MAIN;
    overlap->task.role = TASK_RETIRING;
    host_of(service)->swap_runs(host_of(service), &service->main, &overlap->task);
}

static void retire(struct member *service, enum overlap_stage stage)
{
    struct overlap *overlap = service->extra->overlap;
    overlap->stage = stage;
    overlap->timeline.signalled = now_of(service);
    if (overlap->task.stage != TASK_IDLE)
        teardown_begin_run(&overlap->task);
}

void overlap_begin(struct member *service)
{
    monitor_end(service);
    service->owes_cleanup = true; /* even if the new run never gets to its exec */
    service->extra->overlap->stage = OVERLAP_KEEPS_OLD;
    swap_runs(service);
}

void overlap_stop_old_run(struct member *service)
{
    if (overlap_keeps_old_run(service))
        retire(service, OVERLAP_STOPS_OLD);
}

void overlap_fall_back(struct member *service)
{
    monitor_end(service);
    /* The host prepares a spawn for the main task, so one in flight cannot change slots. */
    if (service->main.stage == TASK_SPAWNING)
        task_release(&service->main);
    swap_runs(service);
    service->stage = STAGE_RUNNING;
    service->due = NEVER;
    if (!service->stop_pending)
        service->restart_awaited = false;
    service->extra->monitor.triggered = false;
    service->extra->overlap->stage = OVERLAP_STOPS_NEW;
    monitor_begin_run(service);
    sequencer_wake_neighbours(service);
    report_state(service);
    retire(service, OVERLAP_STOPS_NEW);
}

void overlap_fail(struct member *service, enum fault_code code, const char *message)
{
    struct error text;
    error_set(&text, "%s; the old run goes on", message);
    report_failed_overlap(service, code, text.message);
    overlap_fall_back(service);
}

/* From here on the new run is an ordinary restart. */
static void lose_old_run(struct member *service)
{
    struct task *old = &service->extra->overlap->task;
    struct error how;
    task_describe_end(old, &how);
    if (!service->stop_pending)
        report_run_fault(old, FAULT_EXITED, "%s before the new one was ready", how.message);
    overlap_stop_old_run(service);
}

bool overlap_advance(struct member *service)
{
    if (!overlap_is_under_way(service))
        return false;
    struct task *task = &service->extra->overlap->task;
    if (overlap_keeps_old_run(service)) {
        if (task_main_lives(task))
            return false;
        lose_old_run(service);
        return true;
    }
    if (teardown_advance_run(task))
        return true;
    if (task->stop.given_up)
        task_release(task);
    if (task->stage != TASK_IDLE || hook_is_stopping(task))
        return false;
    service->extra->overlap->stage = OVERLAP_NONE;
    core_of(service)->requests_dirty = true;
    return true;
}
