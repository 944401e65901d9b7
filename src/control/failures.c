#include "control/failures.h"

#include <search.h>
#include <stdlib.h>

static int compare_members(const void *left, const void *right)
{
    uintptr_t a = (uintptr_t)((const struct failure *)left)->member;
    uintptr_t b = (uintptr_t)((const struct failure *)right)->member;
    return COMPARE(a, b);
}

static struct failure *find(const struct failures *failures, const struct member *member)
{
    struct failure key = {.member = member};
    struct failure **found = tfind(&key, &failures->by_member, compare_members);
    return found ? *found : NULL;
}

const struct failure *failures_find(const struct failures *failures, const struct member *member)
{
    return failures->by_member ? find(failures, member) : NULL;
}

static void free_failure(void *failure)
{
    free(((struct failure *)failure)->fault);
    free(failure);
}

static void forget(struct failures *failures, const struct member *member)
{
    struct failure *failure = find(failures, member);
    if (failure) {
        tdelete(failure, &failures->by_member, compare_members);
        free_failure(failure);
    }
}

void failures_remember(struct failures *failures, const struct member *member,
                       const struct fault *fault, usec_t time)
{
    forget(failures, member);
    struct failure *failure = malloc(sizeof *failure);
    if (!failure)
        return;
    *failure = (struct failure){member, fault_copy(fault), time};
    if (!failure->fault || !tsearch(failure, &failures->by_member, compare_members))
        free_failure(failure);
}

/* What goes wrong in the stop that follows a failure must not hide its cause. */
static void on_event(struct observer *observer, const struct event *event)
{
    struct failures *failures = CONTAINER_OF(observer, struct failures, observer);
    if (event->kind == EVENT_REMOVED)
        forget(failures, event->member);
    else if (event->kind == EVENT_FAULT && fault_is_of_a_start_or_run(event->fault->code))
        failures_remember(failures, event->member, event->fault, event->time);
}

void failures_begin(struct failures *failures, struct core *core)
{
    *failures = (struct failures){.observer.notify = on_event};
    core_observe(core, &failures->observer);
}

void failures_end(struct failures *failures)
{
    list_remove(&failures->observer.link);
    tdestroy(failures->by_member, free_failure);
}
