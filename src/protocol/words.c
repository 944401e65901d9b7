#include "protocol/words.h"

#include "protocol/values.h"

#include <limits.h>
#include <string.h>

json_t *bytes_to_json(const char *bytes, size_t size)
{
    json_t *value = memchr(bytes, '\0', size) ? NULL : json_stringn(bytes, size);
    if (value)
        return value;
    value = json_array();
    for (size_t i = 0; i < size && value; i++)
        value = append_or_free(value, json_integer((unsigned char)bytes[i]));
    return value;
}

json_t *word_to_json(const char *word)
{
    return word ? bytes_to_json(word, strlen(word)) : json_null();
}

json_t *words_to_json(spec_words words)
{
    if (!words)
        return json_null();
    json_t *list = json_array();
    for (; *words; words++)
        list = append_or_free(list, word_to_json(*words));
    return list;
}

const char *bytes_from_json(struct arena *arena, const json_t *value, size_t *size)
{
    if (json_is_string(value)) {
        *size = json_string_length(value);
        return arena_copy(arena, json_string_value(value), *size + 1);
    }
    *size = json_array_size(value);
    char *bytes = json_is_array(value) ? arena_alloc(arena, *size + 1, 1) : NULL;
    for (size_t i = 0; bytes && i < *size; i++) {
        const json_t *item = json_array_get(value, i);
        json_int_t byte = json_is_integer(item) ? json_integer_value(item) : -1;
        if (byte < 0 || byte > UCHAR_MAX)
            return NULL;
        bytes[i] = (char)byte;
    }
    return bytes;
}

bool bytes_add_from_json(struct buffer *out, const json_t *value)
{
    struct arena scratch = {0};
    size_t size;
    const char *bytes = bytes_from_json(&scratch, value, &size);
    if (bytes && size > 0)
        buffer_add(out, bytes, size);
    arena_free(&scratch);
    return bytes && !out->failed;
}

const char *word_from_json(struct arena *arena, const json_t *value)
{
    size_t size;
    const char *word = bytes_from_json(arena, value, &size);
    return word && strlen(word) == size ? word : NULL;
}

spec_words words_from_json(struct arena *arena, const json_t *value)
{
    size_t count = json_array_size(value);
    const char **words = json_is_array(value) ? arena_alloc(arena, count + 1, sizeof *words) : NULL;
    for (size_t i = 0; words && i < count; i++)
        if (!(words[i] = word_from_json(arena, json_array_get(value, i))))
            return NULL;
    return words;
}

char *word_copy_from_json(const json_t *value)
{
    struct arena scratch = {0};
    const char *word = word_from_json(&scratch, value);
    char *copy = word ? strdup(word) : NULL;
    arena_free(&scratch);
    return copy;
}
