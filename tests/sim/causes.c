/* Order holds within one teardown, request or restart by a strategy, and not between two. So the
 * checker lists all that may be stopping or starting a member, and judges where there is one. */
#include "observed.h"

static void add(struct causes *causes, const void *cause)
{
    causes->count++;
    causes->last = cause;
}

static void note_strategy(const struct member *crashed)
{
    const struct member *scope = crashed->parent;
    if (!scope || scope->spec->policy->strategy == STRATEGY_ONE_FOR_ONE)
        return;
    bool all = scope->spec->policy->strategy == STRATEGY_ONE_FOR_ALL;
    RECORD_EACH (record) {
        if (record->member->parent == scope &&
            (all || order_of(record->member, crashed) != STARTS_BEFORE)) {
            record->strategy_period = observed.period;
            record->strategy_at = observed.moment;
        }
    }
}

void causes_see_end(const struct member *member)
{
    observed.last_end_period = observed.period;
    for (; member; member = member->parent) {
        record_of(member)->ended_period = observed.period;
        enum spec_role role = member->spec->policy->role;
        if (recovers(member))
            note_strategy(member);
        record_of(member)->passed_over |= role == ROLE_WANTED;
        if (role == ROLE_OPTIONAL || role == ROLE_WANTED || record_of(member)->transient)
            return;
    }
}

static bool is_rolling_back(void)
{
    OPEN_CALLS_EACH (call)
        if (call->kind == CALL_RELOAD && observed.rolled_back_at > call->moment)
            return true;
    return false;
}

void causes_see_failure(struct record *record, bool for_good)
{
    const struct member *member = record->member;
    bool may_restart_others = !for_good && record->has_been_ready &&
                              member->spec->kind == SPEC_SERVICE &&
                              member->parent->spec->policy->strategy != STRATEGY_ONE_FOR_ONE;
    record->has_failed |= for_good;
    record->passed_over |= member->spec->policy->role == ROLE_WANTED || is_rolling_back();
    if (for_good)
        causes_see_end(member);
    /* A job that a strategy runs again is retried with its siblings. */
    bool is_job_run_again = !for_good && record->has_been_ready && member->spec->kind == SPEC_JOB &&
                            record->strategy_period;
    if (may_restart_others || is_job_run_again)
        note_strategy(member);
    if (!may_restart_others || record->state != STATE_RUNNING)
        record->may_stop_alone = true;
    record->restarts_alone = !for_good && !may_restart_others;
}

static void add_strategy(struct causes *causes, const struct record *record)
{
    if (record->strategy_period && record->strategy_period >= record->opened_period)
        add(causes, record_of(record->member->parent));
}

static bool may_be_stopping(const struct call *call, const struct record *record)
{
    const struct member *scope = record->member->parent;
    if (call->kind == CALL_STOP &&
        (lies_within(scope, call->targets[0]) || lies_within(scope, call->targets[1])))
        return false; /* that is left to the scope */
    bool may_roll_back = record->opened_at > call->moment && call_may_start(call, record->member);
    if (call->kind == CALL_START || call->kind == CALL_TRANSIENT)
        return may_roll_back;
    return call->kind != CALL_RELOAD && (may_roll_back || call_may_stop(call, record->member));
}

static bool differs_in(const struct spec *spec, const struct spec_node *node)
{
    const struct spec_node *counterpart = spec_find(spec, node->path);
    return !counterpart || counterpart->kind != node->kind || spec_node_differs(node, counterpart);
}

static bool is_touched(const struct spec *spec, const struct spec_node *node);

static bool needs_what_is_touched(const struct spec *spec, const struct spec_node *node)
{
    struct spec_nodes needs = node->links->needs;
    RECORD_EACH (record)
        for (const struct spec_node *above = record->member->spec; above; above = above->parent)
            for (size_t i = 0; i < needs.count; i++)
                if (above == needs.items[i] && is_touched(spec, record->member->spec))
                    return true;
    return false;
}

static bool is_touched(const struct spec *spec, const struct spec_node *node)
{
    for (; node->parent; node = node->parent)
        if (differs_in(spec, node) || needs_what_is_touched(spec, node))
            return true;
    return false;
}

static bool reload_may_be_stopping(const struct member *member)
{
    OPEN_CALLS_EACH (call)
        if (call->kind == CALL_RELOAD &&
            (observed.reloaded_at > call->moment || is_touched(call->spec, member->spec)))
            return !member_is_transient(member) && member->parent;
    return false;
}

struct causes causes_of_stop(const struct member *member)
{
    const struct record *record = record_of(member);
    struct causes causes = {0};
    if (record->restarts_alone || is_being_rolled(member))
        return (struct causes){.count = 1};
    OPEN_CALLS_EACH (call)
        if (may_be_stopping(call, record))
            add(&causes, call->kind == CALL_ROLLING ? NULL : call);
    if (reload_may_be_stopping(member))
        add(&causes, CAUSE_IS_RELOAD);
    else if (observed.yield_period == observed.period && causes.count)
        add(&causes, NULL); /* a reload may have allowed the stop just before the shutdown */
    add_strategy(&causes, record);
    if (record->may_stop_alone || record->abandoned || record->connection_pending ||
        !member->parent)
        add(&causes, NULL);
    return causes;
}

struct causes causes_of_start(const struct member *member)
{
    const struct record *record = record_of(member);
    struct causes causes = {0};
    if (is_being_rolled(member))
        return (struct causes){.count = 1};
    bool reloads = false;
    OPEN_CALLS_EACH (call) {
        reloads |= call->kind == CALL_RELOAD && observed.reloaded_at > call->moment;
        if (call_may_start(call, member) ||
            (call->kind == CALL_RESTART && call_may_stop(call, member)))
            add(&causes, call->kind == CALL_ROLLING ? NULL : call);
    }
    if (reloads && !member_is_transient(member))
        add(&causes, CAUSE_IS_RELOAD);
    add_strategy(&causes, record);
    if (record->connection_pending || record->left_waiting)
        add(&causes, NULL);
    return causes;
}

unsigned long cause_began_at(const void *cause, const struct record *record)
{
    bool is_strategy = cause == record_of(record->member->parent);
    return is_strategy && record->strategy_at > observed.reloaded_at ? record->strategy_at
                                                                     : observed.reloaded_at;
}
