/* Finds a member by a path or its last names, and suggests one after a typing error. */
#ifndef CONTROL_LOOKUP_H
#define CONTROL_LOOKUP_H

#include "base/error.h"
#include "core/core.h"

/* NULL sets `error`, and `code` to that of the refusal. See also lookup_member in call.h. */
struct member *lookup_in_tree(struct core *core, const char *typed, const char **code,
                              struct error *error);

#endif
