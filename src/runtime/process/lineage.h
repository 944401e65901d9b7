/* Which processes make up a tree. Descent decides it. Where an orphan's descent is lost, its cgroup
 * does, then its mark, then its session. Without /proc, a tree is its process group. */
#ifndef RUNTIME_PROCESS_LINEAGE_H
#define RUNTIME_PROCESS_LINEAGE_H

#include "runtime/process/keeper.h"

bool lineage_open(struct keeper *keeper);
/* Enters the children that the daemon was born with as nobody's. */
void lineage_disown_children(struct keeper *keeper);

/* What has been found out for one batch of trees whose main processes are reaped. Zero it first. */
struct survey {
    bool asked_for_orphans, has_orphans, took_census;
};

/* Whether anything but the main process is left. In doubt, it is. */
bool lineage_remains(struct process *process, struct survey *survey);
/* To all but the main process. True if it could not help reaching that too. */
bool lineage_signal(struct process *process, int signal);

#endif
