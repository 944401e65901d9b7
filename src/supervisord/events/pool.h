/* Listeners that share one queue. Each event goes to one of them. */
#ifndef SUPERVISORD_EVENTS_POOL_H
#define SUPERVISORD_EVENTS_POOL_H

#include "base/buffer.h"
#include "core/host.h"
#include "output/output.h"
#include "supervisord/events/listener.h"
#include "supervisord/events/listener_protocol.h"

#include <ev.h>

/* One event in supervisord's terms. */
struct queued_event {
    struct list link;
    enum event_type type;
    uint64_t serial, pool_serial;
    bool offered; /* a listener has seen it, so it may not grow any more */
    struct buffer payload;
};

/* The pipes of one running listener. */
struct channel {
    struct list link;
    struct pool *pool;
    struct member *member;
    ev_io reader, writer;
    struct listener_protocol protocol;
    struct queued_event *event; /* awaits its result */
    struct buffer unsent;

    ev_timer hold_timer; /* runs while its stop signal is held back */
    int held_signal;
    enum signal_target held_target;
    bool signalled;
};

struct pool_context {
    struct ev_loop *loop;
    struct output *output;
    struct host *host;
    struct listeners_options options;
};

struct pool {
    struct list link;
    const struct pool_context *context;
    struct member *owner; /* the only listener, or the scope of several */
    uint32_t subscribed;  /* of EVENT_TYPE_BIT */
    struct list queue, channels;
    size_t queued;
    uint64_t next_serial;
    bool overflowed; /* that was reported, and the queue has not been empty since */
};

void queued_event_free(struct queued_event *event);

struct pool *pool_new(const struct pool_context *context, struct member *owner);
void pool_free(struct pool *pool);

/* Queues an event, and drops the oldest if the queue is full. Output of a process joins the
 * newest event if that has the same `head`. */
void pool_post(struct pool *pool, enum event_type type, uint64_t serial, const struct buffer *head,
               const struct buffer *output);
/* Hands queued events to the listeners that are ready. */
void pool_deliver(struct pool *pool);

struct channel *pool_find_channel(const struct pool *pool, const struct member *member);
/* On success the channel owns the descriptors, which must not block. */
struct channel *pool_add_channel(struct pool *pool, struct member *member, int from, int to);
/* Reads its last answer. An event without one goes back into the queue. */
void channel_close(struct channel *channel);
/* Writes what the pipe takes of `unsent`, and the rest later. */
void channel_flush(struct channel *channel);
/* See listeners_hold_signal. */
bool channel_hold_signal(struct channel *channel, int signal, enum signal_target target);

#endif
