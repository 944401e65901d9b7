/* The signals that the daemon gets. They stay blocked and are read from a descriptor, so none is
 * lost to PID 1's rules or across an upgrade, and none kills the daemon by default. */
#ifndef SCOPED_SIGNALS_H
#define SCOPED_SIGNALS_H

#include "scoped/daemon.h"

/* Keeps them pending until signals_watch. */
void signals_hold(void);
bool signals_watch(struct daemon *daemon, struct error *error);
void signals_unwatch(struct daemon *daemon);

#endif
