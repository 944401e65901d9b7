/* Small helpers for files and descriptors. */
#ifndef BASE_FILE_H
#define BASE_FILE_H

#include "base/buffer.h"

#include <sys/stat.h>

enum { STANDARD_STREAMS = 3 };

/* What one read gives of its start, as a string. False, and "", if that is nothing. */
bool file_read_start(int directory, const char *name, char *text, size_t size);
/* Ignores -1, and preserves errno. */
void file_close(int fd);

static inline bool file_is_same(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Whether the name stands for `file` itself, and not for a link to it. */
bool file_is_at(int directory, const char *name, const struct stat *file);

/* Appends the running program's directory, without a slash at its end. False without /proc. */
bool file_add_own_directory(struct buffer *path);

#endif
