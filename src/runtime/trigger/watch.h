/* `watch`: tells the core once when a burst of changes to a member's files has died down. */
#ifndef RUNTIME_TRIGGER_WATCH_H
#define RUNTIME_TRIGGER_WATCH_H

#include "core/host.h"
#include "runtime/dir_watch.h"

struct watch;

/* A path need not exist yet. NULL on failure. */
struct watch *watch_new(struct dir_watch *dir_watch, struct member *member, struct error *error);
void watch_free(struct watch *watch);

/* Whether it has seen a change that the core has yet to hear of. */
bool watch_is_pending(const struct watch *watch);
void watch_note_change(struct watch *watch);

#endif
