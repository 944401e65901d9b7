/* Reads the daemon's answers leniently: what is missing or of another type reads as absent. */
#ifndef CLIENT_FIELDS_H
#define CLIENT_FIELDS_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define ABSENT (-1)

/* Over a list, or the list at `key`. Jansson's own loop wants its variables declared beforehand. */
#define FIELD_EACH_OF(item, array)                    \
    for (struct field_cursor item = {array, 0, NULL}; \
         (item.value = json_array_get(item.list, item.index)); item.index++)
#define FIELD_EACH(item, object, key) FIELD_EACH_OF (item, json_object_get(object, key))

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

static inline bool field_is(const json_t *object, const char *key, const char *text)
{
    return strcmp(field_text(object, key), text) == 0;
}

/* Of a list. */
static inline size_t field_length(const json_t *object, const char *key)
{
    return json_array_size(json_object_get(object, key));
}

/* The "code" or "message" of a refusal; "" for an answer that is none. */
static inline const char *field_of_error(const json_t *answer, const char *key)
{
    return field_text(json_object_get(answer, "error"), key);
}

#endif
