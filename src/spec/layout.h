/* The fields of each group as a table, so that comparing, copying and saving a group are each
 * written once. A field that is added to spec.h gets a line in layout.c. */
#ifndef SPEC_LAYOUT_H
#define SPEC_LAYOUT_H

#include "spec/spec.h"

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
};

struct layout {
    size_t size, count;
    const struct field *fields;
};

extern const struct layout layout_process, layout_log, layout_policy, layout_hooks, layout_checks,
    layout_triggers, layout_daemon, layout_source;

/* The value of a text, words or array field, and the length of an array. */
const void *field_pointer(const struct field *field, const void *owner);
size_t field_count(const struct field *field, const void *owner);

bool layout_equal(const struct layout *layout, const void *a, const void *b);
/* Equal values have equal hashes. */
uint64_t layout_hash(const struct layout *layout, const void *value, uint64_t hash);

#endif
