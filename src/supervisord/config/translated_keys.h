/* The native keys of one translated process, until they are written into the document. There a
 * value that all processes of a group share stands once, on their scope. */
#ifndef SUPERVISORD_CONFIG_TRANSLATED_KEYS_H
#define SUPERVISORD_CONFIG_TRANSLATED_KEYS_H

#include "config/keys.h"
#include "supervisord/config/reader.h"

/* Each value is in the native syntax. One that is absent has supervisord's default. */
struct translated_keys {
    struct translation *translation;
    struct translated_keys_item *items;
    struct exports environment;
};

/* Each of these does nothing if `value.text` is NULL. */
void translated_keys_put(struct translated_keys *translated, enum key_id key, struct value value,
                         const char *native);
void translated_keys_put_number(struct translated_keys *translated, enum key_id key,
                                struct value value, int64_t number, const char *unit);
/* The value itself, quoted. */
void translated_keys_put_text(struct translated_keys *translated, enum key_id key,
                              struct value value);

/* What a scope can hand down of it. */
struct translated_keys translated_keys_inheritable(const struct translated_keys *translated);
/* Narrows `shared` to what `other` has too. */
void translated_keys_share(struct translated_keys *shared, const struct translated_keys *other);

/* Writes what the section does not have from `inherited` already. If that is NULL, nothing above
 * the section has supervisord's defaults, and they are written too. A NULL section is ignored. */
void translated_keys_write(const struct translated_keys *translated, struct section *section,
                           const struct translated_keys *inherited);

#endif
