#include "base/safe_open.h"

#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

enum { MOST_LINKS = 40 };

struct walk {
    struct safe_path *found;
    struct stat directory; /* of found->directory */
    char done[PATH_MAX];   /* its path, for messages */
    char rest[PATH_MAX];
    unsigned links;
};

bool safe_fail(const struct safe_path *found, struct error *error)
{
    return error_set_errno(error, "cannot %s %s", found->action, found->path);
}

static bool refused(struct error *error)
{
    error->is_unsafe_path = true;
    errno = EPERM;
    return false;
}

static bool refuse_link(const struct safe_path *found, struct error *error)
{
    error_set(error,
              "cannot %s %s: it leads through another user's symbolic link, %s, which %s could "
              "point anywhere; name the real path, or let only root change the link and its "
              "directory",
              found->action, found->path, found->linker.through,
              write_access_name(&found->linker).text);
    return refused(error);
}

static bool refuse_hard_link(const struct safe_path *found, const struct write_access *holder,
                             struct error *error)
{
    error_set(error,
              "cannot %s %s: it is a hard link that %s may have made; remove it, or use a "
              "directory that only root can write",
              found->action, found->path, write_access_name(holder).text);
    return refused(error);
}

static bool refuse_writer(const struct safe_path *found, struct error *error)
{
    error_set(error,
              "cannot %s %s: %s could change it, through %s; let only root write the file and the "
              "directories above it",
              found->action, found->path, write_access_name(&found->writer).text,
              found->writer.through);
    return refused(error);
}

static bool is_in_proc(int fd)
{
    struct statfs system;
    return fstatfs(fd, &system) == 0 && system.f_type == PROC_SUPER_MAGIC;
}

static bool is_linkers(const struct safe_path *found, const struct stat *file)
{
    return write_access_is_at_most(&found->linker, file->st_uid);
}

/* Takes `fd`. */
static void enter(struct walk *walk, int fd, const struct stat *status)
{
    struct safe_path *found = walk->found;
    file_close(found->directory);
    found->directory = fd;
    found->is_redirectable = found->writer.kind != WRITE_ACCESS_NONE;
    if (!is_linkers(found, status) && !(status->st_mode & S_IXOTH))
        found->is_public = false;
    walk->directory = *status;
}

static int open_name(int directory, const char *name, struct stat *status)
{
    /* Only O_DIRECTORY sets off an automount. */
    int fd = openat(directory, name, O_PATH | O_NOFOLLOW | O_CLOEXEC | O_DIRECTORY);
    if (fd < 0 && errno == ENOTDIR)
        fd = openat(directory, name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    if (fd < 0 || fstat(fd, status) == 0)
        return fd;
    file_close(fd);
    return -1;
}

static bool start_at(struct walk *walk, const char *start)
{
    struct stat status;
    int fd = open_name(AT_FDCWD, start, &status);
    if (fd < 0)
        return false;
    enter(walk, fd, &status);
    snprintf(walk->done, sizeof walk->done, "%s", start);
    return true;
}

static bool take_name(struct walk *walk)
{
    const char *name = walk->rest + strspn(walk->rest, "/");
    size_t length = strcspn(name, "/");
    if (length > NAME_MAX) {
        errno = ENAMETOOLONG;
        return false;
    }
    snprintf(walk->found->name, sizeof walk->found->name, "%.*s", length ? (int)length : 1,
             length ? name : ".");
    memmove(walk->rest, name + length, strlen(name + length) + 1);
    return true;
}

/* Returns the length to cut `done` back to. */
static size_t append_name(struct walk *walk)
{
    size_t length = strlen(walk->done);
    snprintf(walk->done + length, sizeof walk->done - length, "%s%s",
             strcmp(walk->done, "/") == 0 ? "" : "/", walk->found->name);
    return length;
}

/* `done` is the link's path. Root's own link is a user's if that user could move it here. */
static void note_link(struct walk *walk, const struct stat *link)
{
    struct safe_path *found = walk->found;
    struct stat holder = walk->directory;
    holder.st_mode &= ~(mode_t)S_IWGRP; /* as /var/log often has; a member's own links count */
    struct write_access own = {0};
    const struct stat *control = link->st_uid != 0 ? link : &holder;
    write_access_add_file(&own, control, walk->done);
    write_access_add_file(&found->linker, control, walk->done);
    if (own.kind != WRITE_ACCESS_NONE && !walk->rest[0])
        found->ends_in_link = true;
}

/* Puts the target in front of `rest`. It is read through the descriptor that gave the owner. */
static bool follow(struct walk *walk, int link)
{
    char target[PATH_MAX];
    ssize_t length = readlinkat(link, "", target, sizeof target);
    if (length < 0)
        return false;
    size_t rest_size = strlen(walk->rest) + 1;
    if (++walk->links > MOST_LINKS || (size_t)length + rest_size > sizeof walk->rest) {
        errno = walk->links > MOST_LINKS ? ELOOP : ENAMETOOLONG;
        return false;
    }
    memmove(walk->rest + length, walk->rest, rest_size);
    memcpy(walk->rest, target, (size_t)length);
    return walk->rest[0] != '/' || start_at(walk, "/");
}

enum step { STEP_FAILED, STEP_ON, STEP_ARRIVED };

static enum step step(struct walk *walk)
{
    struct safe_path *found = walk->found;
    if (!take_name(walk))
        return STEP_FAILED;
    bool is_last = !walk->rest[0];
    struct stat status;
    int fd = open_name(found->directory, found->name, &status);
    write_access_add_directory(&found->writer, &walk->directory, fd < 0 ? NULL : &status,
                               walk->done);
    if (fd < 0)
        return is_last && errno == ENOENT ? STEP_ARRIVED : STEP_FAILED;

    size_t directory_length = append_name(walk);
    write_access_add_file(&found->writer, &status, walk->done);
    if (!is_last && S_ISDIR(status.st_mode)) {
        enter(walk, fd, &status);
        return STEP_ON;
    }
    enum step next = STEP_ARRIVED;
    if (!S_ISLNK(status.st_mode) || (is_last && found->use == SAFE_ENTRY)) {
        errno = ENOTDIR;
        next = is_last ? STEP_ARRIVED : STEP_FAILED;
    } else if (is_last && is_in_proc(found->directory)) {
        found->is_descriptor = true;
    } else {
        note_link(walk, &status);
        walk->done[directory_length] = '\0';
        next = follow(walk, fd) ? STEP_ON : STEP_FAILED;
    }
    file_close(fd);
    return next;
}

static bool walk_all(struct walk *walk)
{
    const char *path = walk->found->path;
    if (!*path || snprintf(walk->rest, sizeof walk->rest, "%s", path) >= (int)sizeof walk->rest) {
        errno = *path ? ENAMETOOLONG : ENOENT;
        return false;
    }
    enum step last = start_at(walk, *path == '/' ? "/" : ".") ? STEP_ON : STEP_FAILED;
    while (last == STEP_ON)
        last = step(walk);
    return last == STEP_ARRIVED;
}

/* Whether the links that were followed gain their user nothing. `file` is NULL if there is none. */
static bool links_are_harmless(const struct safe_path *found, const struct stat *directory,
                               const struct stat *file)
{
    if (found->linker.kind == WRITE_ACCESS_NONE || found->use == SAFE_INSPECT)
        return true;
    if (is_in_proc(found->directory))
        return false;
    if (!found->ends_in_link && is_linkers(found, directory))
        return true;
    if (found->use == SAFE_WRITE || found->use == SAFE_ENTRY)
        return false;
    if (!file)
        return found->is_public;
    mode_t needed = found->use == SAFE_CONNECT ? S_IWOTH : S_IROTH;
    return is_linkers(found, file) || (found->is_public && file->st_mode & needed);
}

static bool allows(const struct safe_path *found, const struct stat *directory,
                   const struct stat *file, struct error *error)
{
    if (found->use == SAFE_EXECUTE && found->writer.kind != WRITE_ACCESS_NONE)
        return refuse_writer(found, error);
    return links_are_harmless(found, directory, file) || refuse_link(found, error);
}

bool safe_stat(const struct safe_path *found, struct stat *status)
{
    return fstatat(found->directory, found->name, status, AT_SYMLINK_NOFOLLOW) == 0;
}

bool safe_find(struct safe_path *found, const char *path, enum safe_use use, const char *action,
               struct error *error)
{
    *found = (struct safe_path){
        .directory = -1, .path = path, .action = action, .use = use, .is_public = true};
    struct walk walk = {.found = found};
    struct stat file;
    if (!walk_all(&walk))
        safe_fail(found, error);
    else if (allows(found, &walk.directory, safe_stat(found, &file) ? &file : NULL, error))
        return true;
    safe_close(found);
    return false;
}

void safe_close(struct safe_path *found)
{
    file_close(found->directory);
    found->directory = -1;
}

static bool allows_hard_links(const struct safe_path *found, const struct stat *directory,
                              const struct stat *file, struct error *error)
{
    struct write_access holder = {0};
    write_access_add_directory(&holder, directory, NULL, "");
    if (found->use == SAFE_INSPECT || found->is_descriptor || S_ISDIR(file->st_mode) ||
        write_access_is_at_most(&holder, file->st_uid) ||
        (found->use == SAFE_READ && file->st_mode & S_IROTH))
        return true;
    /* Counted by name: a link that was removed after we opened it would not show otherwise. */
    struct stat named;
    return (safe_stat(found, &named) && file_is_same(&named, file) && named.st_nlink <= 1) ||
           refuse_hard_link(found, &holder, error);
}

static bool accept_opened(struct safe_path *found, int fd, int flags, struct error *error)
{
    struct stat directory, file;
    if (fstat(found->directory, &directory) < 0 || fstat(fd, &file) < 0)
        return safe_fail(found, error);
    if (S_ISLNK(file.st_mode) && found->use != SAFE_ENTRY) {
        errno = ELOOP; /* it became one just now, and O_PATH does not mind */
        return safe_fail(found, error);
    }
    write_access_add_file(&found->writer, &file, found->path);
    if (!allows(found, &directory, &file, error) ||
        !allows_hard_links(found, &directory, &file, error))
        return false;
    bool truncates = flags & O_TRUNC && S_ISREG(file.st_mode);
    return !truncates || ftruncate(fd, 0) == 0 || safe_fail(found, error);
}

int safe_open_found(struct safe_path *found, int flags, mode_t mode, struct error *error)
{
    int added = O_CLOEXEC | O_NOCTTY | (found->is_descriptor ? 0 : O_NOFOLLOW);
    if (found->writer.kind != WRITE_ACCESS_NONE && found->use != SAFE_INSPECT)
        added |= O_NONBLOCK;
    int fd = openat(found->directory, found->name, (flags & ~O_TRUNC) | added, mode);
    if (fd < 0)
        safe_fail(found, error);
    else if (accept_opened(found, fd, flags, error))
        return fd;
    file_close(fd);
    return -1;
}

int safe_open(const char *path, enum safe_use use, int flags, mode_t mode, const char *action,
              struct write_access *writer, struct error *error)
{
    struct safe_path found;
    int fd = -1;
    if (safe_find(&found, path, use, action, error))
        fd = safe_open_found(&found, flags, mode, error);
    safe_close(&found);
    if (writer)
        *writer = found.writer;
    return fd;
}

bool safe_remove(const char *path, const char *action, struct error *error)
{
    struct safe_path found;
    bool removed = safe_find(&found, path, SAFE_ENTRY, action, error) &&
                   (unlinkat(found.directory, found.name, 0) == 0 || safe_fail(&found, error));
    safe_close(&found);
    return removed;
}

void safe_abridge(const char *path, struct error *error)
{
    struct write_access writer = safe_write_access(path);
    error_set(error, "it leads through a link that %s controls; name the real path",
              write_access_name(&writer).text);
    refused(error);
}

bool safe_can_pin(void)
{
    return access("/proc/self/fd", F_OK) == 0;
}

struct safe_pin safe_pin(int fd)
{
    struct safe_pin pin;
    snprintf(pin.path, sizeof pin.path, "/proc/self/fd/%d", fd);
    return pin;
}

struct write_access safe_write_access(const char *path)
{
    struct write_access writer;
    struct error ignored;
    file_close(safe_open(path, SAFE_INSPECT, O_PATH, 0, "find", &writer, &ignored));
    return writer;
}
