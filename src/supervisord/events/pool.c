#include "supervisord/events/pool.h"

#include "loop/descriptor.h"
#include "loop/loop.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LONGEST_HOLD SECOND
enum { READ_SIZE = 4096, JOINED_OUTPUT_MAX = 64 * 1024, QUOTED_MAX = 60 };

struct pool *pool_new(const struct pool_context *context, struct member *owner)
{
    struct pool *pool = calloc(1, sizeof *pool);
    if (!pool)
        return NULL;
    pool->context = context;
    pool->owner = owner;
    list_init(&pool->link);
    list_init(&pool->queue);
    list_init(&pool->channels);
    return pool;
}

void queued_event_free(struct queued_event *event)
{
    if (event)
        buffer_free(&event->payload);
    free(event);
}

static struct queued_event *take_oldest(struct pool *pool)
{
    struct queued_event *event = CONTAINER_OF(pool->queue.next, struct queued_event, link);
    list_remove(&event->link);
    pool->queued--;
    return event;
}

void pool_free(struct pool *pool)
{
    LIST_EACH_SAFE (link, &pool->channels)
        channel_close(CONTAINER_OF(link, struct channel, link));
    LIST_EACH_SAFE (link, &pool->queue)
        queued_event_free(CONTAINER_OF(link, struct queued_event, link));
    list_remove(&pool->link);
    free(pool);
}

static void report_loss(struct pool *pool, const char *cause)
{
    if (!pool->overflowed)
        output_say(pool->context->output, LEVEL_WARNING, pool->owner->spec->path,
                   "events are lost: %s", cause);
    pool->overflowed = true;
}

static bool join_newest(struct pool *pool, const struct buffer *head, const struct buffer *output)
{
    if (!pool->queued)
        return false;
    struct queued_event *newest = CONTAINER_OF(pool->queue.previous, struct queued_event, link);
    struct buffer *payload = &newest->payload;
    if (newest->offered || payload->length >= JOINED_OUTPUT_MAX || payload->length < head->length ||
        memcmp(buffer_text(payload), head->data, head->length) != 0)
        return false;
    buffer_add(payload, output->data, output->length);
    return !payload->failed;
}

void pool_post(struct pool *pool, enum event_type type, uint64_t serial, const struct buffer *head,
               const struct buffer *output)
{
    bool whole = !head->failed && !(output && output->failed);
    if (whole && output && join_newest(pool, head, output))
        return;

    struct queued_event *event = whole ? calloc(1, sizeof *event) : NULL;
    if (event) {
        buffer_add(&event->payload, buffer_text(head), head->length);
        if (output)
            buffer_add(&event->payload, output->data, output->length);
    }
    if (!event || event->payload.failed) {
        queued_event_free(event);
        report_loss(pool, "out of memory");
        return;
    }
    event->type = type;
    event->serial = serial;
    event->pool_serial = pool->next_serial++;

    if (pool->queued && pool->queued >= pool->owner->spec->process->event_buffer) {
        queued_event_free(take_oldest(pool));
        report_loss(pool, "its buffer is full, so the oldest ones are dropped");
    }
    list_append(&pool->queue, &event->link);
    pool->queued++;
    pool_deliver(pool);
}

void channel_flush(struct channel *channel)
{
    struct buffer *unsent = &channel->unsent;
    ssize_t written = unsent->length ? write(channel->writer.fd, unsent->data, unsent->length) : 0;
    if (written > 0)
        buffer_drop_front(unsent, (size_t)written);
    else if (written < 0 && errno != EAGAIN && errno != EINTR)
        buffer_clear(unsent); /* stdin is closed; channel_close requeues the event */

    if (unsent->length)
        ev_io_start(channel->pool->context->loop, &channel->writer);
    else
        ev_io_stop(channel->pool->context->loop, &channel->writer);
}

static void send_oldest(struct channel *channel)
{
    struct pool *pool = channel->pool;
    struct queued_event *event = take_oldest(pool);
    struct buffer message = {0};
    buffer_printf(&message,
                  "ver:3.0 server:%s serial:%" PRIu64 " pool:%s poolserial:%" PRIu64
                  " eventname:%s len:%zu\n",
                  pool->context->options.identifier, event->serial, pool->owner->spec->path,
                  event->pool_serial, event_type_name(event->type), event->payload.length);
    buffer_add(&message, buffer_text(&event->payload), event->payload.length);
    if (message.failed) {
        buffer_free(&message);
        queued_event_free(event);
        report_loss(pool, "out of memory");
        return;
    }
    event->offered = true;
    channel->event = event;
    buffer_free(&channel->unsent);
    channel->unsent = message;
    listener_protocol_event_sent(&channel->protocol);
    channel_flush(channel);
}

/* As under supervisord, a listener gets nothing while it is starting. One that handles a single
 * event and exits would otherwise count as a failed start. */
static bool takes_event(const struct channel *channel)
{
    return channel->protocol.stage == LISTENER_PROTOCOL_READY && !channel->unsent.length &&
           (member_state(channel->member) == STATE_RUNNING || ev_is_active(&channel->hold_timer));
}

void pool_deliver(struct pool *pool)
{
    LIST_EACH (link, &pool->channels) {
        struct channel *channel = CONTAINER_OF(link, struct channel, link);
        if (pool->queued && takes_event(channel))
            send_oldest(channel);
    }
    if (!pool->queued)
        pool->overflowed = false;
}

static void requeue_event(struct channel *channel)
{
    if (!channel->event)
        return;
    /* list_append before the first link puts the event at the front of the queue. */
    list_append(channel->pool->queue.next, &channel->event->link);
    channel->pool->queued++;
    channel->event = NULL;
}

static void take_replies(struct channel *channel, const char *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        switch (listener_protocol_feed(&channel->protocol, bytes[i])) {
        case REPLY_INCOMPLETE:
            break;
        case REPLY_OK:
            queued_event_free(channel->event);
            channel->event = NULL;
            break;
        case REPLY_FAIL:
            requeue_event(channel);
            break;
        case REPLY_INVALID:
            requeue_event(channel);
            output_say(channel->pool->context->output, LEVEL_WARNING, channel->member->spec->path,
                       "gets no more events: its stdout is for READY and RESULT, but it printed "
                       "\"%.*s\"",
                       (int)(size < QUOTED_MAX ? size : QUOTED_MAX), bytes);
            return;
        }
    }
}

static void read_once(struct channel *channel)
{
    char bytes[READ_SIZE];
    ssize_t size = read(channel->reader.fd, bytes, sizeof bytes);
    const struct listeners_options *options = &channel->pool->context->options;
    if (size > 0 && options->on_output)
        options->on_output(options->context, channel->member, bytes, (size_t)size);
    if (size > 0)
        take_replies(channel, bytes, (size_t)size);
    else if (size == 0 || (errno != EAGAIN && errno != EINTR))
        ev_io_stop(channel->pool->context->loop, &channel->reader);
}

static bool has_work(const struct channel *channel)
{
    return channel->protocol.stage != LISTENER_PROTOCOL_BROKEN && ev_is_active(&channel->reader) &&
           (channel->event || channel->pool->queued);
}

static void send_held_signal(struct channel *channel)
{
    const struct pool_context *context = channel->pool->context;
    ev_timer_stop(context->loop, &channel->hold_timer);
    context->host->signal(context->host, &channel->member->main, channel->held_signal,
                          channel->held_target);
}

static void on_readable(struct ev_loop *loop, ev_io *reader, int events)
{
    loop_revive(loop, reader, events);
    struct channel *channel = CONTAINER_OF(reader, struct channel, reader);
    read_once(channel);
    pool_deliver(channel->pool);
    if (ev_is_active(&channel->hold_timer) && !has_work(channel))
        send_held_signal(channel);
}

static void on_writable(struct ev_loop *loop, ev_io *writer, int events)
{
    loop_revive(loop, writer, events);
    struct channel *channel = CONTAINER_OF(writer, struct channel, writer);
    channel_flush(channel);
    pool_deliver(channel->pool);
}

static void on_hold_timeout(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    send_held_signal(CONTAINER_OF(timer, struct channel, hold_timer));
}

bool channel_hold_signal(struct channel *channel, int signal, enum signal_target target)
{
    bool holds = !channel->signalled && has_work(channel);
    channel->signalled = true;
    if (!holds)
        return false;
    channel->held_signal = signal;
    channel->held_target = target;
    const struct member *member = channel->member;
    usec_t grace = duration_min(member->grace, member->spec->policy->grace);
    ev_timer_set(&channel->hold_timer, (double)duration_min(grace / 2, LONGEST_HOLD) / SECOND, 0);
    ev_now_update(channel->pool->context->loop);
    ev_timer_start(channel->pool->context->loop, &channel->hold_timer);
    pool_deliver(channel->pool);
    return true;
}

struct channel *pool_find_channel(const struct pool *pool, const struct member *member)
{
    LIST_EACH (link, &pool->channels) {
        struct channel *channel = CONTAINER_OF(link, struct channel, link);
        if (channel->member == member)
            return channel;
    }
    return NULL;
}

struct channel *pool_add_channel(struct pool *pool, struct member *member, int from, int to)
{
    struct channel *channel = calloc(1, sizeof *channel);
    if (!channel)
        return NULL;
    channel->pool = pool;
    channel->member = member;
    ev_io_init(&channel->reader, on_readable, from, EV_READ);
    ev_io_init(&channel->writer, on_writable, to, EV_WRITE);
    ev_init(&channel->hold_timer, on_hold_timeout);
    ev_io_start(pool->context->loop, &channel->reader);
    list_append(&pool->channels, &channel->link);
    return channel;
}

void channel_close(struct channel *channel)
{
    struct ev_loop *loop = channel->pool->context->loop;
    read_once(channel);
    requeue_event(channel);
    ev_timer_stop(loop, &channel->hold_timer);
    descriptor_close_watched(loop, &channel->reader);
    descriptor_close_watched(loop, &channel->writer);
    buffer_free(&channel->unsent);
    list_remove(&channel->link);
    free(channel);
}
