/* Socket addresses, from paths, numbers and names. */
#ifndef RUNTIME_ENDPOINT_H
#define RUNTIME_ENDPOINT_H

#include "base/error.h"
#include "loop/offload.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>

/* Unused bytes are zero, so that equal addresses are equal memory. */
struct endpoint {
    socklen_t size;
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
        struct sockaddr_un local;
    };
};

enum { ENDPOINTS_MAX = 4 };

struct endpoints {
    size_t count;
    struct endpoint items[ENDPOINTS_MAX];
};

/* The address that it is bound to. */
bool endpoint_of_socket(struct endpoint *endpoint, int fd);
int endpoint_compare(const struct endpoint *a, const struct endpoint *b);
/* In network order; 0 for a unix socket. */
in_port_t endpoint_port(const struct endpoint *endpoint);

/* Has no file. */
bool endpoint_is_abstract(const struct endpoint *endpoint);
/* "@NAME" is abstract. */
bool endpoints_from_path(struct endpoints *endpoints, const char *path, struct error *error);
/* Numbers and "localhost". False for a name that must be looked up. */
bool endpoints_from_literal(struct endpoints *endpoints, const char *host, const char *port);

/* getaddrinfo on a thread. Set `call.done` or wait for `call`; offload_abandon cancels and frees.
 */
struct name_lookup {
    struct offload call;
    void *owner;
    int code;
    struct endpoints endpoints;
    const char *port;
    char host[];
};

struct name_lookup *endpoints_look_up(struct ev_loop *loop, const char *host, const char *port,
                                      struct error *error);
/* Fails if the lookup is still pending. */
bool endpoints_from_lookup(struct endpoints *endpoints, const struct name_lookup *lookup,
                           struct error *error);

#endif
