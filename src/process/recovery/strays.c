#include "process/recovery/strays.h"

#include "process/backoff_poll.h"
#include "process/exit_handling.h"
#include "process/send_signal.h"

#include <signal.h>
#include <unistd.h>

/* Time for a spawn that was cancelled to die. The core has already waited for all others. */
#define RELEASE_PATIENCE (250 * MILLISECOND)

/* Without /proc only PID 1 can reach them, and only all at once. */
static bool is_blind(const struct proc_manager *manager)
{
    return !procfs_works(&manager->procfs);
}

static bool any_left(struct proc_manager *manager)
{
    reaper_sweep(manager);
    exit_handling_due(manager);
    if (!reaper_has_children())
        return false;
    if (is_blind(manager))
        return getpid() == 1;
    pid_owners_update(&manager->owners);
    return pid_owners_count(&manager->owners, OWNER_STRAY) > 0 || manager->owners.incomplete;
}

static void signal_all(struct proc_manager *manager, int signal)
{
    if (is_blind(manager))
        send_signal(TO_EVERYONE, 0, signal);
    else
        pid_owners_signal_all(&manager->owners, OWNER_STRAY, signal);
}

static void note_each(struct proc_manager *manager, const char *what)
{
    const struct proc_manager_progress *progress = &manager->strays.progress;
    if (is_blind(manager))
        backoff_poll_note(progress, "/", "some process %s", what);
    PID_OWNERS_EACH(entry, &manager->owners)
    {
        struct proc_stat stat;
        if (entry->owner == OWNER_STRAY && pid_owners_look(&manager->owners, entry, &stat) &&
            !stat.dead)
            backoff_poll_note(progress, "/", "process %d (%s) %s", stat.pid, stat.name, what);
    }
}

static void look(struct proc_manager *manager)
{
    struct strays *strays = &manager->strays;
    bool left = any_left(manager);
    usec_t now = monotonic_now();
    bool given_up = now >= duration_after(strays->kill_at, BACKOFF_POLL_AFTER_KILL);
    if (left && now >= strays->kill_at) {
        signal_all(manager, SIGKILL);
        backoff_poll_restart(&strays->poll);
    }
    if (left ? !given_up : manager->released_count > 0 && now < strays->releases_until) {
        backoff_poll_wait(manager->loop, &strays->poll);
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
    look(timer->data);
}

void proc_manager_stop_strays(struct proc_manager *manager, usec_t grace,
                              const struct proc_manager_progress *progress)
{
    struct strays *strays = &manager->strays;
    if (strays->hurried)
        grace = 0;
    strays->progress = *progress;
    strays->kill_at = duration_after(monotonic_now(), grace);
    strays->releases_until = monotonic_now() + RELEASE_PATIENCE;
    ev_init(&strays->poll, on_poll);
    strays->poll.data = manager;
    backoff_poll_restart(&strays->poll);

    pid_owners_expire(&manager->owners);
    if (any_left(manager)) {
        note_each(manager, "is a stray that belongs to no member; stopping it");
        signal_all(manager, grace ? SIGTERM : SIGKILL);
        signal_all(manager, SIGCONT);
    }
    look(manager);
}

void strays_hurry(struct strays *strays)
{
    strays->hurried = true;
    strays->kill_at = duration_min(strays->kill_at, monotonic_now());
}
