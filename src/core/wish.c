#include "core/wish.h"

#include "core/state.h"
#include "core/sweep.h"

static void begin_leaving(struct member *member, enum stop_cause cause)
{
    member->leaving = true;
    member->swept = member_scope_is_leaving(member);
    member->cause = (uint8_t)cause;
    member->due = NEVER;
    fault_list_clear(&member->stop_faults);
    if (member_is_scope(member))
        sweep_halt(member);
    if (!member->tree->transient)
        core_of(member)->declared_leaving++;
}

/* `fresh` unless the member lies in a scope whose stop has begun before. */
static void dismiss(struct member *member, enum dismissal how, enum stop_cause cause, bool fresh)
{
    bool begins = fresh && !member->leaving;
    if (begins)
        begin_leaving(member, cause);
    else if (fresh && member_scope_is_leaving(member))
        member->swept = true;

    /* A job that has arrived outlives the failure of a later run. */
    bool has_failed = member->verdict == VERDICT_FAILED && !member->arrived;
    if (member->wish != WISH_DOWN && !has_failed)
        member->verdict = member->timeline.started ? VERDICT_STOPPED : VERDICT_NONE;
    if (how == DISMISS_FOR_GOOD) {
        member->recalled |= member->wish == WISH_UP && cause == CAUSE_MANUAL && member->leaving;
        member->wish = WISH_DOWN;
    }
    if (how != DISMISS_TO_RESTART) {
        member->proven = member->hastened = false;
        member->failed_starts = 0;
        member->backoff_step = 0;
    }
    member->arrived = member->rerun = member->knocked = false;
    member_wake(member);
    sweep_wake_neighbours(member);

    MEMBER_EACH_CHILD_DOWNWARDS (child, member)
        dismiss(child, member_is_guest(child) ? DISMISS_FOR_GOOD : how, cause, begins);
}

void wish_dismiss(struct member *member, enum dismissal how, enum stop_cause cause)
{
    struct core *core = core_of(member);
    if (member == core->root && how == DISMISS_FOR_GOOD && cause != CAUSE_ROLLBACK) {
        /* The client whose command left the root down was told; the exit status is not about that.
         */
        if (!core->shutting_down && core->booted && member->wish == WISH_DOWN) {
            member->verdict = VERDICT_STOPPED;
            member->last_status = -1;
        }
        core->shutting_down = true;
    }
    dismiss(member, how, cause, !member_scope_is_leaving(member));
}

void wish_give_turn(struct member *member)
{
    if (member->leaving && !member->swept) {
        member->turn = true;
        member_wake(member);
    }
}

static void set_grace(struct member *member, usec_t grace, bool fresh)
{
    if (member->leaving)
        member->grace = duration_min(member_grace(member), grace);
    else if (fresh)
        member->grace = grace;
    MEMBER_EACH_CHILD (child, member)
        set_grace(child, grace, fresh && !member->leaving);
}

void wish_set_grace(struct member *top, usec_t grace)
{
    set_grace(top, grace, !member_scope_is_leaving(top));
}

void wish_force(struct member *top)
{
    if (!top->leaving)
        return;
    top->forced = top->turn = true;
    member_wake(top);
    MEMBER_EACH_CHILD_DOWNWARDS (child, top)
        wish_force(child);
}

void wish_raise(struct member *member, enum wish wish)
{
    member->stood_by = member->wish == WISH_STANDBY;
    member->wish = wish;
    member->verdict = VERDICT_NONE;
    member->arrived = member->proven = false;
    member_wake(member);
}

void wish_take_back(struct member *member)
{
    bool stands_by =
        member->stood_by && member->wish == WISH_UP && member->verdict != VERDICT_FAILED;
    wish_dismiss(member, DISMISS_FOR_GOOD, CAUSE_ROLLBACK);
    if (stands_by)
        member->wish = WISH_STANDBY;
}
