/* The keys of spec/keys.def as the parser sees them: their names, types and sections. */
#ifndef CONFIG_KEYS_H
#define CONFIG_KEYS_H

#include "spec/layout.h"

#define PARSE(id, ...) id,
#define STORE(...)
#define DEFAULT(...)
enum key_id {
#include "spec/keys.def"
    KEY_COUNT,
};
#undef PARSE
#undef STORE
#undef DEFAULT

/* The sections that a key may stand in. */
enum {
    IN_ROOT = 1,
    IN_SCOPE = 2,
    IN_SERVICE = 4,
    IN_JOB = 8,
    IN_SCOPES = IN_ROOT | IN_SCOPE,
    IN_PROGRAMS = IN_SERVICE | IN_JOB,
    IN_MEMBERS = IN_SCOPE | IN_PROGRAMS,
    IN_ALL_BUT_JOBS = IN_SCOPES | IN_SERVICE,
    IN_ALL = IN_SCOPES | IN_PROGRAMS,
};

struct key {
    const char *name;
    const struct value_type *type;
    uint16_t offset, size; /* of its field in struct settings */
    uint8_t sections, flags;
    int64_t least, most;      /* of a number or duration; `most` is unbounded if 0 */
    const char *unbounded;    /* the word for no limit, if there is one */
    const char *const *words; /* of a keyword, by value; ends with NULL */
};

extern const struct key keys[KEY_COUNT];

/* One of the IN_ bits. */
unsigned key_section(enum spec_kind kind, bool is_root);
/* Whatever the letter case, and with - for _. Of two keys of one name, the one for `section`. */
const struct key *key_find(const char *name, unsigned section);
/* The key for `section` that a mistyped or foreign name probably stands for, or NULL. */
const struct key *key_suggest(const char *name, unsigned section);

/* What a node was made from, but for its `instances`. */
struct settings settings_of_node(const struct spec_node *node);
/* Puts every key that is not inherited back to its default. */
void settings_keep_inherited(struct settings *settings);

#endif
