/* The requests that clients make: start, stop, restart, reload, exec and with.
 *
 * Each call returns NULL only without memory. Otherwise `done` is called exactly once, from a later
 * core_run, also for a refusal, and the request is freed when it returns. A stop takes effect at
 * once and cancels what is in its way; other requests wait for those that they overlap. */
#ifndef CORE_REQUEST_H
#define CORE_REQUEST_H

#include "core/core.h"

struct outcome {
    const struct fault *cause; /* why it failed or was refused; NULL if it succeeded */
    /* What else went wrong on the way, in the stops and the rollback, oldest first. */
    const struct fault *const *faults;
    size_t fault_count;
    int exit_status; /* of the command or job, as a shell reports it; -1 if it never ran */
};

struct reply {
    /* May be NULL. It may make new requests. The members that the faults name still exist. */
    void (*done)(void *context, const struct outcome *outcome);
    void *context;
};

struct targets {
    struct member *const *items; /* copied */
    size_t count;
};

/* Starts the targets and what they need, or rolls that back. A job that is done runs again. */
struct request *core_start(struct core *core, struct targets targets, struct reply reply);
/* Stops what needs the targets, then the targets; the root as a target is a shutdown.
 * `grace` replaces the members' own, or shortens a stop under way; NEVER keeps it. */
struct request *core_stop(struct core *core, struct targets targets, usec_t grace,
                          struct reply reply);
/* Stops and starts the targets and what needs them. All keep their start order and sockets.
 * A target with `overlap` gets its new run first, and what needs it is left alone. */
struct request *core_restart(struct core *core, struct targets targets, struct reply reply);
/* Restarts the running services within the targets one at a time, and nothing else. */
struct request *core_restart_rolling(struct core *core, struct targets targets, struct reply reply);
/* Makes the declared tree match `spec`, which it retains, or puts the old one back. */
struct request *core_reload(struct core *core, struct spec *spec, struct reply reply);

struct reload_options {
    struct targets restarted; /* once, whether or not they differ. The new spec has them */
    bool rolling;             /* instances that differ are replaced one at a time */
    /* The new spec was made from core_wanted_spec, and is refused if that does not come to run. */
    bool derived;
};

struct request *core_reload_with(struct core *core, struct spec *spec,
                                 struct reload_options options, struct reply reply);
/* The spec that will run once the reloads that have been asked for are over, if they succeed. */
const struct spec *core_wanted_spec(const struct core *core);

/* Has each running service within the targets reload itself, if it has a way to. */
struct request *core_reload_services(struct core *core, struct targets targets, struct reply reply);
/* Runs the job once more, after any run that is under way, and waits for its end. */
struct request *core_run_job(struct member *job, struct reply reply);
/* Whether it has stopped waiting for its turn. */
bool request_has_begun(const struct request *request);

/* Puts the tree of `spec`, which it retains, on top of `scope`: a lone job for exec, a scope with
 * a leader for with. Its paths must lie below the scope's and be unused. `done` is called when it
 * has ended, just before it leaves the tree. */
struct request *core_add_transient(struct member *scope, struct spec *spec, struct reply reply);
/* The top of what core_add_transient added, or NULL if that was refused. */
struct member *request_transient(const struct request *request);

/* A start or reload is then over as soon as its members may start: it awaits no readiness, and
 * their failures are their scopes' affair. Call it before core_run. Takes and returns NULL too. */
struct request *request_skip_readiness(struct request *request);

/* The client has gone: `done` is not called. A transient tree is stopped; any other request runs to
 * its end. */
void request_abandon(struct request *request);

/* These hold only while the core has no step to take. */

/* The member that the request is waiting for, itself or behind other requests; or NULL. */
const struct member *request_awaited(const struct request *request);
/* Follows member_waits to the first member that waits for no other. */
const struct member *member_last_awaited(const struct member *member);
/* Whether the request is stopping the member, and has not failed. */
bool request_stops(const struct request *request, const struct member *member);
/* Whether it gives the service a new run by `overlap`, or in a rolling reload. */
bool request_replaces(const struct request *request, const struct member *member);
/* Whether the member is one of its targets, or lies within one. */
bool request_names(const struct request *request, const struct member *member);
/* Ends a deadlock with the client. Returns true for an admitted reload, which goes on; any other
 * request fails with `cause`. */
bool request_give_up_waiting(struct request *request, const struct fault *cause);

/* The targets and what lies within them; unless `rolling`, also what is up and needs those. */
void core_each_restarted(struct targets targets, bool rolling,
                         void (*each)(void *context, const struct member *member), void *context);

enum change { CHANGE_REMOVE, CHANGE_ADD, CHANGE_RESTART, CHANGE_UPDATE };

/* What core_reload would do: first what goes, in stop order, then the rest in start order.
 * CHANGE_UPDATE is a change that restarts nothing. */
void core_diff_reload(const struct core *core, const struct spec *spec, bool rolling,
                      void (*each)(void *context, enum change change, const struct spec_node *node),
                      void *context);

#endif
