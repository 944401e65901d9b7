#include "control/client.h"

#include "control/answer.h"
#include "control/command.h"
#include "loop/descriptor.h"
#include "loop/loop.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#define TIME_TO_ASK (20 * MILLISECOND)

enum {
    LONGEST_REQUEST = 1 << 20,
    LONGEST_READER_REQUEST = 4 << 10,
    READ_SIZE = 16 << 10,
};

static void on_ready(struct ev_loop *loop, ev_io *watcher, int events)
{
    loop_revive(loop, watcher, events);
    server_schedule(CONTAINER_OF(watcher, struct client, watcher));
}

struct client *client_new(struct control *control, int fd, struct ucred peer, bool may_command)
{
    struct client *client = malloc(sizeof *client);
    if (!client)
        return NULL;
    *client = (struct client){
        .control = control,
        .peer = peer,
        .connected = monotonic_now(),
        .streams = {-1, -1, -1},
        .may_command = may_command,
    };
    ev_io_init(&client->watcher, on_ready, fd, 0);
    list_init(&client->queued);
    list_append(&control->clients, &client->link);
    control->client_count++;
    server_schedule(client);
    return client;
}

static void close_streams(struct client *client)
{
    for (size_t i = 0; i < STANDARD_STREAMS; i++)
        descriptor_close(&client->streams[i]);
    client->streams_lost = false;
}

void client_close(struct client *client)
{
    struct control *control = client->control;
    int fd = client->watcher.fd;
    if (client->pending)
        pending_end(client->pending);
    /* A child that has yet to exec holds a copy, which would keep it in the set. */
    if (client->hangup_watched)
        epoll_ctl(control->hangups.fd, EPOLL_CTL_DEL, fd, NULL);
    ev_io_stop(control->daemon.loop, &client->watcher);
    close(fd);
    close_streams(client);
    list_remove(&client->link);
    list_remove(&client->queued);
    control->client_count--;
    control->held -= client->held;
    control->needs_trim = true;
    buffer_free(&client->in);
    buffer_free(&client->out);
    free(client);
}

void client_send_refusal(int fd, const char *refusal)
{
    send(fd, refusal, strlen(refusal), MSG_NOSIGNAL | MSG_DONTWAIT);
}

void client_dismiss(struct client *client, const char *refusal)
{
    bool between_lines = client->sent == 0 || client->out.data[client->sent - 1] == '\n';
    if (between_lines)
        client_send_refusal(client->watcher.fd, refusal);
    client_close(client);
}

bool client_changes_tree(const struct client *client)
{
    return client->pending && !client->pending->command->reads_only;
}

bool client_had_time_to_ask(const struct client *client)
{
    return client->pending || monotonic_now() - client->connected >= TIME_TO_ASK;
}

/* Reading. */

static void take_streams(struct client *client, struct msghdr *message)
{
    const struct cmsghdr *header = CMSG_FIRSTHDR(message);
    if (!header && !(message->msg_flags & MSG_CTRUNC))
        return;
    close_streams(client);
    size_t count = header ? (header->cmsg_len - CMSG_LEN(0)) / sizeof(int) : 0;
    if (count > 0)
        memcpy(client->streams, CMSG_DATA(header), count * sizeof(int));
    client->streams_lost = message->msg_flags & MSG_CTRUNC;
}

static void receive(struct client *client)
{
    char bytes[READ_SIZE];
    _Alignas(struct cmsghdr) char rights[CMSG_LEN(sizeof client->streams)];
    struct msghdr message = {
        .msg_iov = &(struct iovec){bytes, sizeof bytes},
        .msg_iovlen = 1,
        .msg_control = rights,
        .msg_controllen = client->may_command ? sizeof rights : 0,
    };
    ssize_t size = recvmsg(client->watcher.fd, &message, MSG_CMSG_CLOEXEC);
    if (size > 0) {
        take_streams(client, &message);
        buffer_add(&client->in, bytes, (size_t)size);
    } else if (size == 0 || (errno != EAGAIN && errno != EINTR)) {
        client->input_ended = true;
    }
}

/* The length of the first line with its end, or 0 while it is incomplete. */
static size_t find_line(struct client *client)
{
    const char *text = buffer_text(&client->in);
    const char *end = memchr(text + client->scanned, '\n', client->in.length - client->scanned);
    client->scanned = end ? (size_t)(end - text) : client->in.length;
    if (end)
        return client->scanned + 1;
    return client->input_ended ? client->in.length : 0;
}

/* A client that does not read its answers gets no more of them. Input to a stream has no answer,
 * and must get through a flood of output. */
static bool takes_lines(const struct client *client)
{
    bool is_streaming = client->pending && client->pending->answered;
    if (client->closing || (client_unsent(client) > 0 && !is_streaming))
        return false;
    return !client->pending || client->pending->command->on_input;
}

static bool handle_line(struct client *client)
{
    if (!find_line(client) && !client->input_ended)
        receive(client);
    size_t length = find_line(client);
    size_t limit = client->may_command ? LONGEST_REQUEST : LONGEST_READER_REQUEST;
    if (client->scanned > limit) {
        answer_refuse(client, REFUSAL_TOO_LARGE, "a request may have at most %zu bytes", limit);
        buffer_free(&client->in);
        client->scanned = 0;
        client->closing = true;
        return false;
    }
    if (length == 0)
        return false;
    bool may_have_changed = command_dispatch(client, client->in.data, length);
    buffer_drop_front(&client->in, length);
    client->scanned = 0;
    if (client->in.length == 0 && !client->in.failed) {
        buffer_free(&client->in);
        close_streams(client);
    }
    return may_have_changed;
}

/* Writing. */

/* False if the client can never be written to again. */
static bool flush(struct client *client)
{
    while (client_unsent(client) > 0) {
        ssize_t size = send(client->watcher.fd, client->out.data + client->sent,
                            client_unsent(client), MSG_NOSIGNAL);
        if (size < 0)
            return errno == EAGAIN || errno == EINTR;
        client->sent += (size_t)size;
    }
    buffer_free(&client->out);
    client->sent = 0;
    return true;
}

void client_flush_until(struct client *client, usec_t deadline)
{
    while (!client->out.failed && flush(client) && client_unsent(client) > 0) {
        usec_t left = deadline - monotonic_now();
        struct pollfd writable = {.fd = client->watcher.fd, .events = POLLOUT};
        if (left <= 0 || poll(&writable, 1, (int)(left / MILLISECOND) + 1) <= 0)
            return;
    }
}

/* Waiting. */

static void watch(struct client *client, int events)
{
    ev_io *watcher = &client->watcher;
    int current = ev_is_active(watcher) ? watcher->events & (EV_READ | EV_WRITE) : 0;
    if (events == current)
        return;
    ev_io_stop(client->control->daemon.loop, watcher);
    ev_io_set(watcher, watcher->fd, events);
    if (events)
        ev_io_start(client->control->daemon.loop, watcher);
}

static void await_work(struct client *client)
{
    struct control *control = client->control;
    server_count_held(client);
    list_remove(&client->link);
    list_append(&control->clients, &client->link);

    if (takes_lines(client) && find_line(client))
        server_schedule(client);
    else
        watch(client, (client_unsent(client) > 0 ? EV_WRITE : 0) |
                          (takes_lines(client) && !client->input_ended ? EV_READ : 0));
}

static bool is_finished(const struct client *client)
{
    if (client_unsent(client) > 0)
        return false;
    if (client->closing)
        return true;
    if (client->pending)
        return client->hung_up;
    return client->input_ended && client->in.length == 0;
}

bool client_serve(struct client *client)
{
    bool may_have_changed = takes_lines(client) && handle_line(client);
    bool reachable = client->out.failed || flush(client);
    if (reachable && client_unsent(client) == 0 && client->pending)
        pending_caught_up(client->pending);

    if (client->in.failed || client->out.failed) {
        client_dismiss(client, OUT_OF_MEMORY_REFUSAL);
    } else if (!reachable || is_finished(client)) {
        may_have_changed |= client_changes_tree(client);
        client_close(client);
    } else {
        await_work(client);
    }
    return may_have_changed;
}
