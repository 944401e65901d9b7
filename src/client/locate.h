/* Finds the daemon that a client's options mean, and connects to it. */
#ifndef CLIENT_LOCATE_H
#define CLIENT_LOCATE_H

#include "base/socket_path.h"
#include "client/connection.h"

#include <limits.h>

enum locate_result {
    LOCATE_CONNECTED,
    LOCATE_NO_DAEMON,
    LOCATE_BAD_CONFIG,   /* the file does not tell where the socket is */
    LOCATE_WRONG_DAEMON, /* the one that listens there runs another file */
    LOCATE_FAILED,       /* no permission, an unsafe path, or no descriptor or memory */
};

/* Uses the first that is given of: `socket`; `config_file`, as a project or by the socket that it
 * names; $SCOPED_SOCKET; the project around the current directory; and the default sockets. Both
 * arguments may be NULL. The daemon must run `config_file`. The connection blocks; `path` gets the
 * socket's name, for further connections. Any other result than LOCATE_CONNECTED sets `error`. */
enum locate_result locate_daemon(const char *socket, const char *config_file,
                                 struct connection *connection, char path[PATH_MAX],
                                 struct error *error);

#endif
