#include "runtime/process/ledger.h"

#include "base/pid.h"
#include "base/safe_open.h"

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
    return (off_t)(sizeof(struct ledger_header) + slot * sizeof(struct ledger_record));
}

bool ledger_open(struct ledger *ledger, const char *socket)
{
    *ledger = (struct ledger){.fd = -1};
    if (!socket || asprintf(&ledger->path, "%s.state", socket) >= 0)
        return true;
    ledger->path = NULL;
    return false;
}

static bool is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool path_names_our_file(const struct ledger *ledger)
{
    struct stat ours, there;
    return ledger->fd >= 0 && fstat(ledger->fd, &ours) == 0 && lstat(ledger->path, &there) == 0 &&
           is_same_file(&ours, &there);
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

void ledger_remove(struct ledger *ledger)
{
    if (path_names_our_file(ledger))
        remove_file(ledger->path);
}

/* A write that is cut short sets no errno. */
static bool write_at(int fd, const void *bytes, size_t size, off_t offset)
{
    errno = ENOSPC;
    return pwrite(fd, bytes, size, offset) == (ssize_t)size;
}

void ledger_close(struct ledger *ledger)
{
    if (ledger->fd >= 0)
        close(ledger->fd);
    free(ledger->path);
    *ledger = (struct ledger){.fd = -1};
}

static void read_boot_id(struct procfs *procfs, char *text, size_t size)
{
    memset(text, 0, size);
    procfs_read_at(procfs, procfs->directory, "sys/kernel/random/boot_id", text, size);
}

bool ledger_begin(struct ledger *ledger, struct procfs *procfs, uint32_t daemon,
                  const char *cgroups, struct error *error)
{
    struct ledger_header header = {.daemon = daemon, .pid = getpid()};
    struct proc_stat self;
    if (procfs_stat(procfs, header.pid, &self))
        header.started = self.started;
    read_boot_id(procfs, header.boot, sizeof header.boot);
    snprintf(header.cgroups, sizeof header.cgroups, "%s", cgroups ? cgroups : "");
    record_seal_header(&header);

    if (ledger->fd >= 0)
        close(ledger->fd);
    remove_file(ledger->path);
    ledger->fd = open_file(ledger->path, O_RDWR | O_CREAT | O_EXCL);
    if (ledger->fd >= 0 && write_at(ledger->fd, &header, sizeof header, 0))
        return true;
    error_set_errno(error, "cannot write %s, so a crash of this daemon would go unmended",
                    ledger->path);
    ledger_remove(ledger);
    if (ledger->fd >= 0)
        close(ledger->fd);
    ledger->fd = -1;
    return false;
}

/* One that others may read could be a log, filled and then renamed by its service. */
static bool is_private(const struct stat *file)
{
    return S_ISREG(file->st_mode) && file->st_uid == geteuid() && file->st_nlink == 1 &&
           !(file->st_mode & (S_IRWXG | S_IRWXO));
}

static enum legacy_result cannot_read(const char *path, struct error *error)
{
    /* What a link, a folder, a socket or another user's file gives. */
    if (errno == ELOOP || errno == EISDIR || errno == ENXIO || errno == EACCES || errno == EPERM) {
        error_set_errno(error, "ignoring %s", path);
        return LEGACY_IGNORED;
    }
    error_set_errno(error, "cannot learn from %s what the last daemon left", path);
    return LEGACY_FAILED;
}

/* It names processes to kill, so nobody else may have had a hand in it. */
static enum legacy_result read_header(int fd, const char *path, struct ledger_header *header,
                                      struct error *error)
{
    struct stat file;
    if (fstat(fd, &file) < 0)
        return cannot_read(path, error);
    if (!is_private(&file)) {
        error_set(error, "ignoring %s: it is not a private file of this user", path);
        return LEGACY_IGNORED;
    }
    ssize_t got = pread(fd, header, sizeof *header, 0);
    if (got < 0)
        return cannot_read(path, error);
    if (got == sizeof *header && record_header_is_sound(header))
        return LEGACY_FOUND;
    error_set(error, "ignoring %s: it is damaged, or not of format %d", path, LEDGER_VERSION);
    return LEGACY_IGNORED;
}

bool ledger_is_in_place(const struct ledger *ledger)
{
    struct ledger_header header;
    struct error ignored;
    return path_names_our_file(ledger) &&
           read_header(ledger->fd, ledger->path, &header, &ignored) == LEGACY_FOUND &&
           header.pid == getpid();
}

void ledger_resume(struct ledger *ledger, uint32_t daemon)
{
    struct ledger_header header;
    struct error ignored;
    ledger->stale = ledger->path != NULL; /* our predecessor's writes may have failed */
    int fd = ledger->path ? open_file(ledger->path, O_RDWR) : -1;
    if (fd < 0)
        return;
    if (read_header(fd, ledger->path, &header, &ignored) == LEGACY_FOUND && header.daemon == daemon)
        ledger->fd = fd;
    else
        close(fd);
}

static bool write_record(struct ledger *ledger, uint32_t slot, struct ledger_record *record)
{
    record_seal(record);
    bool written = write_at(ledger->fd, record, sizeof *record, offset_of(slot));
    ledger->stale |= !written;
    return written;
}

bool ledger_record(struct ledger *ledger, uint32_t slot, const struct member *member, pid_t pid,
                   uint64_t not_before, uint64_t not_after)
{
    if (ledger->fd < 0)
        return false;
    struct ledger_record record = {.pid = pid, .not_before = not_before, .not_after = not_after};
    record_describe(&record, member);
    return write_record(ledger, slot, &record);
}

void ledger_amend(struct ledger *ledger, uint32_t slot, const struct member *member, pid_t pid,
                  uint64_t started)
{
    struct ledger_record record;
    if (ledger->fd < 0)
        return;
    if (pread(ledger->fd, &record, sizeof record, offset_of(slot)) != sizeof record) {
        ledger->stale = true;
        return;
    }
    if (member)
        record_describe(&record, member);
    if (pid) {
        record.pid = pid;
        record.not_before = record.not_after = started;
    }
    write_record(ledger, slot, &record);
}

static bool read_records(int fd, struct legacy *legacy)
{
    off_t end = lseek(fd, 0, SEEK_END);
    size_t size = sizeof *legacy->records;
    size_t count = end > offset_of(0) ? (size_t)(end - offset_of(0)) / size : 0;
    if (count > MOST_RECORDS)
        count = MOST_RECORDS;
    if (count == 0)
        return end >= 0;
    legacy->records = calloc(count, size);
    ssize_t got = legacy->records ? pread(fd, legacy->records, count * size, offset_of(0)) : -1;
    legacy->count = got > 0 ? (size_t)got / size : 0;
    for (size_t slot = 0; slot < legacy->count; slot++)
        if (!record_is_sound(&legacy->records[slot]))
            legacy->records[slot] = (struct ledger_record){0};
    return got >= 0;
}

static bool writer_exists(struct procfs *procfs, const struct ledger_header *header,
                          struct proc_stat *writer)
{
    return header->pid != getpid() && procfs_stat(procfs, header->pid, writer) &&
           writer->started == header->started;
}

/* A daemon that is being killed lets go of its socket before all its threads have ended. */
static bool writer_lives(struct procfs *procfs, const struct ledger_header *header, int wait_ms)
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
        has_ours = is_same_file(&ours, &theirs);
    }
    closedir(descriptors);
    return has_files && !has_ours;
}

bool ledger_is_taken(const struct ledger *ledger, struct procfs *procfs)
{
    /* Not for writing, or its daemon would hear of the close. */
    int fd = open_file(ledger->path, O_RDONLY);
    if (fd < 0)
        return false;
    struct ledger_header header;
    struct error ignored;
    bool taken = read_header(fd, ledger->path, &header, &ignored) == LEGACY_FOUND &&
                 writer_lives(procfs, &header, 0) && !is_a_copy(fd, header.pid);
    close(fd);
    return taken;
}

static enum legacy_result read_legacy(int fd, const char *path, struct procfs *procfs,
                                      struct legacy *legacy, struct error *error)
{
    const struct ledger_header *header = &legacy->header;
    enum legacy_result result = read_header(fd, path, &legacy->header, error);
    if (result != LEGACY_FOUND)
        return result;

    char boot[sizeof header->boot];
    read_boot_id(procfs, boot, sizeof boot);
    legacy->of_this_boot = *boot && *header->boot;
    if (legacy->of_this_boot && strcmp(boot, header->boot) != 0)
        return LEGACY_NONE;
    if (writer_lives(procfs, header, DYING_WRITER_MS)) {
        /* It has lost its socket, and is of 0.1.0 or in another network namespace. */
        if (!is_a_copy(fd, header->pid)) {
            error_set(error, "another daemon is already running: process %d has %s", header->pid,
                      path);
            return LEGACY_FAILED;
        }
        error_set(error, "ignoring %s: its daemon still runs, as process %d", path, header->pid);
        return LEGACY_IGNORED;
    }
    return read_records(fd, legacy) ? LEGACY_FOUND : cannot_read(path, error);
}

enum legacy_result ledger_read(const struct ledger *ledger, struct procfs *procfs,
                               struct legacy *legacy, struct error *error)
{
    *legacy = (struct legacy){0};
    int fd = open_file(ledger->path, O_RDWR);
    if (fd < 0)
        return errno == ENOENT ? LEGACY_NONE : cannot_read(ledger->path, error);
    enum legacy_result result = read_legacy(fd, ledger->path, procfs, legacy, error);
    close(fd);
    if (result != LEGACY_FOUND) {
        free(legacy->records);
        *legacy = (struct legacy){0};
    }
    return result;
}
