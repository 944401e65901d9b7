/* Small files, such as those of /proc. */
#ifndef BASE_FILE_H
#define BASE_FILE_H

#include <stdbool.h>
#include <stddef.h>

/* What one read gives of its start, as a string. False, and "", if that is nothing. */
bool file_read_start(int directory, const char *name, char *text, size_t size);

#endif
