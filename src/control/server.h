/* The server's state, private to src/control. */
#ifndef CONTROL_SERVER_H
#define CONTROL_SERVER_H

#include "control/control.h"
#include "control/history.h"

struct client;

enum { HELD_LIMIT = 16 << 20 };

struct control {
    struct control_options daemon;

    /* admission.c */
    ev_io listener;
    ev_timer pause;  /* of the listener, while there is no descriptor to accept with */
    int spare_fd;    /* given up so that a client gets in when descriptors have run out */
    int highest_fd;  /* of all clients since client_count was last 0 */
    size_t capacity; /* past this many clients, a new one pushes out an old one */

    struct list clients; /* of client.link, the longest idle first */
    size_t client_count;
    size_t held; /* bytes in the buffers of all clients */

    struct list queue; /* of client.queued: those that have something to do */
    ev_timer queue_timer;
    bool needs_trim; /* a client was freed, so malloc_trim is due */

    /* libev cannot wait for a hang-up alone, and a half-closed socket is always readable. */
    ev_io hangups; /* an epoll set of its own */

    struct history history;
    uint64_t last_transient; /* the N of the last exec-N or with-N */
};

/* server.c */

/* Queues the client for client_serve. That may close any client, so it runs from a timer, and never
 * inside a callback of the core or the output. */
void server_schedule(struct client *client);
/* Starts that timer. */
void server_schedule_queue(struct control *control);
/* Must succeed before the client gets a pending request, during which it may not be read from. */
bool server_watch_hangup(struct client *client);
/* Brings control.held up to date with the client's buffers. */
void server_count_held(struct client *client);

/* admission.c */

void admission_open(struct control *control);
/* Opens spare_fd again, if it was given up and a descriptor has become free. */
void admission_regain_spare(struct control *control);
void admission_close(struct control *control);
/* Makes a client of a connection, or refuses and closes it. */
struct client *admission_admit(struct control *control, int fd);

#endif
