/* `daemon_user`: the daemon itself stops being root, before it opens or starts anything. */
#ifndef SCOPED_IDENTITY_H
#define SCOPED_IDENTITY_H

#include "base/error.h"

/* Does nothing for NULL, or for the user that we are. */
bool identity_assume(const char *user, struct error *error);

#endif
