/* From a line to a JSON value, safely also for hostile input and without memory. */
#ifndef CONTROL_PARSE_H
#define CONTROL_PARSE_H

#include "base/arena.h"
#include "base/error.h"

#include <jansson.h>

/* The value lives in the arena: only read it, and never count a reference to it. On failure
 * arena.failed or else `error` says why. */
json_t *parse_request(const char *line, size_t length, struct arena *arena, struct error *error);

#endif
