/* One HTTP request, from its route's handler to the end of its answer. */
#ifndef GATEWAY_EXCHANGE_H
#define GATEWAY_EXCHANGE_H

#include "base/buffer.h"
#include "base/list.h"

#include <event2/http.h>

enum { HTTP_UNAUTHORIZED = 401, HTTP_FORBIDDEN = 403 };

struct exchange {
    struct evhttp_request *http; /* NULL while the connection has no request */
    char *path;                  /* decoded, without the query */
    struct list queries;
    bool is_stream;

    /* The handler's. `release` runs when the exchange ends, also if the client has gone. */
    void *state;
    void (*release)(void *state);
};

/* The request's body. It is not followed by a NUL. */
const char *exchange_body(const struct exchange *exchange, size_t *size);
void exchange_add_header(struct exchange *exchange, const char *name, const char *value);

/* These three end the exchange: its queries are cancelled, and its state is released. */
void exchange_reply(struct exchange *exchange, int status, const char *type, const char *body,
                    size_t size);
/* The same, and frees `body`. */
void exchange_reply_buffer(struct exchange *exchange, const char *type, struct buffer *body);
/* With one line of plain text. */
void exchange_reply_line(struct exchange *exchange, int status, const char *line);

/* An answer in chunks. Send no more while exchange_is_congested: nothing else bounds it. */
void exchange_begin_stream(struct exchange *exchange, const char *type);
void exchange_send(struct exchange *exchange, const char *bytes, size_t size);
bool exchange_is_congested(const struct exchange *exchange);
void exchange_end_stream(struct exchange *exchange);

/* For the server: ends it without an answer. */
void exchange_release(struct exchange *exchange);

#endif
