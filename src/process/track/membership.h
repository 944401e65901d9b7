/* Which processes make up a tree. Descent decides it. Where an orphan's descent is lost, its cgroup
 * does, then its mark, then its session. Without /proc, a tree is its process group. */
#ifndef PROCESS_TRACK_MEMBERSHIP_H
#define PROCESS_TRACK_MEMBERSHIP_H

#include "process/proc_manager.h"

bool membership_open(struct proc_manager *manager);
/* Enters the children that the daemon was born with as nobody's. */
void membership_disown_children(struct proc_manager *manager);

/* What has been found out for one batch of trees whose main processes are reaped. Zero it first. */
struct survey {
    bool asked_for_orphans, has_orphans, took_owners;
};

/* Whether anything but the main process is left. In doubt, it is. */
bool membership_remains(struct proc_tree *tree, struct survey *survey);
/* To all but the main process. True if it could not help reaching that too. */
bool membership_signal(struct proc_tree *tree, int signal);

#endif
