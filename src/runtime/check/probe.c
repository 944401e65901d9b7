#include "runtime/check/internal.h"

#include "base/buffer.h"
#include "base/safe_socket.h"
#include "loop/descriptor.h"
#include "loop/loop.h"
#include "runtime/check/http_answer.h"
#include "runtime/endpoint.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_DRAIN SECOND
enum { FIRST_GOOD_STATUS = 200, FIRST_BAD_STATUS = 400, READ_LIMIT = 1024 * 1024 };

enum step {
    STEP_CONNECTING,
    STEP_SENDING,
    STEP_RECEIVING,
    STEP_DRAINING, /* to hang up on an unread body would fill the server's log with resets */
};

struct probe {
    struct probe **slot;
    struct ev_loop *loop;
    probe_answer *report;
    void *context;
    ev_io io;
    ev_timer drain_limit;
    enum step step;
    struct name_lookup *lookup; /* or NULL */
    struct endpoints endpoints;
    size_t tried;
    int first_failure;     /* errno; a later address is only a second choice */
    struct buffer request; /* what is left to send; empty unless http */
    struct http_answer answer;
    size_t received;
};

void probe_cancel(struct probe **slot)
{
    struct probe *probe = *slot;
    if (!probe)
        return;
    descriptor_close_watched(probe->loop, &probe->io);
    ev_timer_stop(probe->loop, &probe->drain_limit);
    if (probe->lookup)
        offload_abandon(&probe->lookup->call);
    buffer_free(&probe->request);
    free(probe);
    *slot = NULL;
}

static void finish(struct probe *probe, const char *failure)
{
    probe_answer *report = probe->report;
    void *context = probe->context;
    probe_cancel(probe->slot);
    report(context, failure);
}

static void await(struct probe *probe, enum step step, int fd, int events)
{
    probe->step = step;
    ev_io_stop(probe->loop, &probe->io);
    ev_io_set(&probe->io, fd, events);
    ev_io_start(probe->loop, &probe->io);
}

static void note_failure(struct probe *probe, int failure)
{
    if (!probe->first_failure)
        probe->first_failure = failure;
}

static void connect_next(struct probe *probe)
{
    descriptor_close_watched(probe->loop, &probe->io);
    while (probe->tried < probe->endpoints.count) {
        const struct endpoint *to = &probe->endpoints.items[probe->tried++];
        int fd = socket(to->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
        if (fd >= 0 && (connect(fd, &to->any, to->size) == 0 || errno == EINPROGRESS)) {
            await(probe, STEP_CONNECTING, fd, EV_WRITE);
            return;
        }
        note_failure(probe, errno);
        descriptor_close(&fd);
    }
    finish(probe, strerror(probe->first_failure));
}

static bool connect_to_path(struct probe *probe, const char *path, struct error *error)
{
    if (*path == '@') {
        if (!endpoints_from_path(&probe->endpoints, path, error))
            return false;
        connect_next(probe);
        return true;
    }
    probe->tried = 1;
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd >= 0 && safe_connect(path, fd, "connect to", error)) {
        await(probe, STEP_CONNECTING, fd, EV_WRITE);
        return true;
    }
    if (fd >= 0 && error->is_unsafe_path)
        safe_abridge(path, error);
    else
        error_set(error, "%s", strerror(errno));
    descriptor_close(&fd);
    return false;
}

static void on_resolved(struct offload *call)
{
    struct probe *probe = CONTAINER_OF(call, struct name_lookup, call)->owner;
    struct error error;
    if (endpoints_from_lookup(&probe->endpoints, probe->lookup, &error))
        connect_next(probe);
    else
        finish(probe, error.message);
}

/* TCP connects a socket to itself if the kernel gives it the very port that it asks for. */
static bool talks_to_itself(const struct probe *probe)
{
    struct endpoint own;
    return endpoint_of_socket(&own, probe->io.fd) &&
           endpoint_compare(&own, &probe->endpoints.items[probe->tried - 1]) == 0;
}

static void take_connection(struct probe *probe)
{
    int failure = 0;
    socklen_t size = sizeof failure;
    if (getsockopt(probe->io.fd, SOL_SOCKET, SO_ERROR, &failure, &size) != 0)
        failure = errno;
    if (!failure && talks_to_itself(probe))
        failure = ECONNREFUSED;

    if (failure) {
        note_failure(probe, failure);
        connect_next(probe);
    } else if (probe->request.length > 0) {
        probe->step = STEP_SENDING;
    } else {
        finish(probe, NULL);
    }
}

static void send_request(struct probe *probe)
{
    ssize_t sent = send(probe->io.fd, probe->request.data, probe->request.length, MSG_NOSIGNAL);
    if (sent < 0) {
        if (errno != EAGAIN)
            finish(probe, strerror(errno));
        return;
    }
    buffer_drop_front(&probe->request, (size_t)sent);
    if (probe->request.length == 0)
        await(probe, STEP_RECEIVING, probe->io.fd, EV_READ);
}

static void on_drain_limit(struct ev_loop *loop UNUSED, ev_timer *timer, int events UNUSED)
{
    probe_cancel(CONTAINER_OF(timer, struct probe, drain_limit)->slot);
}

/* A server that keeps connections open may serve nobody else until it sees our end. */
static void begin_draining(struct probe *probe)
{
    probe->step = STEP_DRAINING;
    shutdown(probe->io.fd, SHUT_WR);
    ev_timer_start(probe->loop, &probe->drain_limit);
}

static void judge(struct probe *probe, const char *bytes, size_t size)
{
    struct error error;
    switch (http_answer_feed(&probe->answer, bytes, size)) {
    case HTTP_INCOMPLETE:
        break;
    case HTTP_MALFORMED:
        finish(probe, "the answer is not HTTP");
        break;
    case HTTP_ANSWERED:
        begin_draining(probe);
        error_set(&error, "the answer has status %d", probe->answer.status);
        probe->report(probe->context, probe->answer.status >= FIRST_GOOD_STATUS &&
                                              probe->answer.status < FIRST_BAD_STATUS
                                          ? NULL
                                          : error.message);
        break;
    }
}

static void receive(struct probe *probe)
{
    char bytes[16384];
    ssize_t size = recv(probe->io.fd, bytes, sizeof bytes, 0);
    if (size < 0 && errno == EAGAIN)
        return;
    bool ended = size <= 0 || (probe->received += (size_t)size) > READ_LIMIT;
    if (probe->step == STEP_DRAINING) {
        if (ended)
            probe_cancel(probe->slot);
    } else if (ended) {
        finish(probe, size < 0 ? strerror(errno) : "the connection gave no answer");
    } else {
        judge(probe, bytes, (size_t)size);
    }
}

static void on_io(struct ev_loop *loop, ev_io *io, int events)
{
    if (loop_revive(loop, io, events))
        return;
    struct probe *probe = CONTAINER_OF(io, struct probe, io);
    switch (probe->step) {
    case STEP_CONNECTING:
        take_connection(probe);
        break;
    case STEP_SENDING:
        send_request(probe);
        break;
    case STEP_RECEIVING:
    case STEP_DRAINING:
        receive(probe);
        break;
    }
}

static void write_request(struct buffer *request, const struct spec_probe *spec)
{
    buffer_add_text(request, "GET ");
    for (const unsigned char *at = (const unsigned char *)spec->path; *at; at++) {
        if (*at > ' ' && *at <= '~')
            buffer_add_char(request, (char)*at);
        else
            buffer_printf(request, "%%%02X", *at);
    }
    buffer_add_text(request, " HTTP/1.1\r\nHost: ");
    buffer_printf(request, strchr(spec->host, ':') ? "[%s]" : "%s", spec->host);
    if (strcmp(spec->port, "80") != 0)
        buffer_printf(request, ":%s", spec->port);
    buffer_add_text(request, "\r\nUser-Agent: scoped\r\nAccept: */*\r\nConnection: close\r\n\r\n");
}

static bool begin(struct probe *probe, const struct spec_probe *spec, struct error *error)
{
    if (spec->kind == PROBE_HTTP)
        write_request(&probe->request, spec);
    if (probe->request.failed)
        return error_set(error, "%s", strerror(ENOMEM));

    if (spec->kind == PROBE_UNIX)
        return connect_to_path(probe, spec->path, error);
    if (!endpoints_from_literal(&probe->endpoints, spec->host, spec->port)) {
        if (!(probe->lookup = endpoints_look_up(probe->loop, spec->host, spec->port, error)))
            return false;
        probe->lookup->owner = probe;
        probe->lookup->call.done = on_resolved;
        return true;
    }
    connect_next(probe);
    return true;
}

void probe_start(struct probe **slot, struct ev_loop *loop, const struct spec_probe *spec,
                 probe_answer *answer, void *context)
{
    probe_cancel(slot);
    struct probe *probe = *slot = malloc(sizeof *probe);
    if (!probe) {
        answer(context, strerror(ENOMEM));
        return;
    }
    *probe = (struct probe){.slot = slot, .loop = loop, .report = answer, .context = context};
    ev_io_init(&probe->io, on_io, -1, 0);
    ev_timer_init(&probe->drain_limit, on_drain_limit, (double)LONGEST_DRAIN / SECOND, 0);
    struct error error;
    if (!begin(probe, spec, &error))
        finish(probe, error.message);
}
