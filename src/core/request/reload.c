/* The request to reload. It switches from one tree to the other in three phases: stop what differs,
 * exchange the trees, start what differs. A rollback is the same switch in the other direction, and
 * needs no new memory. */
#include "base/buffer.h"
#include "core/internal.h"
#include "core/lifecycle/desired.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/order.h"
#include "core/report.h"
#include "core/request/request_internal.h"
#include "spec/layout.h"

#include <string.h>

#include <stdlib.h>

static bool begin_switch(struct request *request);

/* A reload never restarts the command of `scoped -- COMMAND`. */
static bool must_restart(const struct spec_node *running, const struct spec_node *wanted)
{
    return running->process->foreground != FOREGROUND_DAEMON &&
           spec_node_needs_restart(running, wanted);
}

static bool is_top_of_difference(const struct spec *other, const struct spec_node *node)
{
    return !tree_counterpart_in(other, node) && tree_counterpart_in(other, node->parent);
}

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

/* The cause stays that of the reload, with another code and the list of what is down. */
static bool runs_as_rejected(const struct member *member)
{
    return member->awaits_replacement && member->main.outdated && member->main.pid;
}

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

static bool has_a_need_never_started(const struct member *member)
{
    struct spec_nodes needs = member->spec->links->needs;
    for (size_t i = 0; i < needs.count; i++) {
        const struct member *need = member_beside(member, needs.items[i]);
        if (need->desired != DESIRED_UP && need->result == RUN_RESULT_NONE)
            return true;
    }
    return false;
}

/* For a member that is down. One that a client has stopped stays down. */
static bool has_reason_to_start(const struct request *request, const struct member *member)
{
    const struct spec_node *before = tree_counterpart_in(request->tree->spec, member->spec);
    return !before || (member->spec->policy->autostart && !before->policy->autostart) ||
           (member->owner == request && member->result != RUN_RESULT_STOPPED);
}

static void start_what_is_new(struct request *request)
{
    const struct tree *tree = request->core->tree;
    struct selection selection = {0};
    for (size_t i = 1; i < tree->spec->count; i++) {
        struct member *member = tree->members[i];
        if (member->desired != DESIRED_UP) {
            if (member->parent->desired == DESIRED_UP && has_reason_to_start(request, member))
                selection_add_if_automatic(&selection, member);
        } else if (member->owner == request || has_a_need_never_started(member)) {
            selection_add_alone(&selection, member);
        }
    }
    for (size_t i = 0; i < request->targets.count && !request->failed; i++)
        selection_add_to_start(&selection, request->targets.members[i]);
    selection_add_needs(&selection, request->core->root);
    request_start_selection(request, &selection);
    selection_end(&selection);
    for (size_t i = 0; i < request->newly_wanted.count; i++)
        order_put_as_declared(request->newly_wanted.members[i]);
}

/* Calls host.open for the new spec. An added member opens its sockets before the removed members
 * close theirs, so that an address in both files is never closed. */
static void reopen(struct request *request, struct member *member)
{
    struct host *host = request->core->host;
    struct error error;
    if (member->open) {
        if (!host->open(host, member, &error)) {
            if (!request->skips_readiness)
                request_fail(request, member, fault_of_opening(&error), "%s", error.message);
            report_fault(member, fault_of_opening(&error), "%s", error.message);
        }
    } else if (member->desired != DESIRED_DOWN && member->spec->triggers->listen_count) {
        member->open = host->open(host, member, &error); /* its start reports a failure */
    }
}

static void close_removed(const struct tree *tree)
{
    for (size_t i = tree->spec->count; i--;)
        if (tree->members[i]->tree == tree)
            stage_close(tree->members[i]);
}

/* Removed members drop out of `up` but stay owned and held, in case a rollback restores them. */
static void list_those_to_start(struct request *request)
{
    const struct tree *tree = request->core->tree;
    batch_clear(&request->up);
    for (size_t i = 0; i < tree->spec->count; i++)
        if (tree->members[i]->owner == request)
            batch_add(&request->up, tree->members[i]);
}

/* A rollback restores removed members, but their scope may have ended in the meantime. */
static void stop_those_without_scope(const struct batch *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        struct member *member = batch->members[i];
        if (member->desired != DESIRED_DOWN && member->parent->desired != DESIRED_UP) {
            desired_stop(member, THEN_STAY_DOWN, CAUSE_ROLLBACK);
            desired_allow_stop(member);
        }
    }
}

static void report_added(const struct tree *tree, const struct spec *before)
{
    for (size_t i = 1; i < tree->spec->count; i++)
        if (!tree_counterpart_in(before, tree->spec->nodes[i]))
            report_event(&(struct event){.kind = EVENT_ADDED, .member = tree->members[i]});
}

static void exchange_trees(struct request *request)
{
    struct core *core = request->core;
    struct tree *from = core->tree, *to = request->tree;
    for (size_t i = 1; i < from->spec->count; i++)
        if (is_top_of_difference(to->spec, from->spec->nodes[i]))
            list_remove(&from->members[i]->sibling);
    core->tree = to;
    request->tree = from;
    tree_install(to);
    list_those_to_start(request);
    if (request->rolling_back) {
        stop_those_without_scope(&request->up);
        /* Nothing new starts, but members of restarted scopes are no longer held. */
        request_start_selection(request, &(struct selection){0});
    } else {
        report_added(to, from->spec);
        start_what_is_new(request);
        tree_install(to); /* sorts again: start_order has changed */
    }
    for (size_t i = 0; i < to->spec->count; i++) {
        struct member *member = to->members[i];
        const struct spec_node *before = tree_counterpart_in(from->spec, member->spec);
        if (before && !member_is_scope(member))
            service_follow_spec(member, before);
        if (before && member->awaits_replacement && must_restart(before, member->spec))
            replace_toggle_outdated(member);
        reopen(request, member);
        member_wake(member);
    }
    close_removed(from);
    report_event(&(struct event){
        .kind = EVENT_RELOADED, .member = core->root, .rolled_back = request->rolling_back});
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

/* Such a member is stopped by its scope's sequencer. In a wave of its own it would wait for ever.
 */
static bool stops_with_a_scope(const struct member *member)
{
    while ((member = member->parent))
        if (selection_has(member))
            return true;
    return false;
}

static bool is_replaced(const struct member *member, const struct spec *to)
{
    const struct spec_node *counterpart = tree_counterpart_in(to, member->spec);
    return counterpart ? must_restart(member->spec, counterpart)
                       : is_top_of_difference(to, member->spec);
}

static void note_listen(void *found, const char *key)
{
    *(bool *)found |= strcmp(key, "listen") == 0;
}

static bool changes_sockets(const struct spec_node *from, const struct spec_node *to)
{
    bool found = false;
    spec_node_each_restart_key(from, to, note_listen, &found);
    return found;
}

/* Whether its run can outlast the exchange, to be replaced afterwards. A run holds on to its
 * sockets, so those must stay the same. */
static bool can_run_on(const struct member *member, const struct spec *to, bool rolling)
{
    const struct spec_node *from = member->spec, *wanted = tree_counterpart_in(to, from);
    if (!wanted || !replace_has_run_to_keep(member) || changes_sockets(from, wanted))
        return false;
    if (member->main.outdated) /* a rollback finds it as it was before the reload */
        return true;
    return wanted->policy->overlap ? spec_can_overlap(from->process, from->checks)
                                   : rolling && wanted->instance;
}

/* `dependents` may be nodes of either spec. One that is stopping already is only waited for. */
static void select_among(struct selection *selection, const struct member *need,
                         struct spec_nodes dependents)
{
    for (size_t i = 0; i < dependents.count; i++) {
        const struct spec_node *node = tree_counterpart_in(need->tree->spec, dependents.items[i]);
        struct member *member = node ? member_beside(need, node) : NULL;
        if (member &&
            (member->stop_pending || (need->desired == DESIRED_UP && member_is_under_way(member))))
            selection_add_to_stop(selection, member);
    }
}

/* A member that needs a scope, such as a pool, also needs that scope's required members. */
static bool is_needed_with_its_scope(const struct member *member)
{
    return member->spec->policy->role != ROLE_OPTIONAL && !spec_node_recurs(member->spec);
}

/* The `needs` of both files count: the old ones describe what runs, and the new ones what will. */
static void select_dependents(struct selection *selection, const struct member *member,
                              const struct spec *to)
{
    for (; member->parent; member = member->parent) {
        const struct spec_node *counterpart = spec_find(to, member->spec->path);
        if (!counterpart)
            return;
        select_among(selection, member, member->spec->links->needed_by);
        select_among(selection, member, counterpart->links->needed_by);
        if (!is_needed_with_its_scope(member))
            return;
    }
}

/* Adds what has to stop on the way to `to`: what differs, and what needs any of that. */
static void select_to_stop(struct selection *selection, const struct tree *from,
                           const struct spec *to, bool rolling)
{
    for (size_t i = 1; i < from->spec->count; i++)
        if (is_replaced(from->members[i], to) && !can_run_on(from->members[i], to, rolling))
            selection_add_to_stop(selection, from->members[i]);
    SELECTION_EACH (member, selection) {
        MEMBER_EACH_CHILD (child, member)
            if (!member_is_transient_top(child))
                selection_add_to_stop(selection, child);
        /* In a rollback, the pool of an instance that has failed in its turn is still up. */
        if ((member->desired == DESIRED_UP || member->stop_pending) && !member->awaits_replacement)
            select_dependents(selection, member, to);
    }
}

/* The root itself stays up through a reload, so its members stand in for it. */
static void select_target(struct selection *selection, struct member *target, const struct spec *to)
{
    if (!target->parent || replace_is_overlapping_pool(target)) {
        MEMBER_EACH_CHILD (child, target)
            if (!member_is_transient_top(child))
                select_target(selection, child, to);
    } else if (!can_run_on(target, to, false)) {
        selection_add_to_stop(selection, target);
    }
}

/* Call with those selected that are stopped. */
static void list_those_to_replace(struct request *request)
{
    const struct tree *from = request->core->tree;
    const struct spec *to = request->tree->spec;
    replace_clear(request, false);
    for (size_t i = 1; i < from->spec->count; i++) {
        struct member *member = from->members[i];
        bool is_named = !request->rolling_back && request_names(request, member);
        if (!selection_has(member) && (is_named || is_replaced(member, to)) &&
            can_run_on(member, to, request->rolling))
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
        select_target(&selection, request->targets.members[i], to);
    select_to_stop(&selection, from, to, request->rolling);
    list_those_to_replace(request);
    enum stop_cause cause = request->rolling_back ? CAUSE_ROLLBACK : CAUSE_RELOAD;
    for (size_t i = 1; i < from->spec->count; i++) {
        struct member *member = from->members[i];
        if (!selection_has(member))
            continue;
        if (is_replaced(member, to) ||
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

void core_each_restarted(struct targets targets, bool rolling,
                         void (*each)(void *context, const struct member *member), void *context)
{
    struct selection selection = {0};
    for (size_t i = 0; i < targets.count; i++)
        MEMBER_EACH_WITHIN (member, targets.items[i])
            selection_add_to_stop(&selection, member);
    if (!rolling)
        selection_add_dependents(&selection);
    SELECTION_EACH (member, &selection)
        each(context, member);
    selection_end(&selection);
}

/* What is down only gets its new settings, unless start_what_is_new has a reason to start it. */
static bool will_restart(const struct member *member, const struct spec_node *wanted)
{
    if (member->desired == DESIRED_UP)
        return selection_has(member) || must_restart(member->spec, wanted);
    return must_restart(member->spec, wanted) && member->parent->desired == DESIRED_UP &&
           wanted->policy->autostart &&
           (member->result != RUN_RESULT_STOPPED || !member->spec->policy->autostart);
}

void core_diff_reload(const struct core *core, const struct spec *spec, bool rolling,
                      void (*each)(void *context, enum change change, const struct spec_node *node),
                      void *context)
{
    const struct spec *running = core->tree->spec;
    struct selection selection = {0};
    select_to_stop(&selection, core->tree, spec, rolling);
    for (size_t i = running->count; i--;)
        if (!tree_counterpart_in(spec, running->nodes[i]))
            each(context, CHANGE_REMOVE, running->nodes[i]);
    for (size_t i = 0; i < spec->count; i++) {
        const struct spec_node *wanted = spec->nodes[i],
                               *counterpart = tree_counterpart_in(running, wanted);
        if (!counterpart)
            each(context, CHANGE_ADD, wanted);
        else if (will_restart(core->tree->members[counterpart->index], wanted))
            each(context, CHANGE_RESTART, wanted);
        else if (spec_node_differs(counterpart, wanted))
            each(context, CHANGE_UPDATE, wanted);
    }
    selection_end(&selection);
}
