/* Runs `on_error` commands. They are tasks of the root, so no teardown below it waits for one. */
#ifndef CORE_ON_ERROR_H
#define CORE_ON_ERROR_H

#include "core/internal.h"

/* Queues the fault for each scope above the member that has an on_error command. */
void on_error_raise(struct member *member, const struct fault *fault);
/* Within the root's step. True if something changed. */
bool on_error_advance(struct core *core);
bool on_error_is_pending(const struct core *core);
void on_error_drop_all(struct core *core);

#endif
