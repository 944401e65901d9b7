#include "runtime/endpoint.h"

#include "base/macros.h"
#include "base/socket_path.h"

#include <errno.h>
#include <netdb.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* getaddrinfo cannot be cancelled, and a dead name server must not take all of offload's threads.
 */
enum { LOOKUPS_MAX = 256 };
static atomic_int lookup_count;

bool endpoint_of_socket(struct endpoint *endpoint, int fd)
{
    memset(endpoint, 0, sizeof *endpoint);
    endpoint->size = sizeof endpoint->local;
    return getsockname(fd, &endpoint->any, &endpoint->size) == 0;
}

int endpoint_compare(const struct endpoint *a, const struct endpoint *b)
{
    if (a->size != b->size)
        return a->size < b->size ? -1 : 1;
    return memcmp(&a->local, &b->local, a->size);
}

in_port_t endpoint_port(const struct endpoint *endpoint)
{
    if (endpoint->any.sa_family == AF_UNIX)
        return 0;
    return endpoint->any.sa_family == AF_INET ? endpoint->v4.sin_port : endpoint->v6.sin6_port;
}

bool endpoint_is_abstract(const struct endpoint *endpoint)
{
    return endpoint->any.sa_family == AF_UNIX && !endpoint->local.sun_path[0];
}

bool endpoints_from_path(struct endpoints *endpoints, const char *path, struct error *error)
{
    memset(endpoints, 0, sizeof *endpoints);
    struct endpoint *endpoint = &endpoints->items[endpoints->count++];
    endpoint->size = socket_path_parse(path, &endpoint->local);
    return endpoint->size > 0 ||
           error_set(error, "a socket's path may have %d bytes, and this one has %zu",
                     SOCKET_PATH_SIZE - 1, strlen(path));
}

static int add_resolved(struct endpoints *endpoints, const char *host, const char *port, int flags)
{
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = flags | AI_NUMERICSERV};
    struct addrinfo *list;
    int code = getaddrinfo(host, port, &hints, &list);
    if (code != 0)
        return code;
    for (struct addrinfo *each = list; each && endpoints->count < ENDPOINTS_MAX;
         each = each->ai_next) {
        struct endpoint *endpoint = &endpoints->items[endpoints->count++];
        endpoint->size = each->ai_addrlen;
        memcpy(&endpoint->local, each->ai_addr, each->ai_addrlen);
    }
    freeaddrinfo(list);
    return 0;
}

bool endpoints_from_literal(struct endpoints *endpoints, const char *host, const char *port)
{
    memset(endpoints, 0, sizeof *endpoints);
    if (strcasecmp(host, "localhost") == 0) {
        add_resolved(endpoints, "127.0.0.1", port, AI_NUMERICHOST);
        add_resolved(endpoints, "::1", port, AI_NUMERICHOST);
    } else {
        add_resolved(endpoints, host, port, AI_NUMERICHOST);
    }
    return endpoints->count > 0;
}

static void resolve(struct offload *call)
{
    struct name_lookup *lookup = CONTAINER_OF(call, struct name_lookup, call);
    lookup->code = add_resolved(&lookup->endpoints, lookup->host, lookup->port, 0);
}

static void discard(struct offload *call)
{
    free(CONTAINER_OF(call, struct name_lookup, call));
    lookup_count--;
}

struct name_lookup *endpoints_look_up(struct ev_loop *loop, const char *host, const char *port,
                                      struct error *error)
{
    errno = EAGAIN;
    size_t size = sizeof(struct name_lookup) + strlen(host) + strlen(port) + 2;
    struct name_lookup *lookup = lookup_count < LOOKUPS_MAX ? calloc(1, size) : NULL;
    if (lookup) {
        lookup->call = (struct offload){.run = resolve, .discard = discard};
        lookup->port = memcpy(stpcpy(lookup->host, host) + 1, port, strlen(port) + 1);
        if (offload_start(loop, &lookup->call)) {
            lookup_count++;
            return lookup;
        }
    }
    error_set_errno(error, "cannot look the name up");
    free(lookup);
    return NULL;
}

bool endpoints_from_lookup(struct endpoints *endpoints, const struct name_lookup *lookup,
                           struct error *error)
{
    if (offload_is_pending(&lookup->call))
        return error_set(error, "the name could not be looked up in time");
    if (lookup->code != 0)
        return error_set(error, "%s", gai_strerror(lookup->code));
    *endpoints = lookup->endpoints;
    return true;
}
