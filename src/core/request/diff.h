/* Compares the running tree with the spec that a reload, or its rollback, switches to. It changes
 * nothing, so `reload --dry-run` shares it. */
#ifndef CORE_REQUEST_DIFF_H
#define CORE_REQUEST_DIFF_H

#include "core/lifecycle/selection.h"

/* Never for the command of `scoped -- COMMAND`. */
bool diff_must_restart(const struct spec_node *running, const struct spec_node *wanted);
/* `other` lacks the node, but has its scope. */
bool diff_is_top(const struct spec *other, const struct spec_node *node);
/* It must restart, or is the top of what `to` lacks. */
bool diff_is_replaced(const struct member *member, const struct spec *to);
/* Whether its run can outlast the exchange, to be replaced afterwards. A run holds on to its
 * sockets, so those must stay the same. */
bool diff_can_run_on(const struct member *member, const struct spec *to, bool rolling);

/* Adds what has to stop for a target of `restart --reload`. */
void diff_select_target(struct selection *selection, struct member *target, const struct spec *to);
/* Adds what has to stop on the way to `to`: what differs, and what needs anything selected. */
void diff_select_to_stop(struct selection *selection, const struct tree *from,
                         const struct spec *to, bool rolling);

#endif
