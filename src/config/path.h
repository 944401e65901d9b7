/* Paths of files. */
#ifndef CONFIG_PATH_H
#define CONFIG_PATH_H

#include "base/arena.h"

/* `path` as seen from the absolute `directory`, without the "." and ".." parts that can go. Links
 * are not resolved, and an absolute path without such parts stays as it is. NULL without memory. */
const char *path_resolve(struct arena *arena, const char *directory, const char *path);

#endif
