/* All that one binary hands to the next: a list of JSON records in a memory file.
 *
 * Every later release must read what this one writes. Add keys, and raise STATE_FORMAT only when an
 * earlier release would misread the result. docs/upgrade-state.md describes the format. */
#ifndef UPGRADE_STATE_H
#define UPGRADE_STATE_H

#include "protocol/records.h"

#define STATE_FORMAT 2

struct state {
    json_t *daemon;         /* the one record that is not about a member */
    struct records records; /* all of them, mapped from the file */
};

/* Records may be written between these two, even if the first has failed. The second takes
 * `daemon`, and returns a close-on-exec descriptor or -1. */
struct record_writer state_begin(void);
int state_finish(struct record_writer *writer, json_t *daemon, struct error *error);

/* Migrates an earlier format, and refuses a later one. `fd` may be closed afterwards. */
struct state *state_read(int fd, struct error *error);
void state_free(struct state *state);

#endif
