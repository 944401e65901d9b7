#include "client/locate.h"

#include "config/config.h"
#include "supervisord/config/dialect.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

struct search {
    struct connection *connection;
    char *path;
    struct error *error;
};

static enum locate_result try_socket(const struct search *search, const char *path)
{
    if (connection_open(search->connection, path)) {
        snprintf(search->path, PATH_MAX, "%s", path);
        return LOCATE_CONNECTED;
    }
    if (search->connection->error.is_unsafe_path) {
        *search->error = search->connection->error;
        return LOCATE_FAILED;
    }
    if (errno == EACCES || errno == EPERM) {
        error_set_errno(search->error, "%s is for root, the daemon's user and any socket_group",
                        path);
        return LOCATE_FAILED;
    }
    bool our_fault = errno == EMFILE || errno == ENFILE || errno == ENOMEM;
    error_set_errno(search->error, "no daemon is listening at %s", path);
    return our_fault ? LOCATE_FAILED : LOCATE_NO_DAEMON;
}

static enum locate_result try_defaults(const struct search *search)
{
    struct socket_paths paths = socket_path_defaults();
    for (size_t i = 0; i < paths.count; i++)
        if (socket_path_is_private(paths.items[i]) &&
            try_socket(search, paths.items[i]) == LOCATE_CONNECTED)
            return LOCATE_CONNECTED;
    /* For members of root's socket_group. */
    enum locate_result result = try_socket(search, SOCKET_PATH_SYSTEM);
    if (result == LOCATE_NO_DAEMON)
        error_set(search->error,
                  "no daemon is listening at %s; name another socket with -s, -c or $SCOPED_SOCKET",
                  paths.items[0]);
    return result;
}

static enum locate_result try_file(const struct search *search, const char *file)
{
    struct buffer path = {0};
    enum locate_result result = LOCATE_BAD_CONFIG;
    switch (config_find_socket(&supervisord_dialect, file, &path, search->error)) {
    case CONFIG_SOCKET_DEFAULT:
        result = try_defaults(search);
        break;
    case CONFIG_SOCKET_NAMED:
        result = try_socket(search, buffer_text(&path));
        break;
    case CONFIG_SOCKET_NONE:
        error_set(search->error, "%s has socket = none, so its daemon cannot be reached", file);
        result = LOCATE_NO_DAEMON;
        break;
    case CONFIG_SOCKET_UNKNOWN:
        break;
    }
    buffer_free(&path);
    return result;
}

enum locate_result locate_daemon(const char *socket, const char *config_file,
                                 struct connection *connection, char path[PATH_MAX],
                                 struct error *error)
{
    const struct search search = {connection, path, error};
    const char *inherited = getenv("SCOPED_SOCKET");
    if (socket)
        return try_socket(&search, socket);
    if (config_file)
        return try_file(&search, config_file);
    if (inherited && *inherited)
        return try_socket(&search, inherited);

    enum locate_result result = try_defaults(&search);
    /* A bare `scoped` reads the default file, which may have moved the socket. */
    const struct search last_resort = {connection, path, &(struct error){.message = ""}};
    if (result == LOCATE_NO_DAEMON &&
        try_file(&last_resort, CONFIG_DEFAULT_FILE) == LOCATE_CONNECTED)
        return LOCATE_CONNECTED;
    return result;
}
