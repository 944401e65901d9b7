#include "spec/draft.h"

#include <string.h>

static void remember(struct arena *arena, struct table *table, uint64_t hash, void *copy)
{
    if (copy && !table_add(table, hash, copy))
        arena->failed = true;
}

const char *intern_text(struct intern_texts *texts, const char *text)
{
    if (!text)
        return NULL;
    char *copy = table_find_text(&texts->table, text);
    if (!copy) {
        copy = arena_strdup(texts->arena, text);
        remember(texts->arena, &texts->table, hash_text(text), copy);
    }
    return copy;
}

spec_words intern_words(struct intern_texts *texts, spec_words words)
{
    size_t count = spec_words_count(words);
    const char **copy = words ? arena_alloc(texts->arena, count + 1, sizeof *copy) : NULL;
    for (size_t i = 0; copy && i < count; i++)
        copy[i] = intern_text(texts, words[i]);
    return copy;
}

/* Turns a shallow copy into a deep one. */
static void deepen(struct intern_texts *texts, const struct layout *layout, char *value)
{
    for (const struct field *field = layout->fields; field < layout->fields + layout->count;
         field++) {
        const void *copy = NULL;
        switch (field->kind) {
        case FIELD_NUMBER:
        case FIELD_BYTES:
            continue;
        case FIELD_STRUCT:
            deepen(texts, field->inner, value + field->offset);
            continue;
        case FIELD_TEXT:
            copy = intern_text(texts, field_pointer(field, value));
            break;
        case FIELD_WORDS:
            copy = intern_words(texts, field_pointer(field, value));
            break;
        case FIELD_ARRAY:
            copy = intern_array(texts, field->inner, field_pointer(field, value),
                                field_count(field, value));
            break;
        }
        memcpy(value + field->offset, &copy, sizeof copy);
    }
}

void *intern_array(struct intern_texts *texts, const struct layout *layout, const void *values,
                   size_t count)
{
    char *copy = count ? arena_copy(texts->arena, values, count * layout->size) : NULL;
    for (size_t i = 0; copy && i < count; i++)
        deepen(texts, layout, copy + i * layout->size);
    return copy;
}

struct wanted_group {
    const struct layout *layout;
    const void *value;
};

static bool is_group(const void *item, const void *key)
{
    const struct wanted_group *wanted = key;
    return layout_equal(wanted->layout, item, wanted->value);
}

const void *intern_group(struct intern_texts *texts, struct intern_groups *groups,
                         const void *group)
{
    struct wanted_group wanted = {groups->layout, group};
    if (!group || is_group(groups->fallback, &wanted))
        return groups->fallback;
    if (texts->arena->failed) /* an earlier copy may be incomplete */
        return NULL;
    if (groups->latest && is_group(groups->latest, &wanted))
        return groups->latest;

    uint64_t hash = layout_hash(groups->layout, group, 0);
    void *copy = table_find(&groups->table, hash, is_group, &wanted);
    if (!copy) {
        copy = intern_array(texts, groups->layout, group, 1);
        remember(texts->arena, &groups->table, hash, copy);
    }
    return groups->latest = copy;
}
