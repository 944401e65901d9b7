/* The request behind `reload PATH`. It has services reload themselves, one at a time in start
 * order, and halts at the first failure. */
#include "core/lifecycle/self_reload.h"
#include "core/request/request_internal.h"

static bool begin_next(struct request *request);

static bool runs_on(const struct member *service)
{
    return service->stage == STAGE_RUNNING && !service->stop_pending;
}

static bool await_end(struct request *request)
{
    struct batch *pending = &request->pending;
    if (pending->passed < pending->released) {
        request->awaited = pending->members[pending->passed];
        if (self_reload_is_under_way(request->awaited))
            return false;
        request->awaited = NULL;
        pending->passed++;
    }
    request->advance = begin_next;
    return true;
}

static bool begin_next(struct request *request)
{
    struct batch *pending = &request->pending;
    if (request->failed || pending->passed == pending->count)
        return request_finish(request);
    struct member *service = pending->members[pending->passed];
    if (!runs_on(service)) {
        request_fail(request, service, FAULT_NOT_RUNNING, "is not running");
        return true;
    }
    if (self_reload_is_under_way(service)) {
        request->obstacle = service;
        return false;
    }
    self_reload_ask(service);
    pending->released++;
    request->advance = await_end;
    return true;
}

static void select_within(struct request *request, struct selection *selection,
                          struct member *target)
{
    bool any_can = false, any_runs = false;
    MEMBER_EACH_WITHIN (member, target) {
        if (!spec_node_reloads_itself(member->spec))
            continue;
        any_can = true;
        any_runs |= runs_on(member);
        if (runs_on(member))
            selection_add_to_stop(selection, member);
    }
    if (!any_can)
        request_fail(request, target, FAULT_RELOAD_FAILED,
                     "has no reload_signal or reload_command");
    else if (!any_runs)
        request_fail(request, target, FAULT_NOT_RUNNING, "is not running");
}

static bool list_services(struct request *request)
{
    struct selection selection = {0};
    for (size_t i = 0; i < request->targets.count; i++)
        select_within(request, &selection, request->targets.members[i]);
    request->advance = begin_next;
    return request_list_pending(request, &selection) || request_finish_without_memory(request);
}

struct request *core_reload_services(struct core *core, struct targets targets, struct reply reply)
{
    struct request *request = request_new(core, REQUEST_RELOAD_SERVICES, targets, reply);
    if (request)
        request->advance = list_services;
    return request;
}
