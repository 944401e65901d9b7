/* The runtime itself, for the files of this folder. */
#ifndef RUNTIME_INTERNAL_H
#define RUNTIME_INTERNAL_H

#include "core/member.h"
#include "process/proc_tree.h"
#include "runtime/driver.h"
#include "runtime/spawn_queue.h"
#include "runtime/trigger/triggers.h"
#include "supervisord/events/listener.h"

struct runtime {
    struct host host;
    struct observer observer;
    struct driver driver;
    struct spawn_queue spawn_queue;
    struct output *output;
    struct proc_manager *manager;
    struct listeners *listeners;
    const char *socket;
    struct dir_watch dir_watch;
    struct trigger_sources sources;
    struct runtime_callback proc_manager_done; /* of the recovery, or of the stop of strays */
};

#endif
