#include "base/safe_socket.h"

#include "base/file.h"
#include "base/socket_path.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <unistd.h>

/* A relative path that fitted may be too long as an absolute one. */
static bool fits(const char *path)
{
    return strlen(path) < SOCKET_PATH_SIZE;
}

static bool bind_to(int socket, const char *path)
{
    struct sockaddr_un address;
    return socket_path_address(path, &address) &&
           bind(socket, (struct sockaddr *)&address, sizeof address) == 0;
}

/* The ids are this thread's alone. Changing them resets two settings, which are put back. */
static bool bind_as(uid_t user, int socket, const char *path)
{
    enum { NO_GROUP = 65534 };
    int dumpable = prctl(PR_GET_DUMPABLE), death_signal = 0;
    prctl(PR_GET_PDEATHSIG, &death_signal);
    gid_t own_group = (gid_t)setfsgid(NO_GROUP);
    uid_t own_user = (uid_t)setfsuid(user);
    errno = EACCES;
    bool bound = (uid_t)setfsuid(user) == user && bind_to(socket, path);
    int cause = errno;
    setfsuid(own_user);
    setfsgid(own_group);
    prctl(PR_SET_DUMPABLE, dumpable);
    prctl(PR_SET_PDEATHSIG, death_signal);
    errno = cause;
    return bound;
}

/* Gives the socket the owner that a plain bind would have. */
static bool take_back(const struct safe_path *found, const struct stat *directory)
{
    int fd = openat(found->directory, found->name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    if (fd < 0)
        return false;
    struct stat file;
    gid_t group = directory->st_mode & S_ISGID ? directory->st_gid : getegid();
    errno = ESTALE;
    bool taken = fstat(fd, &file) == 0 && S_ISSOCK(file.st_mode) &&
                 file.st_uid == directory->st_uid &&
                 fchownat(fd, "", geteuid(), group, AT_EMPTY_PATH) == 0;
    file_close(fd);
    return taken;
}

static bool bind_found(const struct safe_path *found, int socket)
{
    if (!found->is_redirectable && fits(found->path))
        return bind_to(socket, found->path);
    struct stat directory;
    if (fstat(found->directory, &directory) < 0)
        return false;
    /* Servers ask getsockname for the path, so use the real one if the user's rights suffice. */
    if (fits(found->path) && directory.st_uid != 0 &&
        write_access_is_at_most(&found->writer, directory.st_uid)) {
        if (bind_as(directory.st_uid, socket, found->path))
            return take_back(found, &directory);
        if (errno != EACCES)
            return false;
    }
    char pinned[sizeof(struct safe_pin) + sizeof found->name];
    snprintf(pinned, sizeof pinned, "%s/%s", safe_pin(found->directory).path, found->name);
    return bind_to(socket, pinned);
}

bool safe_bind(const struct safe_path *found, int socket, struct error *error)
{
    return bind_found(found, socket) || safe_fail(found, error);
}

static int open_socket_file(struct safe_path *found, const struct stat *file)
{
    struct error ignored;
    struct stat now;
    int fd = safe_open_found(found, O_PATH, 0, &ignored);
    if (fd < 0 || (fstat(fd, &now) == 0 && S_ISSOCK(now.st_mode) && file_is_same(&now, file)))
        return fd;
    close(fd);
    errno = ESTALE;
    return -1;
}

static bool close_after(int fd, bool result)
{
    file_close(fd);
    return result;
}

static bool can_be_swapped(const struct safe_path *found, const struct stat *file)
{
    struct stat directory;
    struct write_access writer = {0};
    if (fstat(found->directory, &directory) < 0)
        return true;
    write_access_add_directory(&writer, &directory, file->st_uid == 0 ? file : NULL, "");
    return writer.kind != WRITE_ACCESS_NONE;
}

bool safe_socket_chmod(struct safe_path *found, const struct stat *file, mode_t mode)
{
    int fd = open_socket_file(found, file);
    if (fd < 0)
        return false;
    if (safe_can_pin())
        return close_after(fd, chmod(safe_pin(fd).path, mode) == 0);
    close(fd);
    errno = EOPNOTSUPP;
    return !can_be_swapped(found, file) && fchmodat(found->directory, found->name, mode, 0) == 0;
}

bool safe_socket_chown(struct safe_path *found, const struct stat *file, uid_t user, gid_t group)
{
    int fd = open_socket_file(found, file);
    return fd >= 0 && close_after(fd, fchownat(fd, "", user, group, AT_EMPTY_PATH) == 0);
}

bool safe_connect(const char *path, int socket, const char *action, struct error *error)
{
    struct write_access writer;
    int file = safe_open(path, SAFE_CONNECT, O_PATH, 0, action, &writer, error);
    if (file < 0)
        return false;
    bool by_name = writer.kind == WRITE_ACCESS_NONE && fits(path);
    struct sockaddr_un address;
    bool connected = socket_path_address(by_name ? path : safe_pin(file).path, &address) &&
                     connect(socket, (struct sockaddr *)&address, sizeof address) == 0;
    file_close(file);
    return connected || error_set_errno(error, "cannot %s %s", action, path);
}
