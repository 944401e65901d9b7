/* Order holds within one teardown, request or restart by a strategy, and not between two. So the
 * checker lists all that may be stopping or starting a member, and judges where there is one. */
#include "ledger.h"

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
    LEDGER_EACH (record) {
        if (record->member->parent == scope &&
            (all || standing_of(record->member, crashed) != STANDS_BELOW)) {
            record->strategy_period = ledger.period;
            record->strategy_at = ledger.moment;
        }
    }
}

void causes_see_end(const struct member *member)
{
    ledger.last_end_period = ledger.period;
    for (; member; member = member->parent) {
        record_of(member)->ended_period = ledger.period;
        if (member->spec->kind == SPEC_SCOPE && member->spec->policy->recover)
            note_strategy(member);
        if (member->spec->policy->role == ROLE_OPTIONAL || record_of(member)->guest)
            return;
    }
}

void causes_see_failure(struct record *record, bool for_good)
{
    const struct member *member = record->member;
    bool may_restart_others = !for_good && record->proven && member->spec->kind == SPEC_SERVICE &&
                              member->parent->spec->policy->strategy != STRATEGY_ONE_FOR_ONE;
    if (for_good)
        causes_see_end(member);
    /* A job that a strategy runs again is retried with its siblings. */
    bool is_job_run_again =
        !for_good && record->proven && member->spec->kind == SPEC_JOB && record->strategy_period;
    if (may_restart_others || is_job_run_again)
        note_strategy(member);
    if (!may_restart_others || record->state != STATE_RUNNING)
        record->troubled = true;
    record->restarts_alone = !for_good && !may_restart_others;
}

static void add_strategy(struct causes *causes, const struct record *record)
{
    if (record->strategy_period && record->strategy_period >= record->opened_period)
        add(causes, record_of(record->member->parent));
}

static bool may_be_stopping(const struct errand *errand, const struct record *record)
{
    const struct member *scope = record->member->parent;
    if (errand->kind == ERRAND_STOP &&
        (ledger_lies_in(scope, errand->targets[0]) || ledger_lies_in(scope, errand->targets[1])))
        return false; /* that is left to the scope */
    bool may_roll_back =
        record->opened_at > errand->moment && errand_may_start(errand, record->member);
    if (errand->kind == ERRAND_START || errand->kind == ERRAND_ATTACH)
        return may_roll_back;
    return errand->kind != ERRAND_RELOAD &&
           (may_roll_back || errand_may_stop(errand, record->member));
}

static bool differs_in(const struct spec *spec, const struct spec_node *node)
{
    const struct spec_node *successor = spec_find(spec, node->path);
    return !successor || successor->kind != node->kind || spec_node_differs(node, successor);
}

static bool is_touched(const struct spec *spec, const struct spec_node *node);

static bool needs_what_is_touched(const struct spec *spec, const struct spec_node *node)
{
    struct spec_nodes needs = node->links->needs;
    LEDGER_EACH (record)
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
    OPEN_ERRANDS_EACH (errand)
        if (errand->kind == ERRAND_RELOAD &&
            (ledger.reloaded_at > errand->moment || is_touched(errand->spec, member->spec)))
            return !member_is_transient(member) && member->parent;
    return false;
}

struct causes causes_of_stop(const struct member *member)
{
    const struct record *record = record_of(member);
    struct causes causes = {0};
    if (record->restarts_alone)
        return (struct causes){.count = 1};
    OPEN_ERRANDS_EACH (errand)
        if (may_be_stopping(errand, record))
            add(&causes, errand->kind == ERRAND_ROLLING ? NULL : errand);
    if (reload_may_be_stopping(member))
        add(&causes, CAUSE_IS_RELOAD);
    else if (ledger.yield_period == ledger.period && causes.count)
        add(&causes, NULL); /* a reload may have given it its turn just before it yielded */
    add_strategy(&causes, record);
    if (record->troubled || record->abandoned || record->connection_pending || !member->parent)
        add(&causes, NULL);
    return causes;
}

struct causes causes_of_start(const struct member *member)
{
    const struct record *record = record_of(member);
    struct causes causes = {0};
    bool reloads = false;
    OPEN_ERRANDS_EACH (errand) {
        reloads |= errand->kind == ERRAND_RELOAD && ledger.reloaded_at > errand->moment;
        if (errand_may_start(errand, member) ||
            (errand->kind == ERRAND_RESTART && errand_may_stop(errand, member)))
            add(&causes, errand->kind == ERRAND_ROLLING ? NULL : errand);
    }
    if (reloads)
        add(&causes, CAUSE_IS_RELOAD);
    add_strategy(&causes, record);
    if (record->connection_pending || record->left_waiting)
        add(&causes, NULL);
    return causes;
}

unsigned long cause_began_at(const void *cause, const struct record *record)
{
    bool is_strategy = cause == record_of(record->member->parent);
    return is_strategy && record->strategy_at > ledger.reloaded_at ? record->strategy_at
                                                                   : ledger.reloaded_at;
}
