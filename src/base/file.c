#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

bool file_read_start(int directory, const char *name, char *text, size_t size)
{
    int fd = openat(directory, name, O_RDONLY | O_CLOEXEC);
    ssize_t length = fd < 0 ? -1 : read(fd, text, size - 1);
    file_close(fd);
    text[length > 0 ? length : 0] = '\0';
    return length > 0;
}

bool file_add_own_directory(struct buffer *path)
{
    char program[PATH_MAX];
    ssize_t length = readlink("/proc/self/exe", program, sizeof program);
    const char *slash = length > 0 ? memrchr(program, '/', (size_t)length) : NULL;
    if (slash)
        buffer_add(path, program, (size_t)(slash - program));
    return slash;
}

void file_close(int fd)
{
    int cause = errno;
    if (fd >= 0)
        close(fd);
    errno = cause;
}

bool file_is_at(int directory, const char *name, const struct stat *file)
{
    struct stat named;
    return fstatat(directory, name, &named, AT_SYMLINK_NOFOLLOW) == 0 && file_is_same(&named, file);
}
