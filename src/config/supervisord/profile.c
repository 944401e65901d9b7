#include "config/supervisord/profile.h"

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

struct profile_item {
    struct profile_item *next;
    enum key_id key;
    struct value value;
};

/* It hides an earlier value of the key. */
void profile_put(struct profile *profile, enum key_id key, struct value value, const char *native)
{
    if (!value.text || text_equal(native, defaults[key].text))
        return;
    struct profile_item draft = {profile->items, key, {native, value.origin}};
    struct profile_item *item = arena_copy(profile->translation->arena, &draft, sizeof draft);
    if (item)
        profile->items = item;
}

void profile_put_number(struct profile *profile, enum key_id key, struct value value,
                        int64_t number, const char *unit)
{
    if (value.text)
        profile_put(profile, key, value,
                    arena_printf(profile->translation->arena, "%" PRId64 "%s", number, unit));
}

void profile_put_text(struct profile *profile, enum key_id key, struct value value)
{
    if (!value.text)
        return;
    struct buffer quoted = {0};
    quote_value(&quoted, value.text);
    profile_put(profile, key, value, arena_keep(profile->translation->arena, &quoted));
}

static struct value profile_get(const struct profile *profile, enum key_id key)
{
    const struct profile_item *item = profile->items;
    while (item && item->key != key)
        item = item->next;
    return item ? item->value : (struct value){0};
}

struct profile profile_inheritable(const struct profile *profile)
{
    struct profile copy = {.translation = profile->translation,
                           .environment = profile->environment};
    for (enum key_id key = 0; key < KEY_COUNT; key++) {
        struct value value = profile_get(profile, key);
        if (keys[key].flags & KEY_INHERITED)
            profile_put(&copy, key, value, value.text);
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

void profile_share(struct profile *shared, const struct profile *other)
{
    for (struct profile_item *item = shared->items; item; item = item->next)
        if (!text_equal(item->value.text, profile_get(other, item->key).text))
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

void profile_write(const struct profile *profile, struct section *section,
                   const struct profile *inherited)
{
    struct translation *translation = profile->translation;
    if (!section)
        return;
    for (enum key_id key = 0; key < KEY_COUNT; key++) {
        struct value value = profile_get(profile, key);
        bool needs_default = !inherited && keys[key].flags & KEY_INHERITED &&
                             !(defaults[key].is_ours_too && translation->owns_root);
        if (!value.text && needs_default)
            value = (struct value){defaults[key].text, section->origin};
        if (value.text && !(inherited && profile_get(inherited, key).text))
            document_add_value(translation->document, section, &keys[key], value.text,
                               value.origin);
    }
    if (!inherited)
        write_environment(translation, section, &translation->environment);
    if (!inherited || !inherited->environment.first)
        write_environment(translation, section, &profile->environment);
}
