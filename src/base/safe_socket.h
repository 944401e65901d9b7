/* Unix sockets behind the guard of safe_open.h. bind and connect take no directory descriptor, so
 * where another user could redirect the path, these may need /proc. */
#ifndef BASE_SAFE_SOCKET_H
#define BASE_SAFE_SOCKET_H

#include "base/safe_open.h"

/* As bind, to a path that was found for SAFE_ENTRY. */
bool safe_bind(const struct safe_path *found, int socket, struct error *error);
/* These two change nothing but the socket that `file` describes, and set only errno. */
bool safe_socket_chmod(struct safe_path *found, const struct stat *file, mode_t mode);
bool safe_socket_chown(struct safe_path *found, const struct stat *file, uid_t user, gid_t group);
/* As connect, whose errno it leaves. */
bool safe_connect(const char *path, int socket, const char *action, struct error *error);

#endif
