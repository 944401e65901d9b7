#include "runtime/trigger/socket_file.h"

#include "base/ids.h"
#include "base/socket_path.h"
#include "runtime/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Like a port on loopback it is open to all, and its directory can narrow that. */
enum { DEFAULT_MODE = 0666 };

static bool clear_stale(const struct endpoint *endpoint, struct error *error)
{
    struct stat status;
    if (lstat(endpoint->local.sun_path, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return error_set(error, "the file exists and is not a socket");
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0)
        return error_set(error, "%s", strerror(errno));
    bool stale = connect(fd, &endpoint->any, endpoint->size) != 0 && errno == ECONNREFUSED;
    descriptor_close(&fd);
    if (stale && unlink(endpoint->local.sun_path) != 0)
        return error_set_errno(error, "cannot remove the stale socket");
    return true;
}

static bool set_owner(const char *path, const char *owner, struct error *error)
{
    char user[256];
    const char *group = strchr(owner, ':');
    snprintf(user, sizeof user, "%.*s", (int)strcspn(owner, ":"), owner);

    id_t uid, gid = (id_t)-1;
    const struct passwd *account = getpwnam(user);
    if (account) {
        uid = account->pw_uid;
        gid = account->pw_gid;
    } else if (!id_parse(user, &uid)) {
        return error_set(error, "there is no user %s", user);
    }
    if (group && !id_of_group(group + 1, &gid))
        return error_set(error, "there is no group %s", group + 1);
    return lchown(path, uid, gid) == 0 || error_set_errno(error, "cannot give it to %s", owner);
}

bool socket_file_make(struct held_socket *held, const struct spec_address *address,
                      struct error *error)
{
    if (!clear_stale(&held->endpoint, error))
        return false;
    struct stat status;
    if (bind(held->fd, &held->endpoint.any, held->endpoint.size) != 0 ||
        lstat(address->path, &status) != 0)
        return error_set(error, "%s", strerror(errno));
    held->device = status.st_dev;
    held->inode = status.st_ino;
    return socket_file_set_access(held, address, error);
}

static bool is_in_place(const struct held_socket *held)
{
    struct stat status;
    return held->inode && lstat(held->endpoint.local.sun_path, &status) == 0 &&
           status.st_dev == held->device && status.st_ino == held->inode;
}

/* The directory may be another user's, so no link is followed. The C library needs /proc for that;
 * without it, the directory must be one where nobody else can plant a link. */
static bool set_mode(const char *path, mode_t mode)
{
    if (fchmodat(AT_FDCWD, path, mode, AT_SYMLINK_NOFOLLOW) == 0)
        return true;
    return errno == EOPNOTSUPP && socket_path_is_private(path) && chmod(path, mode) == 0;
}

bool socket_file_set_access(const struct held_socket *held, const struct spec_address *address,
                            struct error *error)
{
    if (!is_in_place(held))
        return true;
    mode_t mode = address->mode < 0 ? DEFAULT_MODE : (mode_t)address->mode;
    if (!set_mode(address->path, mode))
        return error_set_errno(error, "cannot set its mode");
    return !address->owner || set_owner(address->path, address->owner, error);
}

void socket_file_remove(const struct held_socket *held)
{
    if (is_in_place(held))
        unlink(held->endpoint.local.sun_path);
}
