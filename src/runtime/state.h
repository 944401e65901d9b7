/* The runtime itself, for the files of this folder. */
#ifndef RUNTIME_STATE_H
#define RUNTIME_STATE_H

#include "runtime/driver.h"
#include "runtime/listener/listener.h"
#include "runtime/process/process.h"
#include "runtime/spawn_queue.h"
#include "runtime/trigger/triggers.h"

struct runtime {
    struct host host;
    struct observer observer;
    struct driver driver;
    struct spawn_queue spawn_queue;
    struct output *output;
    struct keeper *keeper;
    struct listeners *listeners;
    const char *socket;
    struct changes changes;
    struct trigger_sources sources;
    struct runtime_callback keeper_done; /* of the recovery, or of the stop of strays */
};

#endif
