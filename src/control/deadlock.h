/* Members and their hooks are clients too. This watches the requests that they wait for, and ends
 * the wait where the answer could come only after the caller has moved on. */
#ifndef CONTROL_DEADLOCK_H
#define CONTROL_DEADLOCK_H

#include "base/error.h"
#include "core/member.h"

#include <ev.h>

struct pending;

/* The task that a pending request comes from. It goes by its path, since it may leave the tree. */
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
/* Answers with that error, and ends the request. */
void deadlock_refuse(struct pending *pending);

#endif
