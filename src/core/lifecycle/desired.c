#include "core/lifecycle/desired.h"

#include "core/internal.h"
#include "core/lifecycle/sequencer.h"

static void begin_leaving(struct member *member, enum stop_cause cause)
{
    member->stop_pending = true;
    member->stopped_by_scope = member_scope_is_leaving(member);
    member->cause = (uint8_t)cause;
    member->due = NEVER;
    fault_list_clear(&member->stop_faults);
    if (member_is_scope(member))
        sequencer_halt(member);
    if (!member->tree->transient)
        core_of(member)->declared_stops_pending++;
}

/* `fresh` unless the member lies in a scope whose stop has begun before. */
static void dismiss(struct member *member, enum dismissal how, enum stop_cause cause, bool fresh)
{
    bool begins = fresh && !member->stop_pending;
    if (begins)
        begin_leaving(member, cause);
    else if (fresh && member_scope_is_leaving(member))
        member->stopped_by_scope = true;

    /* A job that has arrived outlives the failure of a later run. */
    bool has_failed = member->result == RUN_RESULT_FAILED && !member->unblocks_next;
    if (member->desired != DESIRED_DOWN && !has_failed)
        member->result = member->timeline.started ? RUN_RESULT_STOPPED : RUN_RESULT_NONE;
    if (how == DISMISS_FOR_GOOD) {
        member->stopped_by_client |=
            member->desired == DESIRED_UP && cause == CAUSE_MANUAL && member->stop_pending;
        member->desired = DESIRED_DOWN;
    }
    if (how != DISMISS_TO_RESTART) {
        member->start_succeeded = member->restart_awaited = false;
        member->failed_starts = 0;
        member->backoff_step = 0;
    }
    member->unblocks_next = member->rerun = member->connection_pending = false;
    member_wake(member);
    sequencer_wake_neighbours(member);

    MEMBER_EACH_CHILD_DOWNWARDS (child, member)
        dismiss(child, member_is_transient_top(child) ? DISMISS_FOR_GOOD : how, cause, begins);
}

void desired_stop(struct member *member, enum dismissal how, enum stop_cause cause)
{
    struct core *core = core_of(member);
    if (member == core->root && how == DISMISS_FOR_GOOD && cause != CAUSE_ROLLBACK) {
        /* The client whose command left the root down was told; the exit status is not about that.
         */
        if (!core->shutting_down && core->booted && member->desired == DESIRED_DOWN) {
            member->result = RUN_RESULT_STOPPED;
            member->last_status = -1;
        }
        core->shutting_down = true;
    }
    dismiss(member, how, cause, !member_scope_is_leaving(member));
}

void desired_allow_stop(struct member *member)
{
    if (member->stop_pending && !member->stopped_by_scope) {
        member->may_stop = true;
        member_wake(member);
    }
}

static void set_grace(struct member *member, usec_t grace, bool fresh)
{
    if (member->stop_pending)
        member->grace = duration_min(member_grace(member), grace);
    else if (fresh)
        member->grace = grace;
    MEMBER_EACH_CHILD (child, member)
        set_grace(child, grace, fresh && !member->stop_pending);
}

void desired_set_grace(struct member *top, usec_t grace)
{
    set_grace(top, grace, !member_scope_is_leaving(top));
}

void desired_force(struct member *top)
{
    if (!top->stop_pending)
        return;
    top->forced = top->may_stop = true;
    member_wake(top);
    MEMBER_EACH_CHILD_DOWNWARDS (child, top)
        desired_force(child);
}

void desired_start(struct member *member, enum desired desired)
{
    member->was_standby = member->desired == DESIRED_STANDBY;
    member->desired = desired;
    member->result = RUN_RESULT_NONE;
    member->unblocks_next = member->start_succeeded = false;
    member_wake(member);
}

void desired_undo_start(struct member *member)
{
    bool stands_by =
        member->was_standby && member->desired == DESIRED_UP && member->result != RUN_RESULT_FAILED;
    desired_stop(member, DISMISS_FOR_GOOD, CAUSE_ROLLBACK);
    if (stands_by)
        member->desired = DESIRED_STANDBY;
}
