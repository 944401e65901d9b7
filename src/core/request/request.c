#include "core/request/request_internal.h"

#include "base/signals.h"
#include "core/lifecycle/desired.h"
#include "core/lifecycle/sequencer.h"
#include "core/tree.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static const struct fault out_of_memory = {
    .path = "/", .message = "out of memory", .code = FAULT_OUT_OF_MEMORY};

struct request *request_new(struct core *core, enum request_kind kind, struct targets targets,
                            struct reply reply)
{
    struct request *request = calloc(1, sizeof *request);
    if (!request || !batch_reserve(&request->targets, targets.count)) {
        free(request);
        return NULL;
    }
    request->core = core;
    request->kind = kind;
    request->reply = reply;
    for (size_t i = 0; i < targets.count; i++)
        batch_add(&request->targets, targets.items[i]);
    list_append(&core->requests, &request->link);
    core->requests_dirty = true;
    return request;
}

static void remove_guest(struct member *guest)
{
    struct member *scope = guest->parent;
    if (scope->stop_pending)
        fault_list_add_all(&scope->stop_faults, guest->stop_faults);
    sequencer_step_over(guest);
}

void request_discard(struct request *request)
{
    list_remove(&request->link);
    request->core->requests_dirty = true;
    request_disown_all(request);
    if (request->tree) {
        if (request->tree->transient)
            remove_guest(request->tree->members[0]);
        tree_free(request->tree);
    }
    batch_free(&request->targets);
    batch_free(&request->down);
    batch_free(&request->up);
    batch_free(&request->raised);
    batch_free(&request->pending);
    if (request->spec)
        spec_release(request->spec);
    fault_list_clear(&request->faults);
    free(request->cause);
    free(request);
}

static void answer(struct request *request)
{
    const struct member *guest = request_transient(request);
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
    bool waits = request->failed && request->admitted && request->kind != REQUEST_TRANSIENT &&
                 root->stop_pending && root->desired == DESIRED_DOWN &&
                 !request->core->shutting_down;
    request->obstacle = waits ? root : NULL;
    return waits;
}

void request_advance_all(struct core *core)
{
    core->requests_dirty = false;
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
            request_discard(request);
    }
}

static void notice_gone_targets(struct request *request, const struct batch *targets)
{
    for (size_t i = 0; i < targets->count; i++)
        if (targets->members[i]->gone)
            request_fail(request, targets->members[i], FAULT_CANCELLED, "has left the tree");
}

void request_forget_gone(struct core *core)
{
    LIST_EACH (link, &core->requests) {
        struct request *request = request_at(link);
        if (request->kind != REQUEST_STOP)
            notice_gone_targets(request, &request->targets);
        if (request->awaited && request->awaited->gone)
            request->awaited = NULL;
        batch_forget_gone(&request->targets);
        batch_forget_gone(&request->down);
        batch_forget_gone(&request->up);
        batch_forget_gone(&request->raised);
        batch_forget_gone(&request->pending);
    }
}

void request_fail_with(struct request *request, const struct fault *fault)
{
    if (request->failed)
        return;
    request->failed = true;
    request->cause = fault_copy(fault);
    request->core->requests_dirty = true;
}

void request_fail(struct request *request, const struct member *member, enum fault_code code,
                  const char *format, ...)
{
    char message[ERROR_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    bool stopped = member->stop_pending || code == FAULT_CANCELLED;
    request_fail_with(request, &(struct fault){.path = member->spec->path,
                                               .message = message,
                                               .code = code,
                                               .phase = stopped ? member->cause : CAUSE_MANUAL});
}

void request_fail_as_stopped(struct request *request, const struct member *target)
{
    request_fail(request, target, FAULT_CANCELLED, "was stopped before it was ready");
}

bool request_finish(struct request *request)
{
    request->advance = NULL;
    return true;
}

bool request_finish_without_memory(struct request *request)
{
    request_fail_with(request, &out_of_memory);
    return request_finish(request);
}

bool request_refuses_disposing(struct request *request, const struct member *member)
{
    const struct member *disposing = request->core->shutting_down ? request->core->root : NULL;
    for (; member && !disposing; member = member->parent)
        if (member_is_scope(member) && member->stop_pending)
            disposing = member;
    if (disposing)
        request_fail(request, disposing, FAULT_SCOPE_DISPOSING, "is being disposed");
    return disposing;
}

bool request_starts_targets(const struct request *request)
{
    return request->kind == REQUEST_START || request->kind == REQUEST_RESTART ||
           request->kind == REQUEST_ROLLING;
}

bool request_is_reload(const struct request *request)
{
    return request->kind == REQUEST_RELOAD;
}

bool request_waits_behind(struct request *request, bool (*is_kind)(const struct request *request))
{
    LIST_EACH (link, &request->core->requests) {
        if (request_at(link)->admitted && is_kind(request_at(link))) {
            request->ahead = request_at(link);
            return true;
        }
    }
    return false;
}

void request_own(struct request *request, struct member *member)
{
    if (member->owner != request) {
        batch_add(&request->up, member);
        member->asked_for = false;
    }
    member->owner = request;
    member->held = true;
}

void request_disown_all(struct request *request)
{
    for (size_t i = 0; i < request->up.count; i++) {
        struct member *member = request->up.members[i];
        member->owner = NULL;
        member->held = false;
        member_wake(member);
    }
    batch_clear(&request->up);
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
    return (member->parent && member->parent->desired != DESIRED_UP) ||
           owns_a_scope_of(request, member);
}

void request_raise(struct request *request, const struct selection *selection)
{
    SELECTION_EACH (member, selection) {
        if (selection_desired(member) > member->desired &&
            !starts_with_its_scope(request, member)) {
            request_own(request, member);
            batch_add(&request->raised, member);
        }
    }
    selection_raise(selection);
    /* The scope would wait for them, and their wave for the scope. */
    for (size_t i = 0; i < request->up.count; i++)
        if (owns_a_scope_of(request, request->up.members[i]))
            request->up.members[i]->held = false;
}

bool request_advance_start(struct request *request)
{
    struct batch *up = &request->up;
    request->awaited = batch_advance_start(up) ? batch_first_unproven(up) : up->members[up->passed];
    if (!request->awaited)
        request->awaited = batch_first_unproven(&request->targets);
    return !request->awaited;
}

static bool can_bring_back(const struct request *request)
{
    return request->kind == REQUEST_RELOAD && !request->undoing;
}

bool request_takes_failure(const struct member *member)
{
    const struct request *owner = member->owner;
    if (!owner)
        return false;
    /* A scope cannot go on without the leader that it had. */
    if (member->spec->policy->role == ROLE_LEADER && !can_bring_back(owner) &&
        !batch_covers(&owner->raised, member))
        return false;
    /* A restart does not shield the scope that is still waiting for the member's first start. */
    bool scope_waits =
        member->parent && member->parent->stage == STAGE_STARTING && !member->asked_for;
    return owner->kind == REQUEST_RELOAD || !scope_waits;
}

void request_take_failure(struct member *member)
{
    const struct request *owner = member->owner;
    bool comes_back = can_bring_back(owner);
    desired_stop(member, comes_back ? DISMISS_TO_START_AFRESH : DISMISS_FOR_GOOD, CAUSE_ROLLBACK);
    member->held = comes_back;
    /* A start or reload stops it in its place in the rollback; the rest go on with the others. */
    if (!comes_back && owner->kind != REQUEST_START)
        desired_allow_stop(member);
}

static bool fails_with(const struct batch *batch, const struct member *member,
                       const struct member *top)
{
    for (size_t i = 0; i < batch->count; i++)
        if (member_is_within(member, batch->members[i]) && member_is_within(batch->members[i], top))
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
    return member->restart_awaited && fails_with(&request->targets, member, top);
}

/* Follows who waits for whom. Between two steps that may lead in a circle. */
static bool is_held_up_by(const struct request *request, const struct member *top)
{
    const struct member *member = request->awaited;
    for (uint32_t left = request->core->scheduler.enrolled; member && left; left--) {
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
           (batch_covers(&request->down, member) || batch_covers(&request->up, member) ||
            batch_covers(&request->targets, member));
}

void request_note_retryable_failure(const struct member *top)
{
    LIST_EACH (link, &core_of(top)->requests) {
        struct request *request = request_at(link);
        if (is_held_up_by(request, top))
            request->stalled = request->core->requests_dirty = true;
    }
}

void request_note_fault(struct member *member, const struct member *top, const struct fault *fault)
{
    LIST_EACH (link, &core_of(member)->requests) {
        struct request *request = request_at(link);
        if (top && !request->failed && (request->stalled || is_cause(request, member, top, fault)))
            request_fail_with(request, fault);
        else if ((member->stop_pending || fault->final) && concerns(request, member))
            fault_list_add(&request->faults, fault);
    }
}

const struct member *request_blocker_of(const struct member *member)
{
    LIST_EACH (link, &core_of(member)->requests) {
        const struct request *request = request_at(link);
        const struct member *blocker =
            batch_blocker_of(member->stop_pending ? &request->down : &request->up, member);
        if (blocker)
            return blocker;
    }
    return NULL;
}
