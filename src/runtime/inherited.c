/* The descriptors that the daemon was started with belong to its command, as under any wrapper:
 * `<(...)`, make's jobserver, and systemd's sockets. */
#include "runtime/internal.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum { SEARCHED_WITHOUT_PROC = 1024 };

/* All that the daemon opens itself is closed on exec. */
static void note_if_inherited(struct buffer *found, int fd)
{
    if (fd > STDERR_FILENO && fcntl(fd, F_GETFD) == 0)
        buffer_add(found, &fd, sizeof fd);
}

void inherited_find(struct buffer *found)
{
    DIR *entries = opendir("/proc/self/fd");
    if (!entries) {
        for (int fd = 0; fd < SEARCHED_WITHOUT_PROC; fd++)
            note_if_inherited(found, fd);
        return;
    }
    for (const struct dirent *entry; (entry = readdir(entries));)
        note_if_inherited(found, (int)strtol(entry->d_name, NULL, 10));
    closedir(entries);
}

void inherited_close(struct buffer *found)
{
    const int *fds = (const void *)found->data;
    for (size_t i = 0; i < found->length / sizeof *fds; i++)
        close(fds[i]);
    buffer_free(found);
}
