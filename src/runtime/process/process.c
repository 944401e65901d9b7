#include "runtime/process/process.h"

#include "runtime/process/follower.h"
#include "runtime/process/lineage.h"
#include "runtime/process/send.h"
#include "runtime/process/settle.h"

#include <signal.h>
#include <sys/wait.h>

static struct process *take_slot(struct keeper *keeper)
{
    struct process *process = list_is_empty(&keeper->spent)
                                  ? roster_create(&keeper->roster, ROSTER_ANY_SLOT)
                                  : process_at(keeper->spent.previous);
    if (!process)
        return NULL;
    list_remove(&process->link);
    *process = (struct process){.keeper = keeper, .slot = process->slot};
    list_init(&process->link);
    return process;
}

static bool submit(struct process *process, struct job *job, const struct process_request *request)
{
    struct keeper *keeper = process->keeper;
    process->owner = request->owner;
    job->process = process;
    job->slot = process->slot;
    if (request->takes_terminal)
        job->terminal = terminal_offer(&keeper->terminal);
    return (!request->pid_file || follower_new(process, request)) &&
           spawner_submit(&keeper->spawner, job);
}

struct process *process_spawn(struct keeper *keeper, const struct process_request *request,
                              struct error *error)
{
    /* Without the file, the next daemon would not even know our mark. A start goes on anyway. */
    if (keeper->ledger.fd < 0)
        keeper_repair_state(keeper, error);
    struct job *job = job_new(request, error);
    if (!job)
        return NULL;
    struct process *process = take_slot(keeper);
    if (process && submit(process, job, request))
        return process;

    error_set_errno(error, "cannot create a process for %s", request->argv[0]);
    job_free(job);
    if (process) {
        process->stage = PROCESS_EMPTY;
        process_release(process);
    }
    return NULL;
}

static void answer_failed(struct process *process, const struct job *job)
{
    /* It is already on its way out, and its cgroup is free once it is. */
    if (job->pid && !job->reaped)
        waitpid(job->pid, NULL, 0);
    terminal_reclaim(&process->keeper->terminal, job->pid);
    follower_free(process);
    process->stage = PROCESS_EMPTY;
    if (process->released)
        settle_retire(process);
    else
        process->keeper->events->failed(process->owner, job->code,
                                        job->reason ? job->reason : "cannot run: out of memory");
}

static void answer_spawned(struct process *process, const struct job *job)
{
    struct keeper *keeper = process->keeper;
    process->pid = process->first_pid = job->pid;
    process->stage = PROCESS_RUNNING;
    roster_enter(&keeper->roster, process);
    if (job->reaped)
        settle_main_ended(process, job->status);
    if (process->released) {
        process_signal(process, SIGKILL, true);
        return;
    }
    ledger_record(&keeper->ledger, process->slot, job->member, job->pid, job->began,
                  procfs_ticks_now());
    follower_start_polling(process);
    keeper->events->spawned(process->owner, job->pid);
}

void process_answer(struct spawner *spawner, struct job *job)
{
    struct keeper *keeper = CONTAINER_OF(spawner, struct keeper, spawner);
    list_remove(&job->unanswered);
    /* A census may have met it before its pid was known. */
    census_forget(&keeper->census, job->pid);
    if (job->keeps_session && job->pid)
        terminal_adopt(&keeper->terminal, job->pid);
    if (job->code || !job->pid)
        answer_failed(job->process, job);
    else
        answer_spawned(job->process, job);
    job_free(job);
    settle_due(keeper);
}

static void signal_main(struct process *process, int signal)
{
    int pidfd = follower_pidfd(process);
    if (pidfd >= 0) {
        send_signal(TO_PIDFD, pidfd, signal);
        return;
    }
    send_signal(TO_PROCESS, process->pid, signal);
    process_move(process, &process->keeper->signalled);
}

void process_signal(struct process *process, int signal, bool whole_tree)
{
    struct keeper *keeper = process->keeper;
    if (process->stage == PROCESS_SPAWNING || process->stage == PROCESS_EMPTY)
        return;
    process->signalled = true;
    process->killing |= whole_tree && signal == SIGKILL;

    /* The others first, so that the main process cannot react by starting one that we then hit. */
    bool reached_main = whole_tree && lineage_signal(process, signal);
    if (process->stage == PROCESS_RUNNING && !reached_main)
        signal_main(process, signal);

    /* There is no use in waiting for its pid file: the launcher's end is the end. */
    if (process->stage == PROCESS_LAUNCHED) {
        process->stage = PROCESS_ENDED;
        process_move(process, &keeper->due);
        reaper_wake(keeper);
    }
}

static void cancel_spawn(struct process *process)
{
    LIST_EACH (link, &process->keeper->spawner.unanswered) {
        struct job *job = CONTAINER_OF(link, struct job, unanswered);
        if (job->process != process)
            continue;
        job->cancelled = true;
        if (!job->reaped)
            send_signal(TO_PROCESS, job->pid, SIGKILL);
    }
}

void process_release(struct process *process)
{
    struct keeper *keeper = process->keeper;
    process->released = true;
    keeper->released_count++;
    follower_drop_file(process);
    switch (process->stage) {
    case PROCESS_SPAWNING:
        cancel_spawn(process);
        break;
    case PROCESS_RUNNING:
        process_signal(process, SIGKILL, true);
        break;
    case PROCESS_ENDED:
    case PROCESS_LAUNCHED:
    case PROCESS_LINGERING:
        process->killing = true;
        process_move(process, &keeper->due);
        reaper_wake(keeper);
        break;
    case PROCESS_EMPTY:
        follower_free(process);
        settle_retire(process);
        break;
    }
}

void process_describe(struct process *process, const struct member *member)
{
    if (process->stage != PROCESS_SPAWNING)
        ledger_amend(&process->keeper->ledger, process->slot, member, 0, 0);
}
