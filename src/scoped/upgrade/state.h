/* All that one binary hands to the next: one JSON object in a memory file.
 *
 * Every later release must read what this one writes. Add keys, and raise STATE_FORMAT only when an
 * earlier release would misread the result. */
#ifndef SCOPED_UPGRADE_STATE_H
#define SCOPED_UPGRADE_STATE_H

#include "base/error.h"

#include <jansson.h>

enum { STATE_FORMAT = 1 };

/* Returns a close-on-exec descriptor, or -1. */
int state_write(const json_t *state, struct error *error);
/* Refuses a format that it does not know. */
json_t *state_read(int fd, struct error *error);
/* Whether we could take over from it. It touches nothing outside its own memory. */
bool state_check(const json_t *state, struct error *error);

#endif
