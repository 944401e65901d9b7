/* Small files, such as those of /proc. */
#ifndef BASE_FILE_H
#define BASE_FILE_H

#include "base/buffer.h"

/* What one read gives of its start, as a string. False, and "", if that is nothing. */
bool file_read_start(int directory, const char *name, char *text, size_t size);

/* Appends the running program's directory, without a slash at its end. False without /proc. */
bool file_add_own_directory(struct buffer *path);

#endif
