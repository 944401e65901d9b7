/* The key `mkdir`. */
#ifndef PROCESS_SPAWN_DIRECTORIES_H
#define PROCESS_SPAWN_DIRECTORIES_H

#include "process/spawn/child.h"
#include "spec/spec.h"

#include <ev.h>

/* Makes those that are missing, for `owner`. It may wait for a file system. */
bool directories_make(struct spec_directories directories, const struct account *owner,
                      struct error *error);
/* The same for the loop, which waits a bounded time. Work that takes longer goes on unreported. */
bool directories_provide(struct ev_loop *loop, const struct spec_process *setup,
                         struct error *error);

#endif
