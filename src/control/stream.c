#include "control/stream.h"

#include "control/answer.h"
#include "protocol/values.h"

#include <stdlib.h>
#include <string.h>

/* Enough for a burst that a healthy reader takes a moment later. When all clients together hold
 * much, followers lose items rather than their connections. */
enum { AMPLE_BACKLOG = 2 << 20, SCARCE_BACKLOG = 1 << 10 };

static struct stream *stream_of(const struct pending *pending)
{
    return CONTAINER_OF(pending, struct stream, pending);
}

static void on_event(struct observer *observer, const struct event *event)
{
    struct stream *stream = CONTAINER_OF(observer, struct stream, observer);
    bool for_everyone = event->kind == EVENT_RELOADED;
    if (stream->notify && (for_everyone || member_is_within(event->member, stream->top)))
        stream->notify(stream, event);
    if (event->kind == EVENT_REMOVED && event->member == stream->top) {
        stream->pending.client->closing = true;
        pending_end(&stream->pending);
    }
}

void *stream_begin(struct client *client, const struct command *command, struct member *top,
                   size_t size)
{
    char *path = strdup(top->spec->path);
    if (!path) {
        answer_out_of_memory(client);
        return NULL;
    }
    struct stream *stream = pending_begin(client, command, size);
    if (!stream) {
        free(path);
        return NULL;
    }
    stream->pending.answered = true;
    stream->top = top;
    stream->path = path;
    stream->observer.notify = on_event;
    core_observe(client->control->daemon.core, &stream->observer);
    return stream;
}

bool stream_admit(const struct client *client, uint64_t *lost)
{
    size_t backlog = client->control->held < HELD_LIMIT / 2 ? AMPLE_BACKLOG : SCARCE_BACKLOG;
    if (*lost == 0 && client->out.length < backlog)
        return true;
    ++*lost;
    return false;
}

void stream_send(struct client *client)
{
    buffer_add_char(&client->out, '\n');
    server_count_held(client);
    server_schedule(client);
}

void stream_tell_lost(struct client *client, uint64_t *lost)
{
    if (*lost == 0)
        return;
    json_writer_object(&client->out, NULL);
    json_writer_number(&client->out, "lost", (int64_t)*lost);
    json_writer_line_end(&client->out);
    *lost = 0;
}

void stream_caught_up(struct pending *pending)
{
    stream_tell_lost(pending->client, &stream_of(pending)->lost);
}

void stream_release(struct pending *pending)
{
    stream_caught_up(pending);
    list_remove(&stream_of(pending)->observer.link);
    free(stream_of(pending)->path);
}

json_t *stream_save(const struct pending *pending)
{
    const struct stream *stream = stream_of(pending);
    return json_pack("{ss sI}", "path", stream->path, "lost", (json_int_t)stream->lost);
}

struct member *stream_saved_top(const struct client *client, const json_t *saved)
{
    const char *path = text_at(saved, "path");
    return path ? core_find(client->control->daemon.core, path) : NULL;
}

uint64_t stream_saved_lost(const json_t *saved)
{
    return (uint64_t)number_at(saved, "lost");
}
