/* Reads the configuration again, for SIGHUP and for `scopectl reload`. */
#ifndef SCOPED_RELOAD_H
#define SCOPED_RELOAD_H

#include "scoped/daemon.h"

/* It never waits for a file. `findings` gets a line for each error and warning, and the log gets
 * them too unless this is a dry run. */
struct spec *reload_read(struct daemon *daemon, bool dry_run, struct buffer *findings);
/* Reads and applies it, with no client to answer to. */
void reload_unattended(struct daemon *daemon);

/* The same for a spec that is at hand. */
void reload_apply(struct daemon *daemon, struct spec *spec);

/* env_watch.c: for runtime_options.takes_change. */
bool env_watch_restarts(void *daemon, const struct member *member);

/* Whether the files would now read differently. Where they are slow to read, the last answer. */
bool reload_is_due(const struct daemon *daemon);

#endif
