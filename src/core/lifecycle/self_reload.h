/* Has a running service reload itself: its reload_command, then its reload_signal, then the wait
 * for READY=1 if it says RELOADING=1. The service stays in STAGE_RUNNING throughout. */
#ifndef CORE_LIFECYCLE_SELF_RELOAD_H
#define CORE_LIFECYCLE_SELF_RELOAD_H

#include "core/member.h"

void self_reload_ask(struct member *service);
bool self_reload_is_under_way(const struct member *service);
/* Call in each step of a run. True if something changed. */
bool self_reload_advance(struct member *service);
/* `failure` is NULL if the command succeeded. */
void self_reload_command_ended(struct member *service, const char *failure);
/* The run is ending: fails a reload that is under way, and then returns true. */
bool self_reload_cancel(struct member *service);

#endif
