/* The daemon's cgroups: OWN/scoped-DAEMON/SLOT, where OWN is the one that it was started in. */
#ifndef PROCESS_CGROUP_CGROUP_H
#define PROCESS_CGROUP_CGROUP_H

#include "base/error.h"
#include "process/procfs.h"

/* In place of a slot: all of them. */
#define CGROUP_ALL UINT32_MAX

struct cgroups {
    int directory; /* -1 if none are used */
    char *path;
};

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
/* Removes all that are empty. */
void cgroups_destroy(struct cgroups *cgroups);
/* Leaves them where they are. */
void cgroups_close(struct cgroups *cgroups);

/* Makes the slot's cgroup unless it exists, and opens it. Any thread may call it. */
int cgroup_open(const struct cgroups *cgroups, uint32_t slot);
/* Also removes any cgroups that its processes have made below it. */
bool cgroup_remove(const struct cgroups *cgroups, uint32_t slot);
/* Does nothing before Linux 5.14. */
void cgroup_kill(const struct cgroups *cgroups, uint32_t slot);

enum population { POPULATION_UNKNOWN, POPULATION_NONE, POPULATION_SOME };
enum population cgroup_population(const struct cgroups *cgroups, struct procfs *procfs,
                                  uint32_t slot);
/* Whether the process is in or below a cgroup of that daemon. */
bool cgroup_find_slot(struct procfs *procfs, pid_t pid, uint32_t daemon, uint32_t *slot);

#endif
