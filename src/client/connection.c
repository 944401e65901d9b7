#include "client/connection.h"

#include "base/libc.h"
#include "base/safe_socket.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* Pages that are never written cost nothing, and this spares a large answer most copying. */
enum { READ_SIZE = 128 * 1024 };

static bool open_socket(struct connection *connection, const char *path, int flags)
{
    connection_close(connection);
    connection->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
    if (connection->fd < 0)
        return error_set_errno(&connection->error, "cannot connect to %s", path);
    struct error error;
    if (safe_connect(path, connection->fd, "connect to", &error))
        return true;
    connection_close(connection);
    connection->error = error;
    return false;
}

bool connection_open(struct connection *connection, const char *path)
{
    return open_socket(connection, path, 0);
}

bool connection_open_nonblocking(struct connection *connection, const char *path)
{
    return open_socket(connection, path, SOCK_NONBLOCK);
}

void connection_close(struct connection *connection)
{
    int cause = errno;
    if (connection->fd >= 0)
        close(connection->fd);
    buffer_free(&connection->input);
    buffer_free(&connection->output);
    *connection = CONNECTION_CLOSED;
    errno = cause;
}

bool connection_flush(struct connection *connection)
{
    struct buffer *output = &connection->output;
    if (output->failed) {
        errno = ENOMEM;
        return false;
    }
    while (output->length > 0) {
        ssize_t count =
            TEMP_FAILURE_RETRY(send(connection->fd, output->data, output->length, MSG_NOSIGNAL));
        if (count < 0)
            return errno == EAGAIN;
        buffer_drop_front(output, (size_t)count);
    }
    return true;
}

bool connection_send(struct connection *connection, const char *text)
{
    buffer_add_text(&connection->output, text);
    return connection_flush(connection);
}

bool connection_send_streams(struct connection *connection, const char *text)
{
    static const int streams[] = {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO};
    union {
        struct cmsghdr header;
        char bytes[CMSG_SPACE(sizeof streams)];
    } control = {.bytes = {0}};
    control.header.cmsg_level = SOL_SOCKET;
    control.header.cmsg_type = SCM_RIGHTS;
    control.header.cmsg_len = CMSG_LEN(sizeof streams);
    memcpy(control.bytes + CMSG_LEN(0), streams, sizeof streams);
    struct msghdr message = {
        .msg_iov = &(struct iovec){.iov_base = (char *)text, .iov_len = strlen(text)},
        .msg_iovlen = 1,
        .msg_control = &control,
        .msg_controllen = sizeof control,
    };
    ssize_t count = TEMP_FAILURE_RETRY(sendmsg(connection->fd, &message, MSG_NOSIGNAL));
    return count > 0 && connection_send(connection, text + count);
}

bool connection_await(const struct connection *connection, int output)
{
    struct pollfd watched[] = {{.fd = connection->fd, .events = POLLIN}, {.fd = output}};
    return poll(watched, COUNT_OF(watched), -1) < 0 || !watched[1].revents;
}

bool connection_receive(struct connection *connection)
{
    buffer_drop_front(&connection->input, connection->taken);
    connection->searched -= connection->taken;
    connection->taken = 0;

    char *room = buffer_reserve(&connection->input, READ_SIZE);
    if (!room) {
        errno = ENOMEM;
        return false;
    }
    ssize_t count = TEMP_FAILURE_RETRY(read(connection->fd, room, READ_SIZE));
    if (count == 0)
        errno = 0;
    if (count > 0)
        buffer_commit(&connection->input, (size_t)count);
    return count > 0 || errno == EAGAIN;
}

const char *connection_next_line(struct connection *connection)
{
    struct buffer *input = &connection->input;
    if (connection->searched == input->length)
        return NULL;
    char *line = input->data + connection->taken;
    char *end =
        memchr(input->data + connection->searched, '\n', input->length - connection->searched);
    if (!end) {
        connection->searched = input->length;
        return NULL;
    }
    *end = '\0';
    connection->taken = connection->searched = (size_t)(end + 1 - input->data);
    return line;
}

const char *connection_read_line(struct connection *connection)
{
    const char *line;
    while (!(line = connection_next_line(connection))) {
        errno = 0;
        if (!connection_receive(connection) || errno == EAGAIN)
            return NULL;
    }
    return line;
}

json_t *connection_ask(struct connection *connection, const char *request)
{
    const char *line =
        connection_send(connection, request) ? connection_read_line(connection) : NULL;
    return line ? fields_parse(line) : NULL;
}
