#include "scoped/upgrade/groups.h"

#include "json/values.h"
#include "json/words.h"

#include <string.h>

/* A number is saved with the bits that it has, whatever its sign. */
union number {
    uint8_t narrow;
    int16_t half;
    int32_t word;
    int64_t wide;
};

static json_t *save_number(const void *place, size_t size)
{
    union number number = {.wide = 0};
    memcpy(&number, place, size);
    return json_integer(size == 1   ? number.narrow
                        : size == 2 ? number.half
                        : size == 4 ? number.word
                                    : number.wide);
}

static json_t *save_field(const struct field *field, const char *owner)
{
    const char *place = owner + field->offset;
    switch (field->kind) {
    case FIELD_NUMBER:
        return save_number(place, field->size);
    case FIELD_BYTES:
        return bytes_to_json(place, field->size);
    case FIELD_TEXT:
        return word_to_json(field_pointer(field, owner));
    case FIELD_WORDS:
        return words_to_json(field_pointer(field, owner));
    case FIELD_STRUCT:
        return group_save(field->inner, place);
    case FIELD_ARRAY:
        return group_save_array(field->inner, field_pointer(field, owner),
                                field_count(field, owner));
    }
    return NULL;
}

json_t *group_save(const struct layout *layout, const void *value)
{
    json_t *saved = json_object();
    for (size_t i = 0; i < layout->count; i++)
        saved = set_or_free(saved, layout->fields[i].name, save_field(&layout->fields[i], value));
    return saved;
}

json_t *group_save_array(const struct layout *layout, const void *items, size_t count)
{
    json_t *saved = json_array();
    for (size_t i = 0; i < count; i++)
        saved = append_or_free(saved, group_save(layout, (const char *)items + i * layout->size));
    return saved;
}

static bool read_number(const json_t *saved, void *place, size_t size)
{
    json_int_t value = json_integer_value(saved);
    union number number = {.wide = value};
    if (size == 1)
        number.narrow = value != 0; /* the only fields of one byte are bools */
    else if (size == 2)
        number.half = (int16_t)value;
    else if (size == 4)
        number.word = (int32_t)value;
    memcpy(place, &number, size);
    return json_is_integer(saved);
}

static bool read_bytes(const json_t *saved, void *place, size_t size, struct arena *arena)
{
    size_t saved_size;
    const char *bytes = bytes_from_json(arena, saved, &saved_size);
    if (!bytes || saved_size != size)
        return false;
    memcpy(place, bytes, size);
    return true;
}

static bool store_pointer(void *place, const void *pointer)
{
    memcpy(place, &pointer, sizeof pointer);
    return pointer != NULL;
}

static bool read_field(const struct field *field, const json_t *saved, char *owner,
                       struct arena *arena, struct error *error)
{
    char *place = owner + field->offset;
    bool read = false;
    switch (field->kind) {
    case FIELD_NUMBER:
        read = read_number(saved, place, field->size);
        break;
    case FIELD_BYTES:
        read = read_bytes(saved, place, field->size, arena);
        break;
    case FIELD_TEXT:
        read = store_pointer(place, word_from_json(arena, saved)) || json_is_null(saved);
        break;
    case FIELD_WORDS:
        read = store_pointer(place, words_from_json(arena, saved)) || json_is_null(saved);
        break;
    case FIELD_STRUCT:
        return group_read(field->inner, saved, place, arena, error);
    case FIELD_ARRAY:
        memcpy(owner + field->count_offset, &(size_t){json_array_size(saved)}, sizeof(size_t));
        return store_pointer(place, group_read_array(field->inner, saved, NULL, arena, error));
    }
    if (arena->failed)
        return error_set(error, "out of memory");
    return read || error_set(error, "the setting \"%s\" has a wrong value", field->name);
}

static const struct field *find_field(const struct layout *layout, const char *name)
{
    for (size_t i = 0; i < layout->count; i++)
        if (strcmp(layout->fields[i].name, name) == 0)
            return &layout->fields[i];
    return NULL;
}

bool group_read(const struct layout *layout, const json_t *saved, void *value, struct arena *arena,
                struct error *error)
{
    if (!json_is_object(saved))
        return error_set(error, "a group of settings is missing");
    const char *name;
    json_t *item;
    json_object_foreach((json_t *)saved, name, item)
    {
        const struct field *field = find_field(layout, name);
        if (!field)
            return error_set(error, "this release does not know the setting \"%s\"", name);
        if (!read_field(field, item, value, arena, error))
            return false;
    }
    return true;
}

void *group_read_array(const struct layout *layout, const json_t *saved, const void *fallback,
                       struct arena *arena, struct error *error)
{
    size_t count = json_array_size(saved);
    char *items = json_is_array(saved) ? arena_alloc(arena, count + 1, layout->size) : NULL;
    if (!items)
        error_set(error, arena->failed ? "out of memory" : "a list of settings is missing");
    for (size_t i = 0; items && i < count; i++) {
        char *item = items + i * layout->size;
        if (fallback)
            memcpy(item, fallback, layout->size);
        if (!group_read(layout, json_array_get(saved, i), item, arena, error))
            return NULL;
    }
    return items;
}
