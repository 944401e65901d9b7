#include "core/lifecycle/run_result.h"

#include "core/internal.h"
#include "core/lifecycle/restart_policy.h"
#include "core/member_extra.h"

bool run_result_count_restart(struct member *member)
{
    const struct spec_policy *policy = member->spec->policy;
    return policy->restart_limit == SPEC_FOREVER ||
           restart_policy_admits_restart(policy, member->extra->recent_restarts,
                                         &member->extra->recent_restart_count, now_of(member));
}

static enum run_result result_of_stop(const struct member *member)
{
    /* A final failure stands. The failure of a job's later run does not: the job was still up. */
    bool has_failed = member->result == RUN_RESULT_FAILED && !member->unblocks_next;
    if (member->desired == DESIRED_DOWN || has_failed)
        return member->result;
    return member->timeline.started ? RUN_RESULT_STOPPED : RUN_RESULT_NONE;
}

/* A service that exits before it is ready has failed, whatever its exit status. */
static bool exited_well(const struct member *member)
{
    return (member->stage == STAGE_RUNNING || member->spec->kind == SPEC_JOB) &&
           !member->main.refused &&
           restart_policy_is_success(member->spec->policy, member->main.status);
}

static bool is_retried_without_end(const struct member *member)
{
    return member_is_wanted(member) && member->spec->policy->restart != RESTART_NEVER;
}

/* A service that a rollback cannot bring back was running before the reload, so it is treated as
 * one that has crashed. */
static bool counts_as_restart(const struct member *member)
{
    return member->start_succeeded ||
           (member->restore_failed && member->spec->kind == SPEC_SERVICE);
}

static bool retries_failure(struct member *member, enum run_end end)
{
    const struct spec_policy *policy = member->spec->policy;
    if (member_is_scope(member) || member_is_job_past_its_start(member))
        return false;
    if (end == RUN_END_NEED_DOWN)
        return is_retried_without_end(member);
    if (member->stage == STAGE_RUNNING)
        return restart_policy_restarts(policy, false);
    if (member->failed_starts < SPEC_FOREVER - 1)
        member->failed_starts++;
    if (is_retried_without_end(member))
        return true;
    if (!member->start_succeeded && !restart_policy_retries(policy, false, member->failed_starts))
        member->restore_failed |= upcalls_of(member)->is_being_restored(member);
    return restart_policy_retries(policy, counts_as_restart(member), member->failed_starts);
}

struct run_decision run_result_decide(struct member *member, enum run_end end)
{
    if (end == RUN_END_STOP)
        return (struct run_decision){.result = result_of_stop(member)};
    if (end == RUN_END_RERUN)
        return (struct run_decision){.result = RUN_RESULT_AGAIN};

    bool failed = end != RUN_END_EXIT || !exited_well(member);
    if (failed && !retries_failure(member, end))
        return (struct run_decision){.result = RUN_RESULT_FAILED, .failed = true};
    if (!failed && (member->spec->kind != SPEC_SERVICE ||
                    !restart_policy_restarts(member->spec->policy, true)))
        return (struct run_decision){.result = RUN_RESULT_DONE};
    /* The retries of a first start are not restarts. */
    if (counts_as_restart(member) && !is_retried_without_end(member) &&
        !run_result_count_restart(member))
        return (struct run_decision){
            .result = RUN_RESULT_FAILED, .failed = failed, .at_restart_limit = true};
    return (struct run_decision){.result = RUN_RESULT_AGAIN, .failed = failed};
}
