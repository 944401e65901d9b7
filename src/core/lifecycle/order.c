#include "core/lifecycle/order.h"

#include "core/internal.h"
#include "core/lifecycle/sequencer.h"

enum { LATE_SHIFT = 32 };

/* The spec of a transient member describes its own tree, not the scope that it has joined. */
static bool keeps_declared_order(const struct member *member)
{
    const struct spec_policy *policy = member->spec->policy;
    return !member_is_transient_top(member) && (policy->autostart || policy->keep_place);
}

void order_put_on_top(struct member *member, uint32_t late_start)
{
    uint64_t above = keeps_declared_order(member) ? 0 : late_start;
    member->start_order = above << LATE_SHIFT | member->spec->tier;
}

void order_put_as_declared(struct member *member)
{
    order_put_on_top(member, 0);
}

uint32_t order_late_start(const struct member *member)
{
    return (uint32_t)(member->start_order >> LATE_SHIFT);
}

void order_follow_spec(struct member *member)
{
    order_put_on_top(member, order_late_start(member));
}

static int compare_ranks(const struct member *a, const struct member *b)
{
    int by_order = COMPARE(a->start_order, b->start_order);
    return by_order ? by_order : COMPARE(a->spec->rank, b->spec->rank);
}

static int compare_siblings(const struct member *a, const struct member *b)
{
    int by_rank = compare_ranks(a, b);
    return by_rank ? by_rank : COMPARE(a->spec->index, b->spec->index);
}

/* A need that was started late still has to stop after its dependents. */
static void move_before_dependents(struct member *member)
{
    struct spec_nodes dependents = member->spec->links->before;
    for (size_t i = 0; i < dependents.count; i++) {
        const struct member *dependent = member_beside(member, dependents.items[i]);
        if ((dependent->desired == DESIRED_UP || dependent->stop_pending) &&
            dependent->start_order < member->start_order)
            order_put_on_top(member, order_late_start(dependent));
    }
}

static bool comes_before(struct list *a, struct list *b)
{
    return compare_siblings(CONTAINER_OF(a, struct member, sibling),
                            CONTAINER_OF(b, struct member, sibling)) < 0;
}

static void move_before(struct list *next, struct list *link)
{
    list_remove(link);
    list_append(next, link);
}

/* A merge sort, because it needs no memory. */
static void sort(struct list *members, size_t count)
{
    if (count < 2)
        return;
    struct list half;
    list_init(&half);
    for (size_t i = 0; i < count / 2; i++)
        move_before(&half, members->next);
    sort(&half, count / 2);
    sort(members, count - count / 2);

    struct list *next = members->next;
    LIST_EACH_SAFE (link, &half) {
        while (next != members && comes_before(next, link))
            next = next->next;
        move_before(next, link);
    }
}

void order_arrange(struct member *scope)
{
    struct list *members = &scope->sequencer.members;
    struct spec_nodes declared = scope->spec->children;
    for (size_t i = declared.count; i--;) {
        struct member *member = member_beside(scope, declared.items[i]);
        move_before_dependents(member);
        move_before(members, &member->sibling); /* it may be new */
    }
    size_t count = 0;
    LIST_EACH (link, members)
        count++;
    sort(members, count);
    scope->sequencer.needs_sort = false;
    sequencer_rewind(scope);
}

static unsigned depth_of(const struct member *member)
{
    unsigned depth = 0;
    while ((member = member->parent))
        depth++;
    return depth;
}

/* Moves both up until they are siblings or the same. Returns how much deeper `a` was. */
static int rise_to_siblings(const struct member **a, const struct member **b)
{
    int deeper = (int)depth_of(*a) - (int)depth_of(*b);
    for (int i = deeper; i > 0; i--)
        *a = (*a)->parent;
    for (int i = deeper; i < 0; i++)
        *b = (*b)->parent;
    while ((*a)->parent != (*b)->parent) {
        *a = (*a)->parent;
        *b = (*b)->parent;
    }
    return deeper;
}

int order_compare(const struct member *a, const struct member *b)
{
    int deeper = rise_to_siblings(&a, &b);
    return a == b ? deeper : compare_siblings(a, b);
}

bool order_is_concurrent(const struct member *a, const struct member *b)
{
    rise_to_siblings(&a, &b);
    return compare_ranks(a, b) == 0;
}
