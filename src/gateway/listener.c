#include "gateway/listener.h"

#include "base/file.h"
#include "base/port.h"
#include "base/safe_socket.h"
#include "base/text.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { SOCKET_TYPE = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC };

static bool refuse_address(const char *address, struct error *error)
{
    error_set(error, "cannot listen on \"%s\": expected tcp:HOST:PORT or unix:PATH", address);
    errno = EINVAL;
    return false;
}

static bool is_loopback(const struct sockaddr *address)
{
    const void *any = address;
    if (address->sa_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)any)->sin6_addr);
    return ntohl(((const struct sockaddr_in *)any)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

/* A name with both kinds of address, such as localhost, means its IPv4 one. */
static const struct addrinfo *choose(const struct addrinfo *found)
{
    for (const struct addrinfo *each = found; each; each = each->ai_next)
        if (each->ai_family == AF_INET)
            return each;
    return found;
}

static bool bind_tcp(struct listener *listener, const char *address, const char *authority,
                     struct error *error)
{
    const char *colon = strrchr(authority, ':'), *port = colon ? colon + 1 : "";
    if (!*port || port[strspn(port, "0123456789")] || strtoul(port, NULL, 10) > PORT_HIGHEST)
        return refuse_address(address, error);
    int brackets = *authority == '[' && colon[-1] == ']';
    char host[NI_MAXHOST];
    snprintf(host, sizeof host, "%.*s", (int)(colon - authority) - 2 * brackets,
             authority + brackets);

    struct addrinfo *found, hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_PASSIVE};
    int status = getaddrinfo(*host && strcmp(host, "*") != 0 ? host : NULL, port, &hints, &found);
    if (status != 0) {
        errno = EADDRNOTAVAIL;
        return error_set(error, "cannot listen on %s: %s", address, gai_strerror(status));
    }
    const struct addrinfo *chosen = choose(found);
    const int on = 1, fd = listener->fd = socket(chosen->ai_family, SOCKET_TYPE, 0);
    listener->access.is_loopback = is_loopback(chosen->ai_addr);
    bool is_bound = fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
                    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0 &&
                    bind(fd, chosen->ai_addr, chosen->ai_addrlen) == 0;
    freeaddrinfo(found);
    return is_bound || error_set_errno(error, "cannot listen on %s", address);
}

static void remove_if_stale(const struct safe_path *found)
{
    struct stat file;
    struct error ignored;
    int fd = socket(AF_UNIX, SOCKET_TYPE, 0);
    if (fd < 0)
        return;
    if (safe_stat(found, &file) && S_ISSOCK(file.st_mode) &&
        !safe_connect(found->path, fd, "connect to", &ignored) && errno == ECONNREFUSED)
        unlinkat(found->directory, found->name, 0);
    close(fd);
}

/* Nobody can connect before listen(2), so the permissions come in time. */
static bool bind_found(struct listener *listener, struct safe_path *found,
                       struct listener_permissions wanted, struct error *error)
{
    remove_if_stale(found);
    listener->fd = socket(AF_UNIX, SOCKET_TYPE, 0);
    if (listener->fd < 0)
        return safe_fail(found, error);
    if (!safe_bind(found, listener->fd, error))
        return false;
    const struct stat *file = &listener->file;
    bool has_owner = wanted.user != (uid_t)-1 || wanted.group != (gid_t)-1;
    return (safe_stat(found, &listener->file) &&
            (wanted.mode == (mode_t)-1 || safe_socket_chmod(found, file, wanted.mode)) &&
            (!has_owner || safe_socket_chown(found, file, wanted.user, wanted.group))) ||
           safe_fail(found, error);
}

static bool bind_unix(struct listener *listener, const char *path,
                      struct listener_permissions permissions, struct error *error)
{
    struct safe_path found;
    if (!socket_path_address(path, &(struct sockaddr_un){0}))
        return error_set_errno(error, "cannot listen on %s", path);
    if (!safe_find(&found, path, SAFE_ENTRY, "listen on", error))
        return false;
    snprintf(listener->path, sizeof listener->path, "%s", path);
    bool is_bound = bind_found(listener, &found, permissions, error);
    safe_close(&found);
    return is_bound;
}

bool listener_open(struct listener *listener, const char *address,
                   struct listener_permissions permissions, struct error *error)
{
    const char *path = text_after(address, "unix:"), *authority = text_after(address, "tcp:");
    bool is_bound = path && *path ? bind_unix(listener, path, permissions, error)
                    : authority   ? bind_tcp(listener, address, authority, error)
                                  : refuse_address(address, error);
    return is_bound && (listen(listener->fd, SOMAXCONN) == 0 ||
                        error_set_errno(error, "cannot listen on %s", address));
}

#ifndef __GLIBC__
/* In place of the C library's, for numeric names. libevent 2.1 asks for the name of every peer and
 * exits if that fails, as it does in musl for a unix socket. */
int getnameinfo(const struct sockaddr *address, socklen_t size UNUSED, char *host,
                socklen_t host_size, char *port, socklen_t port_size, int flags UNUSED)
{
    const struct sockaddr_in *v4 = (const void *)address;
    const struct sockaddr_in6 *v6 = (const void *)address;
    in_port_t number = 0;
    snprintf(host, host_size, "localhost");
    if (address->sa_family == AF_INET) {
        inet_ntop(AF_INET, &v4->sin_addr, host, host_size);
        number = v4->sin_port;
    } else if (address->sa_family == AF_INET6) {
        inet_ntop(AF_INET6, &v6->sin6_addr, host, host_size);
        number = v6->sin6_port;
    }
    snprintf(port, port_size, "%u", ntohs(number));
    return 0;
}
#endif

void listener_print_url(const struct listener *listener, const char *token)
{
    struct sockaddr_storage address = {0};
    socklen_t size = sizeof address;
    char host[NI_MAXHOST] = "", port[NI_MAXSERV] = "";
    getsockname(listener->fd, (struct sockaddr *)&address, &size);
    getnameinfo((struct sockaddr *)&address, size, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    if (*listener->path)
        printf("unix://%s", listener->path);
    else if (address.ss_family == AF_INET6)
        printf("http://[%s]:%s/", host, port);
    else
        printf("http://%s:%s/", host, port);
    printf("%s%s\n", token ? "?token=" : "", token ? token : "");
    fflush(stdout);
}

void listener_remove_files(const struct listener *listeners)
{
    for (const struct listener *each = listeners; each; each = each->next) {
        struct safe_path found;
        struct error ignored;
        if (!*each->path || !safe_find(&found, each->path, SAFE_ENTRY, "remove", &ignored))
            continue;
        if (file_is_at(found.directory, found.name, &each->file))
            unlinkat(found.directory, found.name, 0);
        safe_close(&found);
    }
}
