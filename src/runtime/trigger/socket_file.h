/* The file of a listening unix socket. */
#ifndef RUNTIME_TRIGGER_SOCKET_FILE_H
#define RUNTIME_TRIGGER_SOCKET_FILE_H

#include "runtime/trigger/sockets.h"

/* Binds `held`, in the place of a socket file that nobody listens on. Even after a failure, the
 * file may have to be removed. */
bool socket_file_make(struct held_socket *held, const struct spec_address *address,
                      struct error *error);

/* These two do nothing to a TCP socket, or to another file that has taken its place. */
bool socket_file_set_access(const struct held_socket *held, const struct spec_address *address,
                            struct error *error);
void socket_file_remove(const struct held_socket *held);

#endif
