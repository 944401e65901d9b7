/* Detects a request that waits for its own caller. A cleanup hook that runs `scopectl stop` on its
 * own service is one: the stop waits for the hook, and the hook for the answer. */
#ifndef CONTROL_DEADLOCK_H
#define CONTROL_DEADLOCK_H

#include "base/error.h"
#include "core/member.h"

#include <ev.h>

struct pending;

/* The task that a pending request comes from. Its member may be freed, so the path is kept. */
struct caller {
    char *path; /* NULL until it is known, and for a client from outside */
    enum task_role role;
    usec_t since;
    ev_timer timer;
    bool visited; /* within one search */
};

/* Does nothing unless the command has `awaited`. */
void deadlock_watch(struct pending *pending);
void deadlock_unwatch(struct pending *pending);

/* Whether the request waits for its own caller, perhaps by way of other callers' requests. */
bool deadlock_found(struct pending *pending);
/* The error for the client. It points into `message`. */
struct fault deadlock_fault(const struct pending *pending, struct error *message);

#endif
