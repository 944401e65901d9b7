/* Checks that a member starts only when its needs and the members before it are ready. */
#include "observed.h"

static bool is_up(const struct record *need)
{
    const struct spec_node *node = need->member->spec;
    if (node->kind == SPEC_JOB || node->policy->role == ROLE_LEADER)
        return need->ready_at || need->opened_at; /* it may have ended well, and not show it yet */
    if (need->state == STATE_STOPPED && node->triggers->listen_count)
        return need->ready_at; /* it may have done its work, and stand by again */
    return need->state == STATE_RUNNING || need->state == STATE_ACTIVE ||
           need->state == STATE_DONE || overlap_find_kept_run(need->member) || need->ended_period;
}

/* Once a member has been ready, a crash of what it needs does not hold up its restarts. */
static void check_needs(const struct member *member)
{
    RECORD_EACH (need)
        if (needs_directly(member, need->member) && !is_up(need))
            trace_violation(RULE_WHOLE, "%s starts before %s, which it needs, is ready",
                            path_of(member), path_of(need->member));
}

static void check_dependents_were_stopped(const struct record *record)
{
    RECORD_EACH (other) {
        const struct process *process =
            !other->left_out && needs_directly(other->member, record->member)
                ? find_blocking_process(other->member, record->signalled_pid)
                : NULL;
        if (process)
            trace_violation(RULE_ORDER, "a reload restarts %s under %s, which needs it",
                            path_of(record->member), process->path);
    }
}

/* To need a wanted scope is also to need those of its members that it has gone on without. */
static bool waits_for(const struct member *member, const struct member *need)
{
    const struct member *scope = need->parent;
    return needs_directly(member, need) ||
           (scope && scope->spec->policy->role == ROLE_WANTED && needs_directly(member, scope));
}

static bool is_passed_over(const struct record *record)
{
    bool may_be = record->member->spec->policy->role == ROLE_OPTIONAL ||
                  record->member->spec->policy->role == ROLE_WANTED || observed.rolled_back_at;
    RECORD_EACH (need)
        if (may_be && waits_for(record->member, need->member) && is_passed_over(need))
            return true;
    return record->passed_over;
}

bool waits_behind_a_failure(const struct record *record)
{
    bool may_wait = record->state == STATE_WAITING ||
                    (record->member->spec->kind == SPEC_SCOPE && state_is_down(record->state));
    RECORD_EACH (need)
        if (may_wait && waits_for(record->member, need->member) && need->state != STATE_RUNNING &&
            need->state != STATE_ACTIVE && need->state != STATE_DONE && is_passed_over(need))
            return true;
    return false;
}

static bool is_awaited(const struct record *record)
{
    const struct spec_node *node = record->member->spec;
    bool is_due = record->state == STATE_STARTING || record->state == STATE_BACKOFF ||
                  (node->kind == SPEC_JOB && record->state == STATE_RUNNING) ||
                  record->state == STATE_WAITING;
    return is_due && !record->unblocks_next && !record->left_out && node->policy->await_ready &&
           !spec_node_recurs(node) && !is_passed_over(record);
}

static bool check_is_not_ahead_of(const struct member *member, const struct record *other)
{
    if (!is_awaited(other))
        return true;
    enum relative_order order = order_of(other->member, member);
    if (order == STARTS_BEFORE)
        trace_violation(RULE_ORDER, "%s starts before %s is ready", path_of(member),
                        path_of(other->member));
    return order != STARTS_UNKNOWN;
}

/* What a client starts in a scope that is starting neither waits for the rest nor holds it up. */
static bool may_start_apart(const struct record *record)
{
    const struct record *scope = record_of(record->member->parent);
    if (record->transient || record->connection_pending || record->asked_for_at > scope->opened_at)
        return true;
    OPEN_CALLS_EACH (call) {
        bool has_opened_the_scope = call->alone && scope->down_at_call == call->moment;
        if (!has_opened_the_scope && call_may_start(call, record->member))
            return true;
    }
    return false;
}

static bool check_scope(const struct member *member)
{
    bool sure = true;
    RECORD_EACH (other) {
        if (other->member->parent != member->parent || other->transient || !is_awaited(other) ||
            order_of(other->member, member) == STARTS_AFTER || other->member == member)
            continue;
        sure &= !may_start_apart(record_of(member)) && !may_start_apart(other) &&
                check_is_not_ahead_of(member, other);
    }
    return sure;
}

/* It let `later` go ahead, since a need of its own had failed and was still being tried. */
static bool has_let_pass(const struct record *record, const struct record *later)
{
    RECORD_EACH (need)
        if (waits_for(record->member, need->member) && need->ready_at > later->opened_at)
            return is_passed_over(record);
    return false;
}

static bool check_cause(const struct member *member, const void *cause)
{
    bool sure = true;
    unsigned long since = cause_began_at(cause, record_of(member));
    RECORD_EACH (other) {
        if (other->started_by != cause || other->opened_at < since || other->member == member)
            continue;
        enum relative_order order = order_of(other->member, member);
        if (order == STARTS_AFTER && !has_let_pass(record_of(member), other))
            trace_violation(RULE_ORDER, "%s starts only after %s", path_of(member),
                            path_of(other->member));
        sure &= check_is_not_ahead_of(member, other) && order != STARTS_UNKNOWN;
    }
    return sure;
}

static void check_first_try(struct record *record)
{
    const struct member *member = record->member;
    if (!record->has_been_ready)
        check_needs(member);
    if (record->stopped_by == CAUSE_IS_RELOAD && call_is_open(CALL_RELOAD) && !record->rolled)
        check_dependents_were_stopped(record);
    if (record_of(member->parent)->state == STATE_STARTING) {
        tally_add(&checker_tally.starts, check_scope(member));
        return;
    }
    struct causes causes = causes_of_start(member);
    record->started_by = causes.count == 1 ? causes.last : NULL;
    if (record->started_by)
        tally_add(&checker_tally.starts, check_cause(member, record->started_by));
    else if (causes.count != 1)
        tally_add(&checker_tally.starts, false);
}

void check_start_order(const struct member *member)
{
    struct record *record = record_of(member);
    record->started_by = NULL;
    if (member->parent && !record->transient && !record->repeats && !spec_node_recurs(member->spec))
        check_first_try(record);
    record->stopped_by = NULL;
    record->repeats = true;
    record->unblocks_next |= !member->spec->policy->await_ready;
    RECORD_EACH (inner)
        if (inner->member->parent == member)
            inner->repeats = inner->unblocks_next = inner->passed_over = false;
}
