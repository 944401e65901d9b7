/* Checks RULE_ORDER at each signal that begins a member's stop. */
#include "observed.h"

static bool is_program(const struct record *record)
{
    return record->member->spec->kind != SPEC_SCOPE;
}

static void report_still_alive(const struct member *member, const struct process *process)
{
    trace_violation(RULE_ORDER, "%s is signalled while %s of %s lives", path_of(member),
                    process->program, process->path);
}

enum stop_kind { WITH_ITS_SCOPE, APART, EITHER };

/* A stop that is under way goes on beside a later one of its scope. */
static enum stop_kind stop_kind_of(const struct member *member)
{
    const struct record *record = record_of(member);
    if (!member->parent || record_of(member->parent)->state != STATE_DISPOSING)
        return APART;
    const struct record *scope = record_of(member->parent);
    unsigned long began_in = is_program(record) ? observed.period : record->stop_period;
    if (began_in < scope->stop_period)
        return record->moved_at && record->moved_at < scope->stop_began_at ? APART : EITHER;
    bool may_be_ahead = began_in == scope->stop_period && scope->stop_had_other_causes &&
                        (causes_of_stop(member).count || observed.yield_period >= began_in);
    return may_be_ahead ? EITHER : WITH_ITS_SCOPE;
}

/* All that stands above `branch` in its scope must be gone. */
static bool check_teardown(const struct member *member, const struct member *branch)
{
    bool sure = true;
    MACHINE_EACH_PROCESS (process, observed.machine) {
        if (!process_blocks_stop(process) || lies_within(process->member, branch) ||
            !lies_within(process->member, branch->parent))
            continue;
        enum relative_order order = order_of(process->member, member);
        if (order == STARTS_AFTER)
            report_still_alive(member, process);
        sure &= order != STARTS_UNKNOWN;
    }
    return sure;
}

/* Of any two that one cause stops, the second tells whether it was done in order. */
static bool check_cause(const struct member *member, const struct member *top, const void *cause)
{
    bool sure = true;
    unsigned long since = cause_began_at(cause, record_of(top));
    RECORD_EACH (other) {
        if (other->stopped_by != cause || other->signalled_at < since ||
            other->signalled_at < record_of(top)->opened_at || lies_within(other->member, top))
            continue;
        enum relative_order order = order_of(other->member, member);
        const struct process *process = find_blocking_process(other->member, other->signalled_pid);
        if (order == STARTS_AFTER && process)
            report_still_alive(member, process);
        if (order == STARTS_BEFORE)
            trace_violation(RULE_ORDER, "%s is signalled only after %s", path_of(member),
                            path_of(other->member));
        sure &= order != STARTS_UNKNOWN;
    }
    return sure;
}

void check_stop_order(const struct member *member)
{
    if (is_being_rolled(member)) {
        check_rolls_alone(member);
        record_of(member)->rolled = true;
    }
    const struct member *top = member;
    bool sure = true;
    enum stop_kind stop_kind;
    for (; (stop_kind = stop_kind_of(top)) == WITH_ITS_SCOPE; top = top->parent)
        sure &= check_teardown(member, top);

    struct causes causes = causes_of_stop(top);
    bool has_one_cause = stop_kind == APART && causes.count == 1;
    const void *cause = has_one_cause && top->parent ? causes.last : NULL;
    if (cause)
        sure &= check_cause(member, top, cause);
    bool is_alone = has_one_cause && !cause && top == member;
    if (!is_alone)
        tally_add(&checker_tally.stops, sure && (has_one_cause || !top->parent));

    struct record *record = record_of(member);
    record->stopped_by = cause;
    record->signalled_at = observed.moment;
    record->signalled_pid = observed.machine->last_pid;
    if (cause && cause != record_of(top->parent))
        record->has_been_ready = record->repeats = false;
    for (const struct member *scope = member; scope != top;) {
        scope = scope->parent;
        if (!record_of(scope)->moved_at)
            record_of(scope)->moved_at = observed.moment;
    }
}
