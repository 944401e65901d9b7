#include "machine.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>

enum { FIRST_PID = 100, NOT_FOUND = 127 };

static struct machine *machine_of(struct host *host)
{
    return CONTAINER_OF(host, struct machine, host);
}

static void require(struct machine *machine, bool holds, const char *what,
                    const struct member *member)
{
    if (!holds)
        machine->script->broken(what, member);
}

static usec_t host_now(struct host *host)
{
    return machine_of(host)->now;
}

static bool host_open(struct host *host, struct member *member, struct error *error)
{
    const struct machine_script *script = machine_of(host)->script;
    if (script->refuses_open && script->refuses_open(member))
        return error_set(error, "cannot be opened");
    if (script->opened)
        script->opened(member, true);
    return true;
}

static void host_close(struct host *host, struct member *member)
{
    const struct machine_script *script = machine_of(host)->script;
    if (script->opened)
        script->opened(member, false);
}

static struct process *free_slot(struct machine *machine)
{
    MACHINE_EACH_PROCESS (process, machine)
        if (!process->task && !process_exists(process))
            return process;
    if (machine->process_count == MOST_PROCESSES)
        abort();
    return &machine->processes[machine->process_count++];
}

static void finish_spawn(struct machine *machine, struct process *process)
{
    if (process->behaviour.cannot_run) {
        process->life = GONE;
        task_spawn_failed(process->task, NOT_FOUND, "cannot be run");
        return;
    }
    process->life = ALIVE;
    process->ready_at = duration_after(machine->now, process->behaviour.ready_after);
    process->exit_at = duration_after(machine->now, process->behaviour.exits_after);
    if (machine->script->ran)
        machine->script->ran(process);
    task_spawned(process->task, process->pid);
}

static void host_spawn(struct host *host, struct task *task, const struct launch *launch)
{
    struct machine *machine = machine_of(host);
    require(machine, !task->host_data, "spawned a task that it had not released", task->member);
    struct process *process = free_slot(machine);
    *process = (struct process){
        .life = SPAWNING,
        .task = task,
        .member = task->member,
        .role = task->role,
        .pid = ++machine->last_pid,
        .ready_at = NEVER,
        .exit_at = NEVER,
        .empty_at = NEVER,
    };
    snprintf(process->path, sizeof process->path, "%s", launch->node->path);
    snprintf(process->program, sizeof process->program, "%s", launch->argv[0]);
    task->host_data = process;
    process->behaviour = machine->script->behaviour(process);
    process->spawned_at = duration_after(machine->now, process->behaviour.spawn_takes);
    if (machine->script->spawning)
        machine->script->spawning(process);
    if (process->behaviour.spawn_takes == 0)
        finish_spawn(machine, process);
}

static void hurry(usec_t *moment, usec_t now, usec_t span)
{
    *moment = duration_min(*moment, duration_after(now, span));
}

static void deliver(struct machine *machine, struct process *process, int signal,
                    enum signal_target target)
{
    struct behaviour *behaviour = &process->behaviour;
    usec_t before = process->exit_at;
    if (signal == SIGKILL) {
        process->killed = true;
        hurry(&process->exit_at, machine->now, behaviour->kill_takes);
        if (target == TARGET_TREE)
            hurry(&process->empty_at, machine->now, behaviour->kill_takes);
    } else {
        hurry(&process->exit_at, machine->now, behaviour->stop_takes);
        if (target == TARGET_TREE)
            hurry(&process->empty_at, machine->now, behaviour->leftovers_take);
    }
    if (process->exit_at != before)
        behaviour->status = signal;
    if (!process->asked_at)
        process->asked_at = machine->now;
}

static void host_signal(struct host *host, struct task *task, int signal, enum signal_target target)
{
    struct machine *machine = machine_of(host);
    struct process *process = task->host_data;
    bool exists = process &&
                  (process->life == ALIVE || (process->life == LEFTOVERS && target == TARGET_TREE));
    require(machine, exists, "signalled what is not there", task->member);
    if (!exists || signal == SIGCONT)
        return;
    if (machine->script->signalling)
        machine->script->signalling(process, signal, target);
    if (signal != SIGUSR1)
        deliver(machine, process, signal, target);
}

static void host_release(struct host *host, struct task *task)
{
    struct machine *machine = machine_of(host);
    struct process *process = task->host_data;
    require(machine, process, "released a task twice", task->member);
    if (!process)
        return;
    if (process->life == SPAWNING)
        process->life = GONE;
    require(machine, process->life == GONE || process->killed, "let go of a living process",
            task->member);
    process->task = NULL;
    process->member = NULL;
    task->host_data = NULL;
}

static void follow_task(struct task *task)
{
    struct process *process = task->host_data;
    if (process) {
        process->task = task;
        process->role = task->role;
    }
}

static void host_swap_runs(struct host *host, struct task *main, struct task *retiring)
{
    require(machine_of(host), main->stage != TASK_SPAWNING && retiring->stage != TASK_SPAWNING,
            "moved a task that is spawning", main->member);
    follow_task(main);
    follow_task(retiring);
}

static struct probe *find_probe(struct machine *machine, const struct member *member)
{
    for (size_t i = 0; i < machine->probe_count; i++)
        if (machine->probes[i].member == member)
            return &machine->probes[i];
    return NULL;
}

static void host_probe(struct host *host, struct member *member,
                       const struct spec_probe *kind UNUSED)
{
    struct machine *machine = machine_of(host);
    require(machine, !find_probe(machine, member), "began a second probe", member);
    struct probe *probe = find_probe(machine, NULL);
    if (!probe)
        probe = &machine->probes[machine->probe_count++];
    *probe = (struct probe){.member = member, .answer_at = machine->now, .passes = true};
    if (machine->script->probe)
        machine->script->probe(probe);
}

static void host_cancel_probe(struct host *host, struct member *member)
{
    struct probe *probe = find_probe(machine_of(host), member);
    if (probe)
        probe->member = NULL;
}

void machine_init(struct machine *machine, const struct machine_script *script)
{
    machine->host = (struct host){
        .now = host_now,
        .open = host_open,
        .close = host_close,
        .spawn = host_spawn,
        .signal = host_signal,
        .release = host_release,
        .swap_runs = host_swap_runs,
        .probe = host_probe,
        .cancel_probe = host_cancel_probe,
    };
    machine->script = script;
    machine->core = NULL;
    machine->now = SECOND;
    machine->last_pid = FIRST_PID;
    machine->process_count = machine->probe_count = 0;
}

struct process *machine_main_of(struct machine *machine, const struct member *member)
{
    MACHINE_EACH_PROCESS (process, machine)
        if (process->member == member && process->role == TASK_MAIN && process->life == ALIVE)
            return process;
    return NULL;
}

void machine_end(struct machine *machine, struct process *process, int status)
{
    bool leftovers = process->behaviour.leftovers_take && process->empty_at > machine->now;
    process->life = leftovers ? LEFTOVERS : GONE;
    process->behaviour.status = status;
    if (process->task)
        task_exited(process->task, status, leftovers);
}

static usec_t next_moment_of(const struct process *process)
{
    switch (process->life) {
    case SPAWNING:
        return process->spawned_at;
    case ALIVE:
        return duration_min(process->ready_at, process->exit_at);
    case LEFTOVERS:
        return process->empty_at;
    case UNUSED_SLOT:
    case GONE:
        break;
    }
    return NEVER;
}

usec_t machine_next_moment(struct machine *machine)
{
    usec_t moment = core_next_wake(machine->core);
    MACHINE_EACH_PROCESS (process, machine)
        moment = duration_min(moment, next_moment_of(process));
    for (size_t i = 0; i < machine->probe_count; i++)
        if (machine->probes[i].member)
            moment = duration_min(moment, machine->probes[i].answer_at);
    return moment > machine->now ? moment : machine->now;
}

static void take_next_step(struct machine *machine, struct process *process)
{
    if (process->life == SPAWNING) {
        finish_spawn(machine, process);
    } else if (process->life == LEFTOVERS) {
        process->life = GONE;
        if (process->task)
            task_emptied(process->task);
    } else if (process->ready_at <= process->exit_at) {
        process->ready_at = NEVER;
        if (process->task && process->role == TASK_MAIN)
            member_announced_ready(process->member);
    } else {
        machine_end(machine, process, process->behaviour.status);
    }
}

void machine_move_to(struct machine *machine, usec_t moment)
{
    machine->now = moment;
    MACHINE_EACH_PROCESS (process, machine)
        while (next_moment_of(process) <= moment)
            take_next_step(machine, process);
    for (size_t i = 0; i < machine->probe_count; i++) {
        struct probe probe = machine->probes[i];
        if (probe.member && probe.answer_at <= moment) {
            machine->probes[i].member = NULL;
            member_probed(probe.member, probe.passes ? NULL : "no luck");
        }
    }
}
