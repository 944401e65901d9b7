#include "core/lifecycle/exit_policy.h"

#include "core/internal.h"
#include "core/lifecycle/desired.h"
#include "core/lifecycle/restart_policy.h"
#include "core/lifecycle/selection.h"
#include "core/lifecycle/sequencer.h"
#include "core/lifecycle/task.h"
#include "core/member_extra.h"
#include "core/report.h"

static bool within_restart_limit(struct member *member)
{
    const struct spec_policy *policy = member->spec->policy;
    return policy->restart_limit == SPEC_FOREVER ||
           restart_policy_admits_restart(policy, member->extra->recent_restarts,
                                         &member->extra->recent_restart_count, now_of(member));
}

/* A start that fails before it has begun finds the timeline of a run that is long gone. */
static void forgive_if_stable(struct member *member)
{
    const struct timeline *run = &member->timeline;
    if (run->ready && !run->gone && now_of(member) - run->ready >= RESTART_POLICY_STABLE_RUN)
        member->backoff_step = 0;
}

/* Stops the crashed member with the siblings that its scope's strategy names, in reverse; the scope
 * then starts them again in order. */
static void regroup(struct member *crashed)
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
        desired_stop(member,
                     member_is_transient_top(member) ? DISMISS_FOR_GOOD : DISMISS_TO_RESTART,
                     CAUSE_FAILURE);
        member->stopped_by_scope = true;
        member->may_stop = false;
    }
    sequencer_begin_down(scope);
}

static void restart(struct member *member)
{
    forgive_if_stable(member);
    if (member->start_succeeded)
        regroup(member);
    member->result = RUN_RESULT_AGAIN;
}

static void recover(struct member *scope, enum stop_cause cause)
{
    forgive_if_stable(scope);
    uint8_t backoff_step = scope->backoff_step;
    selection_start_scope(scope);
    desired_stop(scope, DISMISS_TO_START_AFRESH, cause);
    desired_allow_stop(scope);
    scope->backoff_step = backoff_step;
    regroup(scope);
}

static bool ends_its_scope(const struct member *member, bool failed)
{
    enum spec_role role = member->spec->policy->role;
    return member->parent && !member_is_transient_top(member) &&
           (role == ROLE_LEADER || (failed && role == ROLE_REQUIRED));
}

/* One that fails without an exit has at most the status of an earlier run. */
static int final_status(const struct member *leader)
{
    if (member_is_scope(leader))
        return leader->last_status;
    return leader->stage == STAGE_IDLE || task_main_lives(&leader->main) ? -1 : leader->last_status;
}

enum taker { TAKEN_BY_NOBODY, TAKEN_BY_REQUEST, TAKEN_BY_RECOVERY };

/* Climbs to the highest member that goes down with this one. That is settled before anything is
 * stopped, so that the whole of it stops in reverse. */
static struct member *climb(struct member *member, bool failed, enum taker *taker)
{
    for (;; member = member->parent) {
        const struct spec_policy *policy = member->spec->policy;
        if (failed && upcalls_of(member)->owner_takes_failure(member)) {
            *taker = TAKEN_BY_REQUEST;
            return member;
        }
        if (failed && member_is_scope(member) && policy->recover) {
            if (within_restart_limit(member)) {
                *taker = TAKEN_BY_RECOVERY;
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

static bool is_started_by_a_request(const struct member *member)
{
    while (member && !member->owner)
        member = member->parent;
    return member;
}

/* Returns the highest member that ends with this one. */
static struct member *end_for_good(struct member *member, enum run_result result)
{
    bool failed = result == RUN_RESULT_FAILED;
    enum taker taker = TAKEN_BY_NOBODY;
    struct member *top = climb(member, failed, &taker);
    enum stop_cause cause = top->start_succeeded ? CAUSE_FAILURE : CAUSE_ROLLBACK;
    if (!failed || is_leader_that_ran(member))
        cause = CAUSE_EXIT;
    /* The daemon lasts as long as the command that it was started with, whoever has restarted it.
     */
    if (taker == TAKEN_BY_REQUEST && !top->parent && cause == CAUSE_EXIT &&
        member->spec->process->foreground == FOREGROUND_DAEMON)
        taker = TAKEN_BY_NOBODY;

    switch (taker) {
    case TAKEN_BY_NOBODY:
        /* A failed request may take the root down, as with its leader, but not the daemon. */
        if (!top->parent && cause == CAUSE_FAILURE && is_started_by_a_request(member))
            cause = CAUSE_ROLLBACK;
        else if (!top->parent)
            core_of(top)->shutting_down = true;
        desired_stop(top, DISMISS_FOR_GOOD, cause);
        desired_allow_stop(top);
        break;
    case TAKEN_BY_REQUEST:
        upcalls_of(top)->pass_failure_to_owner(top);
        break;
    case TAKEN_BY_RECOVERY:
        upcalls_of(top)->note_retryable_failure(top);
        if (!member->start_succeeded)
            report_setback_of_siblings(top);
        recover(top, cause);
        break;
    }
    for (struct member *each = member; each != top; each = each->parent)
        each->result = result;
    top->result = taker == TAKEN_BY_RECOVERY ? RUN_RESULT_AGAIN : result;
    return top;
}

/* A command's exit status goes to whoever ran it, and is no error of the tree. */
static bool is_callers_business(const struct member *member, enum fault_code code)
{
    return code == FAULT_EXITED && member->spec->process->foreground != FOREGROUND_NONE;
}

static void fail(struct member *member, enum fault_code code, const char *message)
{
    struct member *top = end_for_good(member, RUN_RESULT_FAILED);
    /* A request that has taken the failure, or waits for the recovery, learns of it by this. */
    if (!is_callers_business(member, code) || upcalls_of(top)->owner_takes_failure(top) ||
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

void exit_policy_went_well(struct member *member)
{
    const struct spec_policy *policy = member->spec->policy;
    if (member->spec->kind == SPEC_SERVICE && restart_policy_restarts(policy, true)) {
        if (within_restart_limit(member))
            restart(member);
        else
            fail_at_restart_limit(member, "has ended");
    } else if (policy->role == ROLE_LEADER && !member_is_job_past_its_start(member)) {
        end_for_good(member, RUN_RESULT_DONE);
    } else {
        member->result = RUN_RESULT_DONE;
    }
}

static bool tries_again(struct member *member, enum fault_code code)
{
    const struct spec_policy *policy = member->spec->policy;
    if (member_is_scope(member) || code == FAULT_DEPENDENCY_FAILED)
        return false;
    if (member->stage == STAGE_RUNNING)
        return restart_policy_restarts(policy, false);
    if (member->failed_starts < SPEC_FOREVER - 1)
        member->failed_starts++;
    return restart_policy_retries(policy, member->start_succeeded, member->failed_starts);
}

void exit_policy_went_wrong(struct member *member, enum fault_code code, const char *message)
{
    if (member_is_job_past_its_start(member)) {
        report_retryable_failure(member, code, message);
        member->result = RUN_RESULT_FAILED;
    } else if (!tries_again(member, code)) {
        fail(member, code, message);
    } else if (member->start_succeeded && !within_restart_limit(member)) {
        fail_at_restart_limit(member, message);
    } else {
        if (member->start_succeeded && member->stage != STAGE_RUNNING)
            report_retryable_failure(member, code, message);
        else
            report_fault(member, code, "%s", message);
        restart(member);
    }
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
