#include "scoped/pid_file.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PID_FILE_MODE = 0644 };

/* By a rename, so that a reader never sees it empty and a planted link is not followed. */
static bool replace(const char *path, struct error *error)
{
    char draft[PATH_MAX];
    snprintf(draft, sizeof draft, "%s.XXXXXX", path);
    int fd = mkostemp(draft, O_CLOEXEC);
    bool written = fd >= 0 && fchmod(fd, PID_FILE_MODE) == 0 && dprintf(fd, "%d\n", getpid()) > 0 &&
                   rename(draft, path) == 0;
    if (!written)
        error_set_errno(error, "cannot write the pid file %s", path);
    if (fd >= 0 && !written)
        unlink(draft);
    if (fd >= 0)
        close(fd);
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

void pid_file_remove(char *path)
{
    char text[16] = "";
    int fd = path ? open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK) : -1;
    if (fd >= 0) {
        if (read(fd, text, sizeof text - 1) > 0 && strtol(text, NULL, 10) == getpid())
            unlink(path);
        close(fd);
    }
    free(path);
}
