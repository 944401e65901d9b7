/* The checker's own model of the start order, and of the members that a client's call can start or
 * stop. It follows the manual, not the core's code. */
#include "observed.h"

static bool keeps_its_place(const struct record *record)
{
    const struct spec_policy *policy = record->member->spec->policy;
    return !record->transient && (policy->autostart || policy->keep_place);
}

static const struct member *member_of(const struct spec_node *node)
{
    RECORD_EACH (record)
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

static bool holds_a_target(const struct call *call, const struct member *member)
{
    return lies_within(call->targets[0], member) || lies_within(call->targets[1], member);
}

bool call_may_stop(const struct call *call, const struct member *member)
{
    for (; member; member = member->parent) {
        if (member == call->targets[0] || member == call->targets[1])
            return true;
        struct spec_nodes needs = member->spec->links->needs;
        for (size_t i = 0; i < needs.count; i++)
            if (call_may_stop(call, member_of(needs.items[i])))
                return true;
    }
    return false;
}

static bool may_be_needed(const struct call *call, const struct member *member)
{
    struct spec_nodes dependents = member->spec->links->needed_by;
    for (size_t i = 0; i < dependents.count; i++)
        if (call_may_start(call, member_of(dependents.items[i])))
            return true;
    return false;
}

bool call_may_start(const struct call *call, const struct member *member)
{
    if (!member || !call_starts(call))
        return false;
    if (holds_a_target(call, member))
        return true;
    for (const struct member *scope = member->parent; scope; scope = scope->parent)
        if (scope == call->targets[0] || scope == call->targets[1] || may_be_needed(call, scope))
            return true;
    RECORD_EACH (inner)
        if (inner->member->spec->links->needed_by.count && lies_within(inner->member, member) &&
            may_be_needed(call, inner->member))
            return true;
    return false;
}

static bool is_needed(const struct member *member)
{
    RECORD_EACH (inner)
        if (inner->member->spec->links->needed_by.count && lies_within(inner->member, member))
            return true;
    return false;
}

static bool starts_only_by_hand(const struct record *record)
{
    return !keeps_its_place(record) && !is_needed(record->member);
}

static bool may_place(const struct call *call, const struct record *record)
{
    const struct member *member = record->member;
    return !keeps_its_place(record) && !record->transient && call_may_start(call, member) &&
           (holds_a_target(call, member) || is_needed(member) ||
            member->spec->triggers->listen_count);
}

static void mark_place_uncertain(struct record *record)
{
    record->place = record->only_by_hand ? PLACE_SOMEWHERE_ON_TOP : PLACE_UNKNOWN;
}

static void mark_uncertain_if_asked_for(struct record *record)
{
    if (record->connection_pending && !keeps_its_place(record) && !record->transient)
        mark_place_uncertain(record);
    OPEN_CALLS_EACH (call)
        if (may_place(call, record))
            mark_place_uncertain(record);
}

/* A request places a member when it is admitted, which an outsider does not see. */
void places_see_call(const struct call *call)
{
    RECORD_EACH (record) {
        if (!may_place(call, record))
            continue;
        bool stays_up = call->alone && !state_is_down(record->state);
        /* Each round of a rolling restart goes on top of the one before. */
        bool has_rounds = call->kind == CALL_ROLLING && call->targets[1];
        bool goes_on_top = call->alone && !has_rounds && record->down_at_call == call->moment &&
                           holds_a_target(call, record->member) &&
                           !record->member->spec->links->before.count;
        if (!stays_up)
            mark_place_uncertain(record);
        record->started_on_top_by = goes_on_top ? call : NULL;
    }
}

void places_see_start(struct record *record)
{
    const struct call *call = record->started_on_top_by;
    record->started_on_top_by = NULL;
    if (call && call->open && call->alone) {
        record->place = PLACE_ON_TOP;
        record->placed_at = call->moment;
    }
}

void places_see_down(struct record *record)
{
    if (record->state == STATE_STOPPED && !record->cleanups_owed)
        record->only_by_hand = starts_only_by_hand(record);
    if (record->place == PLACE_ON_TOP && !record->transient)
        mark_place_uncertain(record);
    mark_uncertain_if_asked_for(record);
}

void places_see_connection(void)
{
    RECORD_EACH (record)
        mark_uncertain_if_asked_for(record);
}

void places_see_tree(void)
{
    RECORD_EACH (record) {
        if (record->transient || record->left_out)
            continue;
        bool was_there = record->seen_in_tree;
        record->only_by_hand = (record->only_by_hand || !was_there) && starts_only_by_hand(record);
        record->seen_in_tree = true;
        if (keeps_its_place(record))
            record->place = PLACE_DECLARED;
        else if (record->place != PLACE_DECLARED && !record->only_by_hand)
            record->place = PLACE_UNKNOWN;
        mark_uncertain_if_asked_for(record);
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

static enum relative_order order_among_siblings(const struct member *a, const struct member *b)
{
    const struct record *one = record_of(a), *other = record_of(b);
    if (one->place == PLACE_UNKNOWN || other->place == PLACE_UNKNOWN)
        return STARTS_UNKNOWN;
    if (one->place == PLACE_SOMEWHERE_ON_TOP)
        return other->place == PLACE_DECLARED ? STARTS_AFTER : STARTS_UNKNOWN;
    if (other->place == PLACE_SOMEWHERE_ON_TOP)
        return one->place == PLACE_DECLARED ? STARTS_BEFORE : STARTS_UNKNOWN;
    int by_height = COMPARE(height_of(one), height_of(other));
    int order = by_height ? by_height : COMPARE(a->spec->tier, b->spec->tier);
    return order > 0 ? STARTS_AFTER : order < 0 ? STARTS_BEFORE : STARTS_TOGETHER;
}

enum relative_order order_of(const struct member *member, const struct member *other)
{
    if (lies_within(member, other) || lies_within(other, member))
        return STARTS_TOGETHER;
    if (depends_on(member, other))
        return STARTS_AFTER;
    if (depends_on(other, member))
        return STARTS_BEFORE;
    while (!lies_within(other, member->parent))
        member = member->parent;
    while (other->parent != member->parent)
        other = other->parent;
    return order_among_siblings(member, other);
}
