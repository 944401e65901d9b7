#include "process/exit_handling.h"

#include "process/track/main_pid.h"
#include "process/track/membership.h"

#include <signal.h>

/* Reaping tells us when a tree is empty. This is for what cannot: a failed read of /proc, or a
 * process that someone else has moved into a cgroup. */
#define RECHECK_SECONDS 0.25

enum { TIDIED_AT_ONCE = 16 };

void exit_handling_main_ended(struct proc_tree *tree, int status)
{
    struct proc_manager *manager = tree->manager;
    proc_table_remove_pid(&manager->table, tree);
    terminal_reclaim(&manager->terminal, tree->pid);
    main_pid_let_go(tree);
    tree->status = status;
    tree->stage = PROC_TREE_ENDED;
    proc_tree_move(tree, &manager->due);
}

static void make_lingering_due(struct proc_manager *manager)
{
    LIST_EACH_SAFE (link, &manager->lingering)
        proc_tree_move(proc_tree_at(link), &manager->due);
}

void exit_handling_descendant_ended(struct proc_manager *manager, uint32_t owner)
{
    struct proc_tree *tree = proc_table_at(&manager->table, owner);
    if (tree && (tree->stage == PROC_TREE_LINGERING || tree->stage == PROC_TREE_LAUNCHED))
        proc_tree_move(tree, &manager->due);
    if (!procfs_works(&manager->procfs))
        make_lingering_due(manager);
}

static void linger(struct proc_tree *tree, enum proc_tree_stage stage)
{
    struct proc_manager *manager = tree->manager;
    tree->stage = stage;
    if (tree->killing)
        membership_signal(tree, SIGKILL);
    /* What will not die is not worth waking up for. */
    if (tree->released)
        return;
    proc_tree_move(tree, &manager->lingering);
    if (!ev_is_active(&manager->recheck))
        ev_timer_again(manager->loop, &manager->recheck);
}

static void become_empty(struct proc_tree *tree)
{
    list_remove(&tree->link);
    main_pid_free(tree);
    tree->stage = PROC_TREE_EMPTY;
}

static void exit_handling_released(struct proc_tree *tree, struct survey *survey)
{
    if (membership_remains(tree, survey)) {
        linger(tree, PROC_TREE_LINGERING);
        return;
    }
    become_empty(tree);
    exit_handling_retire(tree);
}

static void exit_handling_lingering(struct proc_tree *tree, struct survey *survey)
{
    if (membership_remains(tree, survey)) {
        linger(tree, PROC_TREE_LINGERING);
        return;
    }
    become_empty(tree);
    tree->manager->events->emptied(tree->owner);
}

static void exit_handling_launched(struct proc_tree *tree, struct survey *survey)
{
    if (main_pid_try_file(tree))
        return;
    if (membership_remains(tree, survey)) {
        linger(tree, PROC_TREE_LAUNCHED);
        return;
    }
    struct error error;
    main_pid_explain(tree, &error);
    become_empty(tree);
    tree->manager->events->failed(tree->owner, 1, error.message);
}

static void exit_handling_ended(struct proc_tree *tree, struct survey *survey)
{
    const struct proc_tree_events *events = tree->manager->events;
    if (events->ending)
        events->ending(tree->owner);
    if (tree->stage != PROC_TREE_ENDED || tree->released)
        return;
    tree->pid = 0;

    if (main_pid_is_expected(tree)) {
        exit_handling_launched(tree, survey);
        return;
    }
    if (main_pid_try_switch(tree))
        return;
    bool leftovers = membership_remains(tree, survey);
    main_pid_free(tree);
    if (leftovers)
        linger(tree, PROC_TREE_LINGERING);
    else
        become_empty(tree);
    events->exited(tree->owner, tree->status, leftovers);
}

static void settle(struct proc_tree *tree, struct survey *survey)
{
    if (tree->released) {
        exit_handling_released(tree, survey);
        return;
    }
    switch (tree->stage) {
    case PROC_TREE_ENDED:
        exit_handling_ended(tree, survey);
        break;
    case PROC_TREE_LAUNCHED:
        exit_handling_launched(tree, survey);
        break;
    case PROC_TREE_LINGERING:
        exit_handling_lingering(tree, survey);
        break;
    case PROC_TREE_SPAWNING:
    case PROC_TREE_RUNNING:
    case PROC_TREE_EMPTY:
        break; /* never due */
    }
}

void exit_handling_due(struct proc_manager *manager)
{
    struct survey survey = {0};
    while (!list_is_empty(&manager->due)) {
        struct proc_tree *tree = proc_tree_at(manager->due.next);
        list_remove(&tree->link);
        settle(tree, &survey);
    }
    if (list_is_empty(&manager->lingering))
        ev_timer_stop(manager->loop, &manager->recheck);
}

static void on_recheck(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    make_lingering_due(timer->data);
    exit_handling_due(timer->data);
}

void exit_handling_retire(struct proc_tree *tree)
{
    struct proc_manager *manager = tree->manager;
    manager->released_count--;
    /* Some kernels kill whatever is born in a cgroup that has once been killed. */
    if (tree->killing && cgroups_in_use(&manager->cgroups))
        cgroup_remove(&manager->cgroups, tree->slot);
    proc_tree_move(tree, &manager->spent);
    ev_idle_start(manager->loop, &manager->tidy);
}

static void on_tidy(struct ev_loop *loop, ev_idle *idle, UNUSED int events)
{
    struct proc_manager *manager = idle->data;
    for (int i = 0; i < TIDIED_AT_ONCE && !list_is_empty(&manager->spent); i++) {
        struct proc_tree *tree = proc_tree_at(manager->spent.next);
        if (cgroups_in_use(&manager->cgroups))
            cgroup_remove(&manager->cgroups, tree->slot);
        proc_table_destroy(&manager->table, tree);
    }
    if (list_is_empty(&manager->spent))
        ev_idle_stop(loop, idle);
}

void exit_handling_open(struct proc_manager *manager)
{
    list_init(&manager->signalled);
    list_init(&manager->due);
    list_init(&manager->lingering);
    list_init(&manager->spent);
    ev_timer_init(&manager->recheck, on_recheck, 0, RECHECK_SECONDS);
    ev_idle_init(&manager->tidy, on_tidy);
    manager->recheck.data = manager->tidy.data = manager;
}

void exit_handling_close(struct proc_manager *manager)
{
    ev_timer_stop(manager->loop, &manager->recheck);
    ev_idle_stop(manager->loop, &manager->tidy);
}
