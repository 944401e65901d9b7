#include "core/image.h"

#include "core/alert.h"
#include "core/hook.h"
#include "core/order.h"
#include "core/work.h"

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
    case STAGE_RESTING:
        return !member_is_scope(member);
    case STAGE_ENDING:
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
    if (member->leaving || member->owner || member->queued || hook_find_busy(member) ||
        (member->gear && member->gear->monitor.probe != PROBE_RESTS))
        return false;
    if (member_is_scope(member))
        return is_restful_stage(member, member->stage) && member->sweep.direction == SWEEP_NONE;
    return is_restful_stage(member, member->stage) &&
           member->main.stage == (has_process(member, member->stage) ? TASK_RUNNING : TASK_IDLE);
}

const struct member *core_find_unrest(const struct core *core)
{
    const struct member *unrest = NULL;
    /* The innermost says best what is in the way. */
    MEMBER_EACH_WITHIN (member, core->root)
        if (!is_at_rest(member) && (!unrest || member_is_within(member, unrest)))
            unrest = member;
    if (unrest)
        return unrest;
    LIST_EACH (link, &core->requests)
        if (!request_attached(request_at(link)))
            return core->root;
    bool busy = !core->booted || core->shutting_down || alert_is_pending(core);
    return busy ? core->root : NULL;
}

struct member_image member_save(const struct member *member)
{
    struct member_image image = {
        .wish = member->wish,
        .stage = member->stage,
        .verdict = member->verdict,
        .place = member->place,
        .pid = member_pid(member),
        .open = member->open,
        .arrived = member->arrived,
        .proven = member->proven,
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
    const struct gear *gear = member->gear;
    if (gear) {
        image.failed_checks = gear->monitor.failed_checks;
        image.next_check = gear->monitor.next_check;
        image.next_heartbeat = gear->monitor.next_heartbeat;
        image.next_run = gear->next_run;
        image.recent_restart_count = gear->recent_restart_count;
        image.recent_restarts = gear->recent_restarts;
    }
    return image;
}

static void restore_gear(struct gear *gear, const struct member_image *image)
{
    gear->monitor.failed_checks = image->failed_checks;
    gear->monitor.next_check = image->next_check;
    gear->monitor.next_heartbeat = image->next_heartbeat;
    gear->next_run = image->next_run;
    /* A reload may have lowered the limit below the number that was kept. */
    size_t count = image->recent_restart_count;
    size_t kept = count < gear->recent_restart_capacity ? count : gear->recent_restart_capacity;
    if (kept)
        memcpy(gear->recent_restarts, image->recent_restarts + count - kept, kept * sizeof(usec_t));
    gear->recent_restart_count = kept;
}

static bool is_plausible(const struct member *member, const struct member_image *image)
{
    bool in_range = image->wish <= WISH_UP && image->stage <= STAGE_RESTING &&
                    image->verdict <= VERDICT_FAILED && image->backoff_step <= UINT8_MAX;
    bool fits_wish = image->wish == WISH_UP || image->stage == STAGE_IDLE;
    bool fits_pid = has_process(member, image->stage) ? image->pid > 0 : image->pid == 0;
    return in_range && fits_wish && fits_pid && is_restful_stage(member, image->stage);
}

bool member_restore(struct member *member, const struct member_image *image)
{
    if (!is_plausible(member, image))
        return false;
    member->wish = image->wish;
    member->stage = image->stage;
    member->verdict = image->verdict;
    member->place = image->place;
    order_follow_spec(member); /* 0.1.0 put whatever a client started on top */
    member->open = image->open;
    member->arrived = image->arrived;
    member->proven = image->proven;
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
    if (member->gear)
        restore_gear(member->gear, image);
    member->shown_state = (uint8_t)member_state(member);
    return true;
}

void core_resume(struct core *core)
{
    core->booted = core->requests_stirred = true;
    MEMBER_EACH_WITHIN (member, core->root) {
        if (order_late_start(member) > core->late_starts)
            core->late_starts = order_late_start(member);
        if (member_is_scope(member))
            order_arrange(member);
        member_wake(member);
    }
}
