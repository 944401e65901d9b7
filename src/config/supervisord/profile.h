/* The native keys of one translated process, until they are written into the document. There a
 * value that all processes of a group share stands once, on their scope. */
#ifndef CONFIG_SUPERVISORD_PROFILE_H
#define CONFIG_SUPERVISORD_PROFILE_H

#include "config/keys.h"
#include "config/supervisord/reader.h"

/* Each value is in the native syntax. One that is absent has supervisord's default. */
struct profile {
    struct translation *translation;
    struct profile_item *items;
    struct exports environment;
};

/* Each of these does nothing if `value.text` is NULL. */
void profile_put(struct profile *profile, enum key_id key, struct value value, const char *native);
void profile_put_number(struct profile *profile, enum key_id key, struct value value,
                        int64_t number, const char *unit);
/* The value itself, quoted. */
void profile_put_text(struct profile *profile, enum key_id key, struct value value);

/* What a scope can hand down of it. */
struct profile profile_inheritable(const struct profile *profile);
/* Narrows `shared` to what `other` has too. */
void profile_share(struct profile *shared, const struct profile *other);

/* Writes what the section does not have from `inherited` already. If that is NULL, nothing above
 * the section has supervisord's defaults, and they are written too. A NULL section is ignored. */
void profile_write(const struct profile *profile, struct section *section,
                   const struct profile *inherited);

#endif
