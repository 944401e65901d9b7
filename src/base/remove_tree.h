/* Removes a directory that somebody else has filled. Safe in threads. */
#ifndef BASE_REMOVE_TREE_H
#define BASE_REMOVE_TREE_H

#include <stdbool.h>

/* It follows no link and enters no mount, and needs only a few descriptors at any depth. It removes
 * what it can; if anything is left it fails, with EBUSY for a mount. A missing name succeeds. */
bool remove_tree(int parent, const char *name);

#endif
