#include "base/remove_tree.h"

#include "base/random.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_OPEN_DIRECTORIES = 16 };

struct removal {
    int top;
    dev_t device;
    bool has_progressed;
    int failure;
};

static bool remove_entry(struct removal *removal, int parent, const char *name, int depth);

static bool fail(struct removal *removal)
{
    if (errno != ENOENT && !removal->failure)
        removal->failure = errno;
    return errno == ENOENT;
}

/* Go's module cache, for one, is read-only. Root needs no permission, and must not follow a link.
 */
static bool make_writable(int parent, const char *name)
{
    return geteuid() == 0 || fchmodat(parent, name, S_IRWXU, 0) == 0;
}

/* For a later pass over the top directory. */
static bool move_to_top(struct removal *removal, int parent, const char *name)
{
    char fresh[sizeof "0123456789abcdef"];
    snprintf(fresh, sizeof fresh, "%" PRIx64, random_number());
    if (renameat(parent, name, removal->top, fresh) != 0)
        return fail(removal);
    return removal->has_progressed = true;
}

static void remove_entries(struct removal *removal, DIR *directory, int depth)
{
    for (const struct dirent *entry; (entry = readdir(directory));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            remove_entry(removal, dirfd(directory), entry->d_name, depth + 1);
}

static DIR *open_directory(struct removal *removal, int parent, const char *name)
{
    int fd = openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    struct stat status;
    DIR *directory = NULL;
    if (fd >= 0 && fstat(fd, &status) == 0) {
        errno = EBUSY;
        directory = status.st_dev == removal->device ? fdopendir(fd) : NULL;
    }
    if (!directory)
        fail(removal);
    if (!directory && fd >= 0)
        close(fd);
    return directory;
}

/* rmdir comes before any look inside, since only its EBUSY tells a bind mount on every kernel. */
static bool remove_entry(struct removal *removal, int parent, const char *name, int depth)
{
    if (unlinkat(parent, name, 0) == 0 ||
        (errno == EISDIR && unlinkat(parent, name, AT_REMOVEDIR) == 0))
        return removal->has_progressed = true;
    if (errno != ENOTEMPTY && errno != EEXIST)
        return fail(removal);
    if (!make_writable(parent, name) &&
        errno != EPERM) /* another user's may be writable as it is */
        return fail(removal);
    if (depth == MOST_OPEN_DIRECTORIES)
        return move_to_top(removal, parent, name);
    DIR *directory = open_directory(removal, parent, name);
    if (!directory)
        return false;
    if (depth == 0)
        removal->top = dirfd(directory);
    remove_entries(removal, directory, depth);
    closedir(directory);
    return unlinkat(parent, name, AT_REMOVEDIR) == 0 ? (removal->has_progressed = true)
                                                     : fail(removal);
}

bool remove_tree(int parent, const char *name)
{
    struct stat status;
    if (fstatat(parent, name, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return errno == ENOENT;
    struct removal removal;
    do {
        removal = (struct removal){.device = status.st_dev};
        if (remove_entry(&removal, parent, name, 0))
            return true;
    } while (removal.has_progressed);
    errno = removal.failure;
    return false;
}
