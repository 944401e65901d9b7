#include "core/lifecycle/task.h"

#include "base/libc.h"
#include "base/signals.h"
#include "core/internal.h"
#include "core/report.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

enum { EARLY_SIGNAL_LIMIT = 32 };

void task_launch(struct task *task, const struct launch *launch)
{
    struct host *host = host_of(task->member);
    free(task->reason);
    *task = (struct task){
        .member = task->member,
        .host_data = task->host_data,
        .role = task->role,
        .stage = TASK_SPAWNING,
    };
    host->spawn(host, task, launch);
}

void task_stop(struct task *task)
{
    stop_sequence_begin(&task->stop, now_of(task->member));
}

static void signal_and_report(struct task *task, int signal, enum signal_target target)
{
    struct host *host = host_of(task->member);
    host->signal(host, task, signal, target);
    report_event(&(struct event){.kind = EVENT_SIGNALLED,
                                 .member = task->member,
                                 .task = task,
                                 .signal = signal,
                                 .target = target});
}

/* The program may already run, and a client may know so, before the spawn is reported. Such a
 * signal is kept and sent by task_spawned. */
bool task_pass_signal(struct task *task, int signal, enum signal_target target)
{
    if (task->stage == TASK_RUNNING)
        signal_and_report(task, signal, target);
    else if (task->stage == TASK_SPAWNING && signal < EARLY_SIGNAL_LIMIT)
        task->early_signals |= UINT32_C(1) << signal;
    else
        return false;
    return true;
}

void task_release(struct task *task)
{
    struct host *host = host_of(task->member);
    if (task->stage == TASK_IDLE)
        return;
    host->release(host, task);
    task->stage = TASK_IDLE;
    task->pid = 0;
    task->stop.given_up = false;
}

static void send_stop_signal(struct task *task, struct stop_rules rules)
{
    struct host *host = host_of(task->member);
    bool to_all = task->stage == TASK_LEFTOVERS || rules.target == STOP_TARGET_TREE;
    enum signal_target target = to_all ? TARGET_TREE : TARGET_MAIN;
    task->signalled_in = task->stage;
    signal_and_report(task, rules.signal, target);
    /* A stopped process acts on no signal until it is continued. */
    if (rules.signal != SIGKILL && rules.signal != SIGSTOP)
        host->signal(host, task, SIGCONT, target);
}

/* A spawn in flight has no pid to signal. Wait for it even with `grace = 0`, then give up. */
static enum task_change await_spawn(struct task *task, usec_t grace)
{
    usec_t limit = grace > STOP_SEQUENCE_KILL_WAIT ? grace : STOP_SEQUENCE_KILL_WAIT;
    if (!member_reached(task->member, duration_after(task->stop.since, limit)))
        return TASK_UNCHANGED;
    task->stop.killed = true;
    task->status = SIGKILL;
    task->stage = TASK_OVER;
    return TASK_KILLED;
}

enum task_change task_advance(struct task *task, struct stop_rules rules)
{
    if (task->stage == TASK_OVER) {
        task_release(task);
        return TASK_ENDED;
    }
    if (task->stage == TASK_LEFTOVERS)
        task_stop(task);
    if (task->stage == TASK_IDLE || !task->stop.begun || task->stop.given_up)
        return TASK_UNCHANGED;
    if (task->stage == TASK_SPAWNING)
        return await_spawn(task, rules.grace);

    if ((rules.grace == 0 && !task->stop.killed) ||
        member_reached(task->member, stop_sequence_deadline(&task->stop, rules.grace))) {
        if (!stop_sequence_escalate(&task->stop, now_of(task->member)))
            return TASK_GIVEN_UP;
        signal_and_report(task, SIGKILL, TARGET_TREE);
        return TASK_KILLED;
    }
    if (rules.signal && !task->stop.killed && task->signalled_in != task->stage)
        send_stop_signal(task, rules);
    return TASK_UNCHANGED;
}

void task_describe_end(const struct task *task, struct error *description)
{
    if (task->refused)
        error_set(description, "%s", task->reason ? task->reason : "could not be run");
    else
        error_set(description, "%s", wait_status_describe(task->status).text);
}

void task_spawned(struct task *task, pid_t pid)
{
    if (task->role == TASK_MAIN && task->ran && pid != task->pid)
        task->signalled_in = TASK_IDLE; /* a new main process has not heard of a stop under way */
    task->stage = TASK_RUNNING;
    task->pid = pid;
    task->ran = true;
    report_event(
        &(struct event){.kind = EVENT_SPAWNED, .member = task->member, .task = task, .pid = pid});
    for (int signal = 1; signal < EARLY_SIGNAL_LIMIT; signal++)
        if (task->early_signals >> signal & 1)
            signal_and_report(task, signal, TARGET_MAIN);
    task->early_signals = 0;
    member_wake(task->member);
}

void task_spawn_failed(struct task *task, int code, const char *reason)
{
    task->stage = TASK_OVER;
    task->pid = 0;
    task->status = W_EXITCODE(code, 0);
    task->refused = true;
    free(task->reason);
    task->reason = strdup(reason);
    member_wake(task->member);
}

void task_exited(struct task *task, int status, bool leftovers)
{
    pid_t pid = task->pid;
    task->stage = leftovers ? TASK_LEFTOVERS : TASK_OVER;
    task->pid = 0;
    task->status = status;
    if (task->role == TASK_MAIN)
        task->member->last_status = status;
    report_event(
        &(struct event){.kind = EVENT_EXITED, .member = task->member, .task = task, .pid = pid});
    member_wake(task->member);
}

void task_emptied(struct task *task)
{
    task->stage = TASK_OVER;
    member_wake(task->member);
}
