/* Finds the daemon: by -s, by the file of -c, by $SCOPED_SOCKET, or where it listens by default. */
#ifndef CLIENT_LOCATE_H
#define CLIENT_LOCATE_H

#include "base/socket_path.h"
#include "client/connection.h"
#include "scopectl/invocation.h"

/* Connects, and leaves the socket's name in `path`. Any other status comes with an error. */
enum exit_status locate_daemon(const struct invocation *invocation, struct connection *connection,
                               char path[SOCKET_PATH_SIZE], struct error *error);

#endif
