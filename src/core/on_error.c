/* The queue of faults that wait for their `on_error` command. */
#include "core/internal.h"
#include "core/lifecycle/hook.h"
#include "core/report.h"

#include <stdlib.h>

/* A storm of errors must not become a storm of processes. */
enum { MOST_RUNNING = 16, MOST_WAITING = 1024 };

struct on_error {
    struct list link;
    struct spec *spec;
    const struct spec_node *scope;
    struct fault *fault;
    usec_t raised;
};

static void report_skipped(struct core *core, const struct fault *fault, const char *why)
{
    report_fault(core->root, FAULT_ON_ERROR_FAILED, "on_error was not run for %s of %s: %s",
                 fault_code_name(fault->code), fault->path, why);
}

static void enqueue(const struct member *scope, const struct fault *fault)
{
    struct core *core = core_of(scope);
    if (core->on_error_count == MOST_WAITING) {
        report_skipped(core, fault, "too many errors are waiting");
        return;
    }
    struct on_error *on_error = malloc(sizeof *on_error);
    struct fault *copy = on_error ? fault_copy(fault) : NULL;
    if (!copy) {
        free(on_error);
        report_skipped(core, fault, "out of memory");
        return;
    }
    *on_error = (struct on_error){
        .spec = spec_retain(scope->tree->spec),
        .scope = scope->spec,
        .fault = copy,
        .raised = core->host->now(core->host),
    };
    list_append(&core->on_error_queue, &on_error->link);
    core->on_error_count++;
    member_wake(core->root);
}

static void drop(struct core *core, struct on_error *on_error)
{
    list_remove(&on_error->link);
    core->on_error_count--;
    spec_release(on_error->spec);
    free(on_error->fault);
    free(on_error);
}

void on_error_raise(struct member *member, const struct fault *fault)
{
    for (const struct member *scope = member; scope; scope = scope->parent)
        if (scope->spec->hooks->on_error)
            enqueue(scope, fault);
}

static size_t count_running(const struct core *core)
{
    size_t count = 0;
    for (const struct hook *hook = core->root->extra->hooks; hook; hook = hook->next)
        count += hook->task.role == TASK_ON_ERROR && hook->task.stage != TASK_IDLE;
    return count;
}

static struct hook *find_slot(struct core *core)
{
    for (struct hook *hook = core->root->extra->hooks; hook; hook = hook->next)
        if (hook->task.role == TASK_ON_ERROR && hook->task.stage == TASK_IDLE)
            return hook;
    return member_extra_add_hook(core->root);
}

/* The wait in the queue counts against its grace, which bounds the daemon's exit. */
static void run(struct core *core, const struct on_error *on_error)
{
    usec_t grace =
        on_error->scope->policy->grace ? on_error->scope->policy->grace : SPEC_DEFAULT_GRACE;
    usec_t left = duration_after(on_error->raised, grace) - core->now;
    if (left <= 0 || core->killing) {
        report_skipped(core, on_error->fault, "no time was left");
        return;
    }
    struct hook *hook = find_slot(core);
    if (!hook) {
        report_skipped(core, on_error->fault, "out of memory");
        return;
    }
    hook->limit = left;
    hook_launch(hook, TASK_ON_ERROR,
                &(struct launch){.spec = on_error->spec,
                                 .node = on_error->scope,
                                 .argv = on_error->scope->hooks->on_error,
                                 .fault = on_error->fault});
}

bool on_error_advance(struct core *core)
{
    if (list_is_empty(&core->on_error_queue) || count_running(core) >= MOST_RUNNING)
        return false;
    struct on_error *on_error = CONTAINER_OF(core->on_error_queue.next, struct on_error, link);
    run(core, on_error);
    drop(core, on_error);
    return true;
}

bool on_error_is_pending(const struct core *core)
{
    return core->on_error_count || count_running(core);
}

void on_error_drop_all(struct core *core)
{
    LIST_EACH_SAFE (link, &core->on_error_queue)
        drop(core, CONTAINER_OF(link, struct on_error, link));
}
