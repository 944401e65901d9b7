#include "scoped/socket_guard.h"

#include "base/safe_open.h"
#include "loop/loop.h"
#include "runtime/runtime.h"
#include "scoped/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

/* The first delay lets an `rm -r` finish, which would fail on a directory that fills again. */
#define FIRST_DELAY_SECONDS 0.1
#define LONGEST_DELAY_SECONDS 2.0

enum {
    /* An unlink changes the link count, which is an attribute. Watching the files, and not the
     * names in their directory, keeps a busy /tmp from waking us. */
    DIRECTORY_EVENTS = IN_MOVE_SELF | IN_DONT_FOLLOW,
    FILE_EVENTS = DIRECTORY_EVENTS | IN_ATTRIB | IN_DELETE_SELF | IN_CLOSE_WRITE,
    ACCEPTS_AT_ONCE = SOMAXCONN,
};

/* Cuts the absolute `path` to each directory above its file in turn, from the top down. */
static bool next_directory(const char *path, char directory[PATH_MAX])
{
    const char *slash = strchr(path + strlen(directory) + 1, '/');
    if (slash)
        snprintf(directory, PATH_MAX, "%.*s", (int)(slash - path), path);
    return slash;
}

static void note_directories(struct socket_guard *guard)
{
    for (char path[PATH_MAX] = ""; next_directory(guard->daemon->socket.path, path);) {
        struct stat directory;
        if (lstat(path, &directory) < 0)
            directory = (struct stat){.st_mode = 0711, .st_uid = geteuid(), .st_gid = getegid()};
        buffer_add(&guard->directories, &directory, sizeof directory);
    }
}

static bool make_directory_at(struct safe_path *found, const struct stat *was, struct error *error)
{
    if (mkdirat(found->directory, found->name, 0700) < 0)
        return errno == EEXIST;
    int fd = safe_open_found(found, O_RDONLY | O_DIRECTORY, 0, error);
    if (fd < 0)
        return false;
    /* chown fails for a daemon that is not root, which then stays the owner. */
    UNUSED int given = fchown(fd, was->st_uid, was->st_gid);
    fchmod(fd, was->st_mode & 07777);
    close(fd);
    return true;
}

static bool make_directory(const char *path, const struct stat *was)
{
    struct safe_path found;
    struct error ignored;
    bool made = safe_find(&found, path, SAFE_ENTRY, "make", &ignored) &&
                make_directory_at(&found, was, &ignored);
    safe_close(&found);
    return made;
}

/* Under /tmp, anybody could have put a directory or a link of their own in the place of ours. */
static bool restore_directories(const struct socket_guard *guard, struct error *error)
{
    if (guard->directories.failed)
        return true;
    const struct stat *was = (const void *)guard->directories.data;
    for (char path[PATH_MAX] = ""; next_directory(guard->daemon->socket.path, path); was++) {
        struct stat now;
        if (lstat(path, &now) < 0 && (!make_directory(path, was) || lstat(path, &now) < 0))
            return error_set_errno(error, "cannot make %s again", path);
        if (!S_ISDIR(now.st_mode))
            return error_set(error, "cannot make %s again: it is no longer a directory", path);
        if (now.st_uid != was->st_uid && now.st_uid != geteuid() && now.st_uid != 0)
            return error_set(error, "cannot make %s again: another user has taken it", path);
    }
    return true;
}

static bool restore_socket(struct daemon *daemon, struct error *error)
{
    if (control_socket_is_in_place(&daemon->socket))
        return true;
    if (!control_socket_restore(&daemon->socket, error))
        return false;
    control_listen_again(daemon->control);
    output_say(daemon->output, LEVEL_WARNING, NULL, "%s was removed, and has been made again",
               daemon->socket.path);
    return true;
}

static bool watch_files(struct socket_guard *guard)
{
    if (guard->inotify.fd < 0)
        ev_io_set(&guard->inotify, inotify_init1(IN_CLOEXEC | IN_NONBLOCK), EV_READ);
    int fd = guard->inotify.fd;
    if (fd < 0)
        return false;
    ev_io_start(guard->daemon->loop, &guard->inotify);

    const char *socket = guard->daemon->socket.path;
    const char *state = runtime_state_file_path(guard->daemon->runtime);
    /* One that we may not read cannot be watched, and is hardly a cleaner's to rename. */
    for (char path[PATH_MAX] = ""; next_directory(socket, path);)
        inotify_add_watch(fd, path, DIRECTORY_EVENTS);
    return inotify_add_watch(fd, socket, FILE_EVENTS) >= 0 &&
           (!state || inotify_add_watch(fd, state, FILE_EVENTS) >= 0);
}

static void watch_lock(struct socket_guard *guard)
{
    int lock = guard->daemon->socket.lock;
    if (lock < 0 || ev_is_active(&guard->lock))
        return;
    for (int i = 0, fd; i < ACCEPTS_AT_ONCE && (fd = accept4(lock, NULL, NULL, SOCK_CLOEXEC)) >= 0;
         i++)
        close(fd);
    ev_io_set(&guard->lock, lock, EV_READ);
    ev_io_start(guard->daemon->loop, &guard->lock);
}

/* The state file belongs to whoever has the socket, so it comes last. */
static bool repair(struct socket_guard *guard, struct error *error)
{
    struct daemon *daemon = guard->daemon;
    return restore_directories(guard, error) && restore_socket(daemon, error) &&
           runtime_state_file_repair(daemon->runtime, error);
}

static void check(struct socket_guard *guard)
{
    struct daemon *daemon = guard->daemon;
    struct error error;
    control_socket_lock(&daemon->socket);
    watch_lock(guard);
    bool whole = repair(guard, &error);
    /* What was removed before its watch began gives no event. */
    bool watched = watch_files(guard) && control_socket_is_in_place(&daemon->socket);

    if (!whole && !guard->failing)
        output_say(daemon->output, LEVEL_WARNING, NULL, "%s; trying again", error.message);
    else if (whole && guard->failing)
        output_say(daemon->output, LEVEL_INFO, NULL, "%s and its state file are in order again",
                   daemon->socket.path);
    guard->failing = !whole;
    /* Poll after a failure, since inotify does not report freed space, or without inotify. */
    double longer = MIN(MAX(2 * guard->check.repeat, FIRST_DELAY_SECONDS), LONGEST_DELAY_SECONDS);
    guard->check.repeat = whole && watched ? 0 : longer;
    ev_timer_again(daemon->loop, &guard->check);
}

static void on_check(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    check(CONTAINER_OF(timer, struct socket_guard, check));
}

static void check_soon(struct socket_guard *guard)
{
    if (ev_is_active(&guard->check) && guard->check.repeat <= FIRST_DELAY_SECONDS)
        return;
    guard->check.repeat = FIRST_DELAY_SECONDS;
    ev_timer_again(guard->daemon->loop, &guard->check);
}

static void on_inotify(struct ev_loop *loop, ev_io *watcher, int events)
{
    loop_revive(loop, watcher, events);
    char ignored[4096];
    UNUSED ssize_t size = read(watcher->fd, ignored, sizeof ignored);
    check_soon(CONTAINER_OF(watcher, struct socket_guard, inotify));
}

/* Another daemon has asked, perhaps because it found no socket. Any user can, so the lock is not
 * heard again before the check. */
static void on_lock(struct ev_loop *loop, ev_io *watcher, UNUSED int events)
{
    ev_io_stop(loop, watcher);
    check_soon(CONTAINER_OF(watcher, struct socket_guard, lock));
}

static void on_before_poll(UNUSED struct ev_loop *loop, ev_prepare *watcher, UNUSED int events)
{
    struct socket_guard *guard = CONTAINER_OF(watcher, struct socket_guard, before_poll);
    if (!ev_is_active(&guard->check) && runtime_state_file_is_stale(guard->daemon->runtime))
        check_soon(guard);
}

void socket_guard_start(struct socket_guard *guard, struct daemon *daemon)
{
    if (!daemon->socket.path)
        return;
    *guard = (struct socket_guard){.daemon = daemon};
    ev_io_init(&guard->inotify, on_inotify, -1, EV_READ);
    ev_io_init(&guard->lock, on_lock, -1, EV_READ);
    ev_timer_init(&guard->check, on_check, 0, 0);
    ev_prepare_init(&guard->before_poll, on_before_poll);
    ev_set_priority(&guard->before_poll, EV_MINPRI);
    ev_prepare_start(daemon->loop, &guard->before_poll);
    note_directories(guard);
    check(guard);
}

/* The last close of an inotify instance waits 10 to 20 ms for the kernel, longer than most
 * teardowns take. So we leave it in the queue of a socket that nothing but that queue refers to,
 * and the kernel's collector of such sockets does the waiting. */
static void close_without_waiting(int fd)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0, ends) < 0) {
        close(fd);
        return;
    }
    const int rights[] = {fd, ends[1]};
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof rights)] = {0};
    struct msghdr message = {.msg_control = control, .msg_controllen = sizeof control};
    struct cmsghdr *header = CMSG_FIRSTHDR(&message);
    header->cmsg_len = CMSG_LEN(sizeof rights);
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    memcpy(CMSG_DATA(header), rights, sizeof rights);
    sendmsg(ends[0], &message, MSG_DONTWAIT);
    close(fd);
    close(ends[1]);
    close(ends[0]); /* starts the collector */
}

void socket_guard_stop(struct socket_guard *guard)
{
    if (!guard->daemon)
        return;
    struct ev_loop *loop = guard->daemon->loop;
    ev_io_stop(loop, &guard->inotify);
    ev_io_stop(loop, &guard->lock);
    ev_prepare_stop(loop, &guard->before_poll);
    ev_timer_stop(loop, &guard->check);
    if (guard->inotify.fd >= 0)
        close_without_waiting(guard->inotify.fd);
    buffer_free(&guard->directories);
    guard->daemon = NULL;
}
