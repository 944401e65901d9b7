/* Privilege separation. The broker is a child that keeps the gateway's rights, never reads from the
 * network, and hands out two things: connections on which the daemon runs no command of the
 * client's choice, and the daemon's log files. The server itself gives its rights up. */
#ifndef GATEWAY_BROKER_H
#define GATEWAY_BROKER_H

#include "gateway/listener.h"

/* Forks the broker, and then drops the caller's privileges. */
bool broker_start(const char *control_socket, const struct listener *listeners,
                  struct error *error);
/* Waits while it removes the listeners' files and exits. */
void broker_stop(void);

/* Both return a descriptor, or -1 and set errno. */

/* The first line to come on it answers the broker's `restrict`. */
int broker_connect(void);
/* For reading. A path that is no log of the daemon is ENOENT. */
int broker_open_log(const char *path);

#endif
