/* How one run of a service shows that it works: notifications, a pipe, a file, and probes.
 * `*slot` is NULL until one of them is needed, and every function here takes that NULL. */
#ifndef RUNTIME_CHECK_CHECKS_H
#define RUNTIME_CHECK_CHECKS_H

#include "core/host.h"
#include "runtime/dir_watch.h"

#include <jansson.h>

struct checks;
struct output;

/* Before the main process is spawned. `ready_end` becomes the child's descriptor for `fd:N`, which
 * the caller closes, or -1. End them after a failure too. */
bool checks_begin(struct checks **slot, struct dir_watch *dir_watch, struct member *member,
                  int *ready_end, struct error *error);
/* Also before the spawn: warns if a tcp or http ready probe passes already. */
void checks_probe_early(struct checks **slot, struct dir_watch *dir_watch, struct member *member,
                        struct output *output);
/* Once the spawn has succeeded. */
void checks_listen(struct checks *checks);
/* Acts on the notifications that wait. */
void checks_drain(struct checks *checks);
/* The member is ready: what only served to learn that can go. */
void checks_mark_ready(struct checks *checks);
/* The notifications of a retiring run are read, and have no effect. */
void checks_set_muted(struct checks *checks, bool muted);
void checks_end(struct checks **slot);

/* The stdout and stderr of an exec probe, which the caller closes; or -1. */
int checks_capture_probe(struct checks **slot, struct dir_watch *dir_watch, struct member *member);
/* Before task_exited. If the probe has failed and said why, member_probed gets its words first. */
void checks_end_probe(struct checks *checks, int status);

/* As in struct host. */
void checks_probe(struct checks **slot, struct dir_watch *dir_watch, struct member *member,
                  const struct spec_probe *probe);
void checks_cancel_probe(struct checks *checks);

/* Removes the notification sockets of daemons that were killed. */
void checks_remove_stale_sockets(void);

/* Either may be NULL. */
const char *checks_notify_address(const struct checks *checks);
const char *checks_status_text(const struct checks *checks);

json_t *checks_save(const struct checks *checks, json_t *kept);
/* False without memory. */
bool checks_restore(struct checks **slot, struct dir_watch *dir_watch, struct member *member,
                    const json_t *saved);

#endif
