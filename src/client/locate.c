#include "client/locate.h"

#include "base/file.h"
#include "client/fields.h"
#include "client/project.h"
#include "config/config.h"
#include "supervisord/config/dialect.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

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

/* Where a daemon's file cannot be seen from here, as from outside its container, a socket that our
 * file names is evidence enough. */
static bool is_same_file(const char *ours, const char *theirs, bool names_socket)
{
    struct stat a, b;
    if (stat(ours, &a) < 0 || !S_ISREG(a.st_mode))
        return true; /* a pipe has no identity */
    if (stat(theirs, &b) < 0)
        return names_socket;
    return file_is_same(&a, &b);
}

/* `file` may be NULL. A daemon that cannot say what it runs, as 0.1.0 cannot, is accepted. */
static enum locate_result try_daemon_of(const struct search *search, const char *path,
                                        const char *file, bool names_socket)
{
    enum locate_result result = try_socket(search, path);
    if (result != LOCATE_CONNECTED || !file)
        return result;
    json_t *answer = connection_ask(search->connection, "{\"command\":\"identify\"}\n");
    const char *theirs = field_text(answer, "file");
    bool is_wrong = field_is_true(answer, "ok") && !is_same_file(file, theirs, names_socket);
    if (is_wrong)
        error_set(search->error,
                  "the daemon at %s runs %s, not %s; give each file a socket of its own, or name "
                  "this one with -s",
                  path, *theirs ? theirs : "no file", file);
    json_decref(answer);
    connection_close(search->connection);
    return is_wrong ? LOCATE_WRONG_DAEMON : try_socket(search, path);
}

static enum locate_result try_defaults(const struct search *search, const char *file)
{
    struct socket_paths paths = socket_path_defaults();
    struct error wrong = {.message = ""};
    for (size_t i = 0; i < paths.count; i++) {
        if (!socket_path_is_private(paths.items[i]))
            continue;
        enum locate_result result = try_daemon_of(search, paths.items[i], file, false);
        if (result == LOCATE_CONNECTED)
            return result;
        if (result == LOCATE_WRONG_DAEMON)
            wrong = *search->error;
    }
    /* For members of root's socket_group. */
    enum locate_result result = try_daemon_of(search, SOCKET_PATH_SYSTEM, file, false);
    if (result != LOCATE_CONNECTED && wrong.message[0]) {
        *search->error = wrong;
        return LOCATE_WRONG_DAEMON;
    }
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
        result = try_defaults(search, file);
        break;
    case CONFIG_SOCKET_NAMED:
        result = try_daemon_of(search, buffer_text(&path), file, true);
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

/* `file` may be NULL. */
static enum locate_result try_project(const struct search *search, const char *file)
{
    char socket[SOCKET_PATH_SIZE];
    enum project_sockets sockets = project_find_socket(file, socket, search->error);
    if (sockets == PROJECT_ONE_SOCKET)
        return try_socket(search, socket);
    return sockets == PROJECT_NO_SOCKET ? LOCATE_NO_DAEMON : LOCATE_BAD_CONFIG;
}

enum locate_result locate_daemon(const char *socket, const char *config_file,
                                 struct connection *connection, char path[PATH_MAX],
                                 struct error *error)
{
    const struct search search = {connection, path, error};
    const char *inherited = getenv("SCOPED_SOCKET");
    if (socket)
        return try_socket(&search, socket);
    if (!config_file && inherited && *inherited)
        return try_socket(&search, inherited);
    enum locate_result result = try_project(&search, config_file);
    if (result != LOCATE_NO_DAEMON)
        return result;
    if (config_file)
        return try_file(&search, config_file);

    result = try_defaults(&search, NULL);
    /* A bare `scoped` reads the default file, which may have moved the socket. */
    const struct search last_resort = {connection, path, &(struct error){.message = ""}};
    if (result == LOCATE_NO_DAEMON &&
        try_file(&last_resort, CONFIG_DEFAULT_FILE) == LOCATE_CONNECTED)
        return LOCATE_CONNECTED;
    return result;
}
