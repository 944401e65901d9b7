/* The request to stop members. */
#include "core/lifecycle/desired.h"
#include "core/request/request_internal.h"

static bool await_down(struct request *request)
{
    if (!batch_advance_stop(&request->down))
        return false;
    const struct fault_list *faults = request->faults;
    for (size_t i = 0; faults && i < faults->count; i++)
        if (fault_spoils_stop(faults->items[i]->code))
            request_fail_with(request, faults->items[i]);
    return request_finish(request);
}

/* A stop that joins one under way reports the same faults, including those from before it came. */
static void copy_earlier_faults(struct request *request, const struct member *member)
{
    MEMBER_EACH_CHILD_DOWNWARDS (child, member)
        copy_earlier_faults(request, child);
    fault_list_add_all(&request->faults, member->stop_faults);
}

static bool list_those_to_stop(struct request *request, const struct selection *selection)
{
    size_t count = 0;
    SELECTION_EACH (member, selection)
        count += selection_is_top(member);
    if (!batch_reserve(&request->down, count))
        return false;
    SELECTION_EACH (member, selection)
        if (selection_is_top(member))
            batch_add(&request->down, member);
    batch_sort_to_stop(&request->down);
    return true;
}

static void mark_dependents(const struct request *request, const struct selection *selection)
{
    SELECTION_EACH (member, selection)
        member->left_stopped |= member->desired == DESIRED_UP;
    for (size_t i = 0; i < request->targets.count; i++)
        MEMBER_EACH_WITHIN (member, request->targets.members[i])
            member->left_stopped = false;
}

static void stop_all(struct request *request, usec_t grace)
{
    for (size_t i = 0; i < request->down.count; i++) {
        struct member *member = request->down.members[i];
        if (member->stop_pending || member_scope_is_stopping(member))
            copy_earlier_faults(request, member);
        if (grace != NEVER)
            desired_set_grace(member, grace);
        desired_stop(member, THEN_STAY_DOWN, CAUSE_MANUAL);
    }
}

/* Fails an earlier start that has not reached a selected member yet, or it would undo this stop. */
static void cancel_if_selected(struct request *earlier, const struct batch *batch)
{
    for (size_t i = batch->passed; i < batch->count; i++)
        if (selection_has(batch->members[i]))
            request_fail_as_stopped(earlier, batch->members[i]);
}

static void cancel_earlier_starts(struct core *core)
{
    LIST_EACH (link, &core->requests) {
        struct request *request = request_at(link);
        if (request_starts_targets(request) || request_is_reload(request)) {
            cancel_if_selected(request, &request->targets);
            cancel_if_selected(request, &request->pending);
        }
    }
}

struct request *core_stop(struct core *core, struct targets targets, usec_t grace,
                          struct reply reply)
{
    struct request *request = request_new(core, REQUEST_STOP, targets, reply);
    if (!request)
        return NULL;
    struct selection selection = {0};
    for (size_t i = 0; i < targets.count; i++)
        selection_add_to_stop(&selection, targets.items[i]);
    selection_add_dependents(&selection);
    if (!list_those_to_stop(request, &selection)) {
        selection_end(&selection);
        request_discard(request);
        return NULL;
    }
    mark_dependents(request, &selection);
    stop_all(request, grace);
    cancel_earlier_starts(core);
    selection_end(&selection);
    request->admitted = true;
    request->advance = await_down;
    return request;
}
