#include "runtime/process/follower.h"

#include "base/safe_open.h"
#include "loop/loop.h"
#include "loop/offload.h"
#include "runtime/descriptor.h"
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
#define LONGEST_READ SECOND
#define HURRIED_READ (50 * MILLISECOND)
#define HURRY_AFTER_TIMEOUT (10 * SECOND)

/* Only its parent learns how a process has ended. */
#define UNKNOWN_STATUS W_EXITCODE(255, 0)

/* The file is read on a thread, in case its mount hangs. */
struct reader {
    struct offload call;
    struct process *process; /* for the loop only */
    bool is_overdue;         /* the loop has waited in vain for this read */
    int failure;
    struct error error;
    char text[32], path[];
};

struct follower {
    struct reader *reader;
    bool found; /* the main process has been named */
    ev_timer poll;
    ev_io death; /* on a pidfd */
};

static bool read_found(struct reader *reader, struct safe_path *found)
{
    struct stat file;
    if (!safe_stat(found, &file))
        return false;
    if (!S_ISREG(file.st_mode))
        return true;
    int fd = safe_open_found(found, O_RDONLY | O_NONBLOCK, 0, &reader->error);
    bool is_read = fd >= 0 && read(fd, reader->text, sizeof reader->text - 1) >= 0;
    descriptor_close(&fd);
    return is_read;
}

static void read_file(struct offload *call)
{
    struct reader *reader = CONTAINER_OF(call, struct reader, call);
    struct safe_path found;
    memset(reader->text, 0, sizeof reader->text);
    reader->error.is_unsafe_path = false;
    bool is_read =
        safe_find(&found, reader->path, SAFE_READ, "read the pid_file", &reader->error) &&
        read_found(reader, &found);
    reader->failure = is_read ? 0 : errno;
    safe_close(&found);
}

/* The mount has just answered, and only the loop may use the spare descriptors. */
static void read_with_spares(struct reader *reader)
{
    struct procfs *procfs = &reader->process->keeper->procfs;
    int lent = 0;
    for (errno = reader->failure; procfs_make_room(procfs); errno = reader->failure) {
        lent++;
        read_file(&reader->call);
    }
    while (lent-- > 0)
        procfs_put_back(procfs, fcntl(procfs->directory, F_DUPFD_CLOEXEC, 0));
}

static void discard_reader(struct offload *call)
{
    free(CONTAINER_OF(call, struct reader, call));
}

/* 0 if it holds no pid, or -1 with errno set. */
static pid_t pid_read_by(struct reader *reader)
{
    read_with_spares(reader);
    if (reader->failure) {
        errno = reader->failure;
        return -1;
    }
    char *end;
    long pid = strtol(reader->text, &end, 10);
    return pid > 0 && pid <= INT_MAX && (!*end || isspace((unsigned char)*end)) ? (pid_t)pid : 0;
}

static bool follow(struct process *process, pid_t pid)
{
    if (pid <= 0 || !process_set_main(process, pid))
        return false;
    process->keeper->events->followed(process->owner, pid);
    return true;
}

static bool is_polling(const struct process *process)
{
    return ev_is_active(&process->follower->poll) &&
           (process->stage == PROCESS_RUNNING || process->stage == PROCESS_LAUNCHED);
}

static void on_read(struct offload *call)
{
    struct reader *reader = CONTAINER_OF(call, struct reader, call);
    if (is_polling(reader->process))
        follow(reader->process, pid_read_by(reader));
}

/* False if there was no thread, and it is read already. */
static bool begin_read(struct reader *reader)
{
    reader->is_overdue = false;
    if (offload_start(reader->process->keeper->loop, &reader->call))
        return true;
    read_file(&reader->call);
    return false;
}

static void on_poll(struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    if (timer->repeat < LAST_POLL_SECONDS)
        timer->repeat *= POLL_GROWTH;
    ev_timer_again(loop, timer);
    struct process *process = timer->data;
    struct reader *reader = process->follower->reader;
    if (is_polling(process) && !offload_is_pending(&reader->call) && !begin_read(reader))
        on_read(&reader->call);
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
    struct reader *reader =
        provide(process) ? malloc(sizeof *reader + strlen(request->pid_file) + 1) : NULL;
    if (!reader)
        return false;
    *reader = (struct reader){
        .call = {.run = read_file, .done = on_read, .discard = discard_reader},
        .process = process,
    };
    stpcpy(reader->path, request->pid_file);
    process->follower->reader = reader;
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
    return process->follower && process->follower->reader;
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
    offload_abandon(&process->follower->reader->call);
    process->follower->reader = NULL;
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

static bool await_read(struct reader *reader)
{
    /* The members of a pool on one hung mount must not cost a second each. */
    static usec_t hurry_until;
    if (offload_is_pending(&reader->call) && !reader->is_overdue &&
        !offload_wait(&reader->call, monotonic_now() < hurry_until ? HURRIED_READ : LONGEST_READ)) {
        reader->is_overdue = true;
        hurry_until = monotonic_now() + HURRY_AFTER_TIMEOUT;
    }
    return !offload_is_pending(&reader->call);
}

/* For judging an exit, which cannot be put off. A poll's read may be older than that exit. */
static pid_t read_pid_file(struct process *process)
{
    struct reader *reader = process->follower->reader;
    if (await_read(reader) && (!begin_read(reader) || await_read(reader)))
        return pid_read_by(reader);
    errno = ETIMEDOUT;
    return -1;
}

bool follower_try_file(struct process *process)
{
    return follow(process, read_pid_file(process));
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
    const struct reader *reader = process->follower->reader;
    const char *path = reader->path;
    pid_t pid = read_pid_file(process);
    if (pid < 0 && errno == EPERM && reader->error.is_unsafe_path)
        *error = reader->error;
    else if (pid < 0)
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
