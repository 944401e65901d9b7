/* The second rule. An outsider cannot always tell where a member stands, so these checks speak only
 * where the order is beyond doubt. */
#include "ledger.h"

#include <limits.h>

static bool may_be_starting_late(void)
{
    return ledger.knocked || ledger_is_asked(ERRAND_START) || ledger_is_asked(ERRAND_RESTART) ||
           ledger_is_asked(ERRAND_ROLLING);
}

static bool is_started_by_hand(const struct member *member)
{
    if (member->spec->policy->autostart)
        return false;
    OPEN_ERRANDS_EACH (errand)
        if (errand->kind == ERRAND_START && errand->targets[0] == member && errand->undisturbed)
            return member->spec->kind == SPEC_SERVICE && !member->spec->links->before.count &&
                   record_of(member->parent)->state == STATE_ACTIVE;
    return false;
}

void note_place(struct record *record, const struct event *event)
{
    const struct member *member = record->member;
    if (!ledger_is_down(event->previous) || ledger_is_down(event->state))
        return;
    if (!record->guest && member->parent && may_be_starting_late()) {
        bool on_top = event->previous == STATE_STOPPED && is_started_by_hand(member);
        record->place = on_top ? PLACE_ON_TOP : PLACE_UNKNOWN;
        record->placed_at = ledger.moment;
    }
}

/* A start by hand may put these on top well before they show it, or after it has been answered. */
void doubt_places_of_manual_members(void)
{
    LEDGER_EACH (record)
        if (!record->guest && !record->member->spec->policy->autostart &&
            (ledger_is_down(record->state) || record->state == STATE_BACKOFF))
            record->place = PLACE_UNKNOWN;
}

static bool lists(struct spec_nodes nodes, const struct member *member)
{
    for (size_t i = 0; i < nodes.count; i++)
        if (nodes.items[i] == member->spec)
            return true;
    return false;
}

/* Whether `later`, or a scope of it, needs `earlier` or a scope of that. */
static bool depends_on(const struct member *later, const struct member *earlier)
{
    for (; later; later = later->parent)
        for (const struct member *need = earlier; need; need = need->parent)
            if (lists(later->spec->links->needs, need))
                return true;
    return false;
}

static bool stands_above(const struct member *upper, const struct member *lower)
{
    const struct record *high = record_of(upper), *low = record_of(lower);
    if (high->place == PLACE_UNKNOWN || low->place == PLACE_UNKNOWN)
        return false;
    if (high->place == PLACE_ON_TOP)
        return low->place == PLACE_DECLARED || low->placed_at < high->placed_at;
    return low->place == PLACE_DECLARED && upper->spec->tier > lower->spec->tier;
}

/* The scope above `member` that also holds `other`, and their two branches of it. */
static const struct member *fork_of(const struct member **member, const struct member **other)
{
    while (!ledger_lies_in(*other, (*member)->parent))
        *member = (*member)->parent;
    while ((*other)->parent != (*member)->parent)
        *other = (*other)->parent;
    return (*member)->parent;
}

/* Whether nothing but the end of `scope` is stopping the member. */
static bool stops_with(const struct member *member, const struct member *scope)
{
    const struct record *above = record_of(scope);
    if (above->state != STATE_DISPOSING || above->stop_period <= ledger.busy_period)
        return false;
    for (member = member->parent; member != scope; member = member->parent)
        if (record_of(member)->stop_period != above->stop_period)
            return false;
    return true;
}

static const struct errand *undisturbed_errand(void)
{
    OPEN_ERRANDS_EACH (errand)
        if (errand->undisturbed && errand->kind != ERRAND_ATTACH)
            return errand;
    return NULL;
}

static void check_against(const struct member *member, const struct member *other)
{
    const struct member *branch = member, *other_branch = other;
    const struct member *scope = fork_of(&branch, &other_branch);
    const struct errand *errand = undisturbed_errand();
    bool other_is_later = depends_on(other, member) || stands_above(other_branch, branch);
    const struct process *process = other_is_later ? ledger_find_process(other, INT_MAX) : NULL;

    bool one_errand =
        errand && errand->kind != ERRAND_ROLLING && errand->moment > ledger.reloaded_at;
    bool same_stop =
        stops_with(member, scope) || (one_errand && record_of(other)->state == STATE_STOPPING);
    if (process && same_stop)
        trace_violation(RULE_ORDER, "%s is signalled while %s of %s lives", path_of(member),
                        process->program, path_of(other));
    bool other_went_first = one_errand && record_of(other)->signalled_at > errand->moment;
    if (other_went_first && (depends_on(member, other) || stands_above(branch, other_branch)))
        trace_violation(RULE_ORDER, "%s is signalled only after %s", path_of(member),
                        path_of(other));
}

void check_stop_order(const struct member *member)
{
    LEDGER_EACH (other)
        if (other->member != member && other->member->spec->kind != SPEC_SCOPE)
            check_against(member, other->member);
    record_of(member)->signalled_at = ledger.moment;
}

static bool is_awaited(const struct record *record)
{
    const struct spec_node *node = record->member->spec;
    bool is_due = record->state == STATE_STARTING || record->state == STATE_BACKOFF ||
                  (node->kind == SPEC_JOB && record->state == STATE_RUNNING);
    return is_due && node->policy->await_ready && !record->ready_at && !ledger.reloaded_at;
}

static bool has_never_been_ready(const struct record *need)
{
    const struct spec_node *node = need->member->spec;
    return node->kind == SPEC_SERVICE && node->policy->role != ROLE_LEADER && !need->ready_at &&
           !ledger.reloaded_at;
}

/* Only first starts: once something has been ready, a crash of it holds nobody up. */
void check_start_order(const struct member *member)
{
    const struct record *record = record_of(member);
    if (record->opened_at || record->place != PLACE_DECLARED)
        return;
    bool scope_is_starting = member->parent && record_of(member->parent)->state == STATE_STARTING;
    LEDGER_EACH (other) {
        const struct member *sibling = other->member;
        if (lists(member->spec->links->needs, sibling) && has_never_been_ready(other))
            trace_violation(RULE_WHOLE, "%s starts before %s, which it needs, is ready",
                            path_of(member), path_of(sibling));
        if (scope_is_starting && sibling->parent == member->parent && is_awaited(other) &&
            stands_above(member, sibling))
            trace_violation(RULE_ORDER, "%s starts before %s is ready", path_of(member),
                            path_of(sibling));
    }
}
