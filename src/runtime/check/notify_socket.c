/* The address of a notification socket. It is a path where one can be made, since Ruby's client
 * takes "@name" for a file, and an abstract address is out of reach from another network namespace.
 */
#include "runtime/check/internal.h"

#include "base/random.h"
#include "base/socket_path.h"
#include "loop/descriptor.h"
#include "runtime/check/checks.h"
#include "runtime/endpoint.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The kernel says who sent each message, so any `user` may send. */
enum { DIRECTORY_MODE = 0711, SOCKET_MODE = 0666 };

/* All of a user's daemons share a directory. It lies beside that of a default control socket, which
 * may be closed to services. With an empty name, the address is the directory's. */
static bool name_beside(struct sockaddr_un *address, const char *control_socket, const char *name)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    int length = (int)(strrchr(control_socket, '/') - control_socket);
    return snprintf(address->sun_path, SOCKET_PATH_SIZE, "%.*s-notify/%s", length, control_socket,
                    name) < SOCKET_PATH_SIZE;
}

static void remove_if_stale(const char *control_socket, const char *name)
{
    struct sockaddr_un address;
    if (!name_beside(&address, control_socket, name) || !socket_path_is_private(address.sun_path))
        return;
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) < 0 &&
        errno == ECONNREFUSED)
        unlink(address.sun_path);
    descriptor_close(&fd);
}

void checks_remove_stale_sockets(void)
{
    struct socket_paths defaults = socket_path_defaults();
    for (size_t i = 0; i < defaults.count; i++) {
        struct sockaddr_un directory;
        DIR *entries =
            name_beside(&directory, defaults.items[i], "") ? opendir(directory.sun_path) : NULL;
        if (!entries)
            continue;
        for (const struct dirent *entry; (entry = readdir(entries));)
            if (entry->d_type == DT_SOCK)
                remove_if_stale(defaults.items[i], entry->d_name);
        closedir(entries);
    }
}

static bool bind_beside(int fd, const char *control_socket, const char *name)
{
    struct sockaddr_un directory, address;
    if (!name_beside(&directory, control_socket, "") ||
        !name_beside(&address, control_socket, name))
        return false;
    if (mkdir(directory.sun_path, DIRECTORY_MODE) == 0)
        chmod(directory.sun_path, DIRECTORY_MODE); /* whatever the umask */
    if (!socket_path_is_private(address.sun_path) ||
        bind(fd, (struct sockaddr *)&address, sizeof address) < 0)
        return false;
    chmod(address.sun_path, SOCKET_MODE);
    return true;
}

bool notify_socket_bind(int fd)
{
    char name[sizeof "0123456789abcdef"];
    snprintf(name, sizeof name, "%016" PRIx64, random_number());
    struct socket_paths defaults = socket_path_defaults();
    for (size_t i = 0; i < defaults.count; i++)
        if (bind_beside(fd, defaults.items[i], name))
            return true;
    /* Nothing is writable. Bound to no name, it gets an unused abstract one from the kernel. */
    struct sockaddr nameless = {.sa_family = AF_UNIX};
    return bind(fd, &nameless, sizeof nameless.sa_family) == 0;
}

bool notify_socket_address(int fd, char address[static SOCKET_PATH_SIZE])
{
    struct endpoint bound;
    if (!endpoint_of_socket(&bound, fd))
        return false;
    if (endpoint_is_abstract(&bound))
        bound.local.sun_path[0] = '@';
    memcpy(address, bound.local.sun_path, SOCKET_PATH_SIZE);
    return true;
}
