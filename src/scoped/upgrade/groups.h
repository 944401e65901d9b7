/* A spec's groups of settings as JSON, by their layouts: an object with a key for each field.
 * Enums are saved as numbers, so their values must never change. */
#ifndef SCOPED_UPGRADE_GROUPS_H
#define SCOPED_UPGRADE_GROUPS_H

#include "base/error.h"
#include "spec/layout.h"

#include <jansson.h>

/* NULL without memory. */
json_t *group_save(const struct layout *layout, const void *value);
json_t *group_save_array(const struct layout *layout, const void *items, size_t count);

/* A field that an earlier release did not save keeps what `value` holds. One that only a later
 * release knows is an error, since we could not honour it. */
bool group_read(const struct layout *layout, const json_t *saved, void *value, struct arena *arena,
                struct error *error);
/* Each item begins as `fallback`, or as zeroes if that is NULL. NULL on failure. */
void *group_read_array(const struct layout *layout, const json_t *saved, const void *fallback,
                       struct arena *arena, struct error *error);

#endif
