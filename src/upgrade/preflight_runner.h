/* Lets a new binary read the state before we stake the tree on it.
 *
 * The trial is a job on top of the root, so it is contained, bounded and stopped like any other. */
#ifndef UPGRADE_PREFLIGHT_RUNNER_H
#define UPGRADE_PREFLIGHT_RUNNER_H

#include "core/request.h"
#include "runtime/runtime.h"

/* The first argument; the daemon's own follow. Every release must understand these two. */
#define PREFLIGHT_FLAG "--try-upgrade"
/* Any program may exit with status 0. */
#define PREFLIGHT_PASSED "scoped can take over"

struct preflight_runner {
    struct core *core;
    const char *binary;
    char *const *argv; /* the daemon's */
    /* `failure` is NULL if it passed. */
    void (*done)(struct preflight_runner *preflight, const char *failure);

    struct request *request; /* NULL unless it is under way */
    int run_result_fd;
};

/* Takes `state_fd`. `done` follows if it returns true. */
bool preflight_runner_begin(struct preflight_runner *preflight, int state_fd, struct error *error);
void preflight_runner_abandon(struct preflight_runner *preflight);

#endif
