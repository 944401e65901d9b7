/* Gives each member that has `memory_max`, `cpu_max` or `pids_max` its group: see
 * process/cgroup/limits.h. */
#ifndef RUNTIME_BUDGET_H
#define RUNTIME_BUDGET_H

#include "runtime/member_runtime.h"

/* For a member that has its member_runtime. After a reload, it sets the new limits. */
bool budget_open(struct runtime *runtime, struct member *member, struct error *error);
void budget_close(struct runtime *runtime, struct member *member);
/* After an upgrade. False without memory. */
bool budget_restore(struct member *member);
/* Adds the group in which the member's processes belong to `group`, if there is one. */
bool budget_prepare_spawn(struct runtime *runtime, const struct member *member,
                          struct buffer *group, struct error *error);
/* As in struct host. */
bool budget_oom_killed(struct host *host, const struct task *task, struct error *how);

#endif
