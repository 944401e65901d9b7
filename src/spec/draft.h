/* The tree that a builder has gathered, and how it is put in order. */
#ifndef SPEC_DRAFT_H
#define SPEC_DRAFT_H

#include "base/table.h"
#include "spec/builder.h"
#include "spec/layout.h"

/* Until the tree is arranged, a node's `index` is its position in `nodes`. */
struct draft_need {
    struct spec_node *from, *to;
    const char *file;
    uint32_t line;
};

struct draft {
    struct spec *spec;
    struct arena scratch;
    struct spec_node **nodes; /* as added */
    size_t count;
    struct draft_need *needs;
    size_t need_count;

    spec_complain *complain;
    void *context;
    bool faulty;
    struct error first_fault;
};

void draft_complain(struct draft *draft, const char *file, uint32_t line, const char *format, ...)
    PRINTF_LIKE(4, 5);

/* Fills in children, links, tiers, ranks and indexes, and the spec's two lists of nodes. Lack of
 * memory shows in one of the two arenas. */
void draft_arrange(struct draft *draft);

/* intern.c: deep copies into an arena, in which equal texts and equal groups are stored once. A
 * failure yields NULL and shows in the arena's `failed`. */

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
