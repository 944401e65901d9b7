/* Gives the control server what it needs from the runtime, the configuration and the upgrade. */
#ifndef SCOPED_CONTROL_HOST_H
#define SCOPED_CONTROL_HOST_H

#include "config/config.h"
#include "control/host.h"
#include "runtime/runtime.h"

struct upgrade;

/* Fill in all but `host`, then call control_host_bind. */
struct control_links {
    struct control_host host;
    struct core *core;
    struct runtime *runtime;
    const char *socket; /* its path */
    struct upgrade *upgrade;
    const struct config_options *config; /* as at start-up */
};

struct control_host *control_host_bind(struct control_links *links);

#endif
