#include "base/socket_path.h"

#include "base/macros.h"

#include <errno.h>
#include <libgen.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

PRINTF_LIKE(2, 3) static void add_if_it_fits(struct socket_paths *paths, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(paths->items[paths->count], SOCKET_PATH_SIZE, format, arguments);
    va_end(arguments);
    if (length > 0 && length < SOCKET_PATH_SIZE)
        paths->count++;
}

struct socket_paths socket_path_defaults(void)
{
    struct socket_paths paths = {0};
    const char *runtime_directory = getenv("XDG_RUNTIME_DIR");
    if (geteuid() == 0)
        add_if_it_fits(&paths, SOCKET_PATH_SYSTEM);
    if (runtime_directory && runtime_directory[0] == '/')
        add_if_it_fits(&paths, "%s/scoped/control.sock", runtime_directory);
    add_if_it_fits(&paths, "/tmp/scoped-%u/control.sock", (unsigned)geteuid());
    return paths;
}

bool socket_path_is_private(const char *path)
{
    struct sockaddr_un copy;
    struct stat directory;
    return socket_path_address(path, &copy) && lstat(dirname(copy.sun_path), &directory) == 0 &&
           S_ISDIR(directory.st_mode) && (directory.st_uid == geteuid() || directory.st_uid == 0) &&
           !(directory.st_mode & (S_IWGRP | S_IWOTH));
}

bool socket_path_address(const char *path, struct sockaddr_un *address)
{
    size_t length = strlen(path);
    if (length >= SOCKET_PATH_SIZE) {
        errno = ENAMETOOLONG;
        return false;
    }
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    memcpy(address->sun_path, path, length);
    return true;
}

socklen_t socket_path_parse(const char *name, struct sockaddr_un *address)
{
    if (!socket_path_address(name, address))
        return 0;
    bool is_abstract = *name == '@';
    if (is_abstract)
        address->sun_path[0] = '\0';
    /* A final NUL would be part of an abstract name. */
    return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(name) + !is_abstract);
}
