/* Listening sockets: one for each address, however many members hold it. */
#ifndef RUNTIME_TRIGGER_SOCKETS_H
#define RUNTIME_TRIGGER_SOCKETS_H

#include "runtime/endpoint.h"
#include "spec/spec.h"

#include <jansson.h>

/* Starts zeroed, and needs no freeing once every socket is released. */
struct sockets {
    void *by_endpoint; /* for tsearch */
};

struct held_socket {
    struct endpoint endpoint;
    int fd;
    unsigned holders;
    dev_t device; /* with `inode`: the file of a unix socket, so that we remove no other */
    ino_t inode;
    char file[]; /* its path, or "" */
};

/* `replaced` is a socket that the caller is about to release, or NULL. The new one may overlap it,
 * as 0.0.0.0:80 does 127.0.0.1:80. */
struct held_socket *sockets_acquire(struct sockets *sockets, struct ev_loop *loop,
                                    const struct spec_address *address,
                                    const struct held_socket *replaced, struct error *error);
/* The last holder closes it and removes its file. */
void sockets_release(struct sockets *sockets, struct held_socket *held);

/* Its descriptor, listening again if the last process to have it has shut it down. */
int sockets_lend(const struct held_socket *held);

json_t *sockets_save(const struct held_socket *held, json_t *kept);
/* In place of sockets_acquire, after an upgrade. NULL on failure. */
struct held_socket *sockets_restore(struct sockets *sockets, const struct spec_address *address,
                                    const json_t *saved);

/* socket_file.c: the file of a listening unix socket. */

/* Binds `held`, in the place of a socket file that nobody listens on. Even after a failure, the
 * file may have to be removed. */
bool socket_file_make(struct held_socket *held, const struct spec_address *address,
                      struct error *error);

/* These two do nothing to a TCP socket, or to another file that has taken its place. */
bool socket_file_set_access(const struct held_socket *held, const struct spec_address *address,
                            struct error *error);
void socket_file_remove(const struct held_socket *held);

#endif
