/* Takes a tree from the end of its main process to the reuse of its slot, and tells its owner. */
#include "process/internal.h"
#include "process/track/main_pid.h"
#include "process/track/membership.h"

#include <signal.h>

/* A reap normally shows that a tree is empty. The recheck covers a failed read of /proc, and a
 * process that someone else has moved into the cgroup. */
#define RECHECK_SECONDS 0.25

enum { FREED_AT_ONCE = 16 };

static void linger(struct proc_tree *tree, enum proc_tree_stage stage)
{
    struct proc_manager *manager = tree->manager;
    tree->stage = stage;
    if (tree->killing)
        proc_tree_signal_descendants(tree, SIGKILL);
    /* The owner has given up on a released tree, so no timer rechecks it. */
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

static void handle_lingering(struct proc_tree *tree, struct scan_cache *scan_cache)
{
    if (membership_remains(tree, scan_cache)) {
        linger(tree, PROC_TREE_LINGERING);
        return;
    }
    become_empty(tree);
    if (tree->released)
        exit_handling_retire(tree);
    else
        tree->manager->events->emptied(tree->owner);
}

static void handle_launched(struct proc_tree *tree, struct scan_cache *scan_cache)
{
    if (main_pid_try_file(tree))
        return;
    if (membership_remains(tree, scan_cache)) {
        linger(tree, PROC_TREE_DAEMONISING);
        return;
    }
    struct error error;
    main_pid_explain(tree, &error);
    become_empty(tree);
    tree->manager->events->failed(tree->owner, 1, error.message);
}

static void handle_ended(struct proc_tree *tree, struct scan_cache *scan_cache)
{
    const struct proc_tree_events *events = tree->manager->events;
    bool was_stopped = events->ending && events->ending(tree->owner);
    if (tree->stage != PROC_TREE_ENDED || tree->released)
        return;
    tree->pid = 0;

    if (main_pid_was_launcher(tree)) {
        handle_launched(tree, scan_cache);
        return;
    }
    if (main_pid_try_replacement(tree))
        return;
    bool leftovers = membership_remains(tree, scan_cache);
    if (leftovers && !was_stopped && main_pid_awaits_replacement(tree)) {
        linger(tree, PROC_TREE_DAEMONISING);
        return;
    }
    main_pid_free(tree);
    if (leftovers)
        linger(tree, PROC_TREE_LINGERING);
    else
        become_empty(tree);
    events->exited(tree->owner, tree->status, leftovers);
}

static void handle(struct proc_tree *tree, struct scan_cache *scan_cache)
{
    main_pid_close_pidfd(tree);
    if (tree->released) {
        handle_lingering(tree, scan_cache);
        return;
    }
    switch (tree->stage) {
    case PROC_TREE_ENDED:
    case PROC_TREE_DAEMONISING:
        tree->stage = PROC_TREE_ENDED;
        handle_ended(tree, scan_cache);
        break;
    case PROC_TREE_LINGERING:
        handle_lingering(tree, scan_cache);
        break;
    case PROC_TREE_SPAWNING:
    case PROC_TREE_RUNNING:
    case PROC_TREE_EMPTY:
        break; /* never due */
    }
}

void exit_handling_due(struct proc_manager *manager)
{
    struct scan_cache scan_cache = {0};
    LIST_EACH (link, &manager->due)
        scan_cache.batch_size++;
    while (!list_is_empty(&manager->due)) {
        struct proc_tree *tree = proc_tree_at(manager->due.next);
        list_remove(&tree->link);
        handle(tree, &scan_cache);
    }
    if (list_is_empty(&manager->lingering))
        ev_timer_stop(manager->loop, &manager->recheck);
}

static void on_recheck(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    reaper_recheck_lingering(timer->data);
    exit_handling_due(timer->data);
}

void exit_handling_retire(struct proc_tree *tree)
{
    struct proc_manager *manager = tree->manager;
    manager->released_count--;
    /* Some kernels kill whatever is born in a cgroup that has once been killed. And a controller
     * would count this run's memory and kills against the next. */
    if ((tree->killing || manager->cgroups.has_controllers) && cgroups_in_use(&manager->cgroups))
        cgroup_remove(&manager->cgroups, tree->slot);
    proc_tree_move(tree, &manager->retired);
    ev_idle_start(manager->loop, &manager->free_retired);
}

static void on_free_retired(struct ev_loop *loop, ev_idle *idle, UNUSED int events)
{
    struct proc_manager *manager = idle->data;
    for (int i = 0; i < FREED_AT_ONCE && !list_is_empty(&manager->retired); i++) {
        struct proc_tree *tree = proc_tree_at(manager->retired.next);
        if (cgroups_in_use(&manager->cgroups))
            cgroup_remove(&manager->cgroups, tree->slot);
        proc_table_destroy(&manager->table, tree);
    }
    if (list_is_empty(&manager->retired))
        ev_idle_stop(loop, idle);
    else
        cgroups_flush_statistics(&manager->cgroups);
}

void exit_handling_open(struct proc_manager *manager)
{
    list_init(&manager->signalled);
    list_init(&manager->due);
    list_init(&manager->lingering);
    list_init(&manager->retired);
    ev_timer_init(&manager->recheck, on_recheck, 0, RECHECK_SECONDS);
    ev_idle_init(&manager->free_retired, on_free_retired);
    manager->recheck.data = manager->free_retired.data = manager;
}

void exit_handling_close(struct proc_manager *manager)
{
    ev_timer_stop(manager->loop, &manager->recheck);
    ev_idle_stop(manager->loop, &manager->free_retired);
}
