#include "runtime/internal.h"

#include "runtime/budget.h"
#include "runtime/check/checks.h"
#include "runtime/member_runtime.h"

static struct runtime *runtime_of(struct host *host)
{
    return CONTAINER_OF(host, struct runtime, host);
}

static usec_t host_now(struct host *host UNUSED)
{
    return monotonic_now();
}

static bool host_open(struct host *host, struct member *member, struct error *error)
{
    return member_runtime_open(runtime_of(host), member, error);
}

static void host_close(struct host *host, struct member *member)
{
    budget_close(runtime_of(host), member);
    member_runtime_close(member);
}

static void host_spawn(struct host *host, struct task *task, const struct launch *launch)
{
    spawn_queue_submit(runtime_of(host), task, launch);
}

static void host_signal(struct host *host, struct task *task, int signal, enum signal_target target)
{
    if (!listeners_hold_signal(runtime_of(host)->listeners, task, signal, target))
        proc_tree_signal(task->host_data, signal, target == TARGET_TREE);
}

int runtime_signal_failure(const struct task *task)
{
    return task->host_data ? proc_tree_signal_failure(task->host_data) : 0;
}

static void host_release(struct host *host, struct task *task)
{
    struct member_runtime *resources = task->member->host_data;
    if (resources && task->host_data)
        input_close(&resources->inputs, task->host_data);
    if (task->host_data)
        proc_tree_release(task->host_data);
    else
        spawn_queue_cancel(&runtime_of(host)->spawn_queue, task);
    task->host_data = NULL;
    if (resources && task->role == TASK_RETIRING)
        checks_end(&resources->retiring_checks);
    if (task->role == TASK_MAIN)
        listeners_disconnect(runtime_of(host)->listeners, task->member);
    if (resources && task->role == TASK_MAIN) {
        log_resume(resources->log);
        log_expect_nothing(resources->log);
        checks_end(&resources->checks);
    }
}

static void host_swap_runs(struct host *host UNUSED, struct task *main, struct task *retiring)
{
    struct member_runtime *resources = main->member->host_data;
    if (main->host_data)
        proc_tree_set_owner(main->host_data, main);
    if (retiring->host_data)
        proc_tree_set_owner(retiring->host_data, retiring);
    if (!resources)
        return;
    struct checks *checks = resources->retiring_checks;
    resources->retiring_checks = resources->checks;
    resources->checks = checks;
    checks_set_muted(resources->retiring_checks, true);
    checks_set_muted(resources->checks, false);
    log_swap_runs(resources->log);
}

static void host_probe(struct host *host, struct member *member, const struct spec_probe *probe)
{
    struct error error;
    struct member_runtime *resources = member_runtime_provide(member, &error);
    if (resources)
        checks_probe(&resources->checks, &runtime_of(host)->dir_watch, member, probe);
    else
        member_probed(member, error.message);
}

static void host_cancel_probe(struct host *host UNUSED, struct member *member)
{
    checks_cancel_probe(member_runtime_of(member)->checks);
}

static struct log_hold host_log_hold(const struct member *member)
{
    struct log_hold hold = {0};
    hold.since = log_held_since(member_runtime_of(member)->log, &hold.destination);
    return hold;
}

const struct host host_functions = {
    .now = host_now,
    .open = host_open,
    .close = host_close,
    .spawn = host_spawn,
    .signal = host_signal,
    .release = host_release,
    .swap_runs = host_swap_runs,
    .probe = host_probe,
    .cancel_probe = host_cancel_probe,
    .log_hold = host_log_hold,
    .oom_killed = budget_oom_killed,
};

static struct checks *checks_of(const struct task *task)
{
    return task->role == TASK_MAIN ? member_runtime_of(task->member)->checks : NULL;
}

static void drain_log(const struct task *task)
{
    if (task->role != TASK_PROBE)
        log_drain(member_runtime_of(task->member)->log, task->role == TASK_MAIN);
}

static void on_spawned(void *owner, pid_t pid)
{
    struct task *task = owner;
    task_spawned(task, pid);
    if (task->role == TASK_MAIN)
        log_resume(member_runtime_of(task->member)->log);
    checks_listen(checks_of(task));
    checks_drain(checks_of(task));
}

static void on_failed(void *task, int code, const char *reason)
{
    drain_log(task);
    task_spawn_failed(task, code, reason);
}

static void on_followed(void *owner, pid_t pid)
{
    struct task *task = owner;
    task_spawned(task, pid);
    if (task->member->spec->checks->ready.kind == PROBE_NONE)
        member_announced_ready(task->member);
}

/* Read pending notifications first: one may carry MAINPID=. */
static bool on_ending(void *owner)
{
    const struct task *task = owner;
    checks_drain(checks_of(task));
    return task->stop.begun;
}

static void on_exited(void *owner, int status, bool leftovers)
{
    struct task *task = owner;
    if (task->role == TASK_PROBE)
        checks_end_probe(member_runtime_of(task->member)->checks, status);
    drain_log(task);
    task_exited(task, status, leftovers);
}

static void on_emptied(void *task)
{
    drain_log(task);
    task_emptied(task);
}

/* For each level from the root down: the request that started it late, if any, and its rank. */
static void add_start_order(struct proc_tree_description *description, const struct member *member)
{
    if (!member->parent)
        return;
    add_start_order(description, member->parent);
    if (description->order_length + 2 > COUNT_OF(description->order))
        return;
    description->order[description->order_length++] = (uint32_t)(member->start_order >> 32);
    description->order[description->order_length++] = member->spec->rank;
}

static void describe(void *owner, struct proc_tree_description *description)
{
    const struct task *task = owner;
    description->node = task->member->spec;
    add_start_order(description, task->member);
}

const struct proc_tree_events host_process_events = {
    .spawned = on_spawned,
    .failed = on_failed,
    .followed = on_followed,
    .ending = on_ending,
    .exited = on_exited,
    .emptied = on_emptied,
    .describe = describe,
};

static void describe_all(struct member *root)
{
    MEMBER_EACH_WITHIN (each, root)
        if (each->spec->argv && each->main.host_data)
            proc_tree_describe(each->main.host_data);
}

void host_observe(struct observer *observer, const struct event *event)
{
    struct runtime *runtime = CONTAINER_OF(observer, struct runtime, observer);
    switch (event->kind) {
    case EVENT_STATE:
        memory_watch_notice(runtime, event->member);
        /* A full ready_match backlog would block a stopping service on its pipe. */
        if (event->state == STATE_STOPPING)
            log_expect_nothing(member_runtime_of(event->member)->log);
        if (event->state == STATE_RUNNING)
            checks_mark_ready(member_runtime_of(event->member)->checks);
        else
            triggers_await_connection(member_runtime_of(event->member)->triggers);
        break;
    case EVENT_REMOVED:
        budget_close(runtime, event->member);
        member_runtime_free(event->member);
        break;
    case EVENT_RELOADED:
        MEMBER_EACH_WITHIN (each, core_root(runtime->driver.core))
            memory_watch_notice(runtime, each);
        describe_all(core_root(runtime->driver.core));
        break;
    case EVENT_ADDED:
    case EVENT_SPAWNED:
    case EVENT_SIGNALLED:
    case EVENT_EXITED:
    case EVENT_FAULT:
        break;
    }
}
