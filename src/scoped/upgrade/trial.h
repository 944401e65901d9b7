/* Lets a new binary read the state before we stake the tree on it.
 *
 * The trial is a job on top of the root, so it is contained, bounded and stopped like any other. */
#ifndef SCOPED_UPGRADE_TRIAL_H
#define SCOPED_UPGRADE_TRIAL_H

#include "core/request.h"
#include "runtime/runtime.h"

/* The only argument of the binary on trial. */
#define TRIAL_FLAG "--try-upgrade"

struct trial {
    struct core *core;
    const char *binary;
    /* `failure` is NULL if it passed. */
    void (*done)(struct trial *trial, const char *failure);

    struct request *request; /* NULL unless it is under way */
    int verdict_fd;
};

/* Takes `state_fd`. `done` follows if it returns true. */
bool trial_begin(struct trial *trial, int state_fd, struct error *error);
void trial_abandon(struct trial *trial);

/* The other side: reads a state from stdin, prints the verdict, and returns the exit status. */
int trial_stand(void);

#endif
