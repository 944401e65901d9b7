/* Reads the daemon's answers leniently: what is missing or of another type reads as absent. */
#ifndef CLIENT_FIELDS_H
#define CLIENT_FIELDS_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#define ABSENT (-1)

/* Over the list at `key`. Jansson's own loop wants its variables declared beforehand. */
#define FIELD_EACH(item, object, key)                                        \
    for (struct field_cursor item = {json_object_get(object, key), 0, NULL}; \
         (item.value = json_array_get(item.list, item.index)); item.index++)

struct field_cursor {
    const json_t *list;
    size_t index;
    const json_t *value;
};

/* A line of output may hold NUL. */
static inline json_t *fields_parse(const char *line)
{
    return json_loads(line, JSON_ALLOW_NUL, NULL);
}

static inline const char *field_as_text(const json_t *value)
{
    return json_is_string(value) ? json_string_value(value) : "";
}

static inline const char *field_text(const json_t *object, const char *key)
{
    return field_as_text(json_object_get(object, key));
}

static inline int64_t field_number(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_integer(value) ? json_integer_value(value) : ABSENT;
}

static inline bool field_is_true(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

#endif
