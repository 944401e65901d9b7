/* Puts the layers together, runs the loop, and takes them apart again. */
#ifndef SCOPED_DAEMON_H
#define SCOPED_DAEMON_H

#include "base/error.h"
#include "control/control.h"
#include "runtime/runtime.h"
#include "scoped/arguments.h"
#include "scoped/event_log.h"
#include "scoped/front_end.h"
#include "scoped/project.h"
#include "scoped/socket_guard.h"
#include "scoped/systemd.h"
#include "upgrade/restore.h"

struct daemon {
    const struct arguments *arguments;
    struct front_end *front_end; /* NULL for scoped itself */
    usec_t started;
    struct ev_loop *loop;
    struct output *output;
    struct control_socket socket; /* its path is NULL without one */
    struct socket_guard socket_guard;
    struct runtime *runtime;
    struct core *core;
    struct control *control;
    struct control_host control_host;
    struct restore restore;
    struct upgrade upgrade;
    char *binary; /* what an upgrade executes */
    struct event_log event_log;
    struct project project;
    struct systemd systemd;
    char *pid_file; /* that we have written */

    ev_io signals;
    bool told_to_stop; /* a stop signal has come, so a SIGINT now kills what remains */
    enum { DAEMON_RECOVERING, DAEMON_RUNNING, DAEMON_STOPPING_STRAYS, DAEMON_LEAVING } phase;
    bool lacks_path; /* --only names what the tree does not have */
    ev_prepare exit_check;
    ev_timer recovery_deadline; /* with --recover */
};

/* Keeps the files that we open later from getting descriptor 0, 1 or 2. */
bool daemon_open_standard_streams(void);
/* Returns the exit status. */
int daemon_run(const struct arguments *arguments);
int daemon_run_behind(struct front_end *front_end, const struct arguments *arguments);
/* The same start-up, up to where the loop would run. The caller must exit without freeing. */
bool daemon_preflight(char **argv, const struct restore *restore, struct error *error);

/* Does nothing for NULL, or for the user that we already are. */
bool daemon_switch_user(const char *user, struct error *error);

/* Makes daemon->control, if there is a socket. */
bool control_host_start(struct daemon *daemon, struct error *error);

/* The spec of the root, as of the last reload. */
static inline struct spec *daemon_spec(const struct daemon *daemon)
{
    return member_spec_owner(core_root(daemon->core));
}

/* pid_file.c: the daemon's own pid file. It is only a convenience: the socket is what excludes a
 * second one. */

/* Returns a copy of the path for pid_file_remove, or NULL. */
char *pid_file_write(const char *path, struct error *error);
/* Frees `path`, which may be NULL. A file that names another process is left alone. */
void pid_file_remove(char *path);

/* signals.c: the signals that the daemon gets. They stay blocked and are read from a descriptor, so
 * none is lost to PID 1's rules or across an upgrade, and none kills the daemon by default. */

/* Keeps them pending until signals_watch. */
void signals_hold(void);
bool signals_watch(struct daemon *daemon, struct error *error);
void signals_unwatch(struct daemon *daemon);

/* reload.c: reads the configuration again, for SIGHUP and for `scopectl reload`. */

/* It never waits for a file. `findings` gets a line for each error and warning, and the log gets
 * them too unless this is a dry run. */
struct spec *reload_read(struct daemon *daemon, bool dry_run, struct buffer *findings);
/* Reads and applies it, with no client to answer to. */
void reload_unattended(struct daemon *daemon);

/* The same for a spec that is at hand. */
void reload_apply(struct daemon *daemon, struct spec *spec);

/* Whether the files would now read differently. Where they are slow to read, the last answer. */
bool reload_is_due(const struct daemon *daemon);

/* env_watch.c: for runtime_options.takes_change. */
bool env_watch_restarts(void *daemon, const struct member *member);

#endif
