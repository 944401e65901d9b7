#include "process/recovery/state_file.h"

#include "base/file.h"
#include "base/pid.h"
#include "base/safe_open.h"
#include "loop/descriptor.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_RECORDS = 1 << 20, DYING_WRITER_MS = 1000 };

static off_t offset_of(size_t slot)
{
    return (off_t)(sizeof(struct state_format_header) + slot * sizeof(struct state_format_record));
}

bool state_file_open(struct state_file *state_file, const char *socket)
{
    *state_file = (struct state_file){.fd = -1};
    if (!socket || asprintf(&state_file->path, "%s.state", socket) >= 0)
        return true;
    state_file->path = NULL;
    return false;
}

static bool path_names_our_file(const struct state_file *state_file)
{
    struct stat ours, there;
    return state_file->fd >= 0 && fstat(state_file->fd, &ours) == 0 &&
           lstat(state_file->path, &there) == 0 && file_is_same(&ours, &there);
}

static int open_file(const char *path, int flags)
{
    struct error ignored;
    return safe_open(path, SAFE_ENTRY, flags | O_NONBLOCK, 0600, "open", NULL, &ignored);
}

static void remove_file(const char *path)
{
    struct error ignored;
    safe_remove(path, "remove", &ignored);
}

void state_file_remove(struct state_file *state_file)
{
    if (path_names_our_file(state_file))
        remove_file(state_file->path);
}

/* A write that is cut short sets no errno. */
static bool write_at(int fd, const void *bytes, size_t size, off_t offset)
{
    errno = ENOSPC;
    return pwrite(fd, bytes, size, offset) == (ssize_t)size;
}

void state_file_close(struct state_file *state_file)
{
    descriptor_close(&state_file->fd);
    free(state_file->path);
    *state_file = (struct state_file){.fd = -1};
}

static void read_boot_id(struct procfs *procfs, char *text, size_t size)
{
    memset(text, 0, size);
    procfs_read_at(procfs, procfs->directory, "sys/kernel/random/boot_id", text, size);
}

bool state_file_begin(struct state_file *state_file, struct procfs *procfs, uint32_t daemon,
                      const char *cgroups, struct error *error)
{
    struct state_format_header header = {.daemon = daemon, .pid = getpid()};
    struct proc_stat self;
    if (procfs_stat(procfs, header.pid, &self))
        header.started = self.started;
    read_boot_id(procfs, header.boot, sizeof header.boot);
    snprintf(header.cgroups, sizeof header.cgroups, "%s", cgroups ? cgroups : "");
    state_format_seal_header(&header);

    descriptor_close(&state_file->fd);
    remove_file(state_file->path);
    state_file->fd = open_file(state_file->path, O_RDWR | O_CREAT | O_EXCL);
    if (state_file->fd >= 0 && write_at(state_file->fd, &header, sizeof header, 0))
        return true;
    error_set_errno(error, "cannot write %s, so a crash of this daemon would go unmended",
                    state_file->path);
    state_file_remove(state_file);
    descriptor_close(&state_file->fd);
    return false;
}

/* A file that others may read could be a log, filled and then renamed by its service. */
static bool is_private(const struct stat *file)
{
    return S_ISREG(file->st_mode) && file->st_uid == geteuid() && file->st_nlink == 1 &&
           !(file->st_mode & (S_IRWXG | S_IRWXO));
}

static enum previous_state_result cannot_read(const char *path, struct error *error)
{
    /* What a link, a folder, a socket or another user's file gives. */
    if (errno == ELOOP || errno == EISDIR || errno == ENXIO || errno == EACCES || errno == EPERM) {
        error_set_errno(error, "ignoring %s", path);
        return PREVIOUS_STATE_IGNORED;
    }
    error_set_errno(error, "cannot learn from %s what the last daemon left", path);
    return PREVIOUS_STATE_FAILED;
}

/* The file names processes to kill, so no other user may have been able to write it. */
static enum previous_state_result
read_header(int fd, const char *path, struct state_format_header *header, struct error *error)
{
    struct stat file;
    if (fstat(fd, &file) < 0)
        return cannot_read(path, error);
    if (!is_private(&file)) {
        error_set(error, "ignoring %s: it is not a private file of this user", path);
        return PREVIOUS_STATE_IGNORED;
    }
    ssize_t got = pread(fd, header, sizeof *header, 0);
    if (got < 0)
        return cannot_read(path, error);
    if (got == sizeof *header && state_format_header_is_valid(header))
        return PREVIOUS_STATE_FOUND;
    error_set(error, "ignoring %s: it is damaged, or not of format %d", path, STATE_FORMAT_VERSION);
    return PREVIOUS_STATE_IGNORED;
}

bool state_file_is_in_place(const struct state_file *state_file)
{
    struct state_format_header header;
    struct error ignored;
    return path_names_our_file(state_file) &&
           read_header(state_file->fd, state_file->path, &header, &ignored) ==
               PREVIOUS_STATE_FOUND &&
           header.pid == getpid();
}

void state_file_resume(struct state_file *state_file, uint32_t daemon)
{
    struct state_format_header header;
    struct error ignored;
    state_file->stale = state_file->path != NULL; /* our predecessor's writes may have failed */
    int fd = state_file->path ? open_file(state_file->path, O_RDWR) : -1;
    if (fd < 0)
        return;
    if (read_header(fd, state_file->path, &header, &ignored) == PREVIOUS_STATE_FOUND &&
        header.daemon == daemon)
        state_file->fd = fd;
    else
        close(fd);
}

static bool write_record(struct state_file *state_file, uint32_t slot,
                         struct state_format_record *record)
{
    state_format_seal_record(record);
    bool written = write_at(state_file->fd, record, sizeof *record, offset_of(slot));
    state_file->stale |= !written;
    return written;
}

bool state_file_record(struct state_file *state_file, uint32_t slot,
                       const struct proc_tree_description *description, pid_t pid,
                       uint64_t not_before, uint64_t not_after)
{
    if (state_file->fd < 0)
        return false;
    struct state_format_record record = {
        .pid = pid, .not_before = not_before, .not_after = not_after};
    state_format_describe(&record, description);
    return write_record(state_file, slot, &record);
}

void state_file_amend(struct state_file *state_file, uint32_t slot,
                      const struct proc_tree_description *description, pid_t pid, uint64_t started)
{
    struct state_format_record record;
    if (state_file->fd < 0)
        return;
    if (pread(state_file->fd, &record, sizeof record, offset_of(slot)) != sizeof record) {
        state_file->stale = true;
        return;
    }
    if (description)
        state_format_describe(&record, description);
    if (pid) {
        record.pid = pid;
        record.not_before = record.not_after = started;
    }
    write_record(state_file, slot, &record);
}

static bool read_records(int fd, struct previous_state *previous)
{
    off_t end = lseek(fd, 0, SEEK_END);
    size_t size = sizeof *previous->records;
    size_t count = end > offset_of(0) ? (size_t)(end - offset_of(0)) / size : 0;
    if (count > MOST_RECORDS)
        count = MOST_RECORDS;
    if (count == 0)
        return end >= 0;
    previous->records = calloc(count, size);
    ssize_t got = previous->records ? pread(fd, previous->records, count * size, offset_of(0)) : -1;
    previous->count = got > 0 ? (size_t)got / size : 0;
    for (size_t slot = 0; slot < previous->count; slot++)
        if (!state_format_record_is_valid(&previous->records[slot]))
            previous->records[slot] = (struct state_format_record){0};
    return got >= 0;
}

static bool writer_exists(struct procfs *procfs, const struct state_format_header *header,
                          struct proc_stat *writer)
{
    return header->pid != getpid() && procfs_stat(procfs, header->pid, writer) &&
           writer->started == header->started;
}

/* A daemon that is being killed lets go of its socket before all its threads have ended. */
static bool writer_lives(struct procfs *procfs, const struct state_format_header *header,
                         int wait_ms)
{
    struct proc_stat writer;
    return writer_exists(procfs, header, &writer) && !pid_ends_within(header->pid, wait_ms) &&
           writer_exists(procfs, header, &writer) && !writer.dead;
}

/* Whether a live writer has other files open, but not this one. */
static bool is_a_copy(int fd, pid_t writer)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/fd", (int)writer);
    struct stat ours, theirs;
    DIR *descriptors = fstat(fd, &ours) == 0 ? opendir(path) : NULL;
    if (!descriptors)
        return false;
    bool has_files = false, has_ours = false;
    for (const struct dirent *entry; !has_ours && (entry = readdir(descriptors));) {
        if (entry->d_name[0] == '.' || fstatat(dirfd(descriptors), entry->d_name, &theirs, 0) < 0)
            continue;
        has_files = true;
        has_ours = file_is_same(&ours, &theirs);
    }
    closedir(descriptors);
    return has_files && !has_ours;
}

bool state_file_is_taken(const struct state_file *state_file, struct procfs *procfs)
{
    /* Read-only, or the close would wake its daemon's inotify watch. */
    int fd = open_file(state_file->path, O_RDONLY);
    if (fd < 0)
        return false;
    struct state_format_header header;
    struct error ignored;
    bool taken = read_header(fd, state_file->path, &header, &ignored) == PREVIOUS_STATE_FOUND &&
                 writer_lives(procfs, &header, 0) && !is_a_copy(fd, header.pid);
    close(fd);
    return taken;
}

static enum previous_state_result read_previous(int fd, const char *path, struct procfs *procfs,
                                                struct previous_state *previous,
                                                struct error *error)
{
    const struct state_format_header *header = &previous->header;
    enum previous_state_result result = read_header(fd, path, &previous->header, error);
    if (result != PREVIOUS_STATE_FOUND)
        return result;

    char boot[sizeof header->boot];
    read_boot_id(procfs, boot, sizeof boot);
    previous->of_this_boot = *boot && *header->boot;
    if (previous->of_this_boot && strcmp(boot, header->boot) != 0)
        return PREVIOUS_STATE_NONE;
    if (writer_lives(procfs, header, DYING_WRITER_MS)) {
        /* The writer has lost its socket, and is of 0.1.0 or in another network namespace. */
        if (!is_a_copy(fd, header->pid)) {
            error_set(error, "another daemon is already running: process %d has %s", header->pid,
                      path);
            return PREVIOUS_STATE_FAILED;
        }
        error_set(error, "ignoring %s: its daemon still runs, as process %d", path, header->pid);
        return PREVIOUS_STATE_IGNORED;
    }
    return read_records(fd, previous) ? PREVIOUS_STATE_FOUND : cannot_read(path, error);
}

enum previous_state_result state_file_read(const struct state_file *state_file,
                                           struct procfs *procfs, struct previous_state *previous,
                                           struct error *error)
{
    *previous = (struct previous_state){0};
    int fd = open_file(state_file->path, O_RDWR);
    if (fd < 0)
        return errno == ENOENT ? PREVIOUS_STATE_NONE : cannot_read(state_file->path, error);
    enum previous_state_result result =
        read_previous(fd, state_file->path, procfs, previous, error);
    close(fd);
    if (result != PREVIOUS_STATE_FOUND) {
        free(previous->records);
        *previous = (struct previous_state){0};
    }
    return result;
}
