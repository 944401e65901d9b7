/* Makes and frees members. */
#ifndef CORE_TREE_H
#define CORE_TREE_H

#include "core/internal.h"

/* Members for every node of `spec`, not yet in their scopes' lists. Where `previous` has a member
 * of the same path and kind, that one is listed instead, and stays in `previous` as it is. */
struct tree *tree_new(struct core *core, struct spec *spec, const struct tree *previous);
/* The node of `spec` that has the path and kind of `node`, or NULL. */
const struct spec_node *tree_counterpart_in(const struct spec *spec, const struct spec_node *node);
/* Makes it the tree of all its members, and puts each in its scope. */
void tree_install(struct tree *tree);
/* Sets `gone` on the members that tree_free will free, so that lists of members can drop them. */
void tree_mark_gone(struct tree *tree);
/* Frees it with the members that it is the tree of. None of them may be in a scope that stays. */
void tree_free(struct tree *tree);

#endif
