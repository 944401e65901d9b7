#include "output/place.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

enum { MOST_LINKS = 40, LOG_FILE_MODE = 0644 };

#define NO_PLANTER ((uid_t)0)
#define ANY_PLANTER ((uid_t)-1)

struct walk {
    struct place *place;
    char rest[PATH_MAX];
    unsigned links;
    uid_t planter; /* who, other than root, controls a link that we followed */
    bool planted;  /* why the walk was refused */
};

static bool enter(struct place *place, const char *name, int flags)
{
    int fd = openat(place->directory, name, O_PATH | O_DIRECTORY | O_CLOEXEC | flags);
    if (fd < 0)
        return false;
    if (place->directory >= 0)
        close(place->directory);
    place->directory = fd;
    return true;
}

/* Moves the next name from `rest` to the place. */
static bool take_name(struct walk *walk)
{
    const char *name = walk->rest + strspn(walk->rest, "/");
    size_t length = strcspn(name, "/");
    if (length == 0 || length > NAME_MAX) {
        errno = length ? ENAMETOOLONG : EISDIR;
        return false;
    }
    memcpy(walk->place->name, name, length);
    walk->place->name[length] = '\0';
    memmove(walk->rest, name + length, strlen(name + length) + 1);
    return true;
}

static uid_t planter_of(int directory, const struct stat *link)
{
    struct stat holder;
    if (geteuid() != 0)
        return NO_PLANTER;
    if (link->st_uid != 0)
        return link->st_uid;
    if (fstat(directory, &holder) < 0 || (holder.st_mode & (S_IWOTH | S_ISVTX)) == S_IWOTH)
        return ANY_PLANTER;
    return holder.st_uid;
}

static bool refuse(struct walk *walk)
{
    walk->planted = true;
    errno = EPERM;
    return false;
}

/* Puts the link's target in front of `rest`. */
static bool expand(struct walk *walk, int link)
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
    return walk->rest[0] != '/' || enter(walk->place, "/", 0);
}

/* Owner and target are read through one descriptor, so the link cannot be swapped in between. */
static bool follow(struct walk *walk, int link)
{
    struct stat status;
    if (fstat(link, &status) < 0)
        return false;
    uid_t planter = planter_of(walk->place->directory, &status);
    if (planter != NO_PLANTER) {
        if (!walk->rest[0] || (walk->planter != NO_PLANTER && walk->planter != planter))
            return refuse(walk);
        walk->planter = planter;
    }
    return expand(walk, link);
}

static bool follow_name(struct walk *walk)
{
    int link = openat(walk->place->directory, walk->place->name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    if (link < 0)
        return false;
    bool followed = follow(walk, link);
    int cause = errno;
    close(link);
    errno = cause;
    return followed;
}

static bool names_link(const struct place *place)
{
    struct stat status;
    return fstatat(place->directory, place->name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
           S_ISLNK(status.st_mode);
}

static bool is_in_proc(int directory)
{
    struct statfs system;
    return fstatfs(directory, &system) == 0 && system.f_type == PROC_SUPER_MAGIC;
}

/* A user's link may lead to a directory of that user's own, as `current -> releases/7` does. */
static bool arrive(struct walk *walk)
{
    struct stat status;
    if (walk->planter == NO_PLANTER)
        return true;
    if (walk->place->is_descriptor || fstat(walk->place->directory, &status) < 0 ||
        status.st_uid != walk->planter)
        return refuse(walk);
    return true;
}

static bool walk_all(struct walk *walk)
{
    struct place *place = walk->place;
    if (!enter(place, walk->rest[0] == '/' ? "/" : ".", 0))
        return false;
    while (take_name(walk)) {
        bool is_last = !walk->rest[0];
        if (!is_last && enter(place, place->name, O_NOFOLLOW))
            continue;
        if (!is_last && errno != ENOTDIR)
            return false;
        if (!names_link(place))
            return is_last && arrive(walk);
        if (is_last && is_in_proc(place->directory)) {
            place->is_descriptor = true;
            return arrive(walk);
        }
        if (!follow_name(walk))
            return false;
    }
    return false;
}

bool place_find(struct place *place, const char *path, struct error *error)
{
    *place = (struct place){.directory = AT_FDCWD};
    struct walk walk = {.place = place};
    if (snprintf(walk.rest, sizeof walk.rest, "%s", path) >= (int)sizeof walk.rest)
        errno = ENAMETOOLONG;
    else if (walk_all(&walk))
        return true;

    int cause = errno;
    if (walk.planted)
        error_set(error, "cannot open the log %s: it leads through another user's symbolic link",
                  path);
    else
        error_set_errno(error, "cannot open the log %s", path);
    if (place->directory >= 0)
        close(place->directory);
    errno = cause;
    return false;
}

static bool may_be_planted_hard_link(const struct place *place, int fd)
{
    struct stat file, holder;
    if (geteuid() != 0 || place->is_descriptor)
        return false;
    if (fstat(fd, &file) == 0 && file.st_nlink <= 1)
        return false;
    return fstat(place->directory, &holder) < 0 || holder.st_uid != 0 ||
           (holder.st_mode & (S_IWGRP | S_IWOTH));
}

int place_open(const struct place *place, const char *path, struct error *error)
{
    int flags = O_APPEND | O_CREAT | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
    if (!place->is_descriptor)
        flags |= O_NOFOLLOW;
    /* Reading shows whether a file ends inside a line, and lets a FIFO's readers come and go. */
    int fd = openat(place->directory, place->name, flags | O_RDWR, LOG_FILE_MODE);
    if (fd < 0 && errno == EACCES)
        fd = openat(place->directory, place->name, flags | O_WRONLY, LOG_FILE_MODE);
    if (fd < 0) {
        error_set_errno(error, "cannot open the log %s", path);
    } else if (may_be_planted_hard_link(place, fd)) {
        close(fd);
        error_set(error,
                  "cannot open the log %s: it is a hard link that another user may have made",
                  path);
        errno = EPERM;
        return -1;
    }
    return fd;
}
