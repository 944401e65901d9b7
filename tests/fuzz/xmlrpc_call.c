/* The gateway's handling of a call. This file stands in for the HTTP server and for the broker. */
#include "fuzz.h"
#include "gateway/broker.h"
#include "gateway/gateway.h"
#include "gateway/rpc/call.h"
#include "supervisord/rpc/xmlrpc.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#define PROCESS(group, name, state)                                                             \
    "{\"group\":\"" group "\",\"name\":\"" name "\",\"path\":\"" group "/" name "\",\"pid\":7," \
    "\"start\":1,\"stop\":2,\"stdout_logfile\":\"/log\",\"state\":" #state "}"
#define TABLE                                                                              \
    "{\"ok\":true,\"result\":{\"state\":1,\"has_rpcinterface\":true,\"logfile\":\"/log\"," \
    "\"processes\":[" PROCESS("a", "a", 20) "," PROCESS("g", "b", 0) "," PROCESS("g", "c", \
                                                                                 30) "]}}"
#define STATUS                                                                             \
    "{\"ok\":true,\"members\":[{\"path\":\"a\",\"state\":\"running\",\"pid\":7},"          \
    "{\"path\":\"g/b\",\"state\":\"failed\",\"resources\":[{\"type\":\"log\",\"name\":\"/" \
    "log\"}]}]}"

/* The input's size chooses the daemon, which gives its two answers in turn. */
static const char *const daemons[][2] = {
    {TABLE, TABLE},
    {TABLE, "{\"ok\":true,\"fault\":50}"},
    {TABLE, "{\"ok\":false,\"error\":{\"code\":\"busy\",\"message\":\"<&>\"}}"},
    {STATUS, STATUS},
    {TABLE, "cut short"},
};

static const char *input;
static size_t input_size, connections;
static struct buffer daemon_ends; /* of ints */
static bool is_answered;

int broker_connect(void)
{
    const char *answer = daemons[input_size % COUNT_OF(daemons)][connections++ % 2];
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) < 0)
        return -1;
    dprintf(ends[1], "{}\n%s\n", answer);
    buffer_add(&daemon_ends, &ends[1], sizeof(int));
    return ends[0];
}

int broker_open_log(const char *path)
{
    errno = ENOENT;
    int fd = *path ? memfd_create("log", 0) : -1;
    if (fd >= 0 && write(fd, input, input_size) < 0)
        abort();
    return fd;
}

const char *exchange_body(UNUSED const struct exchange *exchange, size_t *size)
{
    *size = input_size;
    return input;
}

void exchange_reply_line(struct exchange *exchange, UNUSED int status, UNUSED const char *line)
{
    if (is_answered)
        abort();
    is_answered = true;
    query_cancel_all(exchange);
    if (exchange->release)
        exchange->release(exchange->state);
}

/* Whatever the names and the log hold, the answer is one result or one fault. */
void exchange_reply_buffer(struct exchange *exchange, UNUSED const char *type, struct buffer *body)
{
    struct xmlrpc_message answer;
    struct error error;
    if (!xmlrpc_read(&answer, body->data, body->length, &error) ||
        json_array_size(answer.params) != (answer.fault ? 0 : 1))
        abort();
    xmlrpc_free(&answer);
    buffer_free(body);
    exchange_reply_line(exchange, HTTP_OK, "");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!gateway.loop)
        gateway.loop = event_base_new();
    input = (const char *)data;
    input_size = size;
    connections = 0;
    is_answered = false;

    struct exchange exchange = {0};
    list_init(&exchange.queries);
    call_serve(&exchange);
    event_base_dispatch(gateway.loop);
    if (!is_answered)
        abort();
    for (size_t at = 0; at < daemon_ends.length; at += sizeof(int))
        close(*(int *)(void *)(daemon_ends.data + at));
    buffer_free(&daemon_ends);
    return 0;
}
