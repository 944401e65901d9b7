/* `exec` and `with`, which add members that stay in the tree for as long as the client does. */
#ifndef CONTROL_COMMANDS_TRANSIENT_H
#define CONTROL_COMMANDS_TRANSIENT_H

#include "control/operation.h"

bool transient_is_command(const struct command *command);
/* The top of the members that the client has added, or NULL. */
struct member *transient_top(const struct client *client);
/* Makes the client the owner of `spec` on top of `scope`. On failure it has been told. */
struct operation *transient_add(struct client *client, const struct command *command,
                                struct member *scope, struct spec *spec);

#endif
