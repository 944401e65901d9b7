/* What shows that a daemon runs on a socket's path even after all its files have been removed: a
 * listening socket in the abstract namespace, named @scoped/HASH-OF-THE-PATH/RANDOM.
 *
 * Any user can bind any abstract name. The random part keeps them from taking ours first, and a
 * lock counts only if SO_PEERCRED says that this user or root holds it. */
#ifndef CONTROL_INSTANCE_LOCK_H
#define CONTROL_INSTANCE_LOCK_H

#include <stdbool.h>
#include <sys/types.h>

/* Returns the socket, or -1. It becomes readable when another daemon has asked about the path. */
int instance_lock_take(const char *path);
/* Whether another live daemon has taken it. The path and its directories need not exist. */
bool instance_lock_is_held(const char *path);

/* Whether the process that made the other end of this connection listen has ended. A child between
 * clone and exec keeps a killed daemon's sockets open. */
bool listener_has_ended(int connection, int wait_ms);

/* How long to wait for a daemon that may just have been killed. */
enum { DYING_DAEMON_MS = 100 };

#endif
