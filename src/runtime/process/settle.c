#include "runtime/process/settle.h"

#include "runtime/process/follower.h"
#include "runtime/process/lineage.h"

#include <signal.h>

/* Reaping tells us when a tree is empty. This is for what cannot: a failed read of /proc, or a
 * process that someone else has moved into a cgroup. */
#define RECHECK_SECONDS 0.25

enum { TIDIED_AT_ONCE = 16 };

void settle_main_ended(struct process *process, int status)
{
    struct keeper *keeper = process->keeper;
    roster_strike(&keeper->roster, process);
    terminal_reclaim(&keeper->terminal, process->pid);
    follower_let_go(process);
    process->status = status;
    process->stage = PROCESS_ENDED;
    process_move(process, &keeper->due);
}

static void make_lingering_due(struct keeper *keeper)
{
    LIST_EACH_SAFE (link, &keeper->lingering)
        process_move(process_at(link), &keeper->due);
}

void settle_descendant_ended(struct keeper *keeper, uint32_t owner)
{
    struct process *process = roster_at(&keeper->roster, owner);
    if (process && (process->stage == PROCESS_LINGERING || process->stage == PROCESS_LAUNCHED))
        process_move(process, &keeper->due);
    if (!procfs_works(&keeper->procfs))
        make_lingering_due(keeper);
}

static void linger(struct process *process, enum process_stage stage)
{
    struct keeper *keeper = process->keeper;
    process->stage = stage;
    if (process->killing)
        lineage_signal(process, SIGKILL);
    /* What will not die is not worth waking up for. */
    if (process->released)
        return;
    process_move(process, &keeper->lingering);
    if (!ev_is_active(&keeper->recheck))
        ev_timer_again(keeper->loop, &keeper->recheck);
}

static void become_empty(struct process *process)
{
    list_remove(&process->link);
    follower_free(process);
    process->stage = PROCESS_EMPTY;
}

static void settle_released(struct process *process, struct survey *survey)
{
    if (lineage_remains(process, survey)) {
        linger(process, PROCESS_LINGERING);
        return;
    }
    become_empty(process);
    settle_retire(process);
}

static void settle_lingering(struct process *process, struct survey *survey)
{
    if (lineage_remains(process, survey)) {
        linger(process, PROCESS_LINGERING);
        return;
    }
    become_empty(process);
    process->keeper->events->emptied(process->owner);
}

static void settle_launched(struct process *process, struct survey *survey)
{
    if (follower_try_file(process))
        return;
    if (lineage_remains(process, survey)) {
        linger(process, PROCESS_LAUNCHED);
        return;
    }
    struct error error;
    follower_explain(process, &error);
    become_empty(process);
    process->keeper->events->failed(process->owner, 1, error.message);
}

static void settle_ended(struct process *process, struct survey *survey)
{
    const struct process_events *events = process->keeper->events;
    if (events->ending)
        events->ending(process->owner);
    if (process->stage != PROCESS_ENDED || process->released)
        return;
    process->pid = 0;

    if (follower_expects_successor(process)) {
        settle_launched(process, survey);
        return;
    }
    if (follower_try_handover(process))
        return;
    bool leftovers = lineage_remains(process, survey);
    follower_free(process);
    if (leftovers)
        linger(process, PROCESS_LINGERING);
    else
        become_empty(process);
    events->exited(process->owner, process->status, leftovers);
}

static void settle(struct process *process, struct survey *survey)
{
    if (process->released) {
        settle_released(process, survey);
        return;
    }
    switch (process->stage) {
    case PROCESS_ENDED:
        settle_ended(process, survey);
        break;
    case PROCESS_LAUNCHED:
        settle_launched(process, survey);
        break;
    case PROCESS_LINGERING:
        settle_lingering(process, survey);
        break;
    case PROCESS_SPAWNING:
    case PROCESS_RUNNING:
    case PROCESS_EMPTY:
        break; /* never due */
    }
}

void settle_due(struct keeper *keeper)
{
    struct survey survey = {0};
    while (!list_is_empty(&keeper->due)) {
        struct process *process = process_at(keeper->due.next);
        list_remove(&process->link);
        settle(process, &survey);
    }
    if (list_is_empty(&keeper->lingering))
        ev_timer_stop(keeper->loop, &keeper->recheck);
}

static void on_recheck(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    make_lingering_due(timer->data);
    settle_due(timer->data);
}

void settle_retire(struct process *process)
{
    struct keeper *keeper = process->keeper;
    keeper->released_count--;
    /* Some kernels kill whatever is born in a cgroup that has once been killed. */
    if (process->killing && cgroups_in_use(&keeper->cgroups))
        cgroup_remove(&keeper->cgroups, process->slot);
    process_move(process, &keeper->spent);
    ev_idle_start(keeper->loop, &keeper->tidy);
}

static void on_tidy(struct ev_loop *loop, ev_idle *idle, UNUSED int events)
{
    struct keeper *keeper = idle->data;
    for (int i = 0; i < TIDIED_AT_ONCE && !list_is_empty(&keeper->spent); i++) {
        struct process *process = process_at(keeper->spent.next);
        if (cgroups_in_use(&keeper->cgroups))
            cgroup_remove(&keeper->cgroups, process->slot);
        roster_destroy(&keeper->roster, process);
    }
    if (list_is_empty(&keeper->spent))
        ev_idle_stop(loop, idle);
}

void settle_open(struct keeper *keeper)
{
    list_init(&keeper->signalled);
    list_init(&keeper->due);
    list_init(&keeper->lingering);
    list_init(&keeper->spent);
    ev_timer_init(&keeper->recheck, on_recheck, 0, RECHECK_SECONDS);
    ev_idle_init(&keeper->tidy, on_tidy);
    keeper->recheck.data = keeper->tidy.data = keeper;
}

void settle_close(struct keeper *keeper)
{
    ev_timer_stop(keeper->loop, &keeper->recheck);
    ev_idle_stop(keeper->loop, &keeper->tidy);
}
