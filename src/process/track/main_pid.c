#include "process/track/main_pid.h"

#include "base/libc.h"
#include "base/safe_open.h"
#include "loop/descriptor.h"
#include "loop/loop.h"
#include "loop/offload.h"
#include "process/send_signal.h"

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
#define REPLACEMENT_WAIT (3 * SECOND)

/* Only its parent learns how a process has ended. */
#define UNKNOWN_STATUS W_EXITCODE(255, 0)

/* The file is read on a thread, in case its mount hangs. */
struct reader {
    struct offload call;
    struct proc_tree *tree; /* for the loop only */
    bool is_overdue;        /* the loop has waited in vain for this read */
    int failure;
    struct error error;
    char text[32], path[];
};

struct main_pid {
    struct reader *reader;
    bool found;   /* the main process has been named */
    usec_t ended; /* when it was found to have ended without a successor, or 0 */
    ev_timer poll;
    ev_io exit_watch; /* on a pidfd */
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

/* After EMFILE, reads again in the loop, which alone may use the spare descriptors. The mount has
 * just answered, so this will not hang. */
static void read_with_spares(struct reader *reader)
{
    struct procfs *procfs = &reader->tree->manager->procfs;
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

/* 0 if the file holds no pid, or -1 with errno set. */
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

static bool follow(struct proc_tree *tree, pid_t pid)
{
    if (pid <= 0 || !main_pid_set(tree, pid))
        return false;
    tree->manager->events->followed(tree->owner, pid);
    return true;
}

static bool is_polling(const struct proc_tree *tree)
{
    return ev_is_active(&tree->main_pid->poll) &&
           (tree->stage == PROC_TREE_RUNNING || tree->stage == PROC_TREE_DAEMONISING);
}

static void on_read(struct offload *call)
{
    struct reader *reader = CONTAINER_OF(call, struct reader, call);
    if (is_polling(reader->tree))
        follow(reader->tree, pid_read_by(reader));
}

/* False if no thread could start, and the file was read in the loop instead. */
static bool begin_read(struct reader *reader)
{
    reader->is_overdue = false;
    if (offload_start(reader->tree->manager->loop, &reader->call))
        return true;
    read_file(&reader->call);
    return false;
}

static void on_poll(struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    if (timer->repeat < LAST_POLL_SECONDS)
        timer->repeat *= POLL_GROWTH;
    ev_timer_again(loop, timer);
    struct proc_tree *tree = timer->data;
    struct reader *reader = tree->main_pid->reader;
    if (is_polling(tree) && !offload_is_pending(&reader->call) && !begin_read(reader))
        on_read(&reader->call);
}

static void on_pidfd_ready(struct ev_loop *loop, ev_io *io, int events)
{
    if (loop_revive(loop, io, events))
        return;
    struct proc_tree *tree = io->data;
    if (!reaper_try(tree->manager, tree->pid))
        reaper_main_ended(tree, UNKNOWN_STATUS);
    tree->manager->reaper.on_reaped(tree->manager);
}

static bool allocate_once(struct proc_tree *tree)
{
    if (tree->main_pid)
        return true;
    struct main_pid *main_pid = tree->main_pid = calloc(1, sizeof *main_pid);
    if (!main_pid)
        return false;
    ev_timer_init(&main_pid->poll, on_poll, 0, FIRST_POLL_SECONDS);
    ev_init(&main_pid->exit_watch, on_pidfd_ready);
    main_pid->poll.data = main_pid->exit_watch.data = tree;
    return true;
}

bool main_pid_new(struct proc_tree *tree, const struct proc_tree_request *request)
{
    struct reader *reader =
        allocate_once(tree) ? malloc(sizeof *reader + strlen(request->pid_file) + 1) : NULL;
    if (!reader)
        return false;
    *reader = (struct reader){
        .call = {.run = read_file, .done = on_read, .discard = discard_reader},
        .tree = tree,
    };
    stpcpy(reader->path, request->pid_file);
    tree->main_pid->reader = reader;
    return true;
}

void main_pid_free(struct proc_tree *tree)
{
    main_pid_drop_file(tree);
    main_pid_close_pidfd(tree);
    free(tree->main_pid);
    tree->main_pid = NULL;
}

static bool has_file(const struct proc_tree *tree)
{
    return tree->main_pid && tree->main_pid->reader;
}

bool main_pid_has_found(const struct proc_tree *tree)
{
    return tree->main_pid && tree->main_pid->found;
}

void main_pid_start_polling(struct proc_tree *tree)
{
    if (has_file(tree) && !main_pid_has_found(tree))
        ev_timer_again(tree->manager->loop, &tree->main_pid->poll);
}

void main_pid_drop_file(struct proc_tree *tree)
{
    if (!has_file(tree))
        return;
    ev_timer_stop(tree->manager->loop, &tree->main_pid->poll);
    offload_abandon(&tree->main_pid->reader->call);
    tree->main_pid->reader = NULL;
}

int main_pid_pidfd(const struct proc_tree *tree)
{
    const struct main_pid *main_pid = tree->main_pid;
    return main_pid && ev_is_active(&main_pid->exit_watch) ? main_pid->exit_watch.fd : -1;
}

void main_pid_close_pidfd(struct proc_tree *tree)
{
    if (main_pid_pidfd(tree) >= 0)
        descriptor_close_watched(tree->manager->loop, &tree->main_pid->exit_watch);
}

static void watch(struct proc_tree *tree, int pidfd)
{
    main_pid_close_pidfd(tree);
    if (pidfd < 0)
        return;
    ev_io_set(&tree->main_pid->exit_watch, pidfd, EV_READ);
    ev_io_start(tree->manager->loop, &tree->main_pid->exit_watch);
}

static void replace_main(struct proc_tree *tree, pid_t pid, int pidfd)
{
    struct proc_manager *manager = tree->manager;
    struct proc_stat stat;
    if (tree->stage == PROC_TREE_RUNNING) {
        proc_table_remove_pid(&manager->table, tree);
        if (procfs_stat(&manager->procfs, tree->pid, &stat))
            pid_owners_add(&manager->owners,
                           (struct pid_owners_entry){stat.started, stat.pid, tree->slot});
        tree->changed_main = true;
    }
    if (!procfs_works(&manager->procfs))
        tree->first_pid = getpgid(pid);
    else if (procfs_stat(&manager->procfs, pid, &stat))
        state_file_amend(&manager->state_file, tree->slot, NULL, pid, stat.started);

    pid_owners_forget(&manager->owners, pid);
    list_remove(&tree->link);
    tree->pid = pid;
    tree->stage = PROC_TREE_RUNNING;
    proc_table_add_pid(&manager->table, tree);
    watch(tree, pidfd);
}

static bool is_live_member(struct proc_tree *tree, pid_t pid)
{
    struct proc_manager *manager = tree->manager;
    if (membership_test(tree, pid) != PROC_TREE_OWN)
        return false;
    if (!procfs_works(&manager->procfs))
        return send_signal_probe(pid);
    struct proc_stat stat;
    return procfs_stat(&manager->procfs, pid, &stat) && !stat.dead;
}

/* Our own child needs no pidfd. For another process the pidfd is opened before the membership
 * check, so that a reused pid cannot pass. */
static bool change_main(struct proc_tree *tree, pid_t pid)
{
    bool is_child = reaper_is_child(pid);
    int pidfd = is_child ? -1 : send_signal_open_pidfd(pid);
    if ((is_child || pidfd >= 0) && is_live_member(tree, pid)) {
        replace_main(tree, pid, pidfd);
        return true;
    }
    descriptor_close(&pidfd);
    return false;
}

bool main_pid_set(struct proc_tree *tree, pid_t pid)
{
    bool running = tree->stage == PROC_TREE_RUNNING;
    if (!running && tree->stage != PROC_TREE_ENDED && tree->stage != PROC_TREE_DAEMONISING)
        return false;
    if (tree->killing || !allocate_once(tree))
        return false;
    if (!(running && pid == tree->pid) && !change_main(tree, pid))
        return false;
    tree->main_pid->found = true;
    tree->main_pid->ended = 0;
    ev_timer_stop(tree->manager->loop, &tree->main_pid->poll);
    return true;
}

static bool await_read(struct reader *reader)
{
    /* The members of a pool on one hung mount must not cost a second each. */
    static struct offload_timeout timeout = {.normal = SECOND, .reduced = 50 * MILLISECOND};
    if (offload_is_pending(&reader->call) && !reader->is_overdue)
        reader->is_overdue = !offload_wait_adaptive(&reader->call, &timeout, monotonic_now());
    return !offload_is_pending(&reader->call);
}

/* Waits for a fresh read: handling an exit cannot be put off, and a poll's read may predate it. */
static pid_t read_pid_file(struct proc_tree *tree)
{
    struct reader *reader = tree->main_pid->reader;
    if (await_read(reader) && (!begin_read(reader) || await_read(reader)))
        return pid_read_by(reader);
    errno = ETIMEDOUT;
    return -1;
}

bool main_pid_try_file(struct proc_tree *tree)
{
    return follow(tree, read_pid_file(tree));
}

bool main_pid_try_replacement(struct proc_tree *tree)
{
    return has_file(tree) && main_pid_has_found(tree) && main_pid_try_file(tree);
}

bool main_pid_awaits_replacement(struct proc_tree *tree)
{
    if (!has_file(tree) || !main_pid_has_found(tree) || tree->status != 0)
        return false;
    if (!tree->main_pid->ended)
        tree->main_pid->ended = monotonic_now();
    return monotonic_now() - tree->main_pid->ended < REPLACEMENT_WAIT;
}

bool main_pid_was_launcher(const struct proc_tree *tree)
{
    return has_file(tree) && !main_pid_has_found(tree) && tree->status == 0 && !tree->signalled;
}

void main_pid_explain(struct proc_tree *tree, struct error *error)
{
    const struct reader *reader = tree->main_pid->reader;
    const char *path = reader->path;
    pid_t pid = read_pid_file(tree);
    if (pid < 0 && errno == EPERM && reader->error.is_unsafe_path)
        *error = reader->error;
    else if (pid < 0)
        error_set_errno(error, "ended, and its pid_file %s cannot be read", path);
    else if (pid == 0)
        error_set(error, "ended, and its pid_file %s holds no pid", path);
    else
        error_set(error, "ended, and its pid_file %s names process %d, which %s", path, pid,
                  send_signal_probe(pid) ? "is not its own" : "is gone");
}

bool main_pid_resume(struct proc_tree *tree, bool found)
{
    if (!found) {
        main_pid_start_polling(tree);
        return true;
    }
    if (!allocate_once(tree))
        return false;
    tree->main_pid->found = true;
    if (tree->stage != PROC_TREE_RUNNING || reaper_is_child(tree->pid))
        return true;

    int pidfd = send_signal_open_pidfd(tree->pid);
    if (pidfd < 0 && errno != ESRCH)
        return false;
    watch(tree, pidfd);
    if (pidfd < 0)
        reaper_main_ended(tree, UNKNOWN_STATUS);
    return true;
}
