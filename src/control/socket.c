#include "control/socket.h"

#include "base/ids.h"
#include "base/socket_path.h"
#include "control/instance_lock.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LOCK_ATTEMPTS = 1000, LOCK_PAUSE_MS = 5, DEAD_DAEMONS_CHILDREN_MS = 1000 };

enum attempt { ATTEMPT_WON, ATTEMPT_TAKEN, ATTEMPT_UNUSABLE };

static bool is_file(const char *path, dev_t device, ino_t inode)
{
    struct stat file;
    return lstat(path, &file) == 0 && file.st_dev == device && file.st_ino == inode;
}

struct claim_file {
    int fd; /* -1 if we go without */
    char path[PATH_MAX + sizeof ".claim"];
};

/* A socket that is bound but not yet listening looks stale, so daemons take turns at claiming.
 * The holder removes the file, which is why a lock counts only if its file is still there. */
static bool lock_claim_file(struct claim_file *claim, const char *socket, bool may_wait)
{
    snprintf(claim->path, sizeof claim->path, "%s.claim", socket);
    for (int attempt = 0; attempt < LOCK_ATTEMPTS; attempt++) {
        struct stat file;
        claim->fd = -1;
        /* Another user could hold theirs for ever. The instance lock has to do. */
        if (lstat(claim->path, &file) == 0 && file.st_uid != geteuid())
            return true;
        claim->fd = open(claim->path, O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
        if (claim->fd < 0)
            return false;
        if (flock(claim->fd, LOCK_EX | LOCK_NB) == 0 && fstat(claim->fd, &file) == 0 &&
            is_file(claim->path, file.st_dev, file.st_ino))
            return true;
        close(claim->fd);
        if (!may_wait)
            break;
        poll(NULL, 0, LOCK_PAUSE_MS);
    }
    errno = EBUSY;
    return false;
}

static void unlock_claim_file(const struct claim_file *claim)
{
    if (claim->fd < 0)
        return;
    unlink(claim->path);
    close(claim->fd);
}

static int open_socket(void)
{
    return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

/* Returns 0 if a live process listens, else why not. A full queue still has a listener. */
static int knock(const struct sockaddr_un *address, bool may_wait)
{
    int fd = open_socket();
    if (fd < 0)
        return errno;
    int refusal = connect(fd, (const struct sockaddr *)address, sizeof *address) ? errno : 0;
    if (!refusal && listener_has_ended(fd, may_wait ? DYING_DAEMON_MS : 0)) {
        /* The children that have this socket have its `listen` sockets too. We are hung up on
         * when the last one lets go. */
        poll(&(struct pollfd){.fd = fd}, 1, may_wait ? DEAD_DAEMONS_CHILDREN_MS : 0);
        refusal = ECONNREFUSED;
    }
    close(fd);
    return refusal == EAGAIN ? 0 : refusal;
}

static bool refuse_second_daemon(const char *path, struct error *error)
{
    return error_set(error, "another daemon is already running on %s", path);
}

static bool clear_the_way(const char *path, const struct sockaddr_un *address, bool may_wait,
                          struct error *error)
{
    struct stat file;
    if (lstat(path, &file) < 0)
        return true;
    if (!S_ISSOCK(file.st_mode))
        return error_set(error, "cannot listen on %s: it exists and is not a socket", path);
    errno = knock(address, may_wait);
    if (errno == 0)
        return refuse_second_daemon(path, error);
    if (errno != ECONNREFUSED && errno != ENOENT)
        return error_set_errno(error, "cannot tell whether another daemon uses %s", path);
    if (unlink(path) < 0 && errno != ENOENT)
        return error_set_errno(error, "cannot remove the stale socket %s", path);
    return true;
}

/* Gives back what the umask took. The umask itself must not change: a thread may be spawning. */
static bool widen_mode(const char *path, const struct stat *file, mode_t mode)
{
    /* Without /proc, the C library cannot refuse to follow a link. */
    return (file->st_mode & ACCESSPERMS) == mode ||
           fchmodat(AT_FDCWD, path, mode, AT_SYMLINK_NOFOLLOW) == 0 ||
           (errno == EOPNOTSUPP && is_file(path, file->st_dev, file->st_ino) &&
            S_ISSOCK(file->st_mode) && chmod(path, mode) == 0);
}

/* Returns the socket and describes its file, or returns -1. */
static int start_listening(const struct control_socket *own, const char *path,
                           const struct sockaddr_un *address, struct stat *file,
                           struct error *error)
{
    mode_t mode = own->has_group ? 0660 : 0600;
    int fd = open_socket();
    bool bound = fd >= 0 && fchmod(fd, mode) == 0 &&
                 bind(fd, (const struct sockaddr *)address, sizeof *address) == 0;
    if (bound && own->has_group && lchown(path, (uid_t)-1, own->group) < 0)
        error_set_errno(error, "cannot give %s to its socket_group", path);
    else if (!bound || lstat(path, file) < 0 || !widen_mode(path, file, mode) ||
             listen(fd, SOMAXCONN) < 0)
        error_set_errno(error, "cannot listen on %s", path);
    else
        return fd;
    if (bound)
        unlink(path);
    if (fd >= 0)
        close(fd);
    return -1;
}

static enum attempt take_path(struct control_socket *own, const char *path,
                              const struct sockaddr_un *address, struct error *error)
{
    /* We look after taking ours, so of two that start at once, at least one sees the other. */
    if (instance_lock_is_held(path)) {
        refuse_second_daemon(path, error);
        return ATTEMPT_TAKEN;
    }
    if (!clear_the_way(path, address, true, error))
        return ATTEMPT_TAKEN;
    struct stat file;
    if ((own->fd = start_listening(own, path, address, &file, error)) < 0)
        return ATTEMPT_UNUSABLE;
    own->device = file.st_dev;
    own->inode = file.st_ino;
    if ((own->path = realpath(path, NULL)))
        return ATTEMPT_WON;
    error_set_errno(error, "cannot listen on %s", path);
    unlink(path);
    close(own->fd);
    return ATTEMPT_UNUSABLE;
}

static enum attempt claim_path(struct control_socket *own, const char *path, struct error *error)
{
    struct sockaddr_un address;
    if (!*path || !socket_path_address(path, &address)) {
        error_set(error, "cannot listen on \"%s\": a socket's path must have 1 to %d bytes", path,
                  SOCKET_PATH_SIZE - 1);
        return ATTEMPT_UNUSABLE;
    }
    struct claim_file claim;
    if (!lock_claim_file(&claim, path, true)) {
        bool busy = errno == EBUSY;
        error_set_errno(error, "cannot listen on %s", path);
        return busy ? ATTEMPT_TAKEN : ATTEMPT_UNUSABLE;
    }
    own->lock = instance_lock_take(path);
    enum attempt attempt = take_path(own, path, &address, error);
    if (attempt != ATTEMPT_WON && own->lock >= 0)
        close(own->lock);
    unlock_claim_file(&claim);
    return attempt;
}

/* Asked before any file or directory is made, and whatever has become of them. */
static bool is_unclaimed(const char *path, struct error *error)
{
    return !instance_lock_is_held(path) || refuse_second_daemon(path, error);
}

static bool make_private_directory(const char *path, bool for_group, struct error *error)
{
    char copy[SOCKET_PATH_SIZE];
    snprintf(copy, sizeof copy, "%s", path);
    const char *directory = dirname(copy);
    if (mkdir(directory, 0700) < 0 && errno != EEXIST)
        return error_set_errno(error, "cannot make %s", directory);
    if (!socket_path_is_private(path))
        return error_set(error, "%s is not a private directory", directory);
    struct stat file;
    if (for_group && (stat(directory, &file) < 0 || chmod(directory, file.st_mode | 0011) < 0))
        return error_set_errno(error, "cannot open %s to the socket_group", directory);
    return true;
}

static enum claim claim_default(struct control_socket *own, struct error *error)
{
    struct socket_paths paths = socket_path_defaults();
    for (size_t i = 0; i < paths.count; i++) {
        if (!is_unclaimed(paths.items[i], error))
            return CLAIM_FAILED;
        if (!make_private_directory(paths.items[i], own->has_group, error))
            continue;
        enum attempt attempt = claim_path(own, paths.items[i], error);
        if (attempt != ATTEMPT_UNUSABLE)
            return attempt == ATTEMPT_WON ? CLAIM_DONE : CLAIM_FAILED;
    }
    return CLAIM_NO_DEFAULT;
}

enum claim control_socket_claim(struct control_socket *own, const char *path, const char *group,
                                struct error *error)
{
    *own = (struct control_socket){.fd = -1, .lock = -1, .has_group = group != NULL};
    if (group && !id_of_group(group, &own->group)) {
        error_set(error, "socket_group: there is no group \"%s\"", group);
        return CLAIM_FAILED;
    }
    if (!path)
        return claim_default(own, error);
    bool won = is_unclaimed(path, error) && claim_path(own, path, error) == ATTEMPT_WON;
    return won ? CLAIM_DONE : CLAIM_FAILED;
}

void control_socket_lock(struct control_socket *own)
{
    if (own->lock < 0)
        own->lock = instance_lock_take(own->path);
}

bool control_socket_is_in_place(const struct control_socket *own)
{
    return is_file(own->path, own->device, own->inode);
}

static bool replace_socket(struct control_socket *own, const struct sockaddr_un *address,
                           struct error *error)
{
    struct stat file;
    if (!clear_the_way(own->path, address, false, error))
        return false;
    int fd = start_listening(own, own->path, address, &file, error);
    if (fd < 0)
        return false;
    bool replaced = dup3(fd, own->fd, O_CLOEXEC) >= 0;
    if (replaced) {
        own->device = file.st_dev;
        own->inode = file.st_ino;
    } else {
        error_set_errno(error, "cannot listen on %s", own->path);
    }
    close(fd);
    return replaced;
}

/* A relative path that fitted may be too long as an absolute one. It is then reached through a
 * descriptor of its directory, which the caller closes. */
static bool address_of(const char *path, struct sockaddr_un *address, int *directory)
{
    if (socket_path_address(path, address))
        return true;
    char text[PATH_MAX];
    const char *name = strrchr(path, '/');
    snprintf(text, sizeof text, "%.*s", (int)(name + 1 - path), path);
    if ((*directory = open(text, O_PATH | O_DIRECTORY | O_CLOEXEC)) < 0)
        return false;
    snprintf(text, sizeof text, "/proc/self/fd/%d%s", *directory, name);
    return socket_path_address(text, address);
}

bool control_socket_restore(struct control_socket *own, struct error *error)
{
    struct claim_file claim;
    if (!lock_claim_file(&claim, own->path, false))
        return error_set_errno(error, "cannot listen on %s", own->path);
    struct sockaddr_un address;
    int directory = -1;
    bool restored = address_of(own->path, &address, &directory)
                        ? replace_socket(own, &address, error)
                        : error_set_errno(error, "cannot listen on %s", own->path);
    if (directory >= 0)
        close(directory);
    unlock_claim_file(&claim);
    return restored;
}

void control_socket_release(struct control_socket *own)
{
    if (!own->path)
        return;
    /* While we still listen, nobody can have put a successor in its place. */
    if (control_socket_is_in_place(own))
        unlink(own->path);
    close(own->fd);
    if (own->lock >= 0)
        close(own->lock);
    free(own->path);
    *own = (struct control_socket){.fd = -1, .lock = -1};
}
