#include "core/plan.h"

#include "core/order.h"
#include "core/state.h"
#include "core/wish.h"

#include <stdlib.h>

bool plan_reserve(struct plan *plan, size_t count)
{
    if (count <= plan->capacity)
        return true;
    struct member **members = realloc(plan->members, count * sizeof(struct member *));
    if (!members)
        return false;
    plan->members = members;
    plan->capacity = count;
    return true;
}

void plan_add(struct plan *plan, struct member *member)
{
    plan->members[plan->count++] = member;
}

void plan_clear(struct plan *plan)
{
    plan->count = plan->released = plan->passed = plan->proven = 0;
}

void plan_free(struct plan *plan)
{
    free(plan->members);
    *plan = (struct plan){0};
}

void plan_forget_gone(struct plan *plan)
{
    struct plan old = *plan;
    plan_clear(plan);
    for (size_t i = 0; i < old.count; i++) {
        if (old.members[i]->gone)
            continue;
        plan->released += i < old.released;
        plan->passed += i < old.passed;
        plan->proven += i < old.proven;
        plan_add(plan, old.members[i]);
    }
}

static int compare_upwards(const void *a, const void *b)
{
    return order_compare(*(struct member *const *)a, *(struct member *const *)b);
}

static int compare_downwards(const void *a, const void *b)
{
    return -compare_upwards(a, b);
}

static void sort(struct plan *plan, int (*compare)(const void *, const void *))
{
    if (plan->count > 1)
        qsort(plan->members, plan->count, sizeof(struct member *), compare);
    plan->released = plan->passed = plan->proven = 0;
}

void plan_sort_to_start(struct plan *plan)
{
    sort(plan, compare_upwards);
}

void plan_sort_to_stop(struct plan *plan)
{
    sort(plan, compare_downwards);
}

static bool advance(struct plan *plan, void (*release)(struct member *),
                    bool (*is_through)(const struct member *))
{
    struct member **members = plan->members;
    for (; plan->passed < plan->count; plan->passed++) {
        if (plan->passed == plan->released) {
            do
                release(members[plan->released++]);
            while (plan->released < plan->count &&
                   order_is_concurrent(members[plan->released - 1], members[plan->released]));
        }
        if (!is_through(members[plan->passed]))
            return false;
    }
    return true;
}

static void let_go(struct member *member)
{
    member->held = false;
    member_wake(member);
}

static bool has_arrived_or_given_up(const struct member *member)
{
    return member->arrived || (member->wish == WISH_DOWN && !member->leaving);
}

static bool is_down(const struct member *member)
{
    return !member->leaving;
}

bool plan_advance_start(struct plan *plan)
{
    return advance(plan, let_go, has_arrived_or_given_up);
}

const struct member *plan_first_unproven(struct plan *plan)
{
    for (; plan->proven < plan->count; plan->proven++) {
        const struct member *member = plan->members[plan->proven];
        if (member->wish == WISH_UP && (!member->proven || member->hastened))
            return member;
    }
    return NULL;
}

bool plan_advance_stop(struct plan *plan)
{
    return advance(plan, wish_give_turn, is_down);
}

const struct member *plan_blocker_of(const struct plan *plan, const struct member *member)
{
    if (plan->passed == plan->released)
        return NULL;
    for (size_t i = plan->released; i < plan->count; i++)
        if (plan->members[i] == member)
            return plan->members[plan->passed];
    return NULL;
}

bool plan_covers(const struct plan *plan, const struct member *member)
{
    for (size_t i = 0; i < plan->count; i++)
        if (member_is_within(member, plan->members[i]))
            return true;
    return false;
}
