/* Runs `on_error` commands. They are tasks of the root, so no teardown below it waits for one. */
#ifndef CORE_ALERT_H
#define CORE_ALERT_H

#include "core/state.h"

/* Queues the fault for each scope above the member that has an on_error command. */
void alert_raise(struct member *member, const struct fault *fault);
/* Within the root's step. True if something changed. */
bool alert_advance(struct core *core);
bool alert_is_pending(const struct core *core);
void alert_drop_all(struct core *core);

#endif
