/* One connection: lines in, bytes out, and the request that it is waiting for. */
#ifndef CONTROL_CLIENT_H
#define CONTROL_CLIENT_H

#include "base/file.h"
#include "control/server.h"

#include <sys/socket.h>

struct pending;

struct client {
    struct control *control;
    struct list link, queued;
    ev_io watcher;
    struct ucred peer;
    usec_t connected;

    struct buffer in, out;
    size_t scanned;                /* bytes of `in` searched for a newline */
    size_t sent;                   /* of `out` */
    size_t held;                   /* its part of control.held */
    int streams[STANDARD_STREAMS]; /* came with the request; -1 if not */
    struct pending *pending;

    bool may_command;
    bool is_restricted; /* may not have a command of its own run */
    bool streams_lost;  /* they were sent, but we had no descriptors for them */
    bool input_ended;
    bool hangup_watched, hung_up;
    bool closing; /* closed as soon as `out` is sent */
};

/* Takes the descriptor, unless there is no memory. */
struct client *client_new(struct control *control, int fd, struct ucred peer, bool may_command);
/* Also abandons its pending request. */
void client_close(struct client *client);
/* The same, after a line that says why, if that can be sent at once. */
void client_dismiss(struct client *client, const char *refusal);
void client_send_refusal(int fd, const char *refusal);

/* Reads, handles at most one request, writes, and closes the client if that is due. Returns
 * whether the tree may have been asked to change. */
bool client_serve(struct client *client);
/* Blocks until all is sent, or the deadline. */
void client_flush_until(struct client *client, usec_t deadline);
bool client_changes_tree(const struct client *client);
/* Whether it has been connected for long enough to have sent a request. */
bool client_had_time_to_ask(const struct client *client);

static inline size_t client_unsent(const struct client *client)
{
    return client->out.length - client->sent;
}

#endif
