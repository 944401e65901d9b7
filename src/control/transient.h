/* What `exec` and `with` have in common: a tree that lives as long as its caller. */
#ifndef CONTROL_TRANSIENT_H
#define CONTROL_TRANSIENT_H

#include "control/operation.h"

/* For the descriptors of both commands. */
void transient_run(const struct call *call);
void transient_on_input(struct pending *pending, const json_t *line);

/* The top of the tree that the client has attached, or NULL. */
struct member *transient_top(const struct client *client);
/* Makes the client the owner of `spec` on top of `scope`. On failure it has been told. */
struct operation *transient_add(struct client *client, const struct command *command,
                                struct member *scope, struct spec *spec);

#endif
