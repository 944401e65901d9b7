#include "supervisord/daemon/supervisor.h"

#include "base/file.h"
#include "base/table.h"
#include "control/instance_lock.h"
#include "loop/descriptor.h"
#include "scoped/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool raise_limit(struct supervisor *supervisor, int resource, const char *name,
                        const char *key, int64_t least, struct error *error)
{
    struct rlimit limit;
    if (least <= 0 || getrlimit(resource, &limit) < 0 || limit.rlim_cur >= (rlim_t)least)
        return true;
    struct rlimit raised = {(rlim_t)least,
                            limit.rlim_max < (rlim_t)least ? (rlim_t)least : limit.rlim_max};
    if (setrlimit(resource, &raised) < 0)
        return error_set(error,
                         "%s is %" PRId64 ", but this environment allows no %s above %llu. Raise "
                         "that limit, or lower %s",
                         key, least, name, (unsigned long long)limit.rlim_max, key);
    main_log_say(supervisor, LOG_LEVEL_INFO, "Increased %s limit to %" PRId64, name, least);
    return true;
}

bool startup_raise_limits(struct supervisor *supervisor, struct error *error)
{
    const struct globals *globals = supervisor->globals;
    return raise_limit(supervisor, RLIMIT_NOFILE, "RLIMIT_NOFILE", "minfds", globals->minfds,
                       error) &&
           raise_limit(supervisor, RLIMIT_NPROC, "RLIMIT_NPROC", "minprocs", globals->minprocs,
                       error);
}

/* Beside us in a package, above us in the build tree, and in bin after `make install`. */
static bool find_gateway(struct buffer *path, struct error *error)
{
    static const char *const ways[] = {"/", "/../", "/../../bin/"};
    for (size_t i = 0; i <= COUNT_OF(ways); i++) {
        buffer_clear(path);
        if (i < COUNT_OF(ways) && file_add_own_directory(path))
            buffer_add_text(path, ways[i]);
        else
            buffer_add_text(path, BINDIR "/");
        buffer_add_text(path, "scoped-gateway");
        if (access(buffer_text(path), X_OK) == 0)
            return true;
    }
    return error_set(error, "the file asks for an HTTP server, which needs %s", buffer_text(path));
}

/* Several instances can run side by side, and each finds what it left behind in a crash. */
static uint64_t hash_of_instance(const struct supervisor *supervisor)
{
    const struct globals *globals = supervisor->globals;
    const char *parts[] = {supervisor->request.path, globals->pidfile, globals->identifier,
                           globals->server_url ? globals->server_url : ""};
    uint64_t hash = 0;
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        hash = hash_bytes(hash, parts[i], strlen(parts[i]));
    return hash;
}

static bool place_socket_beside(struct supervisor *supervisor, const char *other, bool is_default)
{
    char directory[SOCKET_PATH_SIZE];
    snprintf(directory, sizeof directory, "%.*s", (int)(strrchr(other, '/') - other), other);
    int length = snprintf(supervisor->socket, sizeof supervisor->socket, "%s/%016" PRIx64 ".sock",
                          directory, hash_of_instance(supervisor));
    if (is_default)
        mkdir(directory, 0700);
    return length < SOCKET_PATH_SIZE && access(directory, W_OK) == 0 &&
           (!is_default || socket_path_is_private(supervisor->socket));
}

/* On a read-only root, the file's own paths may be all that can be written. */
static bool place_socket(struct supervisor *supervisor)
{
    const struct globals *globals = supervisor->globals;
    struct socket_paths defaults = socket_path_defaults();
    for (size_t i = 0; i < defaults.count; i++)
        if (place_socket_beside(supervisor, defaults.items[i], true))
            return true;
    for (size_t i = 0; i < globals->server_count; i++)
        if (globals->servers[i].path &&
            place_socket_beside(supervisor, globals->servers[i].path, false))
            return true;
    return place_socket_beside(supervisor, globals->pidfile, false) ||
           place_socket_beside(supervisor, "/dev/shm/scoped/", true);
}

bool startup_find_socket_and_gateway(struct supervisor *supervisor, struct error *error)
{
    bool has_server = supervisor->globals->server_count > 0;
    if (!place_socket(supervisor)) {
        strcpy(supervisor->socket, "none");
        return !has_server || error_set(error, "the HTTP servers need a control socket, and "
                                               "neither /run nor /tmp can be written");
    }
    if (!instance_lock_is_held(supervisor->socket))
        return !has_server || find_gateway(&supervisor->gateway, error);
    if (!has_server)
        return error_set(error, "supervisord is already running with this file and pid file");
    return error_set(error, SUPERVISORD_PORT_IN_USE);
}

/* Where no socket can be placed, no record was left either. */
int startup_recover(struct supervisor *supervisor)
{
    struct arguments arguments = {
        .mode = MODE_RECOVER, .file = "/dev/null", .socket = supervisor->socket};
    return place_socket(supervisor) ? daemon_run(&arguments) : EXIT_SUCCESS;
}

/* The pipe carries a NUL for success, or else the text of the failure. */
static _Noreturn void await_start(int from)
{
    char text[4096];
    bool has_cause = false;
    for (ssize_t size; (size = read(from, text, sizeof text)) > 0; has_cause = true) {
        if (!*text)
            _exit(EXIT_SUCCESS);
        fwrite(text, 1, (size_t)size, stderr);
    }
    if (!has_cause)
        fputs("Error: supervisord ended before it had started\n", stderr);
    _exit(EXIT_USAGE);
}

void startup_release_starter(int *starter, const char *failure)
{
    if (*starter >= 0) {
        UNUSED ssize_t sent =
            write(*starter, failure ? failure : "", failure ? strlen(failure) : 1);
    }
    descriptor_close(starter);
}

static bool detach(struct error *error)
{
    int null = open("/dev/null", O_RDWR);
    if (null < 0)
        return error_set_errno(error, "cannot open /dev/null");
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        dup2(null, fd);
    close(null);
    setsid();
    return true;
}

bool startup_go_into_background(struct supervisor *supervisor, struct error *error)
{
    const struct globals *globals = supervisor->globals;
    int ends[2];
    pid_t pid = pipe2(ends, O_CLOEXEC) < 0 ? -1 : fork();
    if (pid < 0)
        return error_set_errno(error, "cannot go into the background");
    close(ends[pid > 0]);
    if (pid > 0)
        await_start(ends[0]);

    *supervisor->starter = ends[1];
    main_log_say(supervisor, LOG_LEVEL_INFO, "daemonizing the supervisord process");
    if (globals->directory && chdir(globals->directory) < 0)
        main_log_say(supervisor, LOG_LEVEL_CRITICAL, "can't chdir into '%s': %s",
                     globals->directory, strerror(errno));
    else if (globals->directory)
        main_log_say(supervisor, LOG_LEVEL_INFO, "set current directory: '%s'", globals->directory);
    umask((mode_t)globals->umask & 0777);
    return detach(error);
}
