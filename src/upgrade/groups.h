/* A struct as a JSON object, by its layout. Keys and the names of enum values come from the layout,
 * and a field that has its default is left out. */
#ifndef UPGRADE_GROUPS_H
#define UPGRADE_GROUPS_H

#include "base/error.h"
#include "spec/layout.h"

#include <jansson.h>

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

#endif
