/* A tree at rest as JSON: its specs, and where each member stands. */
#ifndef SCOPED_UPGRADE_TREE_H
#define SCOPED_UPGRADE_TREE_H

#include "core/image.h"

#include <jansson.h>

/* NULL without memory. */
json_t *tree_save(const struct core *core);

/* The declared spec, for core_new. */
struct spec *tree_read_spec(const json_t *saved, struct error *error);

/* Puts back a tree of `exec` or `with`, with core_attach. */
typedef void tree_attacher(void *context, struct member *scope, struct spec *spec);

/* In place of core_boot; core_resume follows. It restores as much as it can, even if it fails. */
bool tree_restore(struct core *core, const json_t *saved, tree_attacher *attach, void *context,
                  struct error *error);

/* Whether tree_restore would succeed. It touches nothing outside its own memory. */
bool tree_check(const json_t *saved, struct error *error);

#endif
