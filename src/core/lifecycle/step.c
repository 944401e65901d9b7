/* One step of a member: dispatches on its stage, and runs the stages that scopes and services
 * share. A stage function returns true if the member has moved on, and false if it has to wait. */
#include "core/internal.h"
#include "core/lifecycle/hook.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/order.h"
#include "core/lifecycle/overlap.h"
#include "core/lifecycle/restart_policy.h"
#include "core/lifecycle/sequencer.h"
#include "core/report.h"

/* It was ready, and then exited with a success code without being asked to. */
static bool ended_well(const struct member *member)
{
    return !member_is_scope(member) && !member->failed_starts && member->timeline.ready &&
           !member->timeline.signalled &&
           restart_policy_is_success(member->spec->policy, member->last_status);
}

/* Without `has_run` the try failed before its launch, and the timeline is that of an earlier run.
 */
static void back_off(struct member *member, bool has_run)
{
    const struct spec_policy *policy = member->spec->policy;
    usec_t delay = member->failed_starts && policy->retry_delay
                       ? restart_policy_retry_delay(policy, member->failed_starts)
                       : restart_policy_delay(policy, member->backoff_step);
    usec_t lasted = member->timeline.gone - member->timeline.started;
    usec_t most =
        has_run && ended_well(member) ? restart_policy_delay_after_success(policy, lasted) : NEVER;
    if (most == 0)
        member->backoff_step = 0;
    else if (delay < most && member->backoff_step < UINT8_MAX)
        member->backoff_step++;
    delay = duration_min(delay, most);
    member->due = duration_after(now_of(member), delay);
    member->stage = delay ? STAGE_BACKOFF : STAGE_IDLE;
}

static void finish_stop(struct member *member)
{
    member->stop_pending = STOP_NONE;
    member->grace = NEVER;
    if (!member->tree->transient)
        core_of(member)->declared_stops_pending--;
    if (member->desired == DESIRED_DOWN) {
        if (!member->awaits_change)
            stage_close(member);
        if (member->extra)
            member->extra->recent_restart_count = 0;
    }
    if (member->spec->policy->role == ROLE_LEADER)
        exit_policy_leader_is_down(member);
    member->stopped_by_client = false;
    sequencer_wake_neighbours(member);
}

/* The run and its cleanup are over: member->result says what comes next. */
static void finish_run(struct member *member)
{
    bool left = member->stop_pending;
    bool has_run = member->timeline.started && !member->timeline.gone;
    if (has_run)
        member->timeline.gone = now_of(member);
    member->stage = STAGE_IDLE;
    member->due = NEVER;
    if (left)
        finish_stop(member);
    if (member->result == RUN_RESULT_AGAIN)
        back_off(member, has_run);
    else if (!left)
        service_enter_done(member);
    if (member_is_scope(member))
        report_state(member); /* even if it opens again in this step */
}

static bool clean(struct member *member)
{
    if (hook_find_busy(member) || (member->stop_pending && !teardown_is_allowed(member)))
        return false;
    struct spec_commands cleanup = member->spec->hooks->cleanup;
    struct member_extra *extra = member->extra;
    if (extra && extra->cleanups_left > cleanup.count)
        extra->cleanups_left = cleanup.count; /* a reload has shortened the list */

    if (!extra || extra->cleanups_left == 0)
        finish_run(member);
    else if (member->stop_pending == STOP_FORCED)
        hook_skip(member, TASK_CLEANUP, cleanup.items[--extra->cleanups_left]);
    else
        hook_run(member, TASK_CLEANUP, cleanup.items[--extra->cleanups_left]);
    return true;
}

static void start_on_demand(struct member *member)
{
    member->connection_pending = member->rerun = false;
    if (!upcalls_of(member)->start_on_demand(member))
        report_fault(member, FAULT_OUT_OF_MEMORY, "was not started: out of memory");
}

static bool stand_by(struct member *member)
{
    member->passed_over = member->restore_failed = false; /* its sockets are open at last */
    if (!member->unblocks_next)
        stage_unblock_next(member);
    if (member->connection_pending)
        start_on_demand(member);
    return false;
}

static bool stay_down(struct member *member)
{
    member->awaits_change &= member->spec->triggers->watch != NULL; /* a reload may remove it */
    if (!member->awaits_change)
        stage_close(member);
    else if (member->rerun)
        start_on_demand(member);
    return false;
}

/* Behind a need that may never come up, only a member that its scope requires holds up the rest. */
static bool await_need(struct member *member, const struct member *need)
{
    if (!need->passed_over || member->passed_over)
        return false;
    member->restore_failed |= upcalls_of(member)->is_being_restored(member);
    if (member->restore_failed || member_is_wanted(member) ||
        member->spec->policy->role == ROLE_OPTIONAL)
        stage_pass_over(member);
    return false;
}

static bool fail_to_start(struct member *member, enum fault_code code, const char *message)
{
    enum run_end end = code == FAULT_DEPENDENCY_FAILED ? RUN_END_NEED_DOWN : RUN_END_FAULT;
    member->rerun = false; /* this was its try, or it would cut short every back-off */
    exit_policy_end_run(member, end, code, message);
    if (!member->stop_pending)
        finish_run(member);
    return true;
}

/* A leader that ended the scope's last life is only stopped in the next, like its siblings. */
static void forget_ended_leaders(struct member *scope)
{
    MEMBER_EACH_CHILD (member, scope) {
        if (member->desired == DESIRED_DOWN && member->result == RUN_RESULT_DONE) {
            member->result = RUN_RESULT_STOPPED;
            member_wake(member);
        }
    }
}

static void start_scope(struct member *scope)
{
    forget_ended_leaders(scope);
    if (scope->result == RUN_RESULT_AGAIN || scope->start_succeeded)
        scope->restarts++;
    scope->owes_cleanup = true;
    scope->last_status = -1;
    order_arrange(scope);
    stage_enter_starting(scope);
    sequencer_begin_up(scope);
    if (!scope->spec->policy->await_ready)
        stage_unblock_next(scope);
}

static bool run_scope(struct member *scope)
{
    if (scope->stop_pending) {
        if (!teardown_is_allowed(scope))
            return false;
        teardown_begin_scope(scope);
        return true;
    }
    /* SEQUENCER_DOWN without a pending stop is the first half of a restart by `strategy`. */
    bool restarting = scope->sequencer.direction == SEQUENCER_DOWN;
    if (scope->sequencer.direction == SEQUENCER_NONE || !sequencer_advance(scope))
        return false;
    if (restarting)
        sequencer_begin_up(scope);
    else
        stage_enter_ready(scope, STAGE_RUNNING);
    return true;
}

static bool start_when_allowed(struct member *member)
{
    if (member->desired == DESIRED_DOWN)
        return stay_down(member);
    if (member->held || sequencer_start_blocker(member))
        return false;

    struct error error;
    bool checks_needs = member->desired == DESIRED_UP && !member->start_succeeded;
    const struct member *need = checks_needs ? stage_unmet_need(member) : NULL;
    if (need && need->desired == DESIRED_UP)
        return await_need(member, need);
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
        start_scope(member);
    else
        service_start(member);
    return true;
}

/* A member without processes still waits for its stop to be allowed, so that cleanup commands run
 * in reverse order too. */
static bool stop_without_processes(struct member *member)
{
    if (!teardown_is_allowed(member))
        return false;
    if (member_is_scope(member))
        teardown_begin_scope(member);
    else
        teardown_begin_cleaning(member);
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
        return member->stop_pending ? stop_without_processes(member) : start_when_allowed(member);
    case STAGE_BACKOFF:
        return member->stop_pending ? stop_without_processes(member) : wait_out_delay(member);
    case STAGE_DONE:
        return member->stop_pending ? stop_without_processes(member)
                                    : service_await_trigger(member);
    case STAGE_STARTING:
    case STAGE_RUNNING:
        return is_scope ? run_scope(member) : service_run(member);
    case STAGE_STOPPING:
        return is_scope ? teardown_advance_scope(member) : teardown_advance_service(member);
    case STAGE_HOOKS:
        if (hook_find_busy(member))
            return false;
        teardown_begin_cleaning(member);
        return true;
    case STAGE_CLEANING:
        return clean(member);
    }
    return false;
}

/* What goes on in any stage: deadlines, hooks, probes and on_error commands. */
static bool advance_in_any_stage(struct member *member)
{
    struct core *core = core_of(member);
    if (member_is_scope(member) ? teardown_check_deadline(member)
                                : teardown_release_unkillable(member))
        return true;
    return hook_advance_all(member) || overlap_advance(member) ||
           (member == core->root && on_error_advance(core));
}

void step_member(struct member *member)
{
    /* A member that fails and is retried without delay must not starve the others. */
    enum { MOST_MOVES = 12 };
    struct core *core = core_of(member);
    unsigned moves = 0;
    if (member->stop_pending)
        report_state(member);
    do
        core->alarm = NEVER;
    while ((advance_in_any_stage(member) || advance(member)) && ++moves < MOST_MOVES);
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
