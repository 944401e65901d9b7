#include "core/lifecycle/desired.h"

#include "core/internal.h"
#include "core/lifecycle/run_result.h"
#include "core/lifecycle/sequencer.h"

static void begin_stop(struct member *member, enum stop_cause cause)
{
    member->stop_pending =
        member_scope_is_stopping(member) ? STOP_AWAITS_SCOPE : STOP_AWAITS_REQUEST;
    member->cause = cause;
    member->due = NEVER;
    fault_list_clear(&member->stop_faults);
    if (member_is_scope(member))
        sequencer_halt(member);
    if (!member->tree->transient)
        core_of(member)->declared_stops_pending++;
}

/* `fresh` is false below a scope whose stop was already pending: a member there that has finished
 * its stop must not begin another. */
static void stop_subtree(struct member *member, enum after_stop then, enum stop_cause cause,
                         bool fresh)
{
    bool begins = fresh && !member->stop_pending;
    if (begins)
        begin_stop(member, cause);
    else if (fresh && member->stop_pending == STOP_AWAITS_REQUEST &&
             member_scope_is_stopping(member))
        member->stop_pending = STOP_AWAITS_SCOPE;

    member->result = run_result_decide(member, RUN_END_STOP).result;
    if (then == THEN_STAY_DOWN) {
        member->stopped_by_client |=
            member->desired == DESIRED_UP && cause == CAUSE_MANUAL && member->stop_pending;
        member->desired = DESIRED_DOWN;
    }
    if (then != THEN_RESTART) {
        member->start_succeeded = member->restart_awaited = false;
        member->restore_failed = member->last_run_failed = false;
        member->failed_starts = 0;
        member->backoff_step = 0;
    }
    member->unblocks_next = member->passed_over = false;
    member->rerun = member->connection_pending = false;
    /* Only the rollback of the start that has failed leaves its files watched. */
    member->awaits_change &= cause == CAUSE_ROLLBACK && !member_scope_is_stopping(member);
    member_wake(member);
    sequencer_wake_neighbours(member);

    MEMBER_EACH_CHILD_DOWNWARDS (child, member)
        stop_subtree(child, member_is_transient_top(child) ? THEN_STAY_DOWN : then, cause, begins);
}

void desired_stop(struct member *member, enum after_stop then, enum stop_cause cause)
{
    struct core *core = core_of(member);
    if (member == core->root && then == THEN_STAY_DOWN && cause != CAUSE_ROLLBACK) {
        /* If a failed request left the root down, its client was told. That failure must not become
         * the daemon's exit status. */
        if (!core->shutting_down && core->booted && member->desired == DESIRED_DOWN) {
            member->result = RUN_RESULT_STOPPED;
            member->last_status = -1;
        }
        core->shutting_down = true;
    }
    stop_subtree(member, then, cause, !member_scope_is_stopping(member));
}

void desired_allow_stop(struct member *member)
{
    if (member->stop_pending == STOP_AWAITS_REQUEST) {
        member->stop_pending = STOP_ALLOWED;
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
    set_grace(top, grace, !member_scope_is_stopping(top));
}

void desired_force(struct member *top)
{
    if (!top->stop_pending)
        return;
    top->stop_pending = STOP_FORCED;
    member_wake(top);
    MEMBER_EACH_CHILD_DOWNWARDS (child, top)
        desired_force(child);
}

void desired_start(struct member *member, enum desired desired)
{
    member->was_standby = member->desired == DESIRED_STANDBY;
    member->left_stopped |= member->parent && member_is_missed(member); /* in case of a rollback */
    member->desired = desired;
    member->result = RUN_RESULT_NONE;
    member->unblocks_next = member->start_succeeded = false;
    member->passed_over = member->restore_failed = member->awaits_change = false;
    member_wake(member);
}

void desired_undo_start(struct member *member)
{
    bool stands_by =
        member->was_standby && member->desired == DESIRED_UP && member->result != RUN_RESULT_FAILED;
    desired_stop(member, THEN_STAY_DOWN, CAUSE_ROLLBACK);
    if (stands_by)
        member->desired = DESIRED_STANDBY;
}
