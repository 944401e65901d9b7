/* Deep copies into an arena, in which equal texts and equal groups are stored once. A failure
 * yields NULL and shows in the arena's `failed`. */
#ifndef SPEC_INTERN_H
#define SPEC_INTERN_H

#include "base/table.h"
#include "spec/layout.h"

struct intern_texts {
    struct arena *arena;
    struct table table;
};

/* The groups of one layout. */
struct intern_groups {
    const struct layout *layout;
    const void *fallback; /* the default group */
    const void *latest;   /* neighbours are mostly alike, so this is tried before hashing */
    struct table table;
};

const char *intern_text(struct intern_texts *texts, const char *text);
spec_words intern_words(struct intern_texts *texts, spec_words words);
/* Copies `count` values. They are not shared, but their texts are. */
void *intern_array(struct intern_texts *texts, const struct layout *layout, const void *values,
                   size_t count);
/* NULL stands for the default group. */
const void *intern_group(struct intern_texts *texts, struct intern_groups *groups,
                         const void *group);

#endif
