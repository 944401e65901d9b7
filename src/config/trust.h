/* What a root daemon lets a less privileged user's files decide (docs/security.md). */
#ifndef CONFIG_TRUST_H
#define CONFIG_TRUST_H

#include "base/write_access.h"
#include "config/effective_settings.h"

/* Marks a variable whose value such a user has chosen, wholly or in part. */
struct taint {
    const char *file;
    struct write_access writer;
};

/* NULL if nobody could change the file who cannot change the configuration that names it. */
const struct taint *trust_taint_of(struct load *load, const struct source *file);
/* That of the variables of a running scope, for a file that `with` mounts in it. */
const struct taint *trust_taint_of_scope(struct load *load, const struct spec_node *scope);
/* That of a value made of two others. Either may be NULL. */
const struct taint *trust_join(struct arena *arena, const struct taint *a, const struct taint *b);

/* Reports the entry just read if it has used a tainted variable, and its key may not. */
bool trust_check_entry(struct effective_settings *effective, struct entry *entry);
/* Reports a member that would run as one user with the variables of another. A scope without
 * hooks loses those variables instead, so that `exec` and `with` do not inherit them. */
void trust_check_member(struct effective_settings *effective, enum spec_kind kind,
                        struct settings *settings);

#endif
