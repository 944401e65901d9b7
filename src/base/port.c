#include "base/port.h"

#include "base/file.h"
#include "base/random.h"
#include "base/socket_path.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

struct reservation {
    unsigned port, count;
    int fd;
};

static void *reservations; /* a tsearch tree */

static bool is_bound(const void *address, socklen_t size)
{
    int family = ((const struct sockaddr *)address)->sa_family, yes = 1;
    int fd = socket(family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes); /* TIME_WAIT does not count */
    if (family == AF_INET6)
        setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &yes, sizeof yes);
    bool bound = bind(fd, address, size) != 0 && errno == EADDRINUSE;
    close(fd);
    return bound;
}

bool port_is_in_use(unsigned port)
{
    struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_port = htons((uint16_t)port)};
    struct sockaddr_in6 v6 = {.sin6_family = AF_INET6, .sin6_port = v4.sin_port};
    return is_bound(&v4, sizeof v4) || is_bound(&v6, sizeof v6);
}

static int compare(const void *a, const void *b)
{
    return (int)((const struct reservation *)a)->port - (int)((const struct reservation *)b)->port;
}

static struct reservation *find(unsigned port)
{
    struct reservation **found = tfind(&(struct reservation){.port = port}, &reservations, compare);
    return found ? *found : NULL;
}

/* Nobody listens on it, so nobody can connect. */
static int bind_name(unsigned port)
{
    char name[SOCKET_PATH_SIZE];
    snprintf(name, sizeof name, "@scoped-port-%u", port);
    struct sockaddr_un address;
    socklen_t size = socket_path_parse(name, &address);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || bind(fd, (const struct sockaddr *)&address, size) == 0)
        return fd;
    file_close(fd);
    return -1;
}

bool port_reserve(unsigned port)
{
    struct reservation *reservation = find(port);
    if (reservation) {
        reservation->count++;
        return true;
    }
    if (!(reservation = malloc(sizeof *reservation)))
        return false;
    *reservation = (struct reservation){.port = port, .count = 1, .fd = bind_name(port)};
    if (reservation->fd >= 0 && tsearch(reservation, &reservations, compare))
        return true;
    file_close(reservation->fd);
    free(reservation);
    return false;
}

void port_release(unsigned port)
{
    struct reservation *reservation = find(port);
    if (--reservation->count > 0)
        return;
    tdelete(reservation, &reservations, compare);
    close(reservation->fd);
    free(reservation);
}

/* From `first` up to but not including `end`. Fails with EADDRINUSE if all are taken. */
static unsigned choose_between(unsigned first, unsigned end)
{
    unsigned count = end > first ? end - first : 0,
             start = (unsigned)(random_number() % PORT_HIGHEST);
    for (unsigned i = 0; i < count; i++) {
        unsigned port = first + (start + i) % count;
        if (find(port) || port_is_in_use(port))
            continue;
        if (port_reserve(port))
            return port;
        if (errno != EADDRINUSE)
            return 0;
    }
    errno = EADDRINUSE;
    return 0;
}

static unsigned first_ephemeral(void)
{
    enum { KERNEL_DEFAULT = 32768 };
    char text[32];
    return file_read_start(AT_FDCWD, "/proc/sys/net/ipv4/ip_local_port_range", text, sizeof text)
               ? (unsigned)strtoul(text, NULL, 10)
               : KERNEL_DEFAULT;
}

unsigned port_choose(void)
{
    unsigned port = choose_between(PORT_FIRST_AUTO, first_ephemeral());
    return port || errno != EADDRINUSE ? port : choose_between(PORT_FIRST_AUTO, PORT_HIGHEST + 1);
}
