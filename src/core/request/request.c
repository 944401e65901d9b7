#include "core/request/request_internal.h"

#include "base/signals.h"
#include "core/lifecycle/sequencer.h"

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
    request->last_status = -1;
    for (size_t i = 0; i < targets.count; i++)
        batch_add(&request->targets, targets.items[i]);
    list_append(&core->requests, &request->link);
    core->requests_dirty = true;
    return request;
}

static void remove_transient(struct member *transient)
{
    struct member *scope = transient->parent;
    if (scope->stop_pending)
        fault_list_add_all(&scope->stop_faults, transient->stop_faults);
    sequencer_step_over(transient);
}

static void fail_if_target_gone(struct request *request, const struct batch *targets)
{
    for (size_t i = 0; i < targets->count; i++)
        if (targets->members[i]->gone)
            request_fail(request, targets->members[i], FAULT_CANCELLED, "has left the tree");
}

static void forget_gone_members(struct core *core)
{
    LIST_EACH (link, &core->requests) {
        struct request *request = request_at(link);
        if (request->kind != REQUEST_STOP)
            fail_if_target_gone(request, &request->targets);
        if (request->awaited && request->awaited->gone)
            request->awaited = NULL;
        batch_forget_gone(&request->targets);
        batch_forget_gone(&request->down);
        batch_forget_gone(&request->up);
        batch_forget_gone(&request->newly_wanted);
        batch_forget_gone(&request->pending);
        batch_forget_gone(&request->replaced);
    }
}

struct member *request_transient(const struct request *request)
{
    return request->kind == REQUEST_TRANSIENT && request->tree ? request->tree->members[0] : NULL;
}

void request_discard(struct request *request)
{
    list_remove(&request->link);
    request->core->requests_dirty = true;
    request_disown_all(request);
    replace_clear(request, true);
    if (request->tree) {
        if (request->tree->transient)
            remove_transient(request->tree->members[0]);
        tree_mark_gone(request->tree);
        forget_gone_members(request->core);
        tree_free(request->tree);
    }
    batch_free(&request->targets);
    batch_free(&request->down);
    batch_free(&request->up);
    batch_free(&request->newly_wanted);
    batch_free(&request->pending);
    batch_free(&request->replaced);
    spec_release(request->spec);
    spec_release(request->base);
    fault_list_clear(&request->faults);
    free(request->cause);
    free(request);
}

static void answer(struct request *request)
{
    const struct member *transient = request_transient(request);
    struct outcome outcome = {.exit_status = -1};
    if (request->failed)
        outcome.cause = request->cause ? request->cause : &out_of_memory;
    if (request->faults) {
        outcome.faults = (const struct fault *const *)request->faults->items;
        outcome.fault_count = request->faults->count;
    }
    int status = transient ? transient->last_status : request->last_status;
    if (status != -1)
        outcome.exit_status = wait_status_code(status);
    if (request->reply.done)
        request->reply.done(request->reply.context, &outcome);
}

/* If the failure stops the root, the answer waits until the root is down, so that the client can
 * start it again at once. */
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
    core->request_alarm = 0;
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

struct request *request_skip_readiness(struct request *request)
{
    if (request)
        request->skips_readiness = true;
    return request;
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

bool request_list_pending(struct request *request, struct selection *selection)
{
    bool has_room = batch_reserve(&request->pending, selection_count(selection));
    SELECTION_EACH (member, selection)
        if (has_room)
            batch_add(&request->pending, member);
    selection_end(selection);
    batch_sort_to_start(&request->pending);
    return has_room;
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

void request_start_selection(struct request *request, const struct selection *selection)
{
    SELECTION_EACH (member, selection) {
        if (selection_desired(member) > member->desired &&
            !starts_with_its_scope(request, member)) {
            request_own(request, member);
            batch_add(&request->newly_wanted, member);
        }
    }
    selection_start(selection);
    /* A held member inside an owned scope would deadlock: the scope waits for the member, and the
     * member's wave for the scope. */
    for (size_t i = 0; i < request->up.count; i++)
        if (owns_a_scope_of(request, request->up.members[i]))
            request->up.members[i]->held = false;
}

bool request_advance_start(struct request *request)
{
    if (request->skips_readiness)
        return true;
    struct batch *up = &request->up;
    request->awaited = batch_advance_start(up) ? batch_first_unready(up, request->failed)
                                               : up->members[up->passed];
    if (!request->awaited)
        request->awaited = batch_first_unready(&request->targets, request->failed);
    return !request->awaited;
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
