/* From what a person typed to a member. */
#ifndef CONTROL_LOOKUP_H
#define CONTROL_LOOKUP_H

#include "control/client.h"

/* A whole path wins; else the last names of exactly one will do. On failure the client has been
 * told why. */
struct member *lookup_member(struct client *client, const char *typed);

#endif
