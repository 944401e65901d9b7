#ifndef GATEWAY_PRIVILEGES_H
#define GATEWAY_PRIVILEGES_H

#include "base/error.h"

/* For good: root becomes nobody, and any user loses its capabilities and the use of setuid files.
 */
bool privileges_drop(struct error *error);

#endif
