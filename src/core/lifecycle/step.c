/* One step of a member: dispatches on its stage, and runs the stages that scopes and services
 * share. A stage function returns true if the member has moved on, and false if it has to wait. */
#include "core/internal.h"
#include "core/lifecycle/exit_policy.h"
#include "core/lifecycle/hook.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/restart_policy.h"
#include "core/lifecycle/scope.h"
#include "core/lifecycle/sequencer.h"
#include "core/lifecycle/service.h"
#include "core/on_error.h"
#include "core/report.h"

static void back_off(struct member *member)
{
    const struct spec_policy *policy = member->spec->policy;
    usec_t delay = member->failed_starts && policy->retry_delay
                       ? restart_policy_retry_delay(policy, member->failed_starts)
                       : restart_policy_delay(policy, member->backoff_step);
    if (member->backoff_step < UINT8_MAX)
        member->backoff_step++;
    member->due = duration_after(now_of(member), delay);
    member->stage = delay ? STAGE_BACKOFF : STAGE_IDLE;
}

static void finish_leaving(struct member *member)
{
    member->stop_pending = member->may_stop = member->stopped_by_scope = member->forced = false;
    member->grace = NEVER;
    if (!member->tree->transient)
        core_of(member)->declared_stops_pending--;
    if (member->desired == DESIRED_DOWN) {
        lifecycle_close(member);
        if (member->extra)
            member->extra->recent_restart_count = 0;
    }
    if (member->spec->policy->role == ROLE_LEADER)
        exit_policy_leader_is_down(member);
    member->stopped_by_client = false;
    sequencer_wake_neighbours(member);
}

/* Nothing runs and nothing is owed any more: the verdict says what comes next. */
static void settle(struct member *member)
{
    bool left = member->stop_pending;
    if (member->timeline.started && !member->timeline.gone)
        member->timeline.gone = now_of(member);
    member->stage = STAGE_IDLE;
    member->due = NEVER;
    if (left)
        finish_leaving(member);
    if (member->result == RUN_RESULT_AGAIN)
        back_off(member);
    else if (!left)
        service_rest(member);
    if (member_is_scope(member))
        report_state(member); /* even if it opens again in this step */
}

static bool clean(struct member *member)
{
    if (hook_find_busy(member) || (member->stop_pending && !lifecycle_has_turn(member)))
        return false;
    struct spec_commands cleanup = member->spec->hooks->cleanup;
    struct member_extra *extra = member->extra;
    if (extra && extra->cleanups_left > cleanup.count)
        extra->cleanups_left = cleanup.count; /* a reload has shortened the list */

    if (!extra || extra->cleanups_left == 0)
        settle(member);
    else if (member->forced)
        hook_skip(member, TASK_CLEANUP, cleanup.items[--extra->cleanups_left]);
    else
        hook_run(member, TASK_CLEANUP, cleanup.items[--extra->cleanups_left]);
    return true;
}

static bool stand_by(struct member *member)
{
    if (!member->unblocks_next)
        lifecycle_mark_arrived(member);
    if (member->connection_pending) {
        member->connection_pending = false;
        if (!upcalls_of(member)->start_on_demand(member))
            report_fault(member, FAULT_OUT_OF_MEMORY, "was not started: out of memory");
    }
    return false;
}

static bool fail_to_start(struct member *member, enum fault_code code, const char *message)
{
    exit_policy_went_wrong(member, code, message);
    if (!member->stop_pending)
        settle(member);
    return true;
}

static bool start_when_let_go(struct member *member)
{
    if (member->desired == DESIRED_DOWN) {
        lifecycle_close(member);
        return false;
    }
    if (member->held || sequencer_start_blocker(member))
        return false;

    struct error error;
    bool checks_needs = member->desired == DESIRED_UP && !member->start_succeeded;
    const struct member *need = checks_needs ? lifecycle_unmet_need(member) : NULL;
    if (need && need->desired == DESIRED_UP)
        return false;
    if (need) {
        error_set(&error, "needs %s, which %s", need->spec->path,
                  need->result == RUN_RESULT_FAILED ? "has failed" : "is stopped");
        return fail_to_start(member, FAULT_DEPENDENCY_FAILED, error.message);
    }

    struct host *host = host_of(member);
    if (!member->open && !host->open(host, member, &error))
        return fail_to_start(member, fault_of_opening(&error), error.message);
    member->open = true;
    if (member->desired == DESIRED_STANDBY)
        return stand_by(member);
    if (member_is_scope(member))
        scope_open(member);
    else
        service_start(member);
    return true;
}

/* Nothing of it runs, but it still takes its turn: what it needs must outlast what needs it. */
static bool leave_from_rest(struct member *member)
{
    if (!lifecycle_has_turn(member))
        return false;
    if (member_is_scope(member))
        scope_dispose(member);
    else
        lifecycle_begin_cleaning(member);
    return true;
}

static bool wait_out_delay(struct member *member)
{
    if (member->rerun)
        member->backoff_step = 0;
    else if (!member_reached(member, member->due))
        return false;
    member->stage = STAGE_IDLE;
    return true;
}

static bool advance(struct member *member)
{
    bool is_scope = member_is_scope(member);
    switch (member->stage) {
    case STAGE_IDLE:
        return member->stop_pending ? leave_from_rest(member) : start_when_let_go(member);
    case STAGE_BACKOFF:
        return member->stop_pending ? leave_from_rest(member) : wait_out_delay(member);
    case STAGE_DONE:
        return member->stop_pending ? leave_from_rest(member) : service_await_trigger(member);
    case STAGE_STARTING:
    case STAGE_RUNNING:
        return is_scope ? scope_run(member) : service_run(member);
    case STAGE_STOPPING:
        return is_scope ? scope_end(member) : service_end(member);
    case STAGE_HOOKS:
        if (hook_find_busy(member))
            return false;
        lifecycle_begin_cleaning(member);
        return true;
    case STAGE_CLEANING:
        return clean(member);
    }
    return false;
}

/* Whatever the stage, these are under way beside it. */
static bool advance_aside(struct member *member)
{
    struct core *core = core_of(member);
    if (member_is_scope(member) ? scope_mind_deadline(member) : service_mind_abandoned(member))
        return true;
    return hook_advance_all(member) || (member == core->root && on_error_advance(core));
}

void step_member(struct member *member)
{
    /* One that fails and is retried without delay must not keep the others from their steps. */
    enum { MOST_MOVES = 12 };
    struct core *core = core_of(member);
    unsigned moves = 0;
    if (member->stop_pending)
        report_state(member);
    do
        core->alarm = NEVER;
    while ((advance_aside(member) || advance(member)) && ++moves < MOST_MOVES);
    if (moves == MOST_MOVES)
        member_wake(member);
    scheduler_set_alarm(&core->scheduler, member, core->alarm);
    report_state(member);
}

void member_connected(struct member *member)
{
    member->connection_pending = member_stands_by(member);
    member_wake(member);
}
