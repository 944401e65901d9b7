/* Gives the control server what it needs from the runtime, the configuration and the upgrade. */
#ifndef SCOPED_CONTROL_HOST_H
#define SCOPED_CONTROL_HOST_H

#include "scoped/daemon.h"

/* Makes daemon->control, if there is a socket. */
bool control_host_start(struct daemon *daemon, struct error *error);

#endif
