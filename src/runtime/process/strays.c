#include "runtime/process/strays.h"

#include "runtime/process/patience.h"
#include "runtime/process/send.h"
#include "runtime/process/settle.h"

#include <signal.h>
#include <unistd.h>

/* Time for a spawn that was cancelled to die. The core has already waited for all others. */
#define RELEASE_PATIENCE (250 * MILLISECOND)

/* Without /proc only PID 1 can reach them, and only all at once. */
static bool is_blind(const struct keeper *keeper)
{
    return !procfs_works(&keeper->procfs);
}

static bool any_left(struct keeper *keeper)
{
    reaper_sweep(keeper);
    settle_due(keeper);
    if (!reaper_has_children())
        return false;
    if (is_blind(keeper))
        return getpid() == 1;
    census_update(&keeper->census);
    return census_count(&keeper->census, OWNER_STRAY) > 0 || keeper->census.incomplete;
}

static void signal_all(struct keeper *keeper, int signal)
{
    if (is_blind(keeper))
        send_signal(TO_EVERYONE, 0, signal);
    else
        census_signal_all(&keeper->census, OWNER_STRAY, signal);
}

static void note_each(struct keeper *keeper, const char *what)
{
    const struct keeper_progress *progress = &keeper->strays.progress;
    if (is_blind(keeper))
        patience_note(progress, "/", "some process %s", what);
    CENSUS_EACH (entry, &keeper->census) {
        struct proc_stat stat;
        if (entry->owner == OWNER_STRAY && census_look(&keeper->census, entry, &stat) && !stat.dead)
            patience_note(progress, "/", "process %d (%s) %s", stat.pid, stat.name, what);
    }
}

static void look(struct keeper *keeper)
{
    struct strays *strays = &keeper->strays;
    bool left = any_left(keeper);
    usec_t now = monotonic_now();
    bool given_up = now >= duration_after(strays->kill_at, PATIENCE_AFTER_KILL);
    if (left && now >= strays->kill_at) {
        signal_all(keeper, SIGKILL);
        patience_restart(&strays->poll);
    }
    if (left ? !given_up : keeper->released_count > 0 && now < strays->releases_until) {
        patience_wait(keeper->loop, &strays->poll);
        return;
    }
    if (left)
        note_each(keeper, "will not die");
    strays->all_gone = !left && keeper->released_count == 0;
    ev_timer_stop(keeper->loop, &strays->poll);
    strays->progress.done(strays->progress.context, !left);
}

static void on_poll(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    look(timer->data);
}

void keeper_stop_strays(struct keeper *keeper, usec_t grace, const struct keeper_progress *progress)
{
    struct strays *strays = &keeper->strays;
    if (strays->hurried)
        grace = 0;
    strays->progress = *progress;
    strays->kill_at = duration_after(monotonic_now(), grace);
    strays->releases_until = monotonic_now() + RELEASE_PATIENCE;
    ev_init(&strays->poll, on_poll);
    strays->poll.data = keeper;
    patience_restart(&strays->poll);

    census_expire(&keeper->census);
    if (any_left(keeper)) {
        note_each(keeper, "is a stray that belongs to no member; stopping it");
        signal_all(keeper, grace ? SIGTERM : SIGKILL);
        signal_all(keeper, SIGCONT);
    }
    look(keeper);
}

void strays_hurry(struct strays *strays)
{
    strays->hurried = true;
    strays->kill_at = duration_min(strays->kill_at, monotonic_now());
}
