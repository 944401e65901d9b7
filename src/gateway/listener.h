/* The sockets on which the gateway is reached. */
#ifndef GATEWAY_LISTENER_H
#define GATEWAY_LISTENER_H

#include "base/socket_path.h"
#include "gateway/access.h"

#include <sys/stat.h>

struct listener {
    struct listener *next;
    int fd;
    struct evhttp *http;
    struct access access;
    char path[SOCKET_PATH_SIZE]; /* of a unix socket; else "" */
    struct stat file;            /* the socket that was made there */
};

/* For a unix socket. -1 leaves each as it comes. */
struct listener_permissions {
    mode_t mode;
    uid_t user;
    gid_t group;
};

#define LISTENER_DEFAULTS ((struct listener_permissions){(mode_t)-1, (uid_t)-1, (gid_t)-1})

/* `address` is tcp:HOST:PORT or unix:PATH. errno is EADDRINUSE if another program has it, and
 * EINVAL if it is neither. */
bool listener_open(struct listener *listener, const char *address,
                   struct listener_permissions permissions, struct error *error);
/* Prints where a client finds it. `token` may be NULL. */
void listener_print_url(const struct listener *listener, const char *token);
/* Of the whole list, unless another program has put its own there. */
void listener_remove_files(const struct listener *listeners);

#endif
