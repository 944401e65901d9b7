/* The request behind exec and with. It adds a transient tree to a scope, and is answered when that
 * tree has ended. */
#include "core/internal.h"
#include "core/lifecycle/desired.h"
#include "core/lifecycle/order.h"
#include "core/report.h"
#include "core/request/request_internal.h"

static bool await_end(struct request *request)
{
    const struct member *transient = request_transient(request);
    if (transient->desired != DESIRED_DOWN || transient->stop_pending)
        return false;
    /* Transient trees that were added inside this one are answered first. */
    MEMBER_EACH_WITHIN (member, transient->tree->members[0])
        if (member->stop_pending || (member != transient && member_is_transient_top(member)))
            return false;
    if (transient->last_status == -1)
        request_fail(request, transient, FAULT_CANCELLED, "was stopped before its command had run");
    return request_finish(request);
}

static bool refuses_transient(struct request *request, const struct member *scope)
{
    if (request_refuses_disposing(request, scope))
        return true;
    /* Before core->booted, an upgrade is restoring the transient trees. */
    if (scope->stage == STAGE_STARTING || scope->stage == STAGE_RUNNING || !request->core->booted)
        return false;
    request_fail(request, scope, FAULT_SCOPE_DISPOSED, "is %s",
                 member_state_name(member_state(scope)));
    return true;
}

struct request *core_add_transient(struct member *scope, struct spec *spec, struct reply reply)
{
    struct core *core = core_of(scope);
    struct request *request = request_new(core, REQUEST_TRANSIENT, (struct targets){0}, reply);
    if (!request || refuses_transient(request, scope))
        return request;
    request->tree = batch_reserve(&request->targets, 1) ? tree_new(core, spec, NULL) : NULL;
    if (!request->tree) {
        request_discard(request);
        return NULL;
    }
    request->tree->transient = true;
    tree_install(request->tree);

    struct member *transient = request_transient(request);
    selection_start_scope(transient);
    transient->parent = scope;
    order_put_on_top(transient, ++core->late_starts);
    list_append(&scope->sequencer.members, &transient->sibling);
    MEMBER_EACH_WITHIN (member, transient)
        report_event(&(struct event){.kind = EVENT_ADDED, .member = member});

    batch_add(&request->targets, transient);
    request->admitted = true;
    request->advance = await_end;
    return request;
}

void request_abandon(struct request *request)
{
    struct member *transient = request_transient(request);
    request->reply = (struct reply){0};
    if (transient && request->advance) {
        desired_stop(transient, THEN_STAY_DOWN, CAUSE_CLIENT_EXIT);
        desired_allow_stop(transient);
    }
}
