/* The request to stop members. */
#include "core/wish.h"
#include "core/work.h"

static bool await_down(struct request *request)
{
    if (!plan_advance_stop(&request->down))
        return false;
    const struct fault_list *faults = request->faults;
    for (size_t i = 0; faults && i < faults->count; i++)
        if (fault_spoils_stop(faults->items[i]->code))
            work_fail_with(request, faults->items[i]);
    return work_finish(request);
}

/* A second stop gets the same answer as the first, so it starts from what that has met. */
static void gather_earlier_faults(struct request *request, const struct member *member)
{
    if (member_is_scope(member)) {
        const struct list *members = &member->sweep.members;
        for (struct list *link = members->previous; link != members; link = link->previous)
            gather_earlier_faults(request, CONTAINER_OF(link, struct member, sibling));
    }
    fault_list_add_all(&request->faults, member->stop_faults);
}

static bool is_top(const struct member *member)
{
    return !member->parent || member->parent->mark == MARK_NONE;
}

static bool make_plan(struct request *request)
{
    struct selection selection = {0};
    for (size_t i = 0; i < request->targets.count; i++)
        selection_add_to_stop(&selection, request->targets.members[i]);
    selection_add_dependents(&selection);

    size_t count = 0;
    SELECTION_EACH (member, &selection)
        count += is_top(member);
    bool planned = plan_reserve(&request->down, count);
    SELECTION_EACH (member, &selection)
        if (planned && is_top(member))
            plan_add(&request->down, member);
    selection_end(&selection);
    plan_sort_to_stop(&request->down);
    return planned;
}

struct request *core_stop(struct core *core, struct targets targets, usec_t grace,
                          struct reply reply)
{
    struct request *request = work_new(core, REQUEST_STOP, targets, reply);
    if (!request)
        return NULL;
    if (!make_plan(request)) {
        work_discard(request);
        return NULL;
    }
    for (size_t i = 0; i < request->down.count; i++) {
        struct member *member = request->down.members[i];
        if (member->leaving || member_scope_is_leaving(member))
            gather_earlier_faults(request, member);
        if (grace != NEVER)
            wish_set_grace(member, grace);
        wish_dismiss(member, DISMISS_FOR_GOOD, CAUSE_MANUAL);
    }
    request->admitted = true;
    request->advance = await_down;
    return request;
}
