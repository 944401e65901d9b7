/* Kernel limits. A member that has any gets a cgroup that bears them, its *group*, inside that of
 * the nearest such scope. A group is named by its path below the daemon's cgroups. */
#ifndef PROCESS_CGROUP_LIMITS_H
#define PROCESS_CGROUP_LIMITS_H

#include "process/cgroup/cgroup.h"
#include "spec/spec.h"

/* Whether limits_apply could work, and if not, what to delegate. It changes nothing. */
bool limits_are_possible(const struct cgroups *cgroups, const struct spec_limits *limits,
                         struct error *error);
/* Enables the controllers that they need. The daemon moves to a leaf for that. */
bool limits_enable(struct cgroups *cgroups, const struct spec_limits *limits, struct error *error);
/* Makes the group unless it exists, and sets its limits. */
bool limits_apply(const struct cgroups *cgroups, const char *group,
                  const struct spec_limits *limits, struct error *error);

/* Java, Node and others size themselves by the files of their own cgroup alone. So the tightest
 * limits above a slot's cgroup are repeated in it. Any thread may call it. */
void limits_repeat(int cgroup, bool in_group);
/* Enables what limits_repeat needs for the limits above the daemon, where it can. */
void limits_enable_inherited(struct cgroups *cgroups);
/* Undoes limits_enable, once the daemon's leaf is the last cgroup left. */
void limits_disable(const struct cgroups *cgroups);

/* The number at the start of a cgroup's file, or after `key` in it; else -1. */
int64_t limits_read(const struct cgroups *cgroups, const char *cgroup, const char *file,
                    const char *key);

/* Whether the kernel has killed a process of the slot for lack of memory. `limit` is the one that
 * was reached, or 0 if none of ours was. */
bool limits_killed(const struct cgroups *cgroups, uint32_t slot, uint64_t *limit);

#endif
