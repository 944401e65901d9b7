#include "gateway/exchange.h"

#include "gateway/gateway.h"
#include "gateway/query.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <stdlib.h>

enum { CONGESTED_SIZE = 256 * 1024 };

static struct bufferevent *socket_of(const struct exchange *exchange)
{
    return evhttp_connection_get_bufferevent(evhttp_request_get_connection(exchange->http));
}

const char *exchange_body(const struct exchange *exchange, size_t *size)
{
    struct evbuffer *body = evhttp_request_get_input_buffer(exchange->http);
    *size = evbuffer_get_length(body);
    return *size ? gateway_need(evbuffer_pullup(body, -1)) : "";
}

void exchange_add_header(struct exchange *exchange, const char *name, const char *value)
{
    evhttp_add_header(evhttp_request_get_output_headers(exchange->http), name, value);
}

void exchange_release(struct exchange *exchange)
{
    query_cancel_all(exchange);
    if (exchange->release)
        exchange->release(exchange->state);
    free(exchange->path);
    *exchange = (struct exchange){0};
    list_init(&exchange->queries);
}

void exchange_reply(struct exchange *exchange, int status, const char *type, const char *body,
                    size_t size)
{
    struct evhttp_request *http = exchange->http;
    exchange_add_header(exchange, "Content-Type", type);
    if (evhttp_request_get_command(http) != EVHTTP_REQ_HEAD &&
        evbuffer_add(evhttp_request_get_output_buffer(http), body, size) < 0)
        gateway_need(NULL);
    exchange_release(exchange);
    evhttp_send_reply(http, status, NULL, NULL);
}

void exchange_reply_buffer(struct exchange *exchange, const char *type, struct buffer *body)
{
    if (body->failed)
        exchange_reply_line(exchange, HTTP_INTERNAL, "out of memory");
    else
        exchange_reply(exchange, HTTP_OK, type, buffer_text(body), body->length);
    buffer_free(body);
}

void exchange_reply_line(struct exchange *exchange, int status, const char *line)
{
    struct buffer body = {0};
    buffer_printf(&body, "%s\n", line);
    exchange_reply(exchange, status, "text/plain; charset=utf-8", buffer_text(&body), body.length);
    buffer_free(&body);
}

void exchange_begin_stream(struct exchange *exchange, const char *type)
{
    exchange_add_header(exchange, "Content-Type", type);
    exchange_add_header(exchange, "X-Accel-Buffering", "no"); /* for nginx */
    exchange->is_stream = true;
    evhttp_send_reply_start(exchange->http, HTTP_OK, NULL);
    /* Only by reading does evhttp learn that the client of a quiet stream has gone. */
    bufferevent_enable(socket_of(exchange), EV_READ);
}

void exchange_send(struct exchange *exchange, const char *bytes, size_t size)
{
    struct evbuffer *chunk = gateway_need(evbuffer_new());
    evbuffer_add(chunk, bytes, size);
    evhttp_send_reply_chunk(exchange->http, chunk);
    evbuffer_free(chunk);
}

bool exchange_is_congested(const struct exchange *exchange)
{
    return evbuffer_get_length(bufferevent_get_output(socket_of(exchange))) > CONGESTED_SIZE;
}

void exchange_end_stream(struct exchange *exchange)
{
    struct evhttp_request *http = exchange->http;
    exchange_release(exchange);
    evhttp_send_reply_end(http);
}
