/* Saves and restores the core's tree as records: the specs, and a snapshot of each member. */
#ifndef UPGRADE_TREE_H
#define UPGRADE_TREE_H

#include "core/snapshot.h"
#include "protocol/records.h"

void tree_save(const struct core *core, struct record_writer *writer);

/* The declared spec, for core_new. */
struct spec *tree_read_spec(struct records records, struct error *error);

/* Puts back a tree of `exec` or `with`, with core_add_transient. */
typedef void tree_transient_adder(void *context, struct member *scope, struct spec *spec);

/* In place of core_boot; core_resume follows. It restores as much as it can, even if it fails. */
bool tree_restore(struct core *core, struct records records, tree_transient_adder *add,
                  void *context, struct error *error);

#endif
