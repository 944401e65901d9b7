/* Finds where a log file's path leads, one name at a time. As root it follows no link that another
 * user could have planted to make us write, create or rename a file that is not that user's. */
#ifndef OUTPUT_PLACE_H
#define OUTPUT_PLACE_H

#include "base/error.h"

#include <limits.h>

struct place {
    int directory;
    char name[NAME_MAX + 1];
    bool is_descriptor; /* a link in /proc, which only the kernel can follow */
};

/* Both set errno as well as `error`. Close `directory` when done. */
bool place_find(struct place *place, const char *path, struct error *error);
/* Opens or creates the file, for appending without blocking. Returns -1 on failure. */
int place_open(const struct place *place, const char *path, struct error *error);

#endif
