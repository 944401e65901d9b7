/* What `exec` and `with` have in common: a tree that lives as long as its caller. */
#ifndef CONTROL_WORK_H
#define CONTROL_WORK_H

#include "control/operation.h"

/* For the descriptors of both commands. */
void work_run(const struct call *call);
void work_hear(struct pending *pending, const json_t *line);

/* The top of the tree that the client has attached, or NULL. */
struct member *work_top(const struct client *client);
/* Makes the client the owner of `spec` on top of `scope`. On failure it has been told. */
struct operation *work_attach(struct client *client, const struct command *command,
                              struct member *scope, struct spec *spec);

#endif
