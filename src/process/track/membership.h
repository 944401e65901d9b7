/* Which processes make up a tree. Descent decides it. Where an orphan's descent is lost, its cgroup
 * does, then its mark, then its session. Without /proc, a tree is its process group. */
#ifndef PROCESS_TRACK_MEMBERSHIP_H
#define PROCESS_TRACK_MEMBERSHIP_H

#include "process/internal.h"

bool membership_open(struct proc_manager *manager);
/* Marks as OWNER_NOBODY the children that this process had before it executed scoped. */
void membership_disown_children(struct proc_manager *manager);

/* What has been found out for one batch of trees whose main processes are reaped. */
struct scan_cache {
    size_t batch_size; /* set it, and zero the rest */
    bool asked_for_orphans, has_orphans, owners_updated;
};

/* Whether anything but the main process is left. True if that cannot be told. */
bool membership_remains(struct proc_tree *tree, struct scan_cache *scan_cache);

#endif
