/* The last step of the daemon: stops its descendants that could be tied to no member. */
#include "process/internal.h"
#include "process/send_signal.h"

#include <signal.h>
#include <unistd.h>

/* Time for a spawn that was cancelled to die. The core has already waited for all others. */
#define RELEASE_WAIT (250 * MILLISECOND)

/* Without /proc only PID 1 can reach the strays, and only all at once. */
static bool lacks_procfs(const struct proc_manager *manager)
{
    return !procfs_works(&manager->procfs);
}

static bool any_left(struct proc_manager *manager)
{
    reaper_sweep(manager);
    exit_handling_due(manager);
    if (!reaper_has_children())
        return false;
    if (lacks_procfs(manager))
        return getpid() == 1;
    pid_owners_update(&manager->owners);
    return pid_owners_count(&manager->owners, OWNER_STRAY) > 0 || manager->owners.incomplete;
}

static void signal_all(struct proc_manager *manager, int signal)
{
    if (lacks_procfs(manager))
        send_signal(TO_EVERYONE, 0, signal);
    else
        proc_tree_signal_slot(manager, OWNER_STRAY, signal);
}

static void note_each(struct proc_manager *manager, const char *what)
{
    const struct proc_manager_progress *progress = &manager->strays.progress;
    if (lacks_procfs(manager))
        recovery_note(progress, "/", "some process %s", what);
    PID_OWNERS_EACH (entry, &manager->owners) {
        struct proc_stat stat;
        if (entry->owner == OWNER_STRAY &&
            procfs_stat_verified(&manager->procfs, entry->pid, entry->started, &stat) && !stat.dead)
            recovery_note(progress, "/", "process %d (%s) %s", stat.pid, stat.name, what);
    }
}

static void poll_strays(struct proc_manager *manager)
{
    struct strays *strays = &manager->strays;
    bool left = any_left(manager);
    usec_t now = monotonic_now();
    if (now >= stop_sequence_deadline(&strays->stop, manager->hurried ? 0 : strays->grace))
        stop_sequence_escalate(&strays->stop, now);
    if (left && strays->stop.killed) {
        signal_all(manager, SIGKILL);
        recovery_poll_reset(&strays->poll);
    }
    if (left ? !strays->stop.given_up
             : manager->released_count > 0 && now < strays->releases_until) {
        recovery_poll_again(manager->loop, &strays->poll);
        return;
    }
    if (left)
        note_each(manager, "will not die");
    strays->all_gone = !left && manager->released_count == 0;
    ev_timer_stop(manager->loop, &strays->poll);
    strays->progress.done(strays->progress.context, !left);
}

static void on_poll(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    poll_strays(timer->data);
}

void strays_stop(struct proc_manager *manager, usec_t grace,
                 const struct proc_manager_progress *progress)
{
    struct strays *strays = &manager->strays;
    strays->progress = *progress;
    strays->grace = manager->hurried ? 0 : grace;
    stop_sequence_begin(&strays->stop, monotonic_now());
    strays->releases_until = monotonic_now() + RELEASE_WAIT;
    ev_init(&strays->poll, on_poll);
    strays->poll.data = manager;
    recovery_poll_reset(&strays->poll);

    pid_owners_expire(&manager->owners);
    if (any_left(manager)) {
        note_each(manager, "is a stray that belongs to no member; stopping it");
        signal_all(manager, strays->grace ? SIGTERM : SIGKILL);
        signal_all(manager, SIGCONT);
    }
    poll_strays(manager);
}
