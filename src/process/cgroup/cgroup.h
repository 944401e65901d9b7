/* The daemon's cgroups: OWN/scoped-DAEMON/[GROUP/...]SLOT, where OWN is the one that it was started
 * in. Groups bear limits (limits.h). While controllers are enabled, OWN may hold no process, and
 * the daemon is in OWN/scoped-DAEMON/daemon. */
#ifndef PROCESS_CGROUP_CGROUP_H
#define PROCESS_CGROUP_CGROUP_H

#include "base/error.h"
#include "process/procfs.h"

#include <limits.h>

/* In place of a slot: all of them. */
#define CGROUP_ALL UINT32_MAX
#define CGROUP_DAEMON "daemon"
#define CGROUP_GROUP_MARK '_' /* begins the name of a group */

struct cgroups {
    int directory; /* -1 if none are used */
    char *path;
    char **groups; /* by slot: the one that it is in, or NULL */
    uint32_t group_count;
    bool has_controllers, knows_inherited;
};

/* The path of a slot's cgroup, or of a "/file" in it. `group` may be NULL. */
struct cgroup_name {
    char text[PATH_MAX];
};
struct cgroup_name cgroup_name(const char *group, uint32_t slot, const char *file);

static inline const char *cgroups_group_of(const struct cgroups *cgroups, uint32_t slot)
{
    return slot < cgroups->group_count ? cgroups->groups[slot] : NULL;
}

static inline bool cgroups_in_use(const struct cgroups *cgroups)
{
    return cgroups->directory >= 0;
}

bool cgroups_create(struct cgroups *cgroups, uint32_t daemon, struct error *error);
/* Takes over those that `daemon` has made at `path`. */
bool cgroups_reopen(struct cgroups *cgroups, uint32_t daemon, const char *path,
                    struct error *error);
/* Removes the still empty directory for a while, and makes it again. */
void cgroups_remove_dir(const struct cgroups *cgroups);
void cgroups_recreate_dir(const struct cgroups *cgroups);
/* Call it before many removals. For each, the kernel searches a list of the cgroups that have used
 * CPU time since the statistics were last read. */
void cgroups_flush_statistics(const struct cgroups *cgroups);
/* Removes all that are empty. */
void cgroups_destroy(struct cgroups *cgroups);
/* Leaves them where they are. */
void cgroups_close(struct cgroups *cgroups);

/* For an empty slot: from now on its cgroup is in `group`, or in none. False without memory. */
bool cgroups_place(struct cgroups *cgroups, uint32_t slot, const char *group);
/* If it is empty. */
void cgroups_remove_group(const struct cgroups *cgroups, const char *group);

/* Makes the slot's cgroup unless it exists, and opens it. Any thread may call it. */
int cgroup_open(const struct cgroups *cgroups, const char *group, uint32_t slot);
/* Also removes any cgroups that its processes have made below it. */
bool cgroup_remove(const struct cgroups *cgroups, uint32_t slot);
/* Does nothing before Linux 5.14. */
void cgroup_kill(const struct cgroups *cgroups, uint32_t slot);

enum population { POPULATION_UNKNOWN, POPULATION_NONE, POPULATION_SOME };
enum population cgroup_population(const struct cgroups *cgroups, struct procfs *procfs,
                                  uint32_t slot);
/* Whether the process is in or below a cgroup of that daemon. In the daemon's leaf, the slot is
 * CGROUP_ALL. */
bool cgroup_find_slot(struct procfs *procfs, pid_t pid, uint32_t daemon, uint32_t *slot);

#endif
