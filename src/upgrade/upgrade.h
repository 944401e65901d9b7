/* The old binary's side of an upgrade. restore.h is the new one's.
 *
 *   idle -> wait until no member is busy -> preflight -> wait again -> exec
 *
 * The loop runs throughout, so the tree may change between the preflight and the exec, and the
 * state is saved for each. Nothing is released before the exec: any failure returns to idle. */
#ifndef UPGRADE_UPGRADE_H
#define UPGRADE_UPGRADE_H

#include "control/control.h"
#include "upgrade/preflight.h"

#include <sys/stat.h>

struct upgrade_parts {
    struct control_options daemon;
    struct control *control;
    struct runtime *runtime;
    const char *binary;   /* from upgrade_find_binary, or the predecessor's; NULL if unknown */
    const char *pid_file; /* that the daemon has written, or NULL */
    char *const *argv;
};

/* A zeroed one is idle. */
struct upgrade {
    struct upgrade_parts parts;
    enum {
        UPGRADE_IDLE,
        UPGRADE_BEFORE_PREFLIGHT,
        UPGRADE_IN_PREFLIGHT,
        UPGRADE_BEFORE_EXEC
    } stage;
    usec_t deadline; /* for the tree to come to rest */
    ev_prepare before_poll;
    ev_timer tick;
    struct preflight preflight;
    struct stat tried; /* the binary as it was at the preflight */
};

/* The absolute name by which we were run, for free(), or NULL. Links are not resolved, since
 * pointing one elsewhere is a way to install a release. Call it before any chdir. */
char *upgrade_find_binary(void);

/* Does nothing if one is under way. control_upgrade_ended follows, in one process or the other. */
void upgrade_begin(struct upgrade *upgrade);
/* Before core_free. */
void upgrade_cancel(struct upgrade *upgrade);

#endif
