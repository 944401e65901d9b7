/* Takes SIGCHLD, reaps every child of the daemon, and puts the trees concerned on the `due` list.
 *
 * waitpid(-1) walks all children in the kernel, and waitpid(pid) does not. So the child that the
 * signal names is reaped at once. Those whose signals were merged into it are found by a sweep,
 * a waitpid(-1) loop, after a pause that grows with the number of children. */
#include "loop/loop.h"
#include "process/internal.h"

#include <errno.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    FEW_CHILDREN = 128,       /* a sweep of so many is not worth putting off */
    MOST_IN_ONE_SWEEP = 4096, /* what keeps forking and dying must not hold the loop */
};

#define PAUSE_FOR_EACH_CHILD 4e-6 /* seconds */
#define PAUSE_IN_A_STOP 1e-3

void reaper_main_ended(struct proc_tree *tree, int status)
{
    struct proc_manager *manager = tree->manager;
    proc_table_remove_pid(&manager->table, tree);
    terminal_reclaim(&manager->terminal, tree->pid);
    tree->status = status;
    tree->stage = PROC_TREE_ENDED;
    proc_tree_move(tree, &manager->due);
}

void reaper_recheck_lingering(struct proc_manager *manager)
{
    LIST_EACH_SAFE (link, &manager->lingering)
        proc_tree_move(proc_tree_at(link), &manager->due);
}

static void descendant_ended(struct proc_manager *manager, uint32_t slot)
{
    struct proc_tree *tree = proc_table_at(&manager->table, slot);
    if (tree && (tree->stage == PROC_TREE_LINGERING || tree->stage == PROC_TREE_DAEMONISING))
        proc_tree_move(tree, &manager->due);
    if (!procfs_works(&manager->procfs))
        reaper_recheck_lingering(manager);
}

static void account_for(struct proc_manager *manager, pid_t pid, int status)
{
    struct proc_tree *tree = proc_table_find(&manager->table, pid);
    if (tree) {
        reaper_main_ended(tree, status);
        return;
    }
    struct spawn_op *op = spawner_find(&manager->spawner, pid);
    if (op) {
        op->reaped = true;
        op->status = status;
        return;
    }
    descendant_ended(manager, pid_owners_forget(&manager->owners, pid));
}

static bool reap(struct proc_manager *manager, pid_t which)
{
    int status;
    pid_t pid = waitpid(which, &status, WNOHANG | __WALL);
    if (pid > 0)
        account_for(manager, pid, status);
    return pid > 0;
}

bool reaper_try(struct proc_manager *manager, pid_t pid)
{
    return pid > 0 && reap(manager, pid);
}

static void sweep_after(struct proc_manager *manager, double seconds)
{
    ev_timer *sweep = &manager->reaper.sweep;
    if (ev_is_active(sweep))
        return;
    ev_timer_set(sweep, seconds, 0);
    ev_timer_start(manager->loop, sweep);
}

bool reaper_has_many_children(const struct proc_manager *manager, size_t exits)
{
    return manager->table.count > FEW_CHILDREN * exits;
}

/* Those that we have signalled are asked for by pid, which takes no walk. */
static bool reap_signalled(struct proc_manager *manager)
{
    bool reaped = false;
    LIST_EACH_SAFE (link, &manager->signalled)
        reaped |= reap(manager, proc_tree_at(link)->pid);
    return reaped;
}

void reaper_sweep(struct proc_manager *manager)
{
    ev_timer_stop(manager->loop, &manager->reaper.sweep);
    /* In a large stop, more are about to end, and each would cost a walk. */
    if (reap_signalled(manager) && reaper_has_many_children(manager, 1)) {
        sweep_after(manager, PAUSE_IN_A_STOP);
        return;
    }
    for (int count = 0; count < MOST_IN_ONE_SWEEP; count++)
        if (!reap(manager, -1))
            return;
    sweep_after(manager, 0);
}

void reaper_wake(struct proc_manager *manager)
{
    ev_timer_stop(manager->loop, &manager->reaper.sweep);
    sweep_after(manager, 0);
}

static void on_sweep(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    struct proc_manager *manager = timer->data;
    reaper_sweep(manager);
    manager->reaper.on_reaped(manager);
}

static void on_signal(struct ev_loop *loop, ev_io *io, int events)
{
    loop_revive(loop, io, events);
    struct proc_manager *manager = io->data;
    struct signalfd_siginfo signal;
    if (read(io->fd, &signal, sizeof signal) == sizeof signal)
        reaper_try(manager, (pid_t)signal.ssi_pid);
    terminal_check(&manager->terminal);

    if (reaper_has_many_children(manager, 1))
        sweep_after(manager, manager->table.count * PAUSE_FOR_EACH_CHILD);
    else
        reaper_sweep(manager);
    manager->reaper.on_reaped(manager);
}

bool reaper_open(struct proc_manager *manager, struct error *error)
{
    sigset_t child;
    sigemptyset(&child);
    sigaddset(&child, SIGCHLD);
    /* If it were ignored, the kernel would reap for us and the statuses would be lost. */
    struct sigaction usual = {.sa_handler = SIG_DFL};
    int fd = sigprocmask(SIG_BLOCK, &child, NULL) < 0 || sigaction(SIGCHLD, &usual, NULL) < 0
                 ? -1
                 : signalfd(-1, &child, SFD_NONBLOCK | SFD_CLOEXEC);
    if (fd < 0)
        return error_set_errno(error, "cannot listen for SIGCHLD");

    struct reaper *reaper = &manager->reaper;
    ev_io_init(&reaper->signals, on_signal, fd, EV_READ);
    ev_init(&reaper->sweep, on_sweep);
    reaper->signals.data = reaper->sweep.data = manager;
    ev_io_start(manager->loop, &reaper->signals);
    /* For those that ended before our exec. */
    reaper_wake(manager);
    return true;
}

void reaper_close(struct proc_manager *manager)
{
    struct reaper *reaper = &manager->reaper;
    if (!ev_is_active(&reaper->signals))
        return;
    ev_timer_stop(manager->loop, &reaper->sweep);
    ev_io_stop(manager->loop, &reaper->signals);
    close(reaper->signals.fd);
}

static bool could_wait_for(idtype_t type, pid_t id, int flags)
{
    siginfo_t ignored;
    return waitid(type, (id_t)id, &ignored, WEXITED | WNOHANG | WNOWAIT | __WALL | flags) == 0;
}

bool reaper_is_child(pid_t pid)
{
    return could_wait_for(P_PID, pid, 0);
}

bool reaper_has_child_in_group(pid_t group)
{
    return group > 1 && could_wait_for(P_PGID, group, 0);
}

bool reaper_has_children(void)
{
    return could_wait_for(P_ALL, 0, 0) || errno != ECHILD;
}

static bool is_main_process(void *context, pid_t pid)
{
    const struct proc_manager *manager = context;
    return proc_table_find(&manager->table, pid) || spawner_find(&manager->spawner, pid);
}

bool reaper_has_orphans(struct proc_manager *manager)
{
    return !procfs_all_children(&manager->procfs, is_main_process, manager) &&
           (could_wait_for(P_ALL, 0, __WNOTHREAD) || errno != ECHILD);
}
