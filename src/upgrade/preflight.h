/* The preflight: before the exec, the old daemon runs the new binary as a child,
 *
 *   scoped --try-upgrade [THE DAEMON'S ARGUMENTS]... <STATE
 *
 * which goes through the start-up of an upgrade and exits before its loop would run. The child is
 * a transient job of the root, so it is contained, timed and stopped like any other. */
#ifndef UPGRADE_PREFLIGHT_H
#define UPGRADE_PREFLIGHT_H

#include "core/request.h"
#include "runtime/runtime.h"

/* The first argument; the daemon's own follow. Every release must understand these two. */
#define PREFLIGHT_FLAG "--try-upgrade"
/* The child prints this, since exit status 0 does not show that it is scoped. */
#define PREFLIGHT_PASSED "scoped can take over"

struct preflight {
    struct core *core;
    const char *binary;
    char *const *argv; /* the daemon's */
    /* `failure` is NULL if it passed. */
    void (*done)(struct preflight *preflight, const char *failure);

    struct request *request; /* NULL unless it is under way */
    int output_fd;
};

/* Takes `state_fd`. `done` follows if it returns true. */
bool preflight_parent_begin(struct preflight *preflight, int state_fd, struct error *error);
void preflight_parent_abandon(struct preflight *preflight);

struct restore;
typedef bool preflight_start_up(char **argv, const struct restore *restore, struct error *error);

/* The child's main. Prints PREFLIGHT_PASSED or the error, and exits. */
_Noreturn void preflight_child_main(char **argv, preflight_start_up *start_up);

#endif
