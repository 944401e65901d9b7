/* Requests to the daemon, which never make the gateway wait. Each has a connection of its own, and
 * is cancelled when its exchange ends. A callback comes from the loop, never from within the call
 * that began the query, and may end the exchange. Both calls take `request`. */
#ifndef GATEWAY_QUERY_H
#define GATEWAY_QUERY_H

#include "client/fields.h"
#include "gateway/exchange.h"

/* The code of the refusal that stands in for the answer of a daemon that cannot be reached. */
#define QUERY_NO_DAEMON "no_daemon"

struct query;

/* Called once, with an object that is only lent. The query is over by then. */
typedef void query_on_answer(void *context, json_t *answer);
/* Called with the answer and each further line, as they came, and at the end with NULL. */
typedef void query_on_line(void *context, const char *line);

/* With no exchange and no callback, it is sent and forgotten. */
struct query *query_ask(struct exchange *exchange, json_t *request, query_on_answer *on_answer,
                        void *context);
struct query *query_follow(struct exchange *exchange, json_t *request, query_on_line *on_line,
                           void *context);
/* Has `release` called with the context once the query is over, however it ends. */
void query_own_context(struct query *query, void (*release)(void *context));
/* No callback follows. What the daemon has begun is not undone. */
void query_cancel(struct query *query);
void query_cancel_all(struct exchange *exchange);

/* The "code" or "message" of a refusal; "" for an answer that is none. */
const char *query_error(const json_t *answer, const char *field);

#endif
