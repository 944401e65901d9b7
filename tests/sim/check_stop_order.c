/* The second rule, at each signal that begins a member's stop. */
#include "ledger.h"

static bool is_program(const struct record *record)
{
    return record->member->spec->kind != SPEC_SCOPE;
}

static void complain_of_life(const struct member *member, const struct process *process)
{
    trace_violation(RULE_ORDER, "%s is signalled while %s of %s lives", path_of(member),
                    process->program, process->path);
}

enum company { WITH_ITS_SCOPE, APART, EITHER };

/* A stop that is under way goes on beside a later one of its scope. */
static enum company company_of(const struct member *member)
{
    const struct record *record = record_of(member);
    if (!member->parent || record_of(member->parent)->state != STATE_DISPOSING)
        return APART;
    const struct record *scope = record_of(member->parent);
    unsigned long began_in = is_program(record) ? ledger.period : record->stop_period;
    if (began_in < scope->stop_period)
        return record->moved_at && record->moved_at < scope->stop_began_at ? APART : EITHER;
    bool may_be_ahead = began_in == scope->stop_period && scope->stop_was_crowded &&
                        (causes_of_stop(member).count || ledger.yield_period >= began_in);
    return may_be_ahead ? EITHER : WITH_ITS_SCOPE;
}

/* All that stands above `branch` in its scope must be gone. */
static bool check_teardown(const struct member *member, const struct member *branch)
{
    bool sure = true;
    MACHINE_EACH_PROCESS (process, ledger.machine) {
        if (!ledger_answers_for(process) || ledger_lies_in(process->member, branch) ||
            !ledger_lies_in(process->member, branch->parent))
            continue;
        enum standing standing = standing_of(process->member, member);
        if (standing == STANDS_ABOVE)
            complain_of_life(member, process);
        sure &= standing != STANDS_UNKNOWN;
    }
    return sure;
}

/* Of any two that one cause stops, the second tells whether it was done in order. */
static bool check_cause(const struct member *member, const struct member *top, const void *cause)
{
    bool sure = true;
    unsigned long since = cause_began_at(cause, record_of(top));
    LEDGER_EACH (other) {
        if (other->stopped_by != cause || other->signalled_at < since ||
            other->signalled_at < record_of(top)->opened_at || ledger_lies_in(other->member, top))
            continue;
        enum standing standing = standing_of(other->member, member);
        const struct process *process = ledger_find_process(other->member, other->signalled_pid);
        if (standing == STANDS_ABOVE && process)
            complain_of_life(member, process);
        if (standing == STANDS_BELOW)
            trace_violation(RULE_ORDER, "%s is signalled only after %s", path_of(member),
                            path_of(other->member));
        sure &= standing != STANDS_UNKNOWN;
    }
    return sure;
}

void check_stop_order(const struct member *member)
{
    const struct member *top = member;
    bool sure = true;
    enum company company;
    for (; (company = company_of(top)) == WITH_ITS_SCOPE; top = top->parent)
        sure &= check_teardown(member, top);

    struct causes causes = causes_of_stop(top);
    bool has_one_cause = company == APART && causes.count == 1;
    const void *cause = has_one_cause && top->parent ? causes.last : NULL;
    if (cause)
        sure &= check_cause(member, top, cause);
    bool is_alone = has_one_cause && !cause && top == member;
    if (!is_alone)
        tally_add(&checker_tally.stops, sure && (has_one_cause || !top->parent));

    struct record *record = record_of(member);
    record->stopped_by = cause;
    record->signalled_at = ledger.moment;
    record->signalled_pid = ledger.machine->last_pid;
    if (cause && cause != record_of(top->parent))
        record->proven = record->repeats = false;
    for (const struct member *scope = member; scope != top;) {
        scope = scope->parent;
        if (!record_of(scope)->moved_at)
            record_of(scope)->moved_at = ledger.moment;
    }
}
