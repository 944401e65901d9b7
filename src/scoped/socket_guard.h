/* Puts back the control socket, the state file beside it and the directories above them, when
 * something such as a cleaner of /tmp has removed them or they could not be written. While they
 * are whole, it never wakes the daemon. */
#ifndef SCOPED_SOCKET_GUARD_H
#define SCOPED_SOCKET_GUARD_H

#include "base/buffer.h"
#include "base/error.h"

#include <ev.h>

struct daemon;

struct socket_guard {
    struct daemon *daemon; /* NULL until it is started */
    ev_io inotify, lock;
    ev_prepare before_poll;
    ev_timer check;
    struct buffer directories; /* of struct stat, from the top down, as they were at the start */
    bool failing;              /* and it has said so */
};

/* Call it once the state file is this daemon's. It does nothing for a daemon without a socket. */
void socket_guard_start(struct socket_guard *guard, struct daemon *daemon);
/* Harmless on a zeroed one. */
void socket_guard_stop(struct socket_guard *guard);

#endif
