/* Acts on the result of a run: restarts, a scope's strategy, escalation and recovery. */
#include "core/internal.h"
#include "core/lifecycle/desired.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/restart_policy.h"
#include "core/lifecycle/selection.h"
#include "core/lifecycle/sequencer.h"
#include "core/lifecycle/task.h"
#include "core/report.h"

/* A stable run resets the back-off. A try that fails before its launch finds the timeline of an
 * earlier run, or that of a recurring job that was ready without having run. */
static void reset_backoff_if_stable(struct member *member)
{
    const struct timeline *run = &member->timeline;
    if (run->started && run->ready && !run->gone &&
        now_of(member) - run->ready >= RESTART_POLICY_STABLE_RUN)
        member->backoff_step = 0;
}

/* Stops the crashed member with the siblings that its scope's strategy names, in reverse; the scope
 * then starts them again in order. */
static void apply_strategy(struct member *crashed)
{
    struct member *scope = crashed->parent;
    if (!scope || member_is_transient_top(crashed) ||
        scope->spec->policy->strategy == STRATEGY_ONE_FOR_ONE)
        return;
    bool included = scope->spec->policy->strategy == STRATEGY_ONE_FOR_ALL;
    MEMBER_EACH_CHILD (member, scope) {
        included |= member == crashed;
        bool is_down_or_going = member->stop_pending || member->stage == STAGE_BACKOFF;
        if (!included || member->desired != DESIRED_UP || (is_down_or_going && member != crashed))
            continue;
        desired_stop(member, member_is_transient_top(member) ? THEN_STAY_DOWN : THEN_RESTART,
                     CAUSE_FAILURE);
        member->stop_pending = STOP_AWAITS_SCOPE;
    }
    sequencer_begin_down(scope);
}

/* Whether the failure of this try lets the member's scope go on without it. */
static bool is_passed_over_on_failure(const struct member *member)
{
    return member->stage != STAGE_RUNNING && (member_is_wanted(member) || member->restore_failed);
}

static void recover(struct member *scope, const struct member *failed, enum stop_cause cause)
{
    bool is_passed_over = is_passed_over_on_failure(scope);
    if (is_passed_over)
        stage_pass_over(scope);
    upcalls_of(scope)->note_retryable_failure(scope);
    if (!failed->start_succeeded)
        report_siblings_retried(scope);

    reset_backoff_if_stable(scope);
    uint8_t backoff_step = scope->backoff_step;
    selection_start_scope(scope);
    desired_stop(scope, THEN_START_AFRESH, cause);
    desired_allow_stop(scope);
    scope->backoff_step = backoff_step;
    if (is_passed_over)
        stage_pass_over(scope); /* the stop has undone that */
    else
        apply_strategy(scope);
}

static bool ends_its_scope(const struct member *member, bool failed)
{
    enum spec_role role = member->spec->policy->role;
    return member->parent && !member_is_transient_top(member) &&
           (role == ROLE_LEADER || (failed && role == ROLE_REQUIRED));
}

/* A leader that fails without an exit has no status: last_status is that of an earlier run. */
static int final_status(const struct member *leader)
{
    if (member_is_scope(leader))
        return leader->last_status;
    return leader->stage == STAGE_IDLE || task_main_lives(&leader->main) ? -1 : leader->last_status;
}

enum handler { HANDLED_BY_NOBODY, HANDLED_BY_REQUEST, HANDLED_BY_RECOVERY };

/* Returns the highest member that goes down with this one. It is found before anything is stopped,
 * so that its whole subtree stops in reverse order. */
static struct member *escalate(struct member *member, bool failed, enum handler *handler)
{
    for (;; member = member->parent) {
        const struct spec_policy *policy = member->spec->policy;
        if (failed && member_is_scope(member) && member_is_wanted(member)) {
            *handler = HANDLED_BY_RECOVERY;
            return member;
        }
        if (failed && upcalls_of(member)->owner_takes_failure(member)) {
            *handler = HANDLED_BY_REQUEST;
            return member;
        }
        if (failed && member_is_scope(member) && policy->recover) {
            if (run_result_count_restart(member)) {
                *handler = HANDLED_BY_RECOVERY;
                return member;
            }
            report_fault(member, FAULT_RESTART_LIMIT, "has passed its restart_limit of %u in %s",
                         policy->restart_limit, duration_format(policy->restart_window).text);
        }
        if (!ends_its_scope(member, failed))
            return member;
        if (policy->role == ROLE_LEADER)
            member->parent->last_status = final_status(member);
    }
}

static bool is_leader_that_ran(const struct member *member)
{
    bool got_going = member->start_succeeded || member->spec->kind == SPEC_JOB;
    return member->spec->policy->role == ROLE_LEADER && member->timeline.started && got_going;
}

/* Returns the highest member that ends with this one. */
static struct member *end_for_good(struct member *member, enum run_result result)
{
    bool failed = result == RUN_RESULT_FAILED;
    enum handler handler = HANDLED_BY_NOBODY;
    struct member *top = escalate(member, failed, &handler);
    enum stop_cause cause = top->start_succeeded ? CAUSE_FAILURE : CAUSE_ROLLBACK;
    if (!failed || is_leader_that_ran(member))
        cause = CAUSE_EXIT;
    /* `scoped -- COMMAND` ends with its command, even if a request has restarted that. */
    if (handler == HANDLED_BY_REQUEST && !top->parent && cause == CAUSE_EXIT &&
        member->spec->process->foreground == FOREGROUND_DAEMON)
        handler = HANDLED_BY_NOBODY;

    switch (handler) {
    case HANDLED_BY_NOBODY:
        /* A failed request may take the root down, but must not end the daemon. */
        if (!top->parent && cause == CAUSE_FAILURE && member_nearest_owner(member))
            cause = CAUSE_ROLLBACK;
        else if (!top->parent)
            core_of(top)->shutting_down = true;
        desired_stop(top, THEN_STAY_DOWN, cause);
        desired_allow_stop(top);
        break;
    case HANDLED_BY_REQUEST:
        upcalls_of(top)->pass_failure_to_owner(top);
        break;
    case HANDLED_BY_RECOVERY:
        recover(top, member, cause);
        break;
    }
    for (struct member *each = member; each != top; each = each->parent)
        each->result = result;
    top->result = handler == HANDLED_BY_RECOVERY ? RUN_RESULT_AGAIN : result;
    top->awaits_change = failed && !member_is_scope(top) && !member_is_transient_top(top) &&
                         top->desired == DESIRED_DOWN && top->spec->triggers->watch;
    return top;
}

/* A command's exit status goes to whoever ran it, and is no error of the tree. */
static bool is_exit_of_callers_command(const struct member *member, enum fault_code code)
{
    return code == FAULT_EXITED && member->spec->process->foreground != FOREGROUND_NONE;
}

static void fail(struct member *member, enum fault_code code, const char *message)
{
    struct member *top = end_for_good(member, RUN_RESULT_FAILED);
    /* A request that handles the failure, or waits for the recovery, needs the fault. */
    if (!is_exit_of_callers_command(member, code) || upcalls_of(top)->owner_takes_failure(top) ||
        top->result == RUN_RESULT_AGAIN)
        report_failure(member, top, code, message);
}

static void fail_at_restart_limit(struct member *member, const char *message)
{
    const struct spec_policy *policy = member->spec->policy;
    struct error cause;
    error_set(&cause, "%s, and has passed its restart_limit of %u in %s", message,
              policy->restart_limit, duration_format(policy->restart_window).text);
    fail(member, FAULT_RESTART_LIMIT, cause.message);
}

static void restart(struct member *member, bool failed, enum fault_code code, const char *message)
{
    bool is_passed_over = failed && is_passed_over_on_failure(member);
    if (is_passed_over)
        stage_pass_over(member);
    if (is_passed_over || (failed && member->start_succeeded && member->stage != STAGE_RUNNING))
        report_retryable_failure(member, code, message);
    else if (failed)
        report_fault(member, code, "%s", message);
    reset_backoff_if_stable(member);
    if (member->start_succeeded && !is_passed_over)
        apply_strategy(member);
}

void exit_policy_end_run(struct member *member, enum run_end end, enum fault_code code,
                         const char *message)
{
    struct run_decision decision = run_result_decide(member, end);
    if (end == RUN_END_RERUN) {
        member->backoff_step = 0;
    } else if (decision.result == RUN_RESULT_AGAIN) {
        restart(member, decision.failed, code, message);
    } else if (member_is_job_past_its_start(member)) {
        member->last_run_failed = decision.failed;
        if (decision.failed)
            report_retryable_failure(member, code, message);
    } else if (decision.at_restart_limit) {
        fail_at_restart_limit(member, decision.failed ? message : "has ended");
        return;
    } else if (decision.failed) {
        fail(member, code, message);
        return;
    } else if (member->spec->policy->role == ROLE_LEADER) {
        end_for_good(member, RUN_RESULT_DONE);
    }
    member->result = decision.result;
}

void exit_policy_leader_is_down(struct member *leader)
{
    struct member *scope = leader->parent;
    if (!ends_its_scope(leader, false) || leader->timeline.started < scope->timeline.started)
        return;
    if (!scope->stop_pending && leader->stopped_by_client && leader->result == RUN_RESULT_STOPPED)
        end_for_good(scope, RUN_RESULT_DONE);
    if (scope->stop_pending && scope->last_status == -1 && scope->result != RUN_RESULT_FAILED)
        scope->last_status = leader->last_status;
}
