#include "scoped/daemon.h"

#include "base/duration.h"
#include "base/safe_open.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PID_FILE_MODE = 0644 };

/* By a rename, so that a reader never sees it empty and a planted link is not followed. */
static bool replace_at(const struct safe_path *found, struct error *error)
{
    char draft[sizeof ".scoped.ffffffffffffffff"];
    snprintf(draft, sizeof draft, ".scoped.%llx", (unsigned long long)monotonic_now());
    int fd = openat(found->directory, draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return safe_fail(found, error);
    bool written = fchmod(fd, PID_FILE_MODE) == 0 && dprintf(fd, "%d\n", getpid()) > 0 &&
                   renameat(found->directory, draft, found->directory, found->name) == 0;
    if (!written) {
        safe_fail(found, error);
        unlinkat(found->directory, draft, 0);
    }
    close(fd);
    return written;
}

static bool replace(const char *path, struct error *error)
{
    struct safe_path found;
    bool written = safe_find(&found, path, SAFE_ENTRY, "write the pid file", error) &&
                   replace_at(&found, error);
    safe_close(&found);
    return written;
}

char *pid_file_write(const char *path, struct error *error)
{
    char *copy = strdup(path);
    struct stat status;
    if (!copy) {
        error_set_errno(error, "cannot write the pid file %s", path);
        return NULL;
    }
    /* People name /dev/null to get no file. */
    if ((stat(path, &status) == 0 && S_ISCHR(status.st_mode)) || replace(path, error))
        return copy;
    free(copy);
    return NULL;
}

static bool names_us(struct safe_path *found)
{
    char text[16] = "";
    struct error ignored;
    int fd = safe_open_found(found, O_RDONLY | O_NONBLOCK, 0, &ignored);
    if (fd < 0)
        return false;
    bool ours = read(fd, text, sizeof text - 1) > 0 && strtol(text, NULL, 10) == getpid();
    close(fd);
    return ours;
}

void pid_file_remove(char *path)
{
    struct safe_path found;
    struct error ignored;
    if (path && safe_find(&found, path, SAFE_ENTRY, "remove", &ignored)) {
        if (names_us(&found))
            unlinkat(found.directory, found.name, 0);
        safe_close(&found);
    }
    free(path);
}
