#include "control/socket.h"

#include "base/ids.h"
#include "base/socket_path.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LOCK_ATTEMPTS = 1000, LOCK_PAUSE_MS = 5 };

enum attempt { ATTEMPT_WON, ATTEMPT_TAKEN, ATTEMPT_UNUSABLE };

static bool is_file(const char *path, dev_t device, ino_t inode)
{
    struct stat file;
    return lstat(path, &file) == 0 && file.st_dev == device && file.st_ino == inode;
}

/* A socket that is bound but not yet listening looks stale, so daemons take turns at claiming.
 * The holder removes the lock file, which is why a lock counts only if its file is still there. */
static int take_lock(const char *path)
{
    for (int attempt = 0; attempt < LOCK_ATTEMPTS; attempt++) {
        int fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
        if (fd < 0)
            return -1;
        struct stat file;
        if (flock(fd, LOCK_EX | LOCK_NB) == 0 && fstat(fd, &file) == 0 &&
            is_file(path, file.st_dev, file.st_ino))
            return fd;
        close(fd);
        poll(NULL, 0, LOCK_PAUSE_MS);
    }
    errno = EBUSY;
    return -1;
}

static int open_socket(void)
{
    return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

/* Returns 0 if somebody listens, else why not. A full queue still has a listener. */
static int knock(const struct sockaddr_un *address)
{
    int fd = open_socket();
    if (fd < 0)
        return errno;
    int refusal = connect(fd, (const struct sockaddr *)address, sizeof *address) ? errno : 0;
    close(fd);
    return refusal == EAGAIN ? 0 : refusal;
}

static bool clear_the_way(const struct sockaddr_un *address, struct error *error)
{
    const char *path = address->sun_path;
    struct stat file;
    if (lstat(path, &file) < 0)
        return true;
    if (!S_ISSOCK(file.st_mode))
        return error_set(error, "cannot listen on %s: it exists and is not a socket", path);
    errno = knock(address);
    if (errno == 0)
        return error_set(error, "another daemon is already running on %s", path);
    if (errno != ECONNREFUSED && errno != ENOENT)
        return error_set_errno(error, "cannot tell whether another daemon uses %s", path);
    if (unlink(path) < 0 && errno != ENOENT)
        return error_set_errno(error, "cannot remove the stale socket %s", path);
    return true;
}

static bool bind_with_mode(int fd, const struct sockaddr_un *address, mode_t mode)
{
    mode_t usual_mask = umask(~mode & 0777);
    int result = bind(fd, (const struct sockaddr *)address, sizeof *address);
    umask(usual_mask);
    return result == 0;
}

static bool start_listening(struct control_socket *own, const struct sockaddr_un *address,
                            struct error *error)
{
    const char *path = address->sun_path;
    int fd = open_socket();
    bool bound = fd >= 0 && bind_with_mode(fd, address, own->has_group ? 0660 : 0600);
    struct stat file;
    if (bound && own->has_group && lchown(path, (uid_t)-1, own->group) < 0) {
        error_set_errno(error, "cannot give %s to its socket_group", path);
    } else if (!bound || lstat(path, &file) < 0 || listen(fd, SOMAXCONN) < 0 ||
               !(own->path = realpath(path, NULL))) {
        error_set_errno(error, "cannot listen on %s", path);
    } else {
        own->fd = fd;
        own->device = file.st_dev;
        own->inode = file.st_ino;
        return true;
    }
    if (bound)
        unlink(path);
    if (fd >= 0)
        close(fd);
    return false;
}

static enum attempt claim_path(struct control_socket *own, const char *path, struct error *error)
{
    struct sockaddr_un address;
    if (!*path || !socket_path_address(path, &address)) {
        error_set(error, "cannot listen on \"%s\": a socket's path must have 1 to %d bytes", path,
                  SOCKET_PATH_SIZE - 1);
        return ATTEMPT_UNUSABLE;
    }
    char lock_path[SOCKET_PATH_SIZE + sizeof ".claim"];
    snprintf(lock_path, sizeof lock_path, "%s.claim", path);
    int lock = take_lock(lock_path);
    if (lock < 0) {
        bool busy = errno == EBUSY;
        error_set_errno(error, "cannot listen on %s", path);
        return busy ? ATTEMPT_TAKEN : ATTEMPT_UNUSABLE;
    }
    enum attempt attempt = ATTEMPT_TAKEN;
    if (clear_the_way(&address, error))
        attempt = start_listening(own, &address, error) ? ATTEMPT_WON : ATTEMPT_UNUSABLE;
    unlink(lock_path);
    close(lock);
    return attempt;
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
    *own = (struct control_socket){.fd = -1, .has_group = group != NULL};
    if (group && !id_of_group(group, &own->group)) {
        error_set(error, "socket_group: there is no group \"%s\"", group);
        return CLAIM_FAILED;
    }
    if (!path)
        return claim_default(own, error);
    return claim_path(own, path, error) == ATTEMPT_WON ? CLAIM_DONE : CLAIM_FAILED;
}

void control_socket_release(struct control_socket *own)
{
    if (!own->path)
        return;
    /* While we still listen, nobody can have put a successor in its place. */
    if (is_file(own->path, own->device, own->inode))
        unlink(own->path);
    close(own->fd);
    free(own->path);
    *own = (struct control_socket){.fd = -1};
}
