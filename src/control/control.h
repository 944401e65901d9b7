/* The server behind the control socket. docs/protocol.md describes what it speaks. */
#ifndef CONTROL_CONTROL_H
#define CONTROL_CONTROL_H

#include "control/host.h"
#include "control/socket.h"

#include <ev.h>

struct control;
struct output;

/* All of these must outlive the server. */
struct control_options {
    struct ev_loop *loop;
    struct core *core;
    struct output *output;
    struct control_host *host;
    const struct control_socket *socket;
    usec_t started; /* when the daemon did, on the monotonic clock */
};

struct control *control_new(const struct control_options *options, struct error *error);

/* After control_socket_restore. Clients that are connected stay so. */
void control_listen_again(struct control *control);

/* Answers the clients that asked for an upgrade. `failure` is NULL in the new process. */
void control_upgrade_ended(struct control *control, const struct error *failure);

/* Sends what is still unsent, such as the answer to `shutdown`, waiting a moment at most for
 * clients that do not read, and closes every connection. Call it after the loop has ended and
 * before core_free. NULL is allowed. */
void control_free(struct control *control);

#endif
