#include "gateway/query.h"

#include "client/connection.h"
#include "gateway/broker.h"
#include "gateway/gateway.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct query {
    struct list link;
    struct connection daemon;
    struct event *event;
    query_on_answer *on_answer;
    query_on_line *on_line;
    void *context;
    void (*release)(void *context);
    int cause;          /* an errno, if it could not be sent */
    bool is_restricted; /* the answer to the broker's request has been skipped */
    bool is_in_callback, is_over;
};

void query_own_context(struct query *query, void (*release)(void *context))
{
    query->release = release;
}

static void mark_over(struct query *query)
{
    list_remove(&query->link);
    query->is_over = true;
}

static void cancel(struct query *query)
{
    mark_over(query);
    if (query->is_in_callback)
        return;
    if (query->release)
        query->release(query->context);
    event_free(query->event);
    connection_close(&query->daemon);
    free(query);
}

void query_cancel_all(struct exchange *exchange)
{
    LIST_EACH_SAFE (link, &exchange->queries)
        cancel(CONTAINER_OF(link, struct query, link));
}

/* The refusal that stands in for the answer of a daemon that cannot be reached. */
static json_t *no_answer(int cause)
{
    return json_pack("{sbs{ssss+}}", "ok", false, "error", "code", "no_daemon", "message",
                     "the daemon does not answer: ", strerror(cause ? cause : ECONNRESET));
}

static void deliver(struct query *query, const char *line)
{
    if (!line || !query->on_line)
        mark_over(query);
    if (query->on_line) {
        query->on_line(query->context, line);
    } else if (query->on_answer) {
        json_t *answer = line ? fields_parse(line) : NULL;
        if (!answer)
            answer = no_answer(line ? EPROTO : query->cause);
        query->on_answer(query->context, answer);
        json_decref(answer);
    }
}

static void on_ready(evutil_socket_t fd, short events, void *context);

static void watch(struct query *query)
{
    short events = query->daemon.output.length ? EV_READ | EV_WRITE : EV_READ;
    event_assign(query->event, gateway.loop, query->daemon.fd, events, on_ready, query);
    if (query->cause)
        event_active(query->event, EV_READ, 0);
    else if (event_add(query->event, NULL) < 0)
        gateway_need(NULL);
}

static void on_ready(UNUSED evutil_socket_t fd, UNUSED short events, void *context)
{
    struct query *query = context;
    struct connection *daemon = &query->daemon;
    bool is_open = !query->cause && connection_flush(daemon) && connection_receive(daemon);
    query->is_in_callback = true;
    for (const char *line; !query->is_over && (line = connection_next_line(daemon));) {
        if (query->is_restricted)
            deliver(query, line);
        query->is_restricted = true;
    }
    if (!is_open && !query->is_over)
        deliver(query, NULL);
    query->is_in_callback = false;
    if (query->is_over)
        cancel(query);
    else
        watch(query);
}

static struct query *begin(struct exchange *exchange, json_t *request, struct query callbacks)
{
    struct query *query = gateway_allocate(sizeof *query);
    *query = callbacks;
    list_init(&query->link);
    if (exchange)
        list_append(&exchange->queries, &query->link);
    query->event = gateway_need(event_new(gateway.loop, -1, 0, on_ready, query));

    char *text = json_dumps(request, JSON_COMPACT);
    json_decref(request);
    query->daemon = CONNECTION_CLOSED;
    errno = EILSEQ; /* Jansson writes only UTF-8 */
    if (text) {
        buffer_add_text(&query->daemon.output, text);
        free(text);
        query->daemon.fd = broker_connect();
    }
    if (query->daemon.fd < 0 || !connection_send(&query->daemon, "\n"))
        query->cause = errno;
    watch(query);
    return query;
}

struct query *query_ask(struct exchange *exchange, json_t *request, query_on_answer *on_answer,
                        void *context)
{
    return begin(exchange, request, (struct query){.on_answer = on_answer, .context = context});
}

bool query_send(json_t *request)
{
    errno = begin(NULL, request, (struct query){0})->cause;
    return errno == 0;
}

void query_follow(struct exchange *exchange, json_t *request, query_on_line *on_line, void *context)
{
    begin(exchange, request, (struct query){.on_line = on_line, .context = context});
}
