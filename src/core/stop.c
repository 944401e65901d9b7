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
    MEMBER_EACH_CHILD_DOWNWARDS (child, member)
        gather_earlier_faults(request, child);
    fault_list_add_all(&request->faults, member->stop_faults);
}

static bool make_plan(struct request *request, const struct selection *selection)
{
    size_t count = 0;
    SELECTION_EACH (member, selection)
        count += selection_is_top(member);
    if (!plan_reserve(&request->down, count))
        return false;
    SELECTION_EACH (member, selection)
        if (selection_is_top(member))
            plan_add(&request->down, member);
    plan_sort_to_stop(&request->down);
    return true;
}

static void dismiss_all(struct request *request, usec_t grace)
{
    for (size_t i = 0; i < request->down.count; i++) {
        struct member *member = request->down.members[i];
        if (member->leaving || member_scope_is_leaving(member))
            gather_earlier_faults(request, member);
        if (grace != NEVER)
            wish_set_grace(member, grace);
        wish_dismiss(member, DISMISS_FOR_GOOD, CAUSE_MANUAL);
    }
}

/* An earlier request that has yet to get to a member must not undo its stop. */
static void overrule(struct request *earlier, const struct plan *plan)
{
    for (size_t i = plan->passed; i < plan->count; i++)
        if (selection_has(plan->members[i]))
            work_fail_as_stopped(earlier, plan->members[i]);
}

static void overrule_starts(struct core *core)
{
    LIST_EACH (link, &core->requests) {
        struct request *request = request_at(link);
        if (work_starts_targets(request)) {
            overrule(request, &request->targets);
            overrule(request, &request->pending);
        }
    }
}

struct request *core_stop(struct core *core, struct targets targets, usec_t grace,
                          struct reply reply)
{
    struct request *request = work_new(core, REQUEST_STOP, targets, reply);
    if (!request)
        return NULL;
    struct selection selection = {0};
    for (size_t i = 0; i < targets.count; i++)
        selection_add_to_stop(&selection, targets.items[i]);
    selection_add_dependents(&selection);
    if (!make_plan(request, &selection)) {
        selection_end(&selection);
        work_discard(request);
        return NULL;
    }
    dismiss_all(request, grace);
    overrule_starts(core);
    selection_end(&selection);
    request->admitted = true;
    request->advance = await_down;
    return request;
}
