/* sd_notify for the daemon itself: READY=1, RELOADING=1, STOPPING=1, STATUS= and WATCHDOG=1. */
#ifndef SCOPED_SYSTEMD_H
#define SCOPED_SYSTEMD_H

#include "core/core.h"

#include <ev.h>
#include <sys/socket.h>
#include <sys/un.h>

struct systemd {
    struct ev_loop *loop; /* NULL if nobody listens */
    struct core *core;
    struct observer observer;
    int fd;
    struct sockaddr_un address;
    socklen_t address_size;
    ev_timer news, watchdog;
    bool said_ready, said_stopping;
    bool reloading; /* it has said so, and owes a READY=1 however that ends */
};

void systemd_start(struct systemd *systemd, struct ev_loop *loop, struct core *core);
void systemd_begin_reload(struct systemd *systemd);
void systemd_stop(struct systemd *systemd);

#endif
