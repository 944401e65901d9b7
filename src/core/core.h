/* The tree as a state machine. It makes no system call: it acts through a host, and only inside
 * core_run. Everything else here, in host.h and in request.h just notes what is wanted or what has
 * happened, so call core_run afterwards. */
#ifndef CORE_CORE_H
#define CORE_CORE_H

#include "core/event.h"

struct core;

/* Retains the spec. Nothing starts before core_boot. NULL without memory. */
struct core *core_new(struct spec *spec, struct host *host);
void core_free(struct core *core);
void core_observe(struct core *core, struct observer *observer);

void core_boot(struct core *core);
/* The same, but starts only these members and what they need. */
void core_boot_only(struct core *core, struct member *const *members, size_t count);
/* Takes up to `budget` steps. True if more are ready, so that the caller can look around first. */
bool core_run(struct core *core, unsigned budget);
/* When core_run is next due without a new fact: 0 for now, or NEVER. */
usec_t core_next_wake(const struct core *core);

/* Disposes the root. It cannot fail and needs no memory. If `signal` is not 0, the command of
 * `scoped -- COMMAND` gets it in place of its stop signal. */
void core_shutdown(struct core *core, enum stop_cause cause, int signal);
/* The same, as if the root's deadline had passed. */
void core_kill(struct core *core);
bool core_is_shutting_down(const struct core *core);
/* The root is down and no hook is left. */
bool core_finished(const struct core *core);
int core_exit_status(const struct core *core);

struct member *core_root(const struct core *core);
/* By its whole path; "/" is the root, and a slash at either end is allowed. */
struct member *core_find(const struct core *core, const char *path);

/* Signals `member`, or every member below it. Returns how many of them had a main process. */
size_t core_signal(struct member *member, int signal, enum signal_target target);

/* Puts an error from outside the core on the path that all errors take. */
void core_report(struct member *member, enum fault_code code, const char *message);

#endif
