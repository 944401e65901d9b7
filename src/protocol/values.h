/* Building and reading Jansson's values with one check at the end. */
#ifndef PROTOCOL_VALUES_H
#define PROTOCOL_VALUES_H

#include <jansson.h>
#include <stdbool.h>

/* Both take `item` and return their first argument. If either is NULL, or on failure, they free
 * both and return NULL, so that a chain of calls is checked once. */
json_t *append_or_free(json_t *list, json_t *item);
json_t *set_or_free(json_t *object, const char *key, json_t *item);
/* Removes the keys whose value is null, false, 0 or empty, which is how a missing key reads.
 * Returns its argument, which may be NULL. */
json_t *without_empty(json_t *object);

/* 0, false or NULL if the object is NULL, or has nothing of that type under the key. */
json_int_t number_at(const json_t *object, const char *key);
bool flag_at(const json_t *object, const char *key);
const char *text_at(const json_t *object, const char *key);

#endif
