#include "upgrade/state.h"

#include "protocol/values.h"
#include "protocol/words.h"

#include <string.h>

/* A number is saved with the bits that it has, whatever its sign. */
union number {
    uint8_t narrow;
    int16_t half;
    int32_t word;
    int64_t wide;
};

static json_t *save_number(const struct field *field, const void *slot)
{
    union number number = {.wide = 0};
    memcpy(&number, slot, field->size);
    json_int_t value = field->size == 1   ? number.narrow
                       : field->size == 2 ? number.half
                       : field->size == 4 ? number.word
                                          : number.wide;
    if (field->values) {
        /* The preflight refuses a value that nobody has given a name. */
        const char *name = names_text(field->values, (size_t)value);
        return name ? json_string(name) : json_null();
    }
    return field->is_flag ? json_boolean(value) : json_integer(value);
}

static json_t *save_field(const struct field *field, const char *owner, const char *defaults)
{
    const char *slot = owner + field->offset;
    switch (field->kind) {
    case FIELD_NUMBER:
        return save_number(field, slot);
    case FIELD_BYTES:
        return bytes_to_json(slot, field->size);
    case FIELD_TEXT:
        return word_to_json(field_pointer(field, owner));
    case FIELD_WORDS:
        return words_to_json(field_pointer(field, owner));
    case FIELD_STRUCT:
        return group_save(field->inner, slot, defaults ? defaults + field->offset : NULL);
    case FIELD_ARRAY:
        return group_save_array(field->inner, field_pointer(field, owner),
                                field_count(field, owner));
    }
    return NULL;
}

json_t *group_save(const struct layout *layout, const void *value, const void *defaults)
{
    json_t *saved = json_object();
    for (size_t i = 0; i < layout->count; i++) {
        const struct field *field = &layout->fields[i];
        if (!defaults || !field_equal(field, value, defaults))
            saved = set_or_free(saved, field->name, save_field(field, value, defaults));
    }
    return saved;
}

json_t *group_save_array(const struct layout *layout, const void *items, size_t count)
{
    json_t *saved = json_array();
    for (size_t i = 0; i < count; i++)
        saved =
            append_or_free(saved, group_save(layout, (const char *)items + i * layout->size, NULL));
    return saved;
}

static bool read_number(const struct field *field, const json_t *saved, void *slot)
{
    json_int_t value = json_integer_value(saved);
    bool valid = json_is_integer(saved);
    if (field->values) {
        value = names_find(field->values, json_string_value(saved));
        valid = value >= 0;
    } else if (field->is_flag) {
        value = json_is_true(saved);
        valid = json_is_boolean(saved);
    }
    union number number = {.wide = value};
    if (field->size == 1)
        number.narrow = (uint8_t)value;
    else if (field->size == 2)
        number.half = (int16_t)value;
    else if (field->size == 4)
        number.word = (int32_t)value;
    if (valid)
        memcpy(slot, &number, field->size);
    return valid;
}

static bool read_bytes(const json_t *saved, void *slot, size_t size, struct arena *arena)
{
    size_t saved_size;
    const char *bytes = bytes_from_json(arena, saved, &saved_size);
    if (!bytes || saved_size != size)
        return false;
    memcpy(slot, bytes, size);
    return true;
}

static bool store_pointer(void *slot, const void *pointer)
{
    memcpy(slot, &pointer, sizeof pointer);
    return pointer != NULL;
}

static bool read_field(const struct field *field, const json_t *saved, char *owner,
                       struct arena *arena, struct error *error)
{
    char *slot = owner + field->offset;
    bool read = false;
    switch (field->kind) {
    case FIELD_NUMBER:
        read = read_number(field, saved, slot);
        break;
    case FIELD_BYTES:
        read = read_bytes(saved, slot, field->size, arena);
        break;
    case FIELD_TEXT:
        read = store_pointer(slot, word_from_json(arena, saved)) || json_is_null(saved);
        break;
    case FIELD_WORDS:
        read = store_pointer(slot, words_from_json(arena, saved)) || json_is_null(saved);
        break;
    case FIELD_STRUCT:
        return group_read(field->inner, saved, slot, arena, error);
    case FIELD_ARRAY:
        memcpy(owner + field->count_offset, &(size_t){json_array_size(saved)}, sizeof(size_t));
        return store_pointer(slot, group_read_array(field->inner, saved, NULL, arena, error));
    }
    if (arena->failed)
        return error_set(error, "out of memory");
    if (!read && field->values && json_is_string(saved))
        return error_set(error, "this release does not know the value \"%s\" of \"%s\"",
                         json_string_value(saved), field->name);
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

void *group_read_array(const struct layout *layout, const json_t *saved, const void *defaults,
                       struct arena *arena, struct error *error)
{
    size_t count = json_array_size(saved);
    char *items = json_is_array(saved) ? arena_alloc(arena, count + 1, layout->size) : NULL;
    if (!items)
        error_set(error, arena->failed ? "out of memory" : "a list of settings is missing");
    for (size_t i = 0; items && i < count; i++) {
        char *item = items + i * layout->size;
        if (defaults)
            memcpy(item, defaults, layout->size);
        if (!group_read(layout, json_array_get(saved, i), item, arena, error))
            return NULL;
    }
    return items;
}
