/* The tree that a builder has gathered, and how it is put in order. */
#ifndef SPEC_DRAFT_H
#define SPEC_DRAFT_H

#include "spec/builder.h"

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

#endif
