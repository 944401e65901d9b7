/* The new binary's side of an upgrade: it reads the saved state instead of loading the
 * configuration, claiming the socket and booting. */
#ifndef UPGRADE_RESTORE_H
#define UPGRADE_RESTORE_H

#include "upgrade/state.h"
#include "upgrade/upgrade.h"

/* Names the descriptor of the state. The arguments stay as they were, for `ps` and for reloads. */
#define RESTORE_VARIABLE "SCOPED_UPGRADE_FD"

struct restore {
    struct state *state;   /* NULL at an ordinary start; the rest is then zero */
    const json_t *runtime; /* for runtime_options.saved */
    /* The caller owns these four. */
    struct spec *spec;
    struct control_socket socket;
    char *binary, *pid_file;
    usec_t started;
    pid_t pid;      /* of the daemon that saved the state */
    bool preflight; /* that daemon still runs, and all that the state names is still its own */
};

/* False if there is a state and it cannot be read. */
bool restore_open(struct restore *restore, struct error *error);
/* For a preflight. Each descriptor that the state names becomes a socket that leads nowhere. */
bool restore_open_preflight(struct restore *restore, int fd, struct error *error);
/* Puts all of the state in place. Nothing acts on it before the loop runs. */
bool restore_apply(struct restore *restore, const struct upgrade_parts *parts, struct error *error);
/* In place of runtime_recover and core_boot, once the control server is there.
 * If not all can be taken over, it says so and shuts the tree down in good order. */
void restore_complete(struct restore *restore, const struct upgrade_parts *parts);

#endif
