#include "runtime/trigger/sockets.h"

#include "loop/descriptor.h"
#include "protocol/descriptors.h"
#include "protocol/values.h"

#include <errno.h>
#include <limits.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

/* A name to listen on is one of this machine's, which needs no name server. */
#define LOOKUP_TIMEOUT (500 * MILLISECOND)

static int compare_endpoints(const void *a, const void *b)
{
    const struct held_socket *first = a, *second = b;
    int order = strcmp(first->file, second->file);
    return order ? order : endpoint_compare(&first->endpoint, &second->endpoint);
}

static const char *file_of(const struct spec_address *address)
{
    return address->path && *address->path != '@' ? address->path : "";
}

/* A file's path may be too long for an address, so it is kept beside one that names the root. */
static bool resolve_unix(struct endpoints *endpoints, const struct spec_address *address,
                         struct error *error)
{
    return endpoints_from_path(endpoints, *file_of(address) ? "/" : address->path, error);
}

/* With one more holder. A new one has no descriptor yet. */
static struct held_socket *hold(struct sockets *sockets, const struct endpoint *endpoint,
                                const char *file)
{
    size_t size = strlen(file) + 1;
    struct held_socket *fresh = calloc(1, sizeof *fresh + size);
    if (!fresh)
        return NULL;
    memcpy(fresh->file, file, size);
    memcpy(&fresh->endpoint, endpoint, sizeof *endpoint);
    fresh->fd = -1;
    struct held_socket **found = tsearch(fresh, &sockets->by_endpoint, compare_endpoints);
    if (!found || *found != fresh)
        free(fresh);
    if (!found)
        return NULL;
    (*found)->holders++;
    return *found;
}

void sockets_release(struct sockets *sockets, struct held_socket *held)
{
    if (--held->holders > 0)
        return;
    socket_file_remove(held);
    descriptor_close(&held->fd);
    tdelete(held, &sockets->by_endpoint, compare_endpoints);
    free(held);
}

static bool resolve(struct ev_loop *loop, struct endpoints *endpoints,
                    const struct spec_address *address, struct error *error)
{
    if (address->path)
        return resolve_unix(endpoints, address, error);
    if (endpoints_from_literal(endpoints, address->host, address->port))
        return true;
    struct name_lookup *lookup = endpoints_look_up(loop, address->host, address->port, error);
    if (!lookup)
        return false;
    offload_wait(&lookup->call, LOOKUP_TIMEOUT);
    bool resolved = endpoints_from_lookup(endpoints, lookup, error);
    offload_abandon(&lookup->call);
    return resolved;
}

static bool set_option(int fd, int level, int option, int value)
{
    return setsockopt(fd, level, option, &value, sizeof value) == 0;
}

/* The kernel trims the backlog to its own limit. It holds the clients during a restart. */
static bool start_listening(const struct held_socket *held)
{
    return listen(held->fd, INT_MAX) == 0;
}

static bool bind_and_listen(const struct held_socket *held)
{
    return bind(held->fd, &held->endpoint.any, held->endpoint.size) == 0 && start_listening(held);
}

static bool bind_port(const struct held_socket *held)
{
    return set_option(held->fd, SOL_SOCKET, SO_REUSEADDR, 1) &&
           (held->endpoint.any.sa_family != AF_INET6 ||
            set_option(held->fd, IPPROTO_IPV6, IPV6_V6ONLY, 1)) &&
           bind_and_listen(held);
}

/* The port is shared only for this moment, so that no other program can join it. */
static bool bind_port_beside(const struct held_socket *held, const struct held_socket *replaced)
{
    bool bound = set_option(replaced->fd, SOL_SOCKET, SO_REUSEPORT, 1) &&
                 set_option(held->fd, SOL_SOCKET, SO_REUSEPORT, 1) && bind_port(held);
    int failure = errno;
    set_option(replaced->fd, SOL_SOCKET, SO_REUSEPORT, 0);
    set_option(held->fd, SOL_SOCKET, SO_REUSEPORT, 0);
    errno = failure;
    return bound;
}

static bool open_socket(struct held_socket *held, const struct spec_address *address,
                        const struct held_socket *replaced, struct error *error)
{
    held->fd = socket(held->endpoint.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    bool listening;
    if (held->fd < 0) {
        listening = false;
    } else if (endpoint_is_abstract(&held->endpoint)) {
        listening = bind_and_listen(held);
    } else if (address->path) {
        if (!socket_file_make(held, address, error))
            return false;
        listening = start_listening(held);
    } else if (replaced && endpoint_port(&replaced->endpoint) == endpoint_port(&held->endpoint)) {
        listening = bind_port_beside(held, replaced);
    } else {
        listening = bind_port(held);
    }
    return listening || error_set(error, "%s", strerror(errno));
}

struct held_socket *sockets_acquire(struct sockets *sockets, struct ev_loop *loop,
                                    const struct spec_address *address,
                                    const struct held_socket *replaced, struct error *error)
{
    struct error reason = {0};
    struct endpoints endpoints;
    if (resolve(loop, &endpoints, address, &reason)) {
        struct held_socket *held = hold(sockets, &endpoints.items[0], file_of(address));
        if (!held)
            error_set(&reason, "%s", strerror(ENOMEM));
        else if (held->fd >= 0 ? socket_file_set_access(held, address, &reason)
                               : open_socket(held, address, replaced, &reason))
            return held;
        else
            sockets_release(sockets, held);
    }
    if (reason.is_unsafe_path)
        *error = reason;
    else
        error_set(error, "cannot listen on %s: %s", address->text, reason.message);
    return NULL;
}

int sockets_lend(const struct held_socket *held)
{
    start_listening(held);
    return held->fd;
}

json_t *sockets_save(const struct held_socket *held, json_t *kept)
{
    return json_pack("{so sI sI}", "fd", descriptor_save(held->fd, kept), "device",
                     (json_int_t)held->device, "inode", (json_int_t)held->inode);
}

struct held_socket *sockets_restore(struct sockets *sockets, const struct spec_address *address,
                                    const json_t *saved)
{
    int fd = descriptor_restore(json_object_get(saved, "fd"));
    struct endpoints own;
    struct error ignored;
    /* The kernel may know a unix socket by a name in /proc: see safe_bind. */
    bool known = endpoint_of_socket(&own.items[0], fd) &&
                 (!address->path || resolve_unix(&own, address, &ignored));
    struct held_socket *held = known ? hold(sockets, &own.items[0], file_of(address)) : NULL;
    if (held) {
        held->fd = fd;
        held->device = (dev_t)number_at(saved, "device");
        held->inode = (ino_t)number_at(saved, "inode");
    }
    return held;
}
