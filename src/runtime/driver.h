/* Runs the core from the loop: a slice of its work before each poll, and one timer for the rest. */
#ifndef RUNTIME_DRIVER_H
#define RUNTIME_DRIVER_H

#include "runtime/runtime.h"

struct driver {
    struct ev_loop *loop;
    struct core *core;
    struct host *host;
    ev_prepare before_poll;
    ev_timer wake;
    usec_t wake_at; /* 0: at once */
};

void driver_start(struct driver *driver, struct ev_loop *loop, struct core *core,
                  struct host *host);
/* Harmless on a zeroed driver. */
void driver_stop(struct driver *driver);

#endif
