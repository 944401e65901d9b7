/* Takes SIGCHLD and reaps every child of the daemon.
 *
 * A wait for any child walks all of them in the kernel, and a wait for one pid does not. So the
 * child that the signal names is reaped at once, and a sweep for those whose signals were merged
 * into it follows after a pause that grows with the number of children. */
#ifndef PROCESS_REAPER_H
#define PROCESS_REAPER_H

#include "process/proc_tree.h"

struct reaper {
    ev_io signals;
    ev_timer sweep;
};

bool reaper_open(struct proc_manager *manager, struct error *error);
void reaper_close(struct proc_manager *manager);

/* Reaps `pid` if it is a child that has ended. Its tree becomes due. */
bool reaper_try(struct proc_manager *manager, pid_t pid);
/* Reaps all that have ended. */
void reaper_sweep(struct proc_manager *manager);
/* Has the loop sweep and settle before it next sleeps. */
void reaper_wake(struct proc_manager *manager);

/* These count zombies, and reap nothing. */
bool reaper_is_child(pid_t pid);
bool reaper_has_child_in_group(pid_t group);
bool reaper_has_children(void);
/* Children that are no main process; true if it cannot tell. It walks all children. */
bool reaper_has_orphans(struct proc_manager *manager);
/* Whether a walk of all children is too slow to take at each exit. */
bool reaper_has_many_children(const struct proc_manager *manager);

#endif
