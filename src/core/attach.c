/* The request that puts a guest into a scope, for exec and with, and lasts as long as the guest. */
#include "core/order.h"
#include "core/report.h"
#include "core/tree.h"
#include "core/wish.h"
#include "core/work.h"

struct member *request_attached(const struct request *request)
{
    return request->kind == REQUEST_ATTACH && request->tree ? request->tree->members[0] : NULL;
}

static bool await_end(struct request *request)
{
    const struct member *guest = request_attached(request);
    if (guest->wish != WISH_DOWN || guest->leaving)
        return false;
    /* It may itself be host to guests, which are answered first. */
    MEMBER_EACH_WITHIN (member, guest->tree->members[0])
        if (member->leaving || (member != guest && member_is_guest(member)))
            return false;
    if (guest->last_status == -1)
        work_fail(request, guest, FAULT_CANCELLED, "was stopped before its command had run");
    return work_finish(request);
}

static bool refuses_guests(struct request *request, const struct member *scope)
{
    if (work_refuses_disposing(request, scope))
        return true;
    /* Before the boot, an upgrade is putting back the guests that there were. */
    if (scope->stage == STAGE_STARTING || scope->stage == STAGE_RUNNING || !request->core->booted)
        return false;
    work_fail(request, scope, FAULT_SCOPE_DISPOSED, "is %s",
              member_state_name(member_state(scope)));
    return true;
}

struct request *core_attach(struct member *scope, struct spec *spec, struct reply reply)
{
    struct core *core = core_of(scope);
    struct request *request = work_new(core, REQUEST_ATTACH, (struct targets){0}, reply);
    if (!request || refuses_guests(request, scope))
        return request;
    request->tree = plan_reserve(&request->targets, 1) ? tree_new(core, spec, NULL) : NULL;
    if (!request->tree) {
        work_discard(request);
        return NULL;
    }
    request->tree->transient = true;
    tree_install(request->tree);

    struct member *guest = request_attached(request);
    selection_raise_scope(guest);
    guest->parent = scope;
    order_put_on_top(guest, ++core->late_starts);
    list_append(&scope->sweep.members, &guest->sibling);
    MEMBER_EACH_WITHIN (member, guest)
        report_event(&(struct event){.kind = EVENT_ADDED, .member = member});

    plan_add(&request->targets, guest);
    request->admitted = true;
    request->advance = await_end;
    return request;
}

void request_abandon(struct request *request)
{
    struct member *guest = request_attached(request);
    request->reply = (struct reply){0};
    if (guest && request->advance) {
        wish_dismiss(guest, DISMISS_FOR_GOOD, CAUSE_CLIENT_EXIT);
        wish_give_turn(guest);
    }
}
