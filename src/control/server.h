/* The server as its own files see it. */
#ifndef CONTROL_SERVER_H
#define CONTROL_SERVER_H

#include "control/control.h"
#include "control/failures.h"

struct client;

enum { HELD_LIMIT = 16 << 20 };

struct control {
    struct control_options daemon;

    /* admission.c */
    ev_io listener;
    ev_timer pause;  /* of the listener, while there is no descriptor to accept with */
    int spare_fd;    /* given up so that a client gets in when descriptors have run out */
    int highest_fd;  /* that a client got, since there last was none */
    size_t capacity; /* past this many clients, a new one pushes out an old one */

    struct list clients; /* of client.link, the longest idle first */
    size_t client_count;
    size_t held; /* bytes in the buffers of all clients */

    struct list queue; /* of client.queued: those that have something to do */
    ev_timer turns;
    bool untidy; /* much memory was freed */

    /* libev cannot wait for a hang-up alone, and a half-closed socket is always readable. */
    ev_io hangups; /* an epoll set of its own */

    struct failures failures;
    uint64_t last_work; /* the N of the last exec-N or with-N */
};

/* Gives the client a turn soon. A turn may end any client, so none is taken from inside the core's
 * or the output's callbacks. */
void server_schedule(struct client *client);

#endif
