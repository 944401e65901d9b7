/* The request that puts a guest into a scope, for exec and with, and lasts as long as the guest. */
#include "core/lifecycle/desired.h"
#include "core/lifecycle/order.h"
#include "core/report.h"
#include "core/request/request_internal.h"
#include "core/tree.h"

struct member *request_transient(const struct request *request)
{
    return request->kind == REQUEST_TRANSIENT && request->tree ? request->tree->members[0] : NULL;
}

static bool await_end(struct request *request)
{
    const struct member *guest = request_transient(request);
    if (guest->desired != DESIRED_DOWN || guest->stop_pending)
        return false;
    /* It may itself be host to guests, which are answered first. */
    MEMBER_EACH_WITHIN (member, guest->tree->members[0])
        if (member->stop_pending || (member != guest && member_is_transient_top(member)))
            return false;
    if (guest->last_status == -1)
        request_fail(request, guest, FAULT_CANCELLED, "was stopped before its command had run");
    return request_finish(request);
}

static bool refuses_guests(struct request *request, const struct member *scope)
{
    if (request_refuses_disposing(request, scope))
        return true;
    /* Before the boot, an upgrade is putting back the guests that there were. */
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
    if (!request || refuses_guests(request, scope))
        return request;
    request->tree = batch_reserve(&request->targets, 1) ? tree_new(core, spec, NULL) : NULL;
    if (!request->tree) {
        request_discard(request);
        return NULL;
    }
    request->tree->transient = true;
    tree_install(request->tree);

    struct member *guest = request_transient(request);
    selection_raise_scope(guest);
    guest->parent = scope;
    order_put_on_top(guest, ++core->late_starts);
    list_append(&scope->sequencer.members, &guest->sibling);
    MEMBER_EACH_WITHIN (member, guest)
        report_event(&(struct event){.kind = EVENT_ADDED, .member = member});

    batch_add(&request->targets, guest);
    request->admitted = true;
    request->advance = await_end;
    return request;
}

void request_abandon(struct request *request)
{
    struct member *guest = request_transient(request);
    request->reply = (struct reply){0};
    if (guest && request->advance) {
        desired_stop(guest, DISMISS_FOR_GOOD, CAUSE_CLIENT_EXIT);
        desired_allow_stop(guest);
    }
}
