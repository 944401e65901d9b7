/* All that one binary hands to the next: a list of JSON records in a memory file.
 *
 * Every later release must read what this one writes. Add keys, and raise STATE_FORMAT only when an
 * earlier release would misread the result. docs/upgrade-state.md describes the format. */
#ifndef UPGRADE_STATE_H
#define UPGRADE_STATE_H

#include "base/error.h"
#include "protocol/records.h"
#include "spec/layout.h"
#include "spec/spec.h"
#include <jansson.h>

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

/* format_1.c: migrates the state that release 0.1.0 writes to format 2.
 *
 * Both formats are fixed, and this turns JSON into JSON without any of the daemon's types. So a
 * renamed identifier, a new enum value or a new field needs no change here. */

/* Writes every record but the daemon's, which it returns. NULL if `old` is damaged or memory is
 * short. It takes `old` apart, and the caller still frees it. */
json_t *format_1_migrate(json_t *old, struct record_writer *writer);

/* groups.c: a struct as a JSON object, by its layout. Keys and the names of enum values come from
 * the layout, and a field that has its default is left out. */

/* NULL without memory. If `defaults` is NULL every field is saved, as it is for an array's items.
 */
json_t *group_save(const struct layout *layout, const void *value, const void *defaults);
json_t *group_save_array(const struct layout *layout, const void *items, size_t count);

/* A field that was not saved keeps what `value` holds. A field or an enum value that only a later
 * release knows is an error, since we could not honour it. */
bool group_read(const struct layout *layout, const json_t *saved, void *value, struct arena *arena,
                struct error *error);
/* Each item begins as `defaults`, or as zeroes if that is NULL. NULL on failure. */
void *group_read_array(const struct layout *layout, const json_t *saved, const void *defaults,
                       struct arena *arena, struct error *error);

/* specs.c: a spec as it runs, as records: one for the whole, and then one for each node. The files
 * that it came from may say something else by now. */

/* `scope` is the path of the scope that holds a transient spec; NULL for the declared one. */
void specs_save(const struct spec *spec, const char *scope, struct record_writer *writer);
/* `saved` is a "spec" or "transient_spec" record, and `records` are those that follow it. */
struct spec *specs_read(const json_t *saved, struct records *records, struct error *error);

#endif
