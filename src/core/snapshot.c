#include "core/snapshot.h"

#include "core/lifecycle/hook.h"
#include "core/lifecycle/order.h"
#include "core/on_error.h"
#include "core/request/request_internal.h"

#include <string.h>

static bool is_restful_stage(const struct member *member, enum stage stage)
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

static bool is_at_rest(const struct member *member)
{
    if (member->stop_pending || member->owner || member->queued || hook_find_busy(member) ||
        (member->extra && member->extra->monitor.probe != PROBE_RESTS))
        return false;
    if (member_is_scope(member))
        return is_restful_stage(member, member->stage) &&
               member->sequencer.direction == SEQUENCER_NONE;
    return is_restful_stage(member, member->stage) &&
           member->main.stage == (has_process(member, member->stage) ? TASK_RUNNING : TASK_IDLE);
}

const struct member *core_find_busy(const struct core *core)
{
    const struct member *unrest = NULL;
    /* The innermost says best what is in the way. */
    MEMBER_EACH_WITHIN (member, core->root)
        if (!is_at_rest(member) && (!unrest || member_is_within(member, unrest)))
            unrest = member;
    if (unrest)
        return unrest;
    LIST_EACH (link, &core->requests)
        if (!request_transient(request_at(link)))
            return core->root;
    bool busy = !core->booted || core->shutting_down || on_error_is_pending(core);
    return busy ? core->root : NULL;
}

struct member_snapshot member_save(const struct member *member)
{
    struct member_snapshot image = {
        .desired = member->desired,
        .stage = member->stage,
        .result = member->result,
        .start_order = member->start_order,
        .pid = member_pid(member),
        .open = member->open,
        .unblocks_next = member->unblocks_next,
        .start_succeeded = member->start_succeeded,
        .owes_cleanup = member->owes_cleanup,
        .rerun = member->rerun,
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
        image.failed_checks = extra->monitor.failed_checks;
        image.next_check = extra->monitor.next_check;
        image.next_heartbeat = extra->monitor.next_heartbeat;
        image.next_run = extra->next_run;
        image.recent_restart_count = extra->recent_restart_count;
        image.recent_restarts = extra->recent_restarts;
    }
    return image;
}

static void restore_extra(struct member_extra *extra, const struct member_snapshot *image)
{
    extra->monitor.failed_checks = image->failed_checks;
    extra->monitor.next_check = image->next_check;
    extra->monitor.next_heartbeat = image->next_heartbeat;
    extra->next_run = image->next_run;
    /* A reload may have lowered the limit below the number that was kept. */
    size_t count = image->recent_restart_count;
    size_t kept = count < extra->recent_restart_capacity ? count : extra->recent_restart_capacity;
    if (kept)
        memcpy(extra->recent_restarts, image->recent_restarts + count - kept,
               kept * sizeof(usec_t));
    extra->recent_restart_count = kept;
}

static bool is_plausible(const struct member *member, const struct member_snapshot *image)
{
    bool in_range = image->desired <= DESIRED_UP && image->stage <= STAGE_DONE &&
                    image->result <= RUN_RESULT_FAILED && image->backoff_step <= UINT8_MAX;
    bool fits_desired = image->desired == DESIRED_UP || image->stage == STAGE_IDLE;
    bool fits_pid = has_process(member, image->stage) ? image->pid > 0 : image->pid == 0;
    return in_range && fits_desired && fits_pid && is_restful_stage(member, image->stage);
}

bool member_restore(struct member *member, const struct member_snapshot *image)
{
    if (!is_plausible(member, image))
        return false;
    member->desired = image->desired;
    member->stage = image->stage;
    member->result = image->result;
    member->start_order = image->start_order;
    order_follow_spec(member); /* 0.1.0 put whatever a client started on top */
    member->open = image->open;
    member->unblocks_next = image->unblocks_next;
    member->start_succeeded = image->start_succeeded;
    member->owes_cleanup = image->owes_cleanup;
    member->rerun = image->rerun;
    member->restarts = image->restarts;
    member->failed_starts = image->failed_starts;
    member->backoff_step = (uint8_t)image->backoff_step;
    member->last_status = image->last_status;
    member->due = image->due;
    member->timeline = image->timeline;
    if (image->pid) {
        member->main.stage = TASK_RUNNING;
        member->main.pid = image->pid;
        member->main.ran = true;
    }
    if (member->extra)
        restore_extra(member->extra, image);
    member->shown_state = (uint8_t)member_state(member);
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
