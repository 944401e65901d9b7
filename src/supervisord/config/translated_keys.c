#include "supervisord/config/translated_keys.h"

#include "base/text.h"
#include "config/quote.h"

#include <inttypes.h>
#include <string.h>

/* supervisord's defaults, for the keys that have a fixed one. */
static const struct {
    const char *text;
    bool is_ours_too;
} defaults[KEY_COUNT] = {
    [KEY_DIRECTORY] = {"inherit", false},
    [KEY_SUPERVISOR_ENV] = {"yes", false},
    [KEY_AUTOSTART] = {"yes", true},
    [KEY_START_TIMEOUT] = {"none", false},
    [KEY_START_RETRIES] = {"3", false},
    [KEY_RESTART_RETRIES] = {"3", false},
    [KEY_RETRY_DELAY] = {"1s", false},
    [KEY_RESTART] = {"on-failure", true},
    [KEY_RESTART_DELAY] = {"100ms..1s", false},
    [KEY_SUCCESS_CODES] = {"0", true},
    [KEY_STOP_SIGNAL] = {"TERM", true},
    [KEY_STOP_TARGET] = {"main", true},
    [KEY_GRACE] = {"10s", false},
    [KEY_LOG] = {"console", true},
    [KEY_EVENT_BUFFER] = {"10", true},
};

struct translated_keys_item {
    struct translated_keys_item *next;
    enum key_id key;
    struct value value;
};

/* The new item hides an earlier value of the key. */
void translated_keys_put(struct translated_keys *translated, enum key_id key, struct value value,
                         const char *native)
{
    if (!value.text || text_equal(native, defaults[key].text))
        return;
    struct translated_keys_item draft = {translated->items, key, {native, value.origin}};
    struct translated_keys_item *item =
        arena_copy(translated->translation->arena, &draft, sizeof draft);
    if (item)
        translated->items = item;
}

void translated_keys_put_number(struct translated_keys *translated, enum key_id key,
                                struct value value, int64_t number, const char *unit)
{
    if (value.text)
        translated_keys_put(
            translated, key, value,
            arena_printf(translated->translation->arena, "%" PRId64 "%s", number, unit));
}

void translated_keys_put_text(struct translated_keys *translated, enum key_id key,
                              struct value value)
{
    if (!value.text)
        return;
    struct buffer quoted = {0};
    quote_value(&quoted, value.text);
    translated_keys_put(translated, key, value,
                        arena_keep(translated->translation->arena, &quoted));
}

static struct value translated_keys_get(const struct translated_keys *translated, enum key_id key)
{
    const struct translated_keys_item *item = translated->items;
    while (item && item->key != key)
        item = item->next;
    return item ? item->value : (struct value){0};
}

struct translated_keys translated_keys_inheritable(const struct translated_keys *translated)
{
    struct translated_keys copy = {.translation = translated->translation,
                                   .environment = translated->environment};
    for (enum key_id key = 0; key < KEY_COUNT; key++) {
        struct value value = translated_keys_get(translated, key);
        if (keys[key].flags & KEY_INHERITED)
            translated_keys_put(&copy, key, value, value.text);
    }
    return copy;
}

static bool environments_equal(const struct exported *a, const struct exported *b)
{
    for (; a && b; a = a->next, b = b->next)
        if (strcmp(a->name, b->name) != 0 || strcmp(a->value, b->value) != 0)
            return false;
    return a == b;
}

void translated_keys_share(struct translated_keys *shared, const struct translated_keys *other)
{
    for (struct translated_keys_item *item = shared->items; item; item = item->next)
        if (!text_equal(item->value.text, translated_keys_get(other, item->key).text))
            item->value.text = NULL;
    if (!environments_equal(shared->environment.first, other->environment.first))
        shared->environment.first = NULL;
}

static void write_environment(struct translation *translation, struct section *section,
                              const struct exports *environment)
{
    struct buffer entry = {0};
    for (const struct exported *each = environment->first; each && !entry.failed;
         each = each->next) {
        buffer_clear(&entry);
        buffer_printf(&entry, "%s=", each->name);
        quote_value(&entry, each->value);
        if (entry.failed)
            load_out_of_memory(translation->load);
        else
            document_add_value(translation->document, section, &keys[KEY_ENV], entry.data,
                               environment->origin);
    }
    buffer_free(&entry);
}

void translated_keys_write(const struct translated_keys *translated, struct section *section,
                           const struct translated_keys *inherited)
{
    struct translation *translation = translated->translation;
    if (!section)
        return;
    for (enum key_id key = 0; key < KEY_COUNT; key++) {
        struct value value = translated_keys_get(translated, key);
        bool needs_default = !inherited && keys[key].flags & KEY_INHERITED &&
                             !(defaults[key].is_ours_too && translation->owns_root);
        if (!value.text && needs_default)
            value = (struct value){defaults[key].text, section->origin};
        if (value.text && !(inherited && translated_keys_get(inherited, key).text))
            document_add_value(translation->document, section, &keys[key], value.text,
                               value.origin);
    }
    if (!inherited)
        write_environment(translation, section, &translation->environment);
    if (!inherited || !inherited->environment.first)
        write_environment(translation, section, &translated->environment);
}
