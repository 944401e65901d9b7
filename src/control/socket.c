#include "control/socket.h"

#include "base/file.h"
#include "base/ids.h"
#include "base/safe_socket.h"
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

struct claim_file {
    int fd; /* -1 if we go without */
    int directory;
    char name[NAME_MAX + sizeof ".claim"];
};

/* A socket that is bound but not yet listening looks stale, so daemons take turns at claiming.
 * The holder removes the file, which is why a lock counts only if its file is still there. */
static bool lock_claim_file(struct claim_file *claim, const struct safe_path *socket, bool may_wait)
{
    claim->directory = socket->directory;
    snprintf(claim->name, sizeof claim->name, "%s.claim", socket->name);
    for (int attempt = 0; attempt < LOCK_ATTEMPTS; attempt++) {
        struct stat file;
        claim->fd = -1;
        /* Another user could hold theirs for ever. The instance lock has to do. */
        if (fstatat(claim->directory, claim->name, &file, AT_SYMLINK_NOFOLLOW) == 0 &&
            file.st_uid != geteuid())
            return true;
        claim->fd = openat(claim->directory, claim->name,
                           O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
        if (claim->fd < 0)
            return false;
        if (flock(claim->fd, LOCK_EX | LOCK_NB) == 0 && fstat(claim->fd, &file) == 0 &&
            file_is_at(claim->directory, claim->name, &file))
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
    unlinkat(claim->directory, claim->name, 0);
    close(claim->fd);
}

static int open_socket(void)
{
    return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

/* Returns 0 if a live process listens, else why not. A full queue still has a listener. */
static int try_connection(const char *path, bool may_wait)
{
    int fd = open_socket();
    if (fd < 0)
        return errno;
    struct error ignored;
    int refusal = safe_connect(path, fd, "try", &ignored) ? 0 : errno;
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

static bool remove_if_stale(const struct safe_path *found, bool may_wait, struct error *error)
{
    const char *path = found->path;
    struct stat file;
    if (!safe_stat(found, &file))
        return true;
    if (!S_ISSOCK(file.st_mode))
        return error_set(error, "cannot listen on %s: it exists and is not a socket", path);
    errno = try_connection(path, may_wait);
    if (errno == 0)
        return refuse_second_daemon(path, error);
    if (errno != ECONNREFUSED && safe_stat(found, &file))
        return error_set_errno(error, "cannot tell whether another daemon uses %s", path);
    if (unlinkat(found->directory, found->name, 0) < 0 && errno != ENOENT)
        return error_set_errno(error, "cannot remove the stale socket %s", path);
    return true;
}

/* Gives back what the umask took. The umask itself must not change: a thread may be spawning. */
static bool widen_mode(struct safe_path *found, const struct stat *file, mode_t mode)
{
    return (file->st_mode & 0777) == mode || safe_socket_chmod(found, file, mode);
}

/* Returns the socket and describes its file, or returns -1. */
static int start_listening(const struct control_socket *own, struct safe_path *found,
                           struct stat *file, struct error *error)
{
    mode_t mode = own->has_group ? 0660 : 0600;
    int fd = open_socket();
    bool bound =
        fd >= 0 && fchmod(fd, mode) == 0 && safe_bind(found, fd, error) && safe_stat(found, file);
    if (bound && own->has_group && !safe_socket_chown(found, file, (uid_t)-1, own->group))
        error_set_errno(error, "cannot give %s to its socket_group", found->path);
    else if (!bound || !widen_mode(found, file, mode) || listen(fd, SOMAXCONN) < 0)
        safe_fail(found, error);
    else
        return fd;
    if (bound)
        unlinkat(found->directory, found->name, 0);
    file_close(fd);
    return -1;
}

/* Links may have been turned since the socket was made. */
static char *real_path_of(const char *path, const struct stat *file)
{
    char *real = realpath(path, NULL);
    if (!real || file_is_at(AT_FDCWD, real, file))
        return real;
    free(real);
    errno = ESTALE;
    return NULL;
}

static enum attempt take_path(struct control_socket *own, struct safe_path *found,
                              struct error *error)
{
    const char *path = found->path;
    /* We look after taking ours, so of two that start at once, at least one sees the other. */
    if (instance_lock_is_held(path)) {
        refuse_second_daemon(path, error);
        return ATTEMPT_TAKEN;
    }
    if (!remove_if_stale(found, true, error))
        return ATTEMPT_TAKEN;
    struct stat file;
    if ((own->fd = start_listening(own, found, &file, error)) < 0)
        return ATTEMPT_UNUSABLE;
    own->device = file.st_dev;
    own->inode = file.st_ino;
    if ((own->path = real_path_of(path, &file)))
        return ATTEMPT_WON;
    error_set_errno(error, "cannot listen on %s", path);
    unlinkat(found->directory, found->name, 0);
    close(own->fd);
    return ATTEMPT_UNUSABLE;
}

static enum attempt claim_found(struct control_socket *own, struct safe_path *found,
                                struct error *error)
{
    struct claim_file claim;
    if (!lock_claim_file(&claim, found, true)) {
        bool busy = errno == EBUSY;
        safe_fail(found, error);
        return busy ? ATTEMPT_TAKEN : ATTEMPT_UNUSABLE;
    }
    own->lock = instance_lock_take(found->path);
    enum attempt attempt = take_path(own, found, error);
    if (attempt != ATTEMPT_WON && own->lock >= 0)
        close(own->lock);
    unlock_claim_file(&claim);
    return attempt;
}

static enum attempt claim_path(struct control_socket *own, const char *path, struct error *error)
{
    struct safe_path found;
    if (!safe_find(&found, path, SAFE_ENTRY, "listen on", error))
        return ATTEMPT_UNUSABLE;
    enum attempt attempt = claim_found(own, &found, error);
    safe_close(&found);
    return attempt;
}

/* Asked before any file or directory is made, and whatever has become of them. */
static bool is_unclaimed(const char *path, struct error *error)
{
    return !instance_lock_is_held(path) || refuse_second_daemon(path, error);
}

static bool open_to_search(struct safe_path *directory, struct error *error)
{
    struct stat file;
    int fd = safe_open_found(directory, O_RDONLY | O_DIRECTORY, 0, error);
    bool opened = (fd >= 0 && fstat(fd, &file) == 0 && fchmod(fd, file.st_mode | 0011) == 0) ||
                  error_set_errno(error, "cannot open %s to the socket_group", directory->path);
    file_close(fd);
    return opened;
}

static bool make_private_directory(const char *path, bool for_group, struct error *error)
{
    char copy[SOCKET_PATH_SIZE];
    snprintf(copy, sizeof copy, "%s", path);
    struct safe_path found;
    if (!safe_find(&found, dirname(copy), SAFE_ENTRY, "make", error))
        return false;
    bool made = false;
    if (mkdirat(found.directory, found.name, 0700) < 0 && errno != EEXIST)
        safe_fail(&found, error);
    else if (!socket_path_is_private(path))
        error_set(error, "%s is not a private directory", found.path);
    else
        made = !for_group || open_to_search(&found, error);
    safe_close(&found);
    return made;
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
    return file_is_at(AT_FDCWD, own->path,
                      &(struct stat){.st_dev = own->device, .st_ino = own->inode});
}

static bool replace_socket(struct control_socket *own, struct safe_path *found, struct error *error)
{
    struct stat file;
    if (!remove_if_stale(found, false, error))
        return false;
    int fd = start_listening(own, found, &file, error);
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

bool control_socket_restore(struct control_socket *own, struct error *error)
{
    struct safe_path found;
    struct claim_file claim;
    if (!safe_find(&found, own->path, SAFE_ENTRY, "listen on", error))
        return false;
    bool restored = lock_claim_file(&claim, &found, false) || safe_fail(&found, error);
    if (restored) {
        restored = replace_socket(own, &found, error);
        unlock_claim_file(&claim);
    }
    safe_close(&found);
    return restored;
}

void control_socket_release(struct control_socket *own)
{
    if (!own->path)
        return;
    /* While we still listen, nobody can have put a successor in its place. */
    if (control_socket_is_in_place(own))
        safe_remove(own->path, "remove", &(struct error){.message = ""});
    close(own->fd);
    file_close(own->lock);
    free(own->path);
    *own = (struct control_socket){.fd = -1, .lock = -1};
}
