#include "process/procfs.h"

#include "base/libc.h"
#include "base/macros.h"
#include "loop/descriptor.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <time.h>
#include <unistd.h>

static bool is_from_kernel(int fd)
{
    struct statfs filesystem;
    return fstatfs(fd, &filesystem) == 0 && filesystem.f_type == PROC_SUPER_MAGIC;
}

static bool shows_our_namespace(int directory)
{
    char self[16] = "";
    return readlinkat(directory, "self", self, sizeof self - 1) > 0 &&
           strtol(self, NULL, 10) == getpid();
}

bool procfs_open(struct procfs *procfs)
{
    *procfs = (struct procfs){.loadavg = -1, .children = -1, .spares = {-1, -1, -1}};
    procfs->directory = open("/proc", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (procfs->directory < 0)
        return procfs_was_absent();
    if (!shows_our_namespace(procfs->directory)) {
        descriptor_close(&procfs->directory);
        return true;
    }
    procfs->loadavg = openat(procfs->directory, "loadavg", O_RDONLY | O_CLOEXEC);
    if (procfs->loadavg >= 0 && !is_from_kernel(procfs->loadavg))
        descriptor_close(&procfs->loadavg);
    procfs->children = openat(procfs->directory, "thread-self/children", O_RDONLY | O_CLOEXEC);
    for (size_t i = 0; i < COUNT_OF(procfs->spares); i++)
        if ((procfs->spares[i] = fcntl(procfs->directory, F_DUPFD_CLOEXEC, 0)) < 0)
            return false;
    return true;
}

void procfs_close(struct procfs *procfs)
{
    descriptor_close(&procfs->directory);
    descriptor_close(&procfs->loadavg);
    descriptor_close(&procfs->children);
    for (size_t i = 0; i < COUNT_OF(procfs->spares); i++)
        descriptor_close(&procfs->spares[i]);
}

bool procfs_make_room(struct procfs *procfs)
{
    for (size_t i = 0; errno == EMFILE && i < COUNT_OF(procfs->spares); i++) {
        if (procfs->spares[i] >= 0) {
            descriptor_close(&procfs->spares[i]);
            return true;
        }
    }
    return false;
}

void procfs_put_back(struct procfs *procfs, int fd)
{
    int cause = errno;
    for (size_t i = 0; fd >= 0 && i < COUNT_OF(procfs->spares); i++) {
        if (procfs->spares[i] < 0 && dup3(procfs->directory, fd, O_CLOEXEC) == fd) {
            procfs->spares[i] = fd;
            fd = -1;
        }
    }
    descriptor_close(&fd);
    errno = cause;
}

static int open_file(struct procfs *procfs, int directory, const char *name)
{
    int fd;
    do
        fd = openat(directory, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    while (fd < 0 && procfs_make_room(procfs));
    return fd;
}

static int open_of_process(struct procfs *procfs, pid_t pid, const char *name)
{
    char path[48];
    snprintf(path, sizeof path, "%d/%s", pid, name);
    return open_file(procfs, procfs->directory, path);
}

static bool read_and_close(struct procfs *procfs, int fd, char *text, size_t size)
{
    if (fd < 0)
        return false;
    ssize_t length = pread(fd, text, size - 1, 0);
    procfs_put_back(procfs, fd);
    if (length >= 0)
        text[length] = '\0';
    return length >= 0;
}

bool procfs_read_at(struct procfs *procfs, int directory, const char *name, char *text, size_t size)
{
    return read_and_close(procfs, open_file(procfs, directory, name), text, size);
}

bool procfs_read(struct procfs *procfs, pid_t pid, const char *name, char *text, size_t size)
{
    return read_and_close(procfs, open_of_process(procfs, pid, name), text, size);
}

bool procfs_parse_stat(const char *text, struct proc_stat *stat)
{
    /* Numbered as in proc(5). */
    enum { STATE = 3, PARENT, GROUP, SESSION, THREADS = 20, STARTED = 22 };
    /* A process chooses its own name, brackets and spaces included. */
    const char *name = strchr(text, '('), *end = strrchr(text, ')');
    if (!name || !end || end < name || end[1] != ' ' || !end[2])
        return false;

    long long fields[STARTED + 1];
    const char *at = end + 3;
    for (int field = STATE + 1; field <= STARTED; field++) {
        char *next;
        fields[field] = strtoll(at, &next, 10);
        if (next == at)
            return false;
        at = next;
    }
    *stat = (struct proc_stat){
        .pid = (pid_t)strtol(text, NULL, 10),
        .parent = (pid_t)fields[PARENT],
        .group = (pid_t)fields[GROUP],
        .session = (pid_t)fields[SESSION],
        .started = (uint64_t)fields[STARTED],
        /* The first thread shows as a zombie while the others run on. */
        .dead = (end[2] == 'Z' || end[2] == 'X') && fields[THREADS] <= 1,
    };
    snprintf(stat->name, sizeof stat->name, "%.*s", (int)(end - name - 1), name + 1);
    return true;
}

bool procfs_stat(struct procfs *procfs, pid_t pid, struct proc_stat *stat)
{
    char text[512];
    if (!procfs_read(procfs, pid, "stat", text, sizeof text))
        return false;
    bool parsed = procfs_parse_stat(text, stat);
    errno = ESRCH;
    return parsed;
}

bool procfs_stat_verified(struct procfs *procfs, pid_t pid, uint64_t started,
                          struct proc_stat *stat)
{
    if (!procfs_stat(procfs, pid, stat))
        return false;
    errno = ESRCH;
    return stat->started == started;
}

bool procfs_variable(struct procfs *procfs, pid_t pid, const char *prefix, char *value, size_t size)
{
    int fd = open_of_process(procfs, pid, "environ");
    if (fd < 0)
        return false;

    char block[4096];
    size_t prefix_length = strlen(prefix), column = 0, length = 0;
    bool matches = true, found = false;
    for (ssize_t got; !found && (got = read(fd, block, sizeof block)) > 0;) {
        for (ssize_t i = 0; !found && i < got; i++) {
            if (block[i] == '\0') {
                found = matches && column >= prefix_length;
                matches = true;
                column = 0;
            } else if (column < prefix_length) {
                matches &= block[i] == prefix[column++];
            } else if (matches && length + 1 < size) {
                value[length++] = block[i];
            }
        }
    }
    value[length] = '\0';
    procfs_put_back(procfs, fd);
    return found;
}

bool procfs_was_absent(void)
{
    return errno == ENOENT || errno == ESRCH || errno == EACCES || errno == EPERM;
}

bool procfs_each_pid(struct procfs *procfs, void (*visit)(void *context, pid_t pid), void *context)
{
    if (lseek(procfs->directory, 0, SEEK_SET) < 0)
        return false;
    _Alignas(struct dirent) char block[4096];
    ssize_t length;
    while ((length = read_entries(procfs->directory, block, sizeof block)) > 0) {
        for (ssize_t at = 0; at < length;) {
            const struct dirent *entry = (const void *)(block + at);
            pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
            if (pid > 0)
                visit(context, pid);
            at += entry->d_reclen;
        }
    }
    return length == 0;
}

bool procfs_all_children(const struct procfs *procfs, bool (*holds)(void *context, pid_t pid),
                         void *context)
{
    char block[4096];
    ssize_t length;
    pid_t pid = 0;
    for (off_t at = 0; (length = pread(procfs->children, block, sizeof block, at)) > 0;
         at += length) {
        for (ssize_t i = 0; i < length; i++) {
            if (block[i] == ' ' && !holds(context, pid))
                return false;
            pid = block[i] == ' ' ? 0 : pid * 10 + (block[i] - '0');
        }
    }
    return length == 0;
}

pid_t procfs_newest_pid(const struct procfs *procfs)
{
    char text[128] = "";
    if (procfs->loadavg < 0 || pread(procfs->loadavg, text, sizeof text - 1, 0) <= 0)
        return 0;
    const char *last = strrchr(text, ' ');
    return last ? (pid_t)strtol(last, NULL, 10) : 0;
}

uint64_t procfs_ticks_now(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_BOOTTIME, &now);
    uint64_t per_second = (uint64_t)sysconf(_SC_CLK_TCK);
    return (uint64_t)now.tv_sec * per_second + (uint64_t)now.tv_nsec * per_second / 1000000000;
}
