/* Names for `scratch`. The configuration chooses them, and the runtime makes the directories. All
 * of one daemon lie in one directory of its own, the base. They are short, to hold unix sockets. */
#ifndef BASE_SCRATCH_PATH_H
#define BASE_SCRATCH_PATH_H

#include "base/arena.h"

#define SCRATCH_BASE_PREFIX "scoped-scratch-"

/* NULL until the first scratch_path_choose. */
const char *scratch_path_base(void);
/* After an upgrade. */
void scratch_path_set_base(const char *path);
const char *scratch_path_choose(struct arena *arena);

#endif
