#include "gateway/broker.h"

#include "base/libc.h"
#include "base/safe_open.h"
#include "client/connection.h"
#include "client/fields.h"
#include "gateway/gateway.h"
#include "gateway/privileges.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* A request is a log's path with its NUL, or a NUL alone for a connection. The reply is an errno,
 * or 0 with the descriptor. */

enum { DAEMON_TIMEOUT_SECONDS = 2 };

union rights {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int))];
};

static int channel = -1;
static pid_t broker;

static int connect_restricted(const char *control_socket)
{
    struct connection daemon = CONNECTION_CLOSED;
    int fd = -1;
    if (connection_open_nonblocking(&daemon, control_socket) &&
        connection_send(&daemon, "{\"command\":\"restrict\"}\n") && daemon.output.length == 0) {
        fd = daemon.fd;
        daemon.fd = -1;
    }
    connection_close(&daemon);
    return fd;
}

static void add_log(json_t *logs, const json_t *object, const char *key)
{
    if (*field_text(object, key) == '/')
        json_object_set_new(logs, field_text(object, key), json_true());
}

static void list_logs(const char *control_socket, json_t *logs)
{
    struct connection daemon = CONNECTION_CLOSED;
    const struct timeval timeout = {.tv_sec = DAEMON_TIMEOUT_SECONDS};
    if (!connection_open(&daemon, control_socket))
        return;
    setsockopt(daemon.fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    json_object_clear(logs);

    json_t *answer =
        connection_ask(&daemon, "{\"command\":\"supervisord\",\"method\":\"getTable\"}\n");
    const json_t *table = json_object_get(answer, "result");
    add_log(logs, table, "logfile");
    FIELD_EACH (process, table, "processes") {
        add_log(logs, process.value, "stdout_logfile");
        add_log(logs, process.value, "stderr_logfile");
    }
    json_t *tree = table ? NULL : connection_ask(&daemon, "{\"command\":\"inspect\"}\n");
    FIELD_EACH (member, tree, "members")
        FIELD_EACH (resource, member.value, "resources")
            if (field_is(resource.value, "type", "log"))
                add_log(logs, resource.value, "name");
    json_decref(answer);
    json_decref(tree);
    connection_close(&daemon);
}

static int open_log(const char *control_socket, json_t *logs, const char *path)
{
    if (!json_object_get(logs, path))
        list_logs(control_socket, logs);
    errno = ENOENT;
    struct error error;
    struct safe_path found;
    if (!json_object_get(logs, path) || !safe_find(&found, path, SAFE_READ, "read", &error))
        return -1;
    /* /dev/stdout would name our own, and a read from a pipe takes the bytes from its reader. */
    struct stat file;
    int fd = -1;
    if (safe_stat(&found, &file)) {
        errno = ESPIPE;
        if (S_ISREG(file.st_mode))
            fd = safe_open_found(&found, O_RDONLY | O_NONBLOCK, 0, &error);
    }
    safe_close(&found);
    return fd;
}

static void reply(int fd)
{
    int cause = fd < 0 ? errno : 0;
    union rights rights = {.bytes = {0}};
    struct msghdr message = {.msg_iov = &(struct iovec){&cause, sizeof cause}, .msg_iovlen = 1};
    if (fd >= 0) {
        rights.header.cmsg_level = SOL_SOCKET;
        rights.header.cmsg_type = SCM_RIGHTS;
        rights.header.cmsg_len = CMSG_LEN(sizeof fd);
        memcpy(rights.bytes + CMSG_LEN(0), &fd, sizeof fd);
        message.msg_control = &rights;
        message.msg_controllen = sizeof rights;
    }
    sendmsg(channel, &message, MSG_NOSIGNAL);
    if (fd >= 0)
        close(fd);
}

static _Noreturn void serve(const char *control_socket, const struct listener *listeners)
{
    /* Signals stay blocked here: the broker ends when the server has closed the channel. */
    for (const struct listener *each = listeners; each; each = each->next)
        close(each->fd);

    json_t *logs = json_object();
    char path[PATH_MAX + 1];
    for (ssize_t size; (size = recv(channel, path, PATH_MAX, 0)) > 0;) {
        path[size] = '\0';
        reply(*path ? open_log(control_socket, logs, path) : connect_restricted(control_socket));
    }
    listener_remove_files(listeners);
    _exit(EXIT_SUCCESS);
}

bool broker_start(const char *control_socket, const struct listener *listeners, struct error *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0 || (broker = fork()) < 0)
        return error_set_errno(error, "cannot start the broker");
    channel = ends[broker == 0];
    close(ends[broker != 0]);
    if (broker == 0)
        serve(control_socket, listeners);
    return privileges_drop(error);
}

void broker_stop(void)
{
    close(channel);
    if (broker > 0)
        TEMP_FAILURE_RETRY(waitpid(broker, NULL, 0));
}

static int request(const char *path)
{
    int cause = 0, fd = -1;
    union rights rights = {.bytes = {0}};
    struct msghdr message = {.msg_iov = &(struct iovec){&cause, sizeof cause},
                             .msg_iovlen = 1,
                             .msg_control = &rights,
                             .msg_controllen = sizeof rights};
    if (TEMP_FAILURE_RETRY(send(channel, path, strnlen(path, PATH_MAX) + 1, MSG_NOSIGNAL)) < 0 ||
        TEMP_FAILURE_RETRY(recvmsg(channel, &message, MSG_CMSG_CLOEXEC)) <= 0) {
        gateway_warn("the broker has ended");
        _exit(EXIT_FAILURE);
    }
    if (rights.header.cmsg_len == CMSG_LEN(sizeof fd))
        memcpy(&fd, rights.bytes + CMSG_LEN(0), sizeof fd);
    errno = cause ? cause : EMFILE;
    return fd;
}

int broker_connect(void)
{
    return request("");
}

int broker_open_log(const char *path)
{
    errno = ENOENT;
    return *path ? request(path) : -1;
}
