/* Requests to the daemon, which never make the gateway wait. Each has a connection of its own, and
 * is cancelled when its exchange ends. A callback comes from the loop, never from within the call
 * that began the query, and may end the exchange. Each call takes `request`. */
#ifndef GATEWAY_QUERY_H
#define GATEWAY_QUERY_H

#include "client/fields.h"
#include "gateway/exchange.h"

struct query;

/* Called once, with an object that is only lent. The query is over by then. */
typedef void query_on_answer(void *context, json_t *answer);
/* Called with the answer and each further line, as they came, and at the end with NULL. */
typedef void query_on_line(void *context, const char *line);

struct query *query_ask(struct exchange *exchange, json_t *request, query_on_answer *on_answer,
                        void *context);
void query_follow(struct exchange *exchange, json_t *request, query_on_line *on_line,
                  void *context);
/* For a request whose answer nobody awaits. False, with errno, if it could not be sent. */
bool query_send(json_t *request);
/* Has `release` called with the context once the query is over, however it ends. */
void query_own_context(struct query *query, void (*release)(void *context));
/* No callback follows. What the daemon has begun is not undone. */
void query_cancel_all(struct exchange *exchange);

#endif
