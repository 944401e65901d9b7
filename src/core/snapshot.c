#include "core/snapshot.h"

#include "core/internal.h"
#include "core/lifecycle/hook.h"
#include "core/lifecycle/order.h"
#include "core/lifecycle/overlap.h"
#include "core/request/request_internal.h"

#include <string.h>

static bool is_savable_stage(const struct member *member, enum stage stage)
{
    switch (stage) {
    case STAGE_IDLE:
    case STAGE_BACKOFF:
        return true;
    case STAGE_RUNNING:
        return member->spec->kind != SPEC_JOB;
    case STAGE_STARTING:
        return member->spec->kind == SPEC_JOB;
    case STAGE_DONE:
        return !member_is_scope(member);
    case STAGE_STOPPING:
    case STAGE_HOOKS:
    case STAGE_CLEANING:
        break;
    }
    return false;
}

static bool has_process(const struct member *member, enum stage stage)
{
    return !member_is_scope(member) && (stage == STAGE_STARTING || stage == STAGE_RUNNING);
}

static bool is_savable(const struct member *member)
{
    if (member->stop_pending || member->owner || overlap_is_under_way(member) ||
        scheduler_is_queued(&core_of(member)->scheduler, member) || hook_find_busy(member) ||
        (member->extra && member->extra->monitor.probe != PROBE_IDLE))
        return false;
    if (member_is_scope(member))
        return is_savable_stage(member, member->stage) &&
               member->sequencer.direction == SEQUENCER_NONE;
    return is_savable_stage(member, member->stage) &&
           member->main.stage == (has_process(member, member->stage) ? TASK_RUNNING : TASK_IDLE);
}

const struct member *core_find_busy(const struct core *core)
{
    const struct member *busy_member = NULL;
    /* The innermost busy member makes the most useful message. */
    MEMBER_EACH_WITHIN (member, core->root)
        if (!is_savable(member) && (!busy_member || member_is_within(member, busy_member)))
            busy_member = member;
    if (busy_member)
        return busy_member;
    LIST_EACH (link, &core->requests)
        if (!request_transient(request_at(link)))
            return core->root;
    bool busy = !core->booted || core->shutting_down || on_error_is_pending(core);
    return busy ? core->root : NULL;
}

struct member_snapshot member_save(const struct member *member)
{
    struct member_snapshot snapshot = {
        .desired = member->desired,
        .stage = member->stage,
        .result = member->result,
        .start_reason = member->start_reason,
        .start_order = member->start_order,
        .pid = member_pid(member),
        .open = member->open,
        .unblocks_next = member->unblocks_next,
        .start_succeeded = member->start_succeeded,
        .owes_cleanup = member->owes_cleanup,
        .rerun = member->rerun,
        .left_stopped = member->left_stopped,
        .passed_over = member->passed_over,
        .restore_failed = member->restore_failed,
        .last_run_failed = member->last_run_failed,
        .awaits_change = member->awaits_change,
        .restarts = member->restarts,
        .failed_starts = member->failed_starts,
        .backoff_step = member->backoff_step,
        .last_status = member->last_status,
        .due = member->due,
        .next_check = NEVER,
        .next_heartbeat = NEVER,
        .next_run = NEVER,
        .timeline = member->timeline,
    };
    const struct member_extra *extra = member->extra;
    if (extra) {
        snapshot.failed_checks = extra->monitor.failed_checks;
        snapshot.next_check = extra->monitor.next_check;
        snapshot.next_heartbeat = extra->monitor.next_heartbeat;
        snapshot.watchdog = extra->monitor.watchdog;
        snapshot.next_run = extra->next_run;
        snapshot.recent_restart_count = extra->recent_restart_count;
        snapshot.recent_restarts = extra->recent_restarts;
    }
    return snapshot;
}

static void restore_extra(struct member_extra *extra, const struct member_snapshot *snapshot)
{
    extra->monitor.failed_checks = snapshot->failed_checks;
    extra->monitor.next_check = snapshot->next_check;
    extra->monitor.next_heartbeat = snapshot->next_heartbeat;
    extra->monitor.watchdog = snapshot->watchdog;
    extra->next_run = snapshot->next_run;
    /* A reload may have lowered the limit below the number that was kept. */
    size_t count = snapshot->recent_restart_count;
    size_t kept = count < extra->recent_restart_capacity ? count : extra->recent_restart_capacity;
    if (kept)
        memcpy(extra->recent_restarts, snapshot->recent_restarts + count - kept,
               kept * sizeof(usec_t));
    extra->recent_restart_count = kept;
}

static bool is_plausible(const struct member *member, const struct member_snapshot *snapshot)
{
    bool in_range = snapshot->desired <= DESIRED_UP && snapshot->stage <= STAGE_DONE &&
                    snapshot->result <= RUN_RESULT_FAILED && snapshot->backoff_step <= UINT8_MAX;
    bool fits_desired = snapshot->desired == DESIRED_UP || snapshot->stage == STAGE_IDLE ||
                        (snapshot->desired == DESIRED_STANDBY && snapshot->stage == STAGE_BACKOFF);
    bool fits_pid = has_process(member, snapshot->stage) ? snapshot->pid > 0 : snapshot->pid == 0;
    return in_range && fits_desired && fits_pid && is_savable_stage(member, snapshot->stage);
}

bool member_restore(struct member *member, const struct member_snapshot *snapshot)
{
    if (!is_plausible(member, snapshot))
        return false;
    member->desired = snapshot->desired;
    member->stage = snapshot->stage;
    member->result = snapshot->result;
    member->start_reason = snapshot->start_reason;
    member->start_order = snapshot->start_order;
    order_follow_spec(member); /* 0.1.0 put whatever a client started on top */
    member->open = snapshot->open;
    member->unblocks_next = snapshot->unblocks_next;
    member->start_succeeded = snapshot->start_succeeded;
    member->owes_cleanup = snapshot->owes_cleanup;
    member->rerun = snapshot->rerun;
    member->rerun_reason = START_WATCH; /* no other trigger waits for the end of a run */
    member->left_stopped = snapshot->left_stopped && member->parent;
    member->passed_over = snapshot->passed_over;
    member->restore_failed = snapshot->restore_failed;
    /* 0.1.0 kept only the result. */
    member->last_run_failed = snapshot->last_run_failed || (member_is_job_past_its_start(member) &&
                                                            member->result == RUN_RESULT_FAILED);
    member->awaits_change = snapshot->awaits_change;
    member->restarts = snapshot->restarts;
    member->failed_starts = snapshot->failed_starts;
    member->backoff_step = (uint8_t)snapshot->backoff_step;
    member->last_status = snapshot->last_status;
    member->due = snapshot->due;
    member->timeline = snapshot->timeline;
    if (snapshot->pid) {
        member->main.stage = TASK_RUNNING;
        member->main.pid = snapshot->pid;
        member->main.ran = true;
    }
    if (member->extra)
        restore_extra(member->extra, snapshot);
    member->shown_state = member_state(member);
    return true;
}

void core_resume(struct core *core)
{
    core->booted = core->requests_dirty = true;
    MEMBER_EACH_WITHIN (member, core->root) {
        if (order_late_start(member) > core->late_starts)
            core->late_starts = order_late_start(member);
        if (member_is_scope(member))
            order_arrange(member);
        member_wake(member);
    }
}
