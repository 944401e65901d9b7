/* Where the control socket is when nobody names it. The daemon and its client must agree. */
#ifndef BASE_SOCKET_PATH_H
#define BASE_SOCKET_PATH_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/socket.h>
#include <sys/un.h>

#define SOCKET_PATH_SYSTEM "/run/scoped/control.sock"

enum { SOCKET_PATH_SIZE = sizeof((struct sockaddr_un){0}.sun_path) };

struct socket_paths {
    size_t count;
    char items[3][SOCKET_PATH_SIZE];
};

/* This user's, best first. */
struct socket_paths socket_path_defaults(void);
/* Whether a default's directory is a real one that only this user or root can write. Anybody
 * could have made the one under /tmp, so neither side uses a default without asking this. */
bool socket_path_is_private(const char *path);
/* False, with ENAMETOOLONG, if the path does not fit. */
bool socket_path_address(const char *path, struct sockaddr_un *address);
/* The same, where "@NAME" is an abstract address. Returns the size to bind or connect with, or 0.
 */
socklen_t socket_path_parse(const char *name, struct sockaddr_un *address);

#endif
