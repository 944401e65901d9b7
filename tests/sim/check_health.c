/* Checks that a healthy answer, and a start that has succeeded, agree with the processes. */
#include "observed.h"

#include "core/health.h"

static bool runs(const struct record *record)
{
    if (record->state == STATE_STARTING)
        return overlap_find_kept_run(record->member);
    return record->state == STATE_RUNNING && machine_main_of(observed.machine, record->member);
}

/* It starts with `top`, and every scope on the way is active. */
static bool is_asked_for_by(const struct member *member, const struct member *top,
                            bool with_optional)
{
    if (record_of(member)->left_out || !lies_within(member, top))
        return false;
    for (; member != top; member = member->parent) {
        const struct spec_policy *policy = member->spec->policy;
        if (!policy->autostart || record_of(member)->transient ||
            (policy->role == ROLE_OPTIONAL && !with_optional) ||
            record_of(member->parent)->state != STATE_ACTIVE)
            return false;
    }
    return true;
}

/* With a scope of it, or by a strategy. It runs on until its turn. */
static bool is_about_to_stop(const struct member *member)
{
    for (; member; member = member->parent) {
        const struct record *record = record_of(member);
        if (record->state == STATE_DISPOSING || record->strategy_at > record->opened_at)
            return true;
    }
    return false;
}

static bool is_up_to_stay(const struct record *need)
{
    bool is_up = need->member->spec->kind == SPEC_JOB ? need->state == STATE_DONE : runs(need);
    return is_up && !is_about_to_stop(need->member);
}

static bool needs_are_up(const struct member *member)
{
    RECORD_EACH (need)
        if (needs_directly(member, need->member) && !is_up_to_stay(need))
            return false;
    return true;
}

static bool may_be_rolling_back(void)
{
    OPEN_CALLS_EACH (call)
        if (call_starts(call) || call->kind == CALL_RELOAD)
            return true;
    return false;
}

/* A call that may have started it may have failed since. It keeps its state until its turn. */
static bool may_await_rollback(const struct record *record)
{
    OPEN_CALLS_EACH (call)
        if ((call->kind == CALL_RELOAD || call_may_start(call, record->member)) &&
            record->opened_at > call->moment && observed.disturbed_at >= call->moment)
            return true;
    return false;
}

/* A client's stop may be ahead of the state, and a rollback stops what was down before. */
static bool may_have_been_stopped(const struct record *record)
{
    bool may_roll_back = may_be_rolling_back() || record->connection_pending;
    return record->state == STATE_STOPPED || may_await_rollback(record) ||
           (record->state == STATE_STOPPING && may_roll_back) ||
           (record->stop_asked_at &&
            (record->stop_asked_at > record->opened_at || record->state == STATE_STOPPING));
}

static bool service_is_well(const struct record *record, bool strict)
{
    const struct spec_policy *policy = record->member->spec->policy;
    if (record->state == STATE_DONE &&
        (policy->restart == RESTART_NEVER || policy->role == ROLE_LEADER))
        return true;
    if (record->state == STATE_STOPPED && record->stopped_as_dependent)
        return !strict &&
               (call_is_open(CALL_STOP) || may_be_rolling_back() || !needs_are_up(record->member));
    return runs(record) || (!strict && may_have_been_stopped(record));
}

static bool is_well(const struct record *record, bool strict)
{
    if (record->member->spec->kind == SPEC_SERVICE)
        return service_is_well(record, strict);
    /* A fresh start forgets the earlier runs. */
    bool may_be_afresh = record->failed_run_at <= observed.answered_at ||
                         record->failed_run_at <= record_of(record->member->parent)->opened_at ||
                         record->strategy_period || call_is_open(CALL_RESTART) ||
                         call_is_open(CALL_ROLLING) || call_is_open(CALL_RELOAD);
    return !strict || may_be_afresh;
}

static void check_verdict(bool strict)
{
    const struct member *root = core_root(observed.machine->core);
    if (health_find(root, strict))
        return;
    RECORD_EACH (record)
        if (is_asked_for_by(record->member, root, strict) && !is_well(record, strict))
            trace_violation(RULE_TRUTH, "the tree is %shealthy while %s is %s",
                            strict ? "strictly " : "", path_of(record->member),
                            member_state_name(record->state));
}

void check_health(void)
{
    check_verdict(false);
    check_verdict(true);
}

void check_is_up(const struct call *call, const struct member *target)
{
    /* A scope that was down starts as at boot, without what is optional or wanted and fails. */
    if (target->spec->kind == SPEC_SCOPE && record_of(target)->ready_at > call->moment)
        return;
    RECORD_EACH (record) {
        const struct member *member = record->member;
        if (member->spec->kind == SPEC_SERVICE && is_asked_for_by(member, target, true) &&
            (member == target || record_of(member->parent)->ready_at < call->moment) &&
            !runs(record))
            trace_violation(RULE_TRUTH, "client %u is told that %s is up while %s is %s",
                            call->number, path_of(target), path_of(member),
                            member_state_name(record->state));
    }
}

void health_see_stop(const struct call *stop)
{
    RECORD_EACH (record) {
        const struct member *member = record->member, *need = stop->targets[0];
        bool is_named = lies_within(member, need) || lies_within(member, stop->targets[1]);
        if (is_named)
            record->stopped_as_dependent = false;
        else if (stop->alone && runs(record) && needs_directly(member, need))
            record->stopped_as_dependent = true;
        record->stop_asked_at = observed.moment + 1;
    }
}
