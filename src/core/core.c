#include "core/core.h"

#include "base/signals.h"
#include "core/internal.h"
#include "core/lifecycle/desired.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/task.h"
#include "core/request/request_internal.h"

#include <stdlib.h>
#include <string.h>

static void note_fault(struct member *member, const struct member *top, const struct fault *fault)
{
    failure_note_fault(member, top, fault);
    on_error_raise(member, fault);
}

static bool start_on_demand(struct member *member)
{
    struct request *request =
        core_start(core_of(member), (struct targets){&member, 1}, (struct reply){0});
    if (request)
        request->on_demand = true;
    return request != NULL;
}

static enum start_reason start_reason(const struct member *member)
{
    if (member_is_transient(member))
        return START_REQUEST;
    const struct request *owner = member_nearest_owner(member);
    if (!owner)
        return START_SCOPE;
    if (request_is_reload(owner))
        return owner->rolling_back ? START_ROLLBACK : START_RELOAD;
    return owner->on_demand ? START_CONNECTION : START_REQUEST;
}

static const struct upcalls upcalls = {
    .owner_takes_failure = failure_goes_to_owner,
    .pass_failure_to_owner = failure_pass_to_owner,
    .is_being_restored = failure_is_being_restored,
    .note_retryable_failure = failure_note_retryable,
    .note_fault = note_fault,
    .start_reason = start_reason,
    .start_on_demand = start_on_demand,
};

struct core *core_new(struct spec *spec, struct host *host)
{
    struct core *core = calloc(1, sizeof *core);
    if (!core)
        return NULL;
    core->host = host;
    core->upcalls = &upcalls;
    list_init(&core->observers);
    list_init(&core->requests);
    list_init(&core->on_error_queue);
    core->tree = tree_new(core, spec, NULL);
    if (!core->tree) {
        core_free(core);
        return NULL;
    }
    core->root = core->tree->members[0];
    tree_install(core->tree);
    return core;
}

void core_free(struct core *core)
{
    /* The latest first: a transient tree may lie in an earlier one. */
    while (!list_is_empty(&core->requests))
        request_discard(request_at(core->requests.previous));
    on_error_drop_all(core);
    if (core->tree)
        tree_free(core->tree);
    LIST_EACH_SAFE (link, &core->observers)
        list_remove(link);
    scheduler_free(&core->scheduler);
    free(core);
}

void core_observe(struct core *core, struct observer *observer)
{
    list_append(&core->observers, &observer->link);
}

void core_boot(struct core *core)
{
    core_boot_only(core, &core->root, 1);
}

void core_boot_only(struct core *core, struct member *const *members, size_t count)
{
    core->booted = core->requests_dirty = true;
    if (core->shutting_down)
        return;
    struct selection selection = {0};
    for (size_t i = 0; i < count; i++)
        selection_add_to_start(&selection, members[i]);
    selection_add_needs(&selection, core->root);
    selection_start(&selection);
    selection_end(&selection);
}

static bool has_work(const struct core *core)
{
    return core->scheduler.first || core->requests_dirty;
}

bool core_run(struct core *core, unsigned budget)
{
    core->now = core->host->now(core->host);
    scheduler_queue_due(&core->scheduler, core_passed_time(core));
    core->requests_dirty |= core->request_alarm && core->request_alarm <= core_passed_time(core);
    /* Requests look at the tree once the members have settled, and at least once in each run. */
    for (unsigned steps = 0; steps < budget && has_work(core); steps++) {
        core->now = core->host->now(core->host);
        if (core->requests_dirty && (steps == 0 || !core->scheduler.first))
            request_advance_all(core);
        struct member *member = scheduler_take(&core->scheduler);
        if (member)
            step_member(member);
    }
    return has_work(core);
}

usec_t core_next_wake(const struct core *core)
{
    usec_t for_requests = core->request_alarm ? core->request_alarm : NEVER;
    return has_work(core) ? 0 : duration_min(scheduler_next_alarm(&core->scheduler), for_requests);
}

void core_shutdown(struct core *core, enum stop_cause cause, int signal)
{
    if (core->shutting_down)
        return;
    core->shutdown_signal = signal;
    desired_stop(core->root, THEN_STAY_DOWN, cause);
    desired_allow_stop(core->root);
}

void core_kill(struct core *core)
{
    core_shutdown(core, CAUSE_SIGNAL, 0);
    core->killing = true;
    desired_force(core->root);
    member_wake(core->root);
}

bool core_is_shutting_down(const struct core *core)
{
    return core->shutting_down;
}

bool core_finished(const struct core *core)
{
    return core->shutting_down && !core->root->stop_pending && !has_work(core) &&
           list_is_empty(&core->requests) && !on_error_is_pending(core);
}

static bool has_command(const struct core *core)
{
    struct spec_nodes members = core->root->spec->children;
    return members.count &&
           members.items[members.count - 1]->process->foreground == FOREGROUND_DAEMON;
}

int core_exit_status(const struct core *core)
{
    const struct member *root = core->root;
    if (root->last_status > 0)
        return wait_status_code(root->last_status);
    if (root->result == RUN_RESULT_FAILED || core->unclean_stop)
        return 1;
    /* A command that never got to run has not succeeded. */
    if (root->last_status == -1 && has_command(core))
        return core->shutdown_signal ? 128 + core->shutdown_signal : 1;
    return 0;
}

struct member *core_root(const struct core *core)
{
    return core->root;
}

struct member *core_find(const struct core *core, const char *path)
{
    const struct spec_node *declared = spec_find(core->tree->spec, path);
    if (declared)
        return core->tree->members[declared->index];

    LIST_EACH (link, &core->requests) {
        const struct member *top = request_transient(request_at(link));
        const struct spec_node *transient = top ? spec_find(top->tree->spec, path) : NULL;
        if (transient)
            return top->tree->members[transient->index];
    }

    /* What is written with a slash at an end. */
    struct member *member = core->root;
    for (path += *path == '/'; member && *path; path += *path == '/') {
        size_t length = strcspn(path, "/");
        for (member = member_first_child(member); member; member = member_next_sibling(member)) {
            const char *name = spec_node_name(member->spec);
            if (strncmp(name, path, length) == 0 && !name[length])
                break;
        }
        path += length;
    }
    return member;
}

size_t core_signal(struct member *member, int signal, enum signal_target target)
{
    size_t count = 0;
    MEMBER_EACH_WITHIN (each, member)
        count += !member_is_scope(each) && task_pass_signal(&each->main, signal, target);
    return count;
}
