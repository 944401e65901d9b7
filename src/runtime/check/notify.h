/* The receiving end of sd_notify, for one run of one member. Its address is abstract, so it needs
 * no writable directory and every `user` can reach it; the kernel says who sent each message. */
#ifndef RUNTIME_CHECK_NOTIFY_H
#define RUNTIME_CHECK_NOTIFY_H

#include "core/host.h"

#include <ev.h>

struct notify {
    ev_io io; /* its descriptor is -1 while there is no socket */
    struct member *member;
    char *status;     /* or NULL */
    char address[16]; /* as in NOTIFY_SOCKET */
};

void notify_init(struct notify *notify, struct member *member);
bool notify_open(struct notify *notify, struct error *error);
/* Takes over the socket, and the status or NULL, from before an upgrade. */
void notify_adopt(struct notify *notify, int fd, const char *status);
void notify_close(struct notify *notify, struct ev_loop *loop);

/* Messages wait in the socket until this, for only a known process can be told from strangers. */
void notify_listen(struct notify *notify, struct ev_loop *loop);
/* Acts on what has arrived. */
void notify_drain(struct notify *notify);

#endif
