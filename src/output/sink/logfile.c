#include "output/sink/logfile.h"

#include "base/file.h"
#include "base/safe_open.h"
#include "loop/descriptor.h"
#include "output/lines.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { DEFAULT_MODE = 0644, PRIVATE_MODE = 0600, ALL_PERMISSIONS = 0777 };

#define NO_ID ((id_t)-1)

struct backup_name {
    char text[NAME_MAX + sizeof ".4294967295"];
};

struct logfile logfile_at(char *path)
{
    return (struct logfile){
        .path = path, .asked = spec_default_log.access, .last = spec_default_log.access};
}

static bool ends_mid_line(int fd)
{
    char last;
    off_t size = lseek(fd, 0, SEEK_END);
    return size > 0 && pread(fd, &last, 1, size - 1) == 1 && last != '\n';
}

static void remember_access(struct logfile *file, const struct fd_writer *fd_writer)
{
    struct stat status;
    if (file->rotates && fstat(fd_writer->fd, &status) == 0)
        file->last = (struct spec_access){.mode = (int)(status.st_mode & ALL_PERMISSIONS),
                                          .user = status.st_uid,
                                          .group = status.st_gid};
}

/* What is asked must succeed. The rest is kept as far as our rights and the file system allow. */
static bool set_access(const struct logfile *file, int fd)
{
    const struct spec_access *asked = &file->asked, *last = &file->last;
    int kept_mode = last->mode;
    if (asked->user != NO_ID) {
        if (fchown(fd, asked->user, asked->group != NO_ID ? asked->group : last->group) < 0)
            return false;
    } else if (last->user != NO_ID && fchown(fd, last->user, last->group) < 0 &&
               fchown(fd, NO_ID, last->group) < 0) {
        kept_mode &= ~S_IRWXG | (kept_mode & S_IRWXO) << 3; /* it is another group now */
    }
    if (asked->mode >= 0)
        return fchmod(fd, (mode_t)asked->mode) == 0;
    if (kept_mode >= 0)
        fchmod(fd, (mode_t)kept_mode);
    return true;
}

static int open_or_create(const struct logfile *file, struct safe_path *found, struct error *error)
{
    int flags = O_APPEND | O_CREAT | O_NONBLOCK;
    mode_t mode = file->asked.mode >= 0 || file->last.mode >= 0 ? PRIVATE_MODE : DEFAULT_MODE;
    /* Reading shows whether a file ends inside a line, and lets a FIFO's readers come and go. */
    int fd = safe_open_found(found, flags | O_RDWR | O_EXCL, mode, error);
    if (fd >= 0 && !set_access(file, fd)) {
        error_set_errno(error, "cannot give the log %s its log_owner and log_mode", file->path);
        int cause = errno;
        unlinkat(found->directory, found->name, 0);
        close(fd);
        errno = cause;
        return -1;
    }
    if (fd < 0 && errno == EEXIST)
        fd = safe_open_found(found, flags | O_RDWR, mode, error);
    if (fd < 0 && errno == EACCES)
        fd = safe_open_found(found, flags | O_WRONLY, mode, error);
    return fd;
}

static bool open_at(struct logfile *file, struct fd_writer *fd_writer, struct safe_path *found,
                    struct error *error)
{
    remember_access(file, fd_writer);
    int fd = open_or_create(file, found, error);
    if (fd < 0)
        return false;
    fd_writer_close(fd_writer);
    fd = descriptor_move_high(fd);
    *fd_writer = fd_writer_adopt(fd);
    file->stale = false;
    file->rotates = fd_writer->kind == FD_WRITER_FILE && !found->is_descriptor;
    file->mid_line = file->rotates && ends_mid_line(fd);
    return true;
}

bool logfile_open(struct logfile *file, struct fd_writer *fd_writer, struct error *error)
{
    struct safe_path found;
    if (!safe_find(&found, file->path, SAFE_WRITE, "open the log", error))
        return false;
    bool opened = open_at(file, fd_writer, &found, error);
    safe_close(&found);
    return opened;
}

/* Number 0 is the file itself. */
static struct backup_name backup_name(const struct safe_path *found, uint32_t number)
{
    struct backup_name name;
    snprintf(name.text, sizeof name.text, number ? "%s.%" PRIu32 : "%s", found->name, number);
    return name;
}

/* Shifts only up to the first gap, so that trying again after a failure costs no further backup. */
static bool shift_backups(const struct safe_path *found, uint32_t backups)
{
    if (backups == 0)
        return unlinkat(found->directory, found->name, 0) == 0;
    struct stat status;
    uint32_t gap = 1;
    while (gap < backups && fstatat(found->directory, backup_name(found, gap).text, &status,
                                    AT_SYMLINK_NOFOLLOW) == 0)
        gap++;
    for (; gap > 0; gap--)
        if (renameat(found->directory, backup_name(found, gap - 1).text, found->directory,
                     backup_name(found, gap).text) < 0)
            return false;
    return true;
}

static bool rotate(struct logfile *file, struct fd_writer *fd_writer, const struct stat *status,
                   struct error *error)
{
    struct safe_path found;
    if (!safe_find(&found, file->path, SAFE_WRITE, "open the log", error))
        return false;
    bool rotated = false;
    if (file_is_at(found.directory, found.name, status) && !shift_backups(&found, file->backups)) {
        error_set_errno(error, "cannot rotate the log %s", file->path);
    } else {
        file->stale = true;
        rotated = open_at(file, fd_writer, &found, error);
    }
    safe_close(&found);
    return rotated;
}

/* How much to write to a file that has `used` bytes; 0 if it is time to rotate. */
static size_t fitting_size(const struct logfile *file, uint64_t used, const char *bytes,
                           size_t size)
{
    if (used >= file->max_size)
        return 0;
    uint64_t room = file->max_size - used;
    if (size <= room)
        return size;
    size_t whole = lines_whole_size(bytes, (size_t)room);
    /* A line is better kept whole than the size kept exact. */
    if (whole == 0 && (used == 0 || file->mid_line))
        return lines_first_size(bytes, size);
    return whole;
}

/* As when logrotate has renamed it, or a link on its path has been turned. */
static bool has_moved(const struct logfile *file, const struct stat *held)
{
    struct stat named;
    if (stat(file->path, &named) < 0)
        return errno == ENOENT;
    return !file_is_same(&named, held);
}

/* Makes `fd_writer` the file to write to, and returns how much of `bytes` belongs in it. */
static size_t prepare(struct logfile *file, struct fd_writer *fd_writer, const char *bytes,
                      size_t size, struct error *error)
{
    struct stat status;
    bool is_open = fstat(fd_writer->fd, &status) == 0;
    if (is_open && status.st_nlink == 0) {
        remember_access(file, fd_writer);
        fd_writer_close(fd_writer); /* first, as that gives back its space and its descriptor */
        file->stale = true;
    } else if (is_open && S_ISREG(status.st_mode) && has_moved(file, &status)) {
        file->stale = true;
    }
    if (file->stale && !logfile_open(file, fd_writer, error))
        return size;
    if (!file->rotates || file->max_size == 0 || fstat(fd_writer->fd, &status) < 0)
        return size;

    size_t fitting = fitting_size(file, (uint64_t)status.st_size, bytes, size);
    if (fitting > 0)
        return fitting;
    return rotate(file, fd_writer, &status, error) ? fitting_size(file, 0, bytes, size) : size;
}

ssize_t logfile_write(struct logfile *file, struct fd_writer *fd_writer, const char *bytes,
                      size_t size, struct error *error)
{
    if (file->rotates)
        size = prepare(file, fd_writer, bytes, size, error);
    if (fd_writer->fd < 0)
        return -1;
    ssize_t written = fd_writer_write(fd_writer, bytes, size);
    if (written > 0)
        file->mid_line = bytes[written - 1] != '\n';
    return written;
}
