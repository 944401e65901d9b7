/* The file of a listening unix socket. */
#include "runtime/trigger/sockets.h"

#include "base/ids.h"
#include "base/safe_socket.h"
#include "loop/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Like a port on loopback it is open to all, and its directory can narrow that. */
enum { DEFAULT_MODE = 0666 };

static bool clear_stale(const struct safe_path *found, struct error *error)
{
    struct stat status;
    if (!safe_stat(found, &status))
        return true;
    if (!S_ISSOCK(status.st_mode))
        return error_set(error, "the file exists and is not a socket");
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0)
        return error_set(error, "%s", strerror(errno));
    bool stale = !safe_connect(found->path, fd, "try", error) && errno == ECONNREFUSED;
    descriptor_close(&fd);
    if (stale && unlinkat(found->directory, found->name, 0) != 0)
        return error_set_errno(error, "cannot remove the stale socket");
    return true;
}

static bool set_owner(struct safe_path *found, const struct stat *file, const char *owner,
                      struct error *error)
{
    char user[256];
    const char *group = strchr(owner, ':');
    snprintf(user, sizeof user, "%.*s", (int)strcspn(owner, ":"), owner);

    id_t uid, gid;
    if (!id_of_user(user, &uid, &gid))
        return error_set(error, "there is no user %s", user);
    if (group && !id_of_group(group + 1, &gid))
        return error_set(error, "there is no group %s", group + 1);
    return safe_socket_chown(found, file, uid, gid) ||
           error_set_errno(error, "cannot give it to %s", owner);
}

static bool set_access(struct safe_path *found, const struct stat *file,
                       const struct spec_address *address, struct error *error)
{
    if (!safe_socket_chmod(found, file, address->mode < 0 ? DEFAULT_MODE : (mode_t)address->mode))
        return error_set_errno(error, "cannot set its mode");
    return !address->owner || set_owner(found, file, address->owner, error);
}

static bool make_at(struct safe_path *found, struct held_socket *held,
                    const struct spec_address *address, struct error *error)
{
    struct stat file;
    if (!clear_stale(found, error))
        return false;
    if (!safe_bind(found, held->fd, error) || !safe_stat(found, &file))
        return error_set(error, "%s", strerror(errno));
    held->device = file.st_dev;
    held->inode = file.st_ino;
    return set_access(found, &file, address, error);
}

bool socket_file_make(struct held_socket *held, const struct spec_address *address,
                      struct error *error)
{
    struct safe_path found;
    if (!safe_find(&found, address->path, SAFE_ENTRY, "listen on", error))
        return error->is_unsafe_path ? false : error_set(error, "%s", strerror(errno));
    bool made = make_at(&found, held, address, error);
    safe_close(&found);
    return made;
}

/* After success, call safe_close. */
static bool find_own(const struct held_socket *held, struct safe_path *found, struct stat *file)
{
    struct error ignored;
    if (!held->inode || !safe_find(found, held->file, SAFE_ENTRY, "find", &ignored))
        return false;
    if (safe_stat(found, file) && file->st_dev == held->device && file->st_ino == held->inode)
        return true;
    safe_close(found);
    return false;
}

bool socket_file_set_access(const struct held_socket *held, const struct spec_address *address,
                            struct error *error)
{
    struct safe_path found;
    struct stat file;
    if (!find_own(held, &found, &file))
        return true;
    bool set = set_access(&found, &file, address, error);
    safe_close(&found);
    return set;
}

void socket_file_remove(const struct held_socket *held)
{
    struct safe_path found;
    struct stat file;
    if (!find_own(held, &found, &file))
        return;
    unlinkat(found.directory, found.name, 0);
    safe_close(&found);
}
