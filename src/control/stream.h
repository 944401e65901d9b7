/* What `events`, `logs -f` and `attach` have in common: a stream that drops items rather than
 * block. */
#ifndef CONTROL_STREAM_H
#define CONTROL_STREAM_H

#include "control/command.h"

struct stream {
    struct pending pending;
    struct observer observer;
    struct member *top;
    char *path;    /* of `top`, whose spec a reload replaces */
    uint64_t lost; /* items that the client has not yet been told of */
    /* May be NULL. For the events at or below `top`. */
    void (*notify)(struct stream *stream, const struct event *event);
};

/* The start of a zeroed record of `size` bytes. On failure the client has been told. */
void *stream_begin(struct client *client, const struct command *command, struct member *top,
                   size_t size);
/* Whether there is room for an item, which is otherwise counted as lost. If so, add its object to
 * the client's buffer and call stream_send. */
bool stream_admit(const struct client *client, uint64_t *lost);
void stream_send(struct client *client);
void stream_tell_lost(struct client *client, uint64_t *lost);

/* For the descriptors of those commands. */
void stream_release(struct pending *pending);
void stream_caught_up(struct pending *pending);
json_t *stream_save(const struct pending *pending);
/* The member that a saved stream followed, or NULL. */
struct member *stream_saved_top(const struct client *client, const json_t *saved);
uint64_t stream_saved_lost(const json_t *saved);

#endif
