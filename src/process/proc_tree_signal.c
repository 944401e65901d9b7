/* Chooses the processes that a signal to a tree must reach. send_signal.c makes the system call. */
#include "process/internal.h"
#include "process/send_signal.h"
#include "process/track/main_pid.h"

#include <errno.h>
#include <signal.h>
#include <unistd.h>

void proc_tree_signal_slot(struct proc_manager *manager, uint32_t slot, int signal)
{
    PID_OWNERS_EACH (entry, &manager->owners)
        if (entry->owner == slot)
            send_signal_verified(&manager->procfs, entry->pid, entry->started, signal);
}

bool proc_tree_signal_descendants(struct proc_tree *tree, int signal)
{
    struct proc_manager *manager = tree->manager;
    if (!procfs_works(&manager->procfs)) {
        pid_t group = tree->first_pid;
        return reaper_has_child_in_group(group) && send_signal(TO_GROUP, group, signal) &&
               getpgid(tree->pid) == group;
    }
    if (signal == SIGKILL && cgroups_in_use(&manager->cgroups))
        cgroup_kill(&manager->cgroups, tree->slot);
    pid_owners_update(&manager->owners);
    proc_tree_signal_slot(manager, tree->slot, signal);
    return false;
}

static void signal_main(struct proc_tree *tree, int signal)
{
    int pidfd = main_pid_pidfd(tree);
    bool sent = pidfd >= 0 ? send_signal(TO_PIDFD, pidfd, signal)
                           : send_signal(TO_PROCESS, tree->pid, signal);
    if (!sent && errno != ESRCH)
        tree->signal_failure = (uint8_t)errno;
    if (pidfd < 0)
        proc_tree_move(tree, &tree->manager->signalled);
}

void proc_tree_signal(struct proc_tree *tree, int signal, bool whole_tree)
{
    struct proc_manager *manager = tree->manager;
    tree->signal_failure = 0;
    if (tree->stage == PROC_TREE_SPAWNING || tree->stage == PROC_TREE_EMPTY)
        return;
    tree->signalled = true;
    tree->killing |= whole_tree && signal == SIGKILL;

    /* The others first, so that the main process cannot react by starting one that we then hit. */
    bool reached_main = whole_tree && proc_tree_signal_descendants(tree, signal);
    if (tree->stage == PROC_TREE_RUNNING && !reached_main)
        signal_main(tree, signal);

    /* Stop waiting for the pid file, and report the launcher's exit as the tree's. */
    if (tree->stage == PROC_TREE_DAEMONISING) {
        tree->stage = PROC_TREE_ENDED;
        proc_tree_move(tree, &manager->due);
        reaper_wake(manager);
    }
}

int proc_tree_signal_failure(const struct proc_tree *tree)
{
    return tree->signal_failure;
}
