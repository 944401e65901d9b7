#include "core/request/batch.h"

#include "core/internal.h"
#include "core/lifecycle/desired.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/order.h"

#include <stdlib.h>

bool batch_reserve(struct batch *batch, size_t count)
{
    if (count <= batch->capacity)
        return true;
    struct member **members = realloc(batch->members, count * sizeof(struct member *));
    if (!members)
        return false;
    batch->members = members;
    batch->capacity = count;
    return true;
}

void batch_add(struct batch *batch, struct member *member)
{
    batch->members[batch->count++] = member;
}

void batch_clear(struct batch *batch)
{
    batch->count = batch->released = batch->passed = batch->seen_ready = 0;
}

void batch_free(struct batch *batch)
{
    free(batch->members);
    *batch = (struct batch){0};
}

void batch_forget_gone(struct batch *batch)
{
    struct batch old = *batch;
    batch_clear(batch);
    for (size_t i = 0; i < old.count; i++) {
        if (old.members[i]->gone)
            continue;
        batch->released += i < old.released;
        batch->passed += i < old.passed;
        batch->seen_ready += i < old.seen_ready;
        batch_add(batch, old.members[i]);
    }
}

static int compare_start_order(const void *a, const void *b)
{
    return order_compare(*(struct member *const *)a, *(struct member *const *)b);
}

static int compare_stop_order(const void *a, const void *b)
{
    return -compare_start_order(a, b);
}

static void sort(struct batch *batch, int (*compare)(const void *, const void *))
{
    if (batch->count > 1)
        qsort(batch->members, batch->count, sizeof(struct member *), compare);
    batch->released = batch->passed = batch->seen_ready = 0;
}

void batch_sort_to_start(struct batch *batch)
{
    sort(batch, compare_start_order);
}

void batch_sort_to_stop(struct batch *batch)
{
    sort(batch, compare_stop_order);
}

static bool advance(struct batch *batch, void (*release)(struct member *),
                    bool (*is_finished)(const struct member *))
{
    struct member **members = batch->members;
    for (; batch->passed < batch->count; batch->passed++) {
        if (batch->passed == batch->released) {
            do
                release(members[batch->released++]);
            while (batch->released < batch->count &&
                   order_is_concurrent(members[batch->released - 1], members[batch->released]));
        }
        if (!is_finished(members[batch->passed]))
            return false;
    }
    return true;
}

static void release_hold(struct member *member)
{
    member->held = false;
    member_wake(member);
}

static bool is_ready_or_given_up(const struct member *member)
{
    return member->unblocks_next || (member->desired == DESIRED_DOWN && !member->stop_pending);
}

static bool is_down(const struct member *member)
{
    return !member->stop_pending;
}

bool batch_advance_start(struct batch *batch)
{
    return advance(batch, release_hold, is_ready_or_given_up);
}

const struct member *batch_first_unready(struct batch *batch, bool skips_passed_over)
{
    for (; batch->seen_ready < batch->count; batch->seen_ready++) {
        const struct member *member = stage_part_to_await(batch->members[batch->seen_ready]);
        if (skips_passed_over && member->passed_over)
            continue;
        if (member_is_unready(member))
            return member;
    }
    return NULL;
}

bool batch_advance_stop(struct batch *batch)
{
    return advance(batch, desired_allow_stop, is_down);
}

const struct member *batch_blocker_of(const struct batch *batch, const struct member *member)
{
    if (batch->passed == batch->released)
        return NULL;
    for (size_t i = batch->released; i < batch->count; i++)
        if (batch->members[i] == member)
            return batch->members[batch->passed];
    return NULL;
}

bool batch_covers(const struct batch *batch, const struct member *member)
{
    for (size_t i = 0; i < batch->count; i++)
        if (member_is_within(member, batch->members[i]))
            return true;
    return false;
}
