#include "core/alert.h"

#include "core/hook.h"
#include "core/report.h"

#include <stdlib.h>

/* A storm of errors must not become a storm of processes. */
enum { MOST_RUNNING = 16, MOST_WAITING = 1024 };

struct alert {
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
    if (core->alert_count == MOST_WAITING) {
        report_skipped(core, fault, "too many errors are waiting");
        return;
    }
    struct alert *alert = malloc(sizeof *alert);
    struct fault *copy = alert ? fault_copy(fault) : NULL;
    if (!copy) {
        free(alert);
        report_skipped(core, fault, "out of memory");
        return;
    }
    *alert = (struct alert){
        .spec = spec_retain(scope->tree->spec),
        .scope = scope->spec,
        .fault = copy,
        .raised = core->host->now(core->host),
    };
    list_append(&core->alerts, &alert->link);
    core->alert_count++;
    member_wake(core->root);
}

static void drop(struct core *core, struct alert *alert)
{
    list_remove(&alert->link);
    core->alert_count--;
    spec_release(alert->spec);
    free(alert->fault);
    free(alert);
}

void alert_raise(struct member *member, const struct fault *fault)
{
    for (const struct member *scope = member; scope; scope = scope->parent)
        if (scope->spec->hooks->on_error)
            enqueue(scope, fault);
}

static size_t count_running(const struct core *core)
{
    size_t count = 0;
    for (const struct hook *hook = core->root->gear->hooks; hook; hook = hook->next)
        count += hook->task.role == TASK_ON_ERROR && hook->task.stage != TASK_IDLE;
    return count;
}

static struct hook *find_slot(struct core *core)
{
    for (struct hook *hook = core->root->gear->hooks; hook; hook = hook->next)
        if (hook->task.role == TASK_ON_ERROR && hook->task.stage == TASK_IDLE)
            return hook;
    return gear_add_hook(core->root);
}

/* The wait in the queue counts against its grace, which bounds the daemon's exit. */
static void run(struct core *core, const struct alert *alert)
{
    usec_t grace = alert->scope->policy->grace ? alert->scope->policy->grace : SPEC_DEFAULT_GRACE;
    usec_t left = duration_after(alert->raised, grace) - core->now;
    if (left <= 0 || core->killing) {
        report_skipped(core, alert->fault, "no time was left");
        return;
    }
    struct hook *hook = find_slot(core);
    if (!hook) {
        report_skipped(core, alert->fault, "out of memory");
        return;
    }
    hook->limit = left;
    hook_launch(hook, TASK_ON_ERROR,
                &(struct launch){.spec = alert->spec,
                                 .node = alert->scope,
                                 .argv = alert->scope->hooks->on_error,
                                 .fault = alert->fault});
}

bool alert_advance(struct core *core)
{
    if (list_is_empty(&core->alerts) || count_running(core) >= MOST_RUNNING)
        return false;
    struct alert *alert = CONTAINER_OF(core->alerts.next, struct alert, link);
    run(core, alert);
    drop(core, alert);
    return true;
}

bool alert_is_pending(const struct core *core)
{
    return core->alert_count || count_running(core);
}

void alert_drop_all(struct core *core)
{
    LIST_EACH_SAFE (link, &core->alerts)
        drop(core, CONTAINER_OF(link, struct alert, link));
}
