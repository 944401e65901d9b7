#include "gateway/probes.h"

#include "client/prometheus.h"
#include "gateway/gateway.h"
#include "gateway/query.h"

enum { DAEMON_TIMEOUT_SECONDS = 5 };

/* Anybody may ask, so a refusal gives no reason. */
static void refuse(struct exchange *exchange)
{
    exchange_reply_line(exchange, HTTP_SERVUNAVAIL, "unhealthy");
}

static void on_timeout(UNUSED evutil_socket_t fd, UNUSED short events, void *exchange)
{
    refuse(exchange);
}

static void free_timer(void *timer)
{
    event_free(timer);
}

static void ask(struct exchange *exchange, const char *command, query_on_answer *on_answer)
{
    exchange->state = gateway_need(evtimer_new(gateway.loop, on_timeout, exchange));
    exchange->release = free_timer;
    evtimer_add(exchange->state, &(struct timeval){.tv_sec = DAEMON_TIMEOUT_SECONDS});
    query_ask(exchange, json_pack("{ss}", "command", command), on_answer, exchange);
}

static void on_metrics(void *exchange, json_t *answer)
{
    if (!field_is_true(answer, "ok")) {
        refuse(exchange);
        return;
    }
    struct buffer text = {0};
    prometheus_write(&text, answer);
    exchange_reply_buffer(exchange, "text/plain; version=0.0.4; charset=utf-8", &text);
}

void probes_serve_metrics(struct exchange *exchange)
{
    ask(exchange, "metrics", on_metrics);
}

static void on_health(void *exchange, json_t *answer)
{
    if (field_is_true(answer, "healthy"))
        exchange_reply_line(exchange, HTTP_OK, "healthy");
    else
        refuse(exchange);
}

void probes_serve_health(struct exchange *exchange)
{
    ask(exchange, "health", on_health);
}
