/* Puts a child's environment together. */
#ifndef PROCESS_SPAWN_ENVIRONMENT_H
#define PROCESS_SPAWN_ENVIRONMENT_H

#include "spec/spec.h"

/* Each layer overrides those after it, and all override `inherited`, of which the variables that
 * were meant for the daemon itself are left out. Any list may be NULL. The result points to the
 * same strings. NULL without memory. */
spec_words environment_merge(const spec_words *layers, size_t layer_count, spec_words inherited,
                             struct arena *arena);
/* `prefix` is "NAME=". NULL if it is not set. */
const char *environment_get(spec_words environment, const char *prefix);

#endif
