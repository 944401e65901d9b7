/* The request to reload. It switches from one tree to the other in three phases: stop what differs,
 * exchange the trees, start what differs. A rollback is the same switch in the other direction, and
 * needs no new memory. */
#include "base/buffer.h"
#include "core/lifecycle/desired.h"
#include "core/report.h"
#include "core/request/diff.h"
#include "core/request/request_internal.h"

#include <stdlib.h>

static bool begin_switch(struct request *request);

static bool yields_to_shutdown(struct request *request)
{
    if (!request->core->shutting_down)
        return false;
    request_fail(request, request->core->root, FAULT_CANCELLED, "was shut down during the reload");
    return request_finish(request);
}

static bool is_not_restored(const struct request *request, const struct member *member)
{
    if (member->owner == request)
        return member->restore_failed ||
               (member->desired == DESIRED_UP && !member->start_succeeded);
    return member->restore_failed && member->spec->policy->role != ROLE_OPTIONAL;
}

static bool runs_as_rejected(const struct member *member)
{
    return member->awaits_replacement && member->main.outdated && member->main.pid;
}

/* The cause stays that of the reload, with another code and the list of what is down. */
static void report_failed_rollback(struct request *request)
{
    struct buffer down = {0}, changed = {0};
    MEMBER_EACH_WITHIN (member, request->core->root) {
        if (is_not_restored(request, member) && batch_covers(&request->up, member))
            buffer_printf(&down, "%s%s", down.length ? ", " : "; still down: ", member->spec->path);
        else if (runs_as_rejected(member))
            buffer_printf(&changed, "%s%s", changed.length ? ", " : "; still running the new one: ",
                          member->spec->path);
    }
    if ((down.length || changed.length || down.failed || changed.failed) && request->cause) {
        struct fault *first = request->cause, cause = *first;
        struct error rollback, message;
        error_set(&rollback, "the old configuration did not start either%s%s", buffer_text(&down),
                  buffer_text(&changed));
        error_set(&message, "%s; %s", first->message, rollback.message);
        cause.code = FAULT_ROLLBACK_FAILED;
        cause.message = message.message;
        request->cause = fault_copy(&cause);
        free(first);
        report_fault(request->core->root, FAULT_ROLLBACK_FAILED, "%s", rollback.message);
    }
    buffer_free(&down);
    buffer_free(&changed);
}

static bool await_up(struct request *request)
{
    if (yields_to_shutdown(request))
        return true;
    if (request->failed && !request->rolling_back) {
        request->rolling_back = true;
        request->stalled = false;
        return begin_switch(request);
    }
    if ((!request->stalled && !request_advance_start(request)) || !replace_advance(request))
        return false;
    if (request->rolling_back)
        report_failed_rollback(request);
    return request_finish(request);
}

static bool await_down(struct request *request)
{
    if (yields_to_shutdown(request))
        return true;
    /* The exchange changes the stop order, so it waits until no declared member is stopping. */
    if (!batch_advance_stop(&request->down) || request->core->declared_stops_pending)
        return false;
    exchange_trees(request);
    batch_clear(&request->down);
    batch_sort_to_start(&request->up);
    batch_sort_to_start(&request->replaced);
    request->advance = await_up;
    return true;
}

/* Its scope's sequencer stops such a member. In a wave of its own it would wait for ever. */
static bool stops_with_a_scope(const struct member *member)
{
    if (member->stop_pending == STOP_AWAITS_REQUEST)
        return false; /* its scope is down already, within one that is still stopping */
    while ((member = member->parent))
        if (selection_has(member))
            return true;
    return false;
}

/* Call with those selected that are stopped. */
static void list_those_to_replace(struct request *request)
{
    const struct tree *from = request->core->tree;
    const struct spec *to = request->tree->spec;
    replace_clear(request, false);
    for (size_t i = 1; i < from->spec->count; i++) {
        struct member *member = from->members[i];
        if (!selection_has(member) &&
            (replace_is_asked_for(request, member) || diff_is_replaced(member, to)) &&
            diff_can_run_on(member, to, request->rolling))
            replace_add(request, member);
    }
}

static bool begin_switch(struct request *request)
{
    const struct tree *from = request->core->tree;
    const struct spec *to = request->tree->spec;
    struct selection selection = {0};
    for (size_t i = 0; i < request->newly_wanted.count; i++) {
        desired_undo_start(request->newly_wanted.members[i]);
        selection_add_to_stop(&selection, request->newly_wanted.members[i]);
    }
    /* A dependent that has failed still waits for desired_allow_stop, even if its need is not
     * selected. */
    for (size_t i = 0; i < request->up.count; i++)
        if (request->up.members[i]->stop_pending)
            selection_add_to_stop(&selection, request->up.members[i]);
    for (size_t i = 0; i < request->targets.count && !request->rolling_back; i++)
        diff_select_target(&selection, request->targets.members[i], to);
    diff_select_to_stop(&selection, from, to, request->rolling);
    list_those_to_replace(request);
    enum stop_cause cause = request->rolling_back ? CAUSE_ROLLBACK : CAUSE_RELOAD;
    for (size_t i = 1; i < from->spec->count; i++) {
        struct member *member = from->members[i];
        if (!selection_has(member))
            continue;
        if (diff_is_replaced(member, to) ||
            (member->desired == DESIRED_UP && selection_is_top(member))) {
            request_own(request, member);
            desired_stop(member, THEN_START_AFRESH, cause);
        }
    }
    SELECTION_EACH (member, &selection)
        if (!stops_with_a_scope(member))
            batch_add(&request->down, member);
    selection_end(&selection);
    batch_sort_to_stop(&request->down);
    request->advance = await_down;
    return true;
}

/* The new tree is built only on admission, since the running one may change until then. */
static bool admit(struct request *request)
{
    struct core *core = request->core;
    if (request->failed || request_refuses_disposing(request, NULL))
        return request_finish(request);
    if (!core->booted || request_waits_behind(request, request_is_reload) ||
        request_waits_behind(request, request_starts_targets))
        return false;
    if (request->base && request->base != core->tree->spec) {
        request_fail(request, core->root, FAULT_CANCELLED,
                     "was left as it is, since an earlier reload has failed");
        return request_finish(request);
    }

    size_t most = core->tree->spec->count + request->spec->count;
    if (batch_reserve(&request->down, most) && batch_reserve(&request->up, most) &&
        batch_reserve(&request->newly_wanted, most) && batch_reserve(&request->replaced, most))
        request->tree = tree_new(core, request->spec, core->tree);
    if (!request->tree)
        return request_finish_without_memory(request);
    request->admitted = true;
    return begin_switch(request);
}

const struct spec *core_wanted_spec(const struct core *core)
{
    const struct spec *spec = core->tree->spec;
    LIST_EACH (link, &core->requests) {
        const struct request *request = request_at(link);
        if (request_is_reload(request) && !request->failed)
            spec = request->spec;
        else if (request_is_reload(request) && request->tree && spec == request->spec)
            spec = request->tree->spec; /* the rollback has yet to put it back */
    }
    return spec;
}

struct request *core_reload(struct core *core, struct spec *spec, struct reply reply)
{
    return core_reload_with(core, spec, (struct reload_options){0}, reply);
}

struct request *core_reload_with(struct core *core, struct spec *spec,
                                 struct reload_options options, struct reply reply)
{
    struct spec *base = (struct spec *)core_wanted_spec(core);
    struct request *request = request_new(core, REQUEST_RELOAD, options.restarted, reply);
    if (request) {
        request->base = options.derived ? spec_retain(base) : NULL;
        request->rolling = options.rolling;
        request->spec = spec_retain(spec);
        request->advance = admit;
    }
    return request;
}
