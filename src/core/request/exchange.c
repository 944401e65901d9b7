/* The middle phase of a reload or its rollback: installs the other tree, opens and closes what the
 * two differ in, and lists the members to start. */
#include "core/lifecycle/desired.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/order.h"
#include "core/report.h"
#include "core/request/diff.h"
#include "core/request/request_internal.h"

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

void exchange_trees(struct request *request)
{
    struct core *core = request->core;
    struct tree *from = core->tree, *to = request->tree;
    for (size_t i = 1; i < from->spec->count; i++)
        if (diff_is_top(to->spec, from->spec->nodes[i]))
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
        if (before && member->awaits_replacement && diff_must_restart(before, member->spec))
            replace_toggle_outdated(member);
        reopen(request, member);
        member_wake(member);
    }
    close_removed(from);
    report_event(&(struct event){
        .kind = EVENT_RELOADED, .member = core->root, .rolled_back = request->rolling_back});
}
