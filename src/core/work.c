#include "core/work.h"

#include "base/signals.h"
#include "core/sweep.h"
#include "core/tree.h"
#include "core/wish.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static const struct fault out_of_memory = {
    .path = "/", .message = "out of memory", .code = FAULT_OUT_OF_MEMORY};

struct request *work_new(struct core *core, enum request_kind kind, struct targets targets,
                         struct reply reply)
{
    struct request *request = calloc(1, sizeof *request);
    if (!request || !plan_reserve(&request->targets, targets.count)) {
        free(request);
        return NULL;
    }
    request->core = core;
    request->kind = kind;
    request->reply = reply;
    for (size_t i = 0; i < targets.count; i++)
        plan_add(&request->targets, targets.items[i]);
    list_append(&core->requests, &request->link);
    core->requests_stirred = true;
    return request;
}

static void remove_guest(struct member *guest)
{
    struct member *scope = guest->parent;
    if (scope->leaving)
        fault_list_add_all(&scope->stop_faults, guest->stop_faults);
    sweep_step_over(guest);
}

void work_discard(struct request *request)
{
    list_remove(&request->link);
    request->core->requests_stirred = true;
    work_disown_all(request);
    if (request->tree) {
        if (request->tree->transient)
            remove_guest(request->tree->members[0]);
        tree_free(request->tree);
    }
    plan_free(&request->targets);
    plan_free(&request->down);
    plan_free(&request->up);
    plan_free(&request->raised);
    plan_free(&request->pending);
    if (request->spec)
        spec_release(request->spec);
    fault_list_clear(&request->faults);
    free(request->cause);
    free(request);
}

static void answer(struct request *request)
{
    const struct member *guest = request_attached(request);
    struct outcome outcome = {.exit_status = -1};
    if (request->failed)
        outcome.cause = request->cause ? request->cause : &out_of_memory;
    if (request->faults) {
        outcome.faults = (const struct fault *const *)request->faults->items;
        outcome.fault_count = request->faults->count;
    }
    if (guest && guest->last_status != -1)
        outcome.exit_status = wait_status_code(guest->last_status);
    if (request->reply.done)
        request->reply.done(request->reply.context, &outcome);
}

/* A failure that takes the root down is told once that is down, and so can be started again. */
static bool awaits_root(struct request *request)
{
    const struct member *root = request->core->root;
    bool waits = request->failed && request->admitted && request->kind != REQUEST_ATTACH &&
                 root->leaving && root->wish == WISH_DOWN && !request->core->shutting_down;
    request->obstacle = waits ? root : NULL;
    return waits;
}

void work_advance_all(struct core *core)
{
    core->requests_stirred = false;
    for (struct list *link = core->requests.next, *next; link != &core->requests; link = next) {
        struct request *request = request_at(link);
        request->awaited = request->obstacle = NULL;
        request->ahead = NULL;
        while (request->advance && request->advance(request))
            continue;
        bool is_over = !request->advance && !awaits_root(request);
        if (is_over)
            answer(request);
        next = link->next;
        if (is_over)
            work_discard(request);
    }
}

static void notice_gone_targets(struct request *request, const struct plan *targets)
{
    for (size_t i = 0; i < targets->count; i++)
        if (targets->members[i]->gone)
            work_fail(request, targets->members[i], FAULT_CANCELLED, "has left the tree");
}

void work_forget_gone(struct core *core)
{
    LIST_EACH (link, &core->requests) {
        struct request *request = request_at(link);
        if (request->kind != REQUEST_STOP)
            notice_gone_targets(request, &request->targets);
        if (request->awaited && request->awaited->gone)
            request->awaited = NULL;
        plan_forget_gone(&request->targets);
        plan_forget_gone(&request->down);
        plan_forget_gone(&request->up);
        plan_forget_gone(&request->raised);
        plan_forget_gone(&request->pending);
    }
}

void work_fail_with(struct request *request, const struct fault *fault)
{
    if (request->failed)
        return;
    request->failed = true;
    request->cause = fault_copy(fault);
    request->core->requests_stirred = true;
}

void work_fail(struct request *request, const struct member *member, enum fault_code code,
               const char *format, ...)
{
    char message[ERROR_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    bool stopped = member->leaving || code == FAULT_CANCELLED;
    work_fail_with(request, &(struct fault){.path = member->spec->path,
                                            .message = message,
                                            .code = code,
                                            .phase = stopped ? member->cause : CAUSE_MANUAL});
}

void work_fail_as_stopped(struct request *request, const struct member *target)
{
    work_fail(request, target, FAULT_CANCELLED, "was stopped before it was ready");
}

bool work_finish(struct request *request)
{
    request->advance = NULL;
    return true;
}

bool work_finish_without_memory(struct request *request)
{
    work_fail_with(request, &out_of_memory);
    return work_finish(request);
}

bool work_refuses_disposing(struct request *request, const struct member *member)
{
    const struct member *disposing = request->core->shutting_down ? request->core->root : NULL;
    for (; member && !disposing; member = member->parent)
        if (member_is_scope(member) && member->leaving)
            disposing = member;
    if (disposing)
        work_fail(request, disposing, FAULT_SCOPE_DISPOSING, "is being disposed");
    return disposing;
}

bool work_starts_targets(const struct request *request)
{
    return request->kind == REQUEST_START || request->kind == REQUEST_RESTART ||
           request->kind == REQUEST_ROLLING;
}

bool work_is_reload(const struct request *request)
{
    return request->kind == REQUEST_RELOAD;
}

bool work_waits_behind(struct request *request, bool (*is_kind)(const struct request *request))
{
    LIST_EACH (link, &request->core->requests) {
        if (request_at(link)->admitted && is_kind(request_at(link))) {
            request->ahead = request_at(link);
            return true;
        }
    }
    return false;
}

void work_own(struct request *request, struct member *member)
{
    if (member->owner != request) {
        plan_add(&request->up, member);
        member->asked_for = false;
    }
    member->owner = request;
    member->held = true;
}

void work_disown_all(struct request *request)
{
    for (size_t i = 0; i < request->up.count; i++) {
        struct member *member = request->up.members[i];
        member->owner = NULL;
        member->held = false;
        member_wake(member);
    }
    plan_clear(&request->up);
}

static bool owns_a_scope_of(const struct request *request, const struct member *member)
{
    for (const struct member *scope = member->parent; scope; scope = scope->parent)
        if (scope->owner == request)
            return true;
    return false;
}

static bool starts_with_its_scope(const struct request *request, const struct member *member)
{
    return (member->parent && member->parent->wish != WISH_UP) || owns_a_scope_of(request, member);
}

void work_raise(struct request *request, const struct selection *selection)
{
    SELECTION_EACH (member, selection) {
        if (selection_wish(member) > member->wish && !starts_with_its_scope(request, member)) {
            work_own(request, member);
            plan_add(&request->raised, member);
        }
    }
    selection_raise(selection);
    /* The scope would wait for them, and their wave for the scope. */
    for (size_t i = 0; i < request->up.count; i++)
        if (owns_a_scope_of(request, request->up.members[i]))
            request->up.members[i]->held = false;
}

bool work_advance_start(struct request *request)
{
    struct plan *up = &request->up;
    request->awaited = plan_advance_start(up) ? plan_first_unproven(up) : up->members[up->passed];
    if (!request->awaited)
        request->awaited = plan_first_unproven(&request->targets);
    return !request->awaited;
}

static bool can_bring_back(const struct request *request)
{
    return request->kind == REQUEST_RELOAD && !request->undoing;
}

bool work_takes_failure(const struct member *member)
{
    const struct request *owner = member->owner;
    if (!owner)
        return false;
    /* A scope cannot go on without the leader that it had. */
    if (member->spec->policy->role == ROLE_LEADER && !can_bring_back(owner) &&
        !plan_covers(&owner->raised, member))
        return false;
    /* A restart does not shield the scope that is still waiting for the member's first start. */
    bool scope_waits =
        member->parent && member->parent->stage == STAGE_STARTING && !member->asked_for;
    return owner->kind == REQUEST_RELOAD || !scope_waits;
}

void work_take_failure(struct member *member)
{
    const struct request *owner = member->owner;
    bool comes_back = can_bring_back(owner);
    wish_dismiss(member, comes_back ? DISMISS_TO_START_AFRESH : DISMISS_FOR_GOOD, CAUSE_ROLLBACK);
    member->held = comes_back;
    /* A start or reload stops it in its place in the rollback; the rest go on with the others. */
    if (!comes_back && owner->kind != REQUEST_START)
        wish_give_turn(member);
}

static bool fails_with(const struct plan *plan, const struct member *member,
                       const struct member *top)
{
    for (size_t i = 0; i < plan->count; i++)
        if (member_is_within(member, plan->members[i]) && member_is_within(plan->members[i], top))
            return true;
    return false;
}

static bool is_cause(const struct request *request, const struct member *member,
                     const struct member *top, const struct fault *fault)
{
    if (!request->admitted || request->kind == REQUEST_STOP)
        return false;
    if (fault->final)
        return fails_with(&request->up, member, top) || fails_with(&request->targets, member, top);
    return member->hastened && fails_with(&request->targets, member, top);
}

/* Follows who waits for whom. Between two steps that may lead in a circle. */
static bool is_held_up_by(const struct request *request, const struct member *top)
{
    const struct member *member = request->awaited;
    for (uint32_t left = request->core->agenda.enrolled; member && left; left--) {
        struct wait wait;
        if (member_is_within(member, top))
            return true;
        member = member_waits(member, &wait) ? wait.member : NULL;
    }
    return false;
}

static bool concerns(const struct request *request, const struct member *member)
{
    return request->admitted &&
           (plan_covers(&request->down, member) || plan_covers(&request->up, member) ||
            plan_covers(&request->targets, member));
}

void work_note_setback(const struct member *top)
{
    LIST_EACH (link, &core_of(top)->requests) {
        struct request *request = request_at(link);
        if (is_held_up_by(request, top))
            request->stalled = request->core->requests_stirred = true;
    }
}

void work_note_fault(struct member *member, const struct member *top, const struct fault *fault)
{
    LIST_EACH (link, &core_of(member)->requests) {
        struct request *request = request_at(link);
        if (top && !request->failed && (request->stalled || is_cause(request, member, top, fault)))
            work_fail_with(request, fault);
        else if ((member->leaving || fault->final) && concerns(request, member))
            fault_list_add(&request->faults, fault);
    }
}

const struct member *work_blocker_of(const struct member *member)
{
    LIST_EACH (link, &core_of(member)->requests) {
        const struct request *request = request_at(link);
        const struct member *blocker =
            plan_blocker_of(member->leaving ? &request->down : &request->up, member);
        if (blocker)
            return blocker;
    }
    return NULL;
}
