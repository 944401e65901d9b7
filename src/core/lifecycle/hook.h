/* Runs stop_command, cleanup, on_dispose, on_error and exec probes. Each has a time limit, and the
 * failure of one does not keep the next from running. */
#ifndef CORE_LIFECYCLE_HOOK_H
#define CORE_LIFECYCLE_HOOK_H

#include "core/host.h"
#include "core/member_extra.h"

/* Runs a command of the member's own spec, in a free slot of member->extra. */
void hook_run(struct member *member, enum task_role role, spec_words argv);
/* For the main task, or the retiring one. */
void hook_run_stop_command(struct task *run);
bool hook_is_stopping(const struct task *run);
void hook_launch(struct hook *hook, enum task_role role, const struct launch *launch);
/* Reports a command that a deadline leaves no time for. */
void hook_skip(struct member *member, enum task_role role, spec_words argv);

/* Enforces the bounds and reports what has ended. True if something changed. */
bool hook_advance_all(struct member *member);
/* Leaves out on_error commands, which run beside everything. */
const struct hook *hook_find_busy(const struct member *member);
/* How long it may take, from hook->task.stop.since. */
usec_t hook_limit(const struct hook *hook);

#endif
