#include "supervisord/events/pool.h"

#include "loop/descriptor.h"
#include "loop/loop.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LONGEST_REPRIEVE SECOND
enum { READ_SIZE = 4096, JOINED_OUTPUT_MAX = 64 * 1024, QUOTED_MAX = 60 };

struct pool *pool_new(const struct pool_services *services, struct member *owner)
{
    struct pool *pool = calloc(1, sizeof *pool);
    if (!pool)
        return NULL;
    pool->services = services;
    pool->owner = owner;
    list_init(&pool->link);
    list_init(&pool->queue);
    list_init(&pool->channels);
    return pool;
}

void notice_free(struct notice *notice)
{
    if (notice)
        buffer_free(&notice->payload);
    free(notice);
}

static struct notice *take_oldest(struct pool *pool)
{
    struct notice *notice = CONTAINER_OF(pool->queue.next, struct notice, link);
    list_remove(&notice->link);
    pool->queued--;
    return notice;
}

void pool_free(struct pool *pool)
{
    LIST_EACH_SAFE (link, &pool->channels)
        channel_close(CONTAINER_OF(link, struct channel, link));
    LIST_EACH_SAFE (link, &pool->queue)
        notice_free(CONTAINER_OF(link, struct notice, link));
    list_remove(&pool->link);
    free(pool);
}

static void report_loss(struct pool *pool, const char *cause)
{
    if (!pool->overflowed)
        output_say(pool->services->output, LEVEL_WARNING, pool->owner->spec->path,
                   "events are lost: %s", cause);
    pool->overflowed = true;
}

static bool join_newest(struct pool *pool, const struct buffer *head, const struct buffer *output)
{
    if (!pool->queued)
        return false;
    struct notice *newest = CONTAINER_OF(pool->queue.previous, struct notice, link);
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

    struct notice *notice = whole ? calloc(1, sizeof *notice) : NULL;
    if (notice) {
        buffer_add_text(&notice->payload, buffer_text(head));
        if (output)
            buffer_add(&notice->payload, output->data, output->length);
    }
    if (!notice || notice->payload.failed) {
        notice_free(notice);
        report_loss(pool, "out of memory");
        return;
    }
    notice->type = type;
    notice->serial = serial;
    notice->pool_serial = pool->next_serial++;

    if (pool->queued && pool->queued >= pool->owner->spec->process->event_buffer) {
        notice_free(take_oldest(pool));
        report_loss(pool, "its buffer is full, so the oldest ones are dropped");
    }
    list_append(&pool->queue, &notice->link);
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
        buffer_clear(unsent); /* it has closed its stdin; the event returns when it ends */

    if (unsent->length)
        ev_io_start(channel->pool->services->loop, &channel->writer);
    else
        ev_io_stop(channel->pool->services->loop, &channel->writer);
}

static void send_oldest(struct channel *channel)
{
    struct pool *pool = channel->pool;
    struct notice *notice = take_oldest(pool);
    struct buffer message = {0};
    buffer_printf(&message,
                  "ver:3.0 server:supervisor serial:%" PRIu64 " pool:%s poolserial:%" PRIu64
                  " eventname:%s len:%zu\n",
                  notice->serial, pool->owner->spec->path, notice->pool_serial,
                  event_type_name(notice->type), notice->payload.length);
    buffer_add(&message, buffer_text(&notice->payload), notice->payload.length);
    if (message.failed) {
        buffer_free(&message);
        notice_free(notice);
        report_loss(pool, "out of memory");
        return;
    }
    notice->offered = true;
    channel->notice = notice;
    buffer_free(&channel->unsent);
    channel->unsent = message;
    listener_protocol_ask(&channel->protocol);
    channel_flush(channel);
}

/* As under supervisord, a listener gets nothing while it is starting. One that handles a single
 * event and exits would otherwise count as a failed start. */
static bool takes_event(const struct channel *channel)
{
    return channel->protocol.stage == LISTENER_PROTOCOL_READY && !channel->unsent.length &&
           (member_state(channel->member) == STATE_RUNNING || ev_is_active(&channel->reprieve));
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

static void return_notice(struct channel *channel)
{
    if (!channel->notice)
        return;
    /* Appending to the first link puts it in front. */
    list_append(channel->pool->queue.next, &channel->notice->link);
    channel->pool->queued++;
    channel->notice = NULL;
}

static void hear(struct channel *channel, const char *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        switch (listener_protocol_hear(&channel->protocol, bytes[i])) {
        case HEARD_NOTHING:
            break;
        case HEARD_ACCEPTANCE:
            notice_free(channel->notice);
            channel->notice = NULL;
            break;
        case HEARD_REJECTION:
            return_notice(channel);
            break;
        case HEARD_NONSENSE:
            return_notice(channel);
            output_say(channel->pool->services->output, LEVEL_WARNING, channel->member->spec->path,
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
    if (size > 0)
        hear(channel, bytes, (size_t)size);
    else if (size == 0 || (errno != EAGAIN && errno != EINTR))
        ev_io_stop(channel->pool->services->loop, &channel->reader);
}

static bool has_work(const struct channel *channel)
{
    return channel->protocol.stage != LISTENER_PROTOCOL_BROKEN && ev_is_active(&channel->reader) &&
           (channel->notice || channel->pool->queued);
}

static void end_reprieve(struct channel *channel)
{
    const struct pool_services *services = channel->pool->services;
    ev_timer_stop(services->loop, &channel->reprieve);
    services->host->signal(services->host, &channel->member->main, channel->held_signal,
                           channel->held_target);
}

static void on_readable(struct ev_loop *loop, ev_io *reader, int events)
{
    loop_revive(loop, reader, events);
    struct channel *channel = CONTAINER_OF(reader, struct channel, reader);
    read_once(channel);
    pool_deliver(channel->pool);
    if (ev_is_active(&channel->reprieve) && !has_work(channel))
        end_reprieve(channel);
}

static void on_writable(struct ev_loop *loop, ev_io *writer, int events)
{
    loop_revive(loop, writer, events);
    struct channel *channel = CONTAINER_OF(writer, struct channel, writer);
    channel_flush(channel);
    pool_deliver(channel->pool);
}

static void on_reprieve_over(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    end_reprieve(CONTAINER_OF(timer, struct channel, reprieve));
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
    ev_timer_set(&channel->reprieve, (double)duration_min(grace / 2, LONGEST_REPRIEVE) / SECOND, 0);
    ev_now_update(channel->pool->services->loop);
    ev_timer_start(channel->pool->services->loop, &channel->reprieve);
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
    ev_init(&channel->reprieve, on_reprieve_over);
    ev_io_start(pool->services->loop, &channel->reader);
    list_append(&pool->channels, &channel->link);
    return channel;
}

void channel_close(struct channel *channel)
{
    struct ev_loop *loop = channel->pool->services->loop;
    read_once(channel);
    return_notice(channel);
    ev_timer_stop(loop, &channel->reprieve);
    descriptor_close_watched(loop, &channel->reader);
    descriptor_close_watched(loop, &channel->writer);
    buffer_free(&channel->unsent);
    list_remove(&channel->link);
    free(channel);
}
