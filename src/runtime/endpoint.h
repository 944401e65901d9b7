/* Socket addresses, from paths, numbers and names. */
#ifndef RUNTIME_ENDPOINT_H
#define RUNTIME_ENDPOINT_H

#include "base/error.h"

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

bool endpoints_from_path(struct endpoints *endpoints, const char *path, struct error *error);
/* Numbers and "localhost". False for a name that must be looked up. */
bool endpoints_from_literal(struct endpoints *endpoints, const char *host, const char *port);

/* Looks a name up on a thread. Returns a descriptor that becomes readable with the answer, or -1.
 * Closing it is all that it takes to cancel. */
int endpoints_look_up(const char *host, const char *port, struct error *error);
/* Reads the answer, and leaves the descriptor open. */
bool endpoints_from_lookup(struct endpoints *endpoints, int lookup, struct error *error);

#endif
