/* The fields of a struct as a table, so that comparing, copying and saving it are each written
 * once. The tables of spec.h's groups come from keys.def.
 *
 * The quoted names in a table are the format of the upgrade state. Add names, but never change one.
 */
#ifndef SPEC_LAYOUT_H
#define SPEC_LAYOUT_H

#include "base/names.h"
#include "spec/spec.h"

/* The flags of a row of keys.def. */
enum {
    KEY_INHERITED = 1, /* on a scope, it is the default for the members */
    KEY_REPEATS = 2,
    KEY_OF_POOL = 4,         /* with `instances`, it is the scope's rather than each instance's */
    KEY_KNOWS_PID = 8,       /* $SCOPED_PID may be used */
    KEY_FORCES_RESTART = 16, /* a reload that changes it restarts the member */
    /* It decides only what the member's own processes do, and when. The daemon may use any other
     * key with root's rights, so config/trust.c checks where its variables come from. */
    KEY_UNPRIVILEGED = 32,
};

enum field_kind {
    FIELD_NUMBER, /* an integer, enum or bool of `size` bytes */
    FIELD_BYTES,  /* `size` of them */
    FIELD_TEXT,   /* const char *, or NULL */
    FIELD_WORDS,  /* spec_words */
    FIELD_STRUCT, /* laid out as `inner` */
    FIELD_ARRAY,  /* a pointer to items laid out as `inner`; a size_t at `count_offset` */
};

struct field {
    const char *name;
    enum field_kind kind;
    uint16_t offset, size, count_offset;
    const struct layout *inner;
    const struct names *values; /* a number that is saved by name */
    bool is_flag;               /* a number that is saved as true or false */
    bool forces_restart;
};

struct layout {
    size_t size, count;
    const struct field *fields;
};

/* The rows of a table, which first defines OWNER as the struct that it describes. */
#define ROW(key, member, field_kind) \
    .name = (key), .kind = (field_kind), .offset = offsetof(OWNER, member)
#define ROW_SIZED(key, member, field_kind) \
    ROW(key, member, field_kind), .size = sizeof((OWNER *)0)->member
#define ROW_NUMBER(key, member) ROW_SIZED(key, member, FIELD_NUMBER)
#define ROW_FLAG(key, member) ROW_NUMBER(key, member), .is_flag = true
#define ROW_ENUM(key, member, names) ROW_NUMBER(key, member), .values = &(names)
#define ROW_TEXT(key, member) ROW(key, member, FIELD_TEXT)
#define ROW_WORDS(key, member) ROW(key, member, FIELD_WORDS)
#define ROW_STRUCT(key, member, layout) ROW(key, member, FIELD_STRUCT), .inner = &(layout)
#define ROW_ARRAY(key, member, counter, layout) \
    ROW(key, member, FIELD_ARRAY), .count_offset = offsetof(OWNER, counter), .inner = &(layout)
#define LAYOUT(rows)                          \
    {                                         \
        sizeof(OWNER), COUNT_OF(rows), (rows) \
    }

extern const struct layout layout_process, layout_log, layout_policy, layout_hooks, layout_checks,
    layout_triggers, layout_daemon, layout_source, layout_scale;
extern const struct names sink_kind_names;

/* The value of a text, words or array field, and the length of an array. */
const void *field_pointer(const struct field *field, const void *owner);
size_t field_count(const struct field *field, const void *owner);

bool field_equal(const struct field *field, const void *a_owner, const void *b_owner);
bool layout_equal(const struct layout *layout, const void *a, const void *b);

/* Equal values have equal hashes. */
uint64_t layout_hash(const struct layout *layout, const void *value, uint64_t hash);

#endif
