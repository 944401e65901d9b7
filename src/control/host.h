/* What the server needs from the layers beside and above it: files, processes and the upgrade.
 * src/scoped/control_host.c has the real one. */
#ifndef CONTROL_HOST_H
#define CONTROL_HOST_H

#include "base/buffer.h"
#include "core/request.h"

struct control_host;

#endif
