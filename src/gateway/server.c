#include "gateway/server.h"

#include "base/duration.h"
#include "gateway/gateway.h"
#include "gateway/routes.h"

#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/resource.h>

enum {
    MOST_CONNECTIONS = 256,
    LARGEST_HEADERS = 16 * 1024,
    LARGEST_BODY = 256 * 1024,
    REQUEST_SECONDS = 10, /* for all of a request, however it trickles in */
    STALL_SECONDS = 30,   /* in which a client must read some of its answer */
    /* An event listener keeps its connection from one hourly tick to the next, and supervisord's
     * client library fails if that has been closed. */
    KEEP_ALIVE_SECONDS = 100 * 60,
};

#define LAST_ANSWERS_SPAN (500 * MILLISECOND)

/* A connection. evhttp 2.1 neither counts them nor tells of a new one, so each is noted when evhttp
 * asks for its bufferevent, and adopted once evhttp has set that up. */
struct peer {
    struct list link; /* in `peers`, by the time of their last request */
    struct bufferevent *socket;
    struct evhttp_connection *http; /* NULL until it is adopted */
    struct event *timer;
    struct exchange exchange;
    bool is_known;     /* its last request had the credentials */
    bool is_answering; /* from a whole request to the last byte of its answer */
};

static struct list peers = {&peers, &peers};
static size_t peer_count, peer_limit;

static void forget(struct peer *peer)
{
    list_remove(&peer->link);
    event_free(peer->timer);
    free(peer);
}

static void on_close(UNUSED struct evhttp_connection *http, void *context)
{
    struct peer *peer = context;
    struct evhttp_request *unanswered = peer->exchange.http;
    exchange_release(&peer->exchange);
    /* evhttp leaves us the request of a connection that has failed. */
    if (unanswered && !evhttp_request_get_connection(unanswered))
        evhttp_request_free(unanswered);
    peer_count--;
    forget(peer);
}

static void await_request(struct peer *peer)
{
    time_t seconds = peer->is_known ? KEEP_ALIVE_SECONDS : REQUEST_SECONDS;
    evtimer_add(peer->timer, &(struct timeval){.tv_sec = seconds});
}

/* Strangers go first, then idle clients, then the newcomer; never one that is being served. */
static struct peer *choose_victim(struct peer *newcomer)
{
    struct peer *idle = NULL;
    LIST_EACH (link, &peers) {
        struct peer *peer = CONTAINER_OF(link, struct peer, link);
        if (!peer->http || peer == newcomer)
            continue;
        if (!peer->is_known)
            return peer;
        if (!idle && !peer->is_answering)
            idle = peer;
    }
    return idle ? idle : newcomer;
}

static void adopt(struct peer *peer)
{
    void *http = NULL;
    bufferevent_getcb(peer->socket, NULL, NULL, NULL, &http);
    bufferevent_decref(peer->socket);
    if (!http) { /* it has been closed already */
        forget(peer);
        return;
    }
    peer->http = http;
    evhttp_connection_set_closecb(http, on_close, peer);
    bufferevent_set_timeouts(peer->socket, NULL, &(struct timeval){.tv_sec = STALL_SECONDS});
    await_request(peer);
    if (++peer_count > peer_limit)
        evhttp_connection_free(choose_victim(peer)->http);
}

static void on_timer(UNUSED evutil_socket_t fd, UNUSED short events, void *context)
{
    struct peer *peer = context;
    if (peer->http)
        evhttp_connection_free(peer->http);
    else
        adopt(peer);
}

static struct bufferevent *on_accept(struct event_base *loop, UNUSED void *context)
{
    struct peer *peer = gateway_allocate(sizeof *peer);
    list_append(&peers, &peer->link);
    list_init(&peer->exchange.queries);
    peer->socket = gateway_need(bufferevent_socket_new(loop, -1, 0));
    bufferevent_setwatermark(peer->socket, EV_READ, 0, LARGEST_HEADERS + LARGEST_BODY);
    bufferevent_incref(peer->socket);
    /* Active events run before the next poll, so nothing is read before the adoption. */
    peer->timer = gateway_need(evtimer_new(loop, on_timer, peer));
    event_active(peer->timer, EV_TIMEOUT, 0);
    return peer->socket;
}

static void on_answered(UNUSED struct evhttp_request *request, void *context)
{
    struct peer *peer = context;
    peer->is_answering = false;
    await_request(peer);
}

static struct peer *peer_of(struct evhttp_request *request)
{
    LIST_EACH (link, &peers) {
        struct peer *peer = CONTAINER_OF(link, struct peer, link);
        if (peer->http == evhttp_request_get_connection(request))
            return peer;
    }
    abort();
}

static void on_request(struct evhttp_request *request, void *context)
{
    const struct listener *listener = context;
    struct peer *peer = peer_of(request);
    list_remove(&peer->link);
    list_append(&peers, &peer->link);
    evtimer_del(peer->timer);
    peer->is_answering = true;
    evhttp_request_set_on_complete_cb(request, on_answered, peer);
    /* Or evhttp would drop a client that shuts down its writing side and waits. */
    bufferevent_disable(peer->socket, EV_READ);

    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    peer->exchange.http = request;
    peer->exchange.path = gateway_need(evhttp_uridecode(path ? path : "", false, NULL));
    peer->is_known = access_has_credentials(&listener->access, request);
    routes_dispatch(&peer->exchange, &listener->access, peer->is_known);
}

static void ignore_accept_error(UNUSED struct evconnlistener *listener, UNUSED void *context)
{
}

static struct evhttp *serve(struct listener *listener)
{
    struct evhttp *http = gateway_need(evhttp_new(gateway.loop));
    evhttp_set_max_headers_size(http, LARGEST_HEADERS);
    evhttp_set_max_body_size(http, LARGEST_BODY);
    evhttp_set_bevcb(http, on_accept, NULL);
    evhttp_set_gencb(http, on_request, listener);
    struct evhttp_bound_socket *bound =
        gateway_need(evhttp_accept_socket_with_handle(http, listener->fd));
    /* libevent accepts a whole burst before any of it is adopted. The rest waits for the next poll.
     */
    evconnlistener_set_error_cb(evhttp_bound_socket_get_listener(bound), ignore_accept_error);
    return http;
}

static const int stop_signals[] = {SIGTERM, SIGINT, SIGHUP};

static void mask_stop_signals(int how)
{
    sigset_t signals;
    sigemptyset(&signals);
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++)
        sigaddset(&signals, stop_signals[i]);
    sigprocmask(how, &signals, NULL);
}

void server_block_stop_signals(void)
{
    mask_stop_signals(SIG_BLOCK);
}

static void on_signal(UNUSED evutil_socket_t signal, UNUSED short events, UNUSED void *context)
{
    event_base_loopbreak(gateway.loop);
}

/* Streams, which have no end, do not count. */
static bool owes_an_answer(void)
{
    LIST_EACH (link, &peers) {
        const struct peer *peer = CONTAINER_OF(link, struct peer, link);
        if (peer->is_answering && !peer->exchange.is_stream)
            return true;
    }
    return false;
}

/* A connection needs further descriptors for its queries, and so do newcomers. */
static size_t count_room(void)
{
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    return (size_t)MIN(MOST_CONNECTIONS, files.rlim_max / 4);
}

void server_run(struct listener *listeners)
{
    peer_limit = count_room();
    gateway.loop = gateway_need(event_base_new());
    for (struct listener *each = listeners; each; each = each->next)
        each->http = serve(each);
    struct event *watchers[COUNT_OF(stop_signals)];
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++) {
        watchers[i] = gateway_need(evsignal_new(gateway.loop, stop_signals[i], on_signal, NULL));
        evsignal_add(watchers[i], NULL);
    }
    mask_stop_signals(SIG_UNBLOCK);
    event_base_dispatch(gateway.loop);

    event_base_loopexit(gateway.loop, &(struct timeval){.tv_usec = LAST_ANSWERS_SPAN});
    while (owes_an_answer() && !event_base_got_exit(gateway.loop))
        event_base_loop(gateway.loop, EVLOOP_ONCE);
    for (struct listener *each = listeners; each; each = each->next)
        evhttp_free(each->http);
    mask_stop_signals(SIG_BLOCK);
    for (size_t i = 0; i < COUNT_OF(watchers); i++)
        event_free(watchers[i]);
}
