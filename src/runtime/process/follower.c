#include "runtime/process/follower.h"

#include "loop/loop.h"
#include "runtime/process/send.h"
#include "runtime/process/settle.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define FIRST_POLL_SECONDS 0.001
#define LAST_POLL_SECONDS 0.5
#define POLL_GROWTH 1.25

/* Only its parent learns how a process has ended. */
#define UNKNOWN_STATUS W_EXITCODE(255, 0)

struct follower {
    struct spec *spec; /* owns pid_file */
    const char *pid_file;
    bool found; /* the main process has been named */
    ev_timer poll;
    ev_io death; /* on a pidfd */
};

static void on_poll(struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    if (timer->repeat < LAST_POLL_SECONDS)
        timer->repeat *= POLL_GROWTH;
    ev_timer_again(loop, timer);
    struct process *process = timer->data;
    if (process->stage == PROCESS_RUNNING || process->stage == PROCESS_LAUNCHED)
        follower_try_file(process);
}

static void on_death(struct ev_loop *loop, ev_io *io, int events)
{
    if (loop_revive(loop, io, events))
        return;
    struct process *process = io->data;
    if (!reaper_try(process->keeper, process->pid))
        settle_main_ended(process, UNKNOWN_STATUS);
    settle_due(process->keeper);
}

static bool provide(struct process *process)
{
    if (process->follower)
        return true;
    struct follower *follower = process->follower = calloc(1, sizeof *follower);
    if (!follower)
        return false;
    ev_timer_init(&follower->poll, on_poll, 0, FIRST_POLL_SECONDS);
    ev_init(&follower->death, on_death);
    follower->poll.data = follower->death.data = process;
    return true;
}

bool follower_new(struct process *process, const struct process_request *request)
{
    if (!provide(process))
        return false;
    process->follower->spec = spec_retain(request->spec);
    process->follower->pid_file = request->pid_file;
    return true;
}

void follower_free(struct process *process)
{
    follower_drop_file(process);
    follower_let_go(process);
    free(process->follower);
    process->follower = NULL;
}

static bool has_file(const struct process *process)
{
    return process->follower && process->follower->pid_file;
}

bool follower_has_found(const struct process *process)
{
    return process->follower && process->follower->found;
}

void follower_start_polling(struct process *process)
{
    if (has_file(process) && !follower_has_found(process))
        ev_timer_again(process->keeper->loop, &process->follower->poll);
}

void follower_drop_file(struct process *process)
{
    if (!has_file(process))
        return;
    ev_timer_stop(process->keeper->loop, &process->follower->poll);
    spec_release(process->follower->spec);
    process->follower->pid_file = NULL;
}

int follower_pidfd(const struct process *process)
{
    const struct follower *follower = process->follower;
    return follower && ev_is_active(&follower->death) ? follower->death.fd : -1;
}

void follower_let_go(struct process *process)
{
    int pidfd = follower_pidfd(process);
    if (pidfd < 0)
        return;
    ev_io_stop(process->keeper->loop, &process->follower->death);
    close(pidfd);
}

static void watch(struct process *process, int pidfd)
{
    follower_let_go(process);
    if (pidfd < 0)
        return;
    ev_io_set(&process->follower->death, pidfd, EV_READ);
    ev_io_start(process->keeper->loop, &process->follower->death);
}

static void replace_main(struct process *process, pid_t pid, int pidfd)
{
    struct keeper *keeper = process->keeper;
    struct proc_stat stat;
    if (process->stage == PROCESS_RUNNING) {
        roster_strike(&keeper->roster, process);
        if (procfs_stat(&keeper->procfs, process->pid, &stat))
            census_add(&keeper->census,
                       (struct census_entry){stat.started, stat.pid, process->slot});
        process->changed_main = true;
    }
    if (!procfs_works(&keeper->procfs))
        process->first_pid = getpgid(pid);
    else if (procfs_stat(&keeper->procfs, pid, &stat))
        ledger_amend(&keeper->ledger, process->slot, NULL, pid, stat.started);

    census_forget(&keeper->census, pid);
    list_remove(&process->link);
    process->pid = pid;
    process->stage = PROCESS_RUNNING;
    roster_enter(&keeper->roster, process);
    watch(process, pidfd);
}

static bool is_live_member(struct process *process, pid_t pid)
{
    struct keeper *keeper = process->keeper;
    if (process_owns(process, pid) != PROCESS_OWN)
        return false;
    if (!procfs_works(&keeper->procfs))
        return send_could_reach(pid);
    struct proc_stat stat;
    return procfs_stat(&keeper->procfs, pid, &stat) && !stat.dead;
}

/* Our own child needs no pidfd. For any other, it is opened before the check that it vouches for.
 */
static bool change_main(struct process *process, pid_t pid)
{
    bool is_child = reaper_is_child(pid);
    int pidfd = is_child ? -1 : send_open_pidfd(pid);
    if ((is_child || pidfd >= 0) && is_live_member(process, pid)) {
        replace_main(process, pid, pidfd);
        return true;
    }
    if (pidfd >= 0)
        close(pidfd);
    return false;
}

bool process_set_main(struct process *process, pid_t pid)
{
    bool running = process->stage == PROCESS_RUNNING;
    if (!running && process->stage != PROCESS_ENDED && process->stage != PROCESS_LAUNCHED)
        return false;
    if (process->killing || !provide(process))
        return false;
    if (!(running && pid == process->pid) && !change_main(process, pid))
        return false;
    process->follower->found = true;
    ev_timer_stop(process->keeper->loop, &process->follower->poll);
    return true;
}

/* 0 if it holds no pid, or -1 with errno set. */
static pid_t read_pid_file(struct process *process)
{
    const char *path = process->follower->pid_file;
    struct stat file;
    char text[32], *end;
    if (stat(path, &file) < 0)
        return -1;
    if (!S_ISREG(file.st_mode))
        return 0;
    if (!procfs_read_at(&process->keeper->procfs, AT_FDCWD, path, text, sizeof text))
        return -1;
    long pid = strtol(text, &end, 10);
    return pid > 0 && pid <= INT_MAX && (!*end || isspace((unsigned char)*end)) ? (pid_t)pid : 0;
}

bool follower_try_file(struct process *process)
{
    pid_t pid = read_pid_file(process);
    if (pid <= 0 || !process_set_main(process, pid))
        return false;
    process->keeper->events->followed(process->owner, pid);
    return true;
}

bool follower_try_handover(struct process *process)
{
    return has_file(process) && follower_has_found(process) && follower_try_file(process);
}

bool follower_expects_successor(const struct process *process)
{
    return has_file(process) && !follower_has_found(process) && process->status == 0 &&
           !process->signalled;
}

void follower_explain(struct process *process, struct error *error)
{
    const char *path = process->follower->pid_file;
    pid_t pid = read_pid_file(process);
    if (pid < 0)
        error_set_errno(error, "ended, and its pid_file %s cannot be read", path);
    else if (pid == 0)
        error_set(error, "ended, and its pid_file %s holds no pid", path);
    else
        error_set(error, "ended, and its pid_file %s names process %d, which %s", path, pid,
                  send_could_reach(pid) ? "is not its own" : "is gone");
}

bool follower_resume(struct process *process, bool found)
{
    if (!found) {
        follower_start_polling(process);
        return true;
    }
    if (!provide(process))
        return false;
    process->follower->found = true;
    if (process->stage != PROCESS_RUNNING || reaper_is_child(process->pid))
        return true;

    int pidfd = send_open_pidfd(process->pid);
    if (pidfd < 0 && errno != ESRCH)
        return false;
    watch(process, pidfd);
    if (pidfd < 0)
        settle_main_ended(process, UNKNOWN_STATUS);
    return true;
}
