/* Where members stand, and whom a client's request can reach, by the manual's rules. */
#include "ledger.h"

static bool keeps_its_place(const struct record *record)
{
    const struct spec_policy *policy = record->member->spec->policy;
    return !record->guest && (policy->autostart || policy->keep_place);
}

static const struct member *member_of(const struct spec_node *node)
{
    LEDGER_EACH (record)
        if (record->member->spec == node)
            return record->member;
    return NULL;
}

static bool lists(struct spec_nodes nodes, const struct member *member)
{
    for (size_t i = 0; i < nodes.count; i++)
        if (nodes.items[i] == member->spec)
            return true;
    return false;
}

bool needs_directly(const struct member *member, const struct member *need)
{
    return lists(member->spec->links->needs, need);
}

static bool holds_a_target(const struct errand *errand, const struct member *member)
{
    return ledger_lies_in(errand->targets[0], member) || ledger_lies_in(errand->targets[1], member);
}

bool errand_may_stop(const struct errand *errand, const struct member *member)
{
    for (; member; member = member->parent) {
        if (member == errand->targets[0] || member == errand->targets[1])
            return true;
        struct spec_nodes needs = member->spec->links->needs;
        for (size_t i = 0; i < needs.count; i++)
            if (errand_may_stop(errand, member_of(needs.items[i])))
                return true;
    }
    return false;
}

static bool may_be_needed(const struct errand *errand, const struct member *member)
{
    struct spec_nodes dependents = member->spec->links->needed_by;
    for (size_t i = 0; i < dependents.count; i++)
        if (errand_may_start(errand, member_of(dependents.items[i])))
            return true;
    return false;
}

bool errand_may_start(const struct errand *errand, const struct member *member)
{
    if (!member || !errand_starts(errand))
        return false;
    if (holds_a_target(errand, member))
        return true;
    for (const struct member *scope = member->parent; scope; scope = scope->parent)
        if (scope == errand->targets[0] || scope == errand->targets[1] ||
            may_be_needed(errand, scope))
            return true;
    LEDGER_EACH (inner)
        if (inner->member->spec->links->needed_by.count && ledger_lies_in(inner->member, member) &&
            may_be_needed(errand, inner->member))
            return true;
    return false;
}

static bool is_needed(const struct member *member)
{
    LEDGER_EACH (inner)
        if (inner->member->spec->links->needed_by.count && ledger_lies_in(inner->member, member))
            return true;
    return false;
}

static bool starts_only_by_hand(const struct record *record)
{
    return !keeps_its_place(record) && !is_needed(record->member);
}

static bool may_place(const struct errand *errand, const struct record *record)
{
    const struct member *member = record->member;
    return !keeps_its_place(record) && !record->guest && errand_may_start(errand, member) &&
           (holds_a_target(errand, member) || is_needed(member) ||
            member->spec->triggers->listen_count);
}

static void doubt(struct record *record)
{
    record->place = record->only_by_hand ? PLACE_SOMEWHERE_ON_TOP : PLACE_UNKNOWN;
}

static void doubt_if_asked_for(struct record *record)
{
    if (record->connection_pending && !keeps_its_place(record) && !record->guest)
        doubt(record);
    OPEN_ERRANDS_EACH (errand)
        if (may_place(errand, record))
            doubt(record);
}

/* A request places a member when it is admitted, which an outsider does not see. */
void places_see_errand(const struct errand *errand)
{
    LEDGER_EACH (record) {
        if (!may_place(errand, record))
            continue;
        bool stays_up = errand->alone && !ledger_is_down(record->state);
        bool goes_on_top = errand->alone && record->down_at_errand == errand->moment &&
                           holds_a_target(errand, record->member) &&
                           !record->member->spec->links->before.count;
        if (!stays_up)
            doubt(record);
        record->rises_with = goes_on_top ? errand : NULL;
    }
}

void places_see_start(struct record *record)
{
    const struct errand *errand = record->rises_with;
    record->rises_with = NULL;
    if (errand && errand->open && errand->alone) {
        record->place = PLACE_ON_TOP;
        record->placed_at = errand->moment;
    }
}

void places_see_down(struct record *record)
{
    if (record->state == STATE_STOPPED && !record->cleanups_owed)
        record->only_by_hand = starts_only_by_hand(record);
    if (record->place == PLACE_ON_TOP && !record->guest)
        doubt(record);
    doubt_if_asked_for(record);
}

void places_see_knock(void)
{
    LEDGER_EACH (record)
        doubt_if_asked_for(record);
}

void places_see_tree(void)
{
    LEDGER_EACH (record) {
        if (record->guest || record->left_out)
            continue;
        bool was_there = record->seen_in_tree;
        record->only_by_hand = (record->only_by_hand || !was_there) && starts_only_by_hand(record);
        record->seen_in_tree = true;
        if (keeps_its_place(record))
            record->place = PLACE_DECLARED;
        else if (record->place != PLACE_DECLARED && !record->only_by_hand)
            record->place = PLACE_UNKNOWN;
        doubt_if_asked_for(record);
    }
}

/* Whether `later`, or a scope of it, needs `earlier` or a scope of that. */
static bool depends_on(const struct member *later, const struct member *earlier)
{
    for (; later; later = later->parent)
        for (const struct member *need = earlier; need; need = need->parent)
            if (needs_directly(later, need))
                return true;
    return false;
}

static unsigned long height_of(const struct record *record)
{
    return record->place == PLACE_ON_TOP ? record->placed_at : 0;
}

static enum standing standing_among_siblings(const struct member *a, const struct member *b)
{
    const struct record *one = record_of(a), *other = record_of(b);
    if (one->place == PLACE_UNKNOWN || other->place == PLACE_UNKNOWN)
        return STANDS_UNKNOWN;
    if (one->place == PLACE_SOMEWHERE_ON_TOP)
        return other->place == PLACE_DECLARED ? STANDS_ABOVE : STANDS_UNKNOWN;
    if (other->place == PLACE_SOMEWHERE_ON_TOP)
        return one->place == PLACE_DECLARED ? STANDS_BELOW : STANDS_UNKNOWN;
    int by_height = COMPARE(height_of(one), height_of(other));
    int order = by_height ? by_height : COMPARE(a->spec->tier, b->spec->tier);
    return order > 0 ? STANDS_ABOVE : order < 0 ? STANDS_BELOW : STANDS_BESIDE;
}

enum standing standing_of(const struct member *member, const struct member *other)
{
    if (ledger_lies_in(member, other) || ledger_lies_in(other, member))
        return STANDS_BESIDE;
    if (depends_on(member, other))
        return STANDS_ABOVE;
    if (depends_on(other, member))
        return STANDS_BELOW;
    while (!ledger_lies_in(other, member->parent))
        member = member->parent;
    while (other->parent != member->parent)
        other = other->parent;
    return standing_among_siblings(member, other);
}
