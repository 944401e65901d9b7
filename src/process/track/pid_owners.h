/* Who owns each process of the machine.
 *
 * Reading all of /proc is slow, so the result is kept. While it is fresh, an update only tries
 * the pids that have been handed out since. A process keeps the owner that it was first given. */
#ifndef PROCESS_TRACK_PID_OWNERS_H
#define PROCESS_TRACK_PID_OWNERS_H

#include "base/duration.h"
#include "process/procfs.h"

/* An owner is a slot, or one of these. */
#define OWNER_NOBODY UINT32_MAX      /* not ours to touch */
#define OWNER_STRAY (UINT32_MAX - 1) /* ours, but of no known slot */

struct pid_owners_entry {
    uint64_t started;
    pid_t pid;
    uint32_t owner;
};

struct pid_owners {
    struct procfs *procfs;
    /* Optional: the owner of a process that needs no entry, or OWNER_NOBODY. */
    uint32_t (*known)(struct pid_owners *owners, pid_t pid);
    uint32_t (*find_owner)(struct pid_owners *owners, const struct proc_stat *stat,
                           uint32_t parent_owner);

    struct pid_owners_entry *entries; /* by rising pid; they may have ended since */
    size_t count, capacity;
    pid_t newest_listed;   /* the newest pid when /proc was last listed */
    pid_t oldest_in_doubt; /* from here on, a pid may be of a process that has not been seen */
    usec_t updated, fresh_until;
    bool incomplete; /* the last update has missed something */
};

#define PID_OWNERS_EACH(entry, owners)                       \
    for (struct pid_owners_entry *entry = (owners)->entries; \
         entry < (owners)->entries + (owners)->count; entry++)

/* Set the first three fields first. It reserves address space, so that a stop needs no more. */
bool pid_owners_init(struct pid_owners *owners);
void pid_owners_free(struct pid_owners *owners);

/* Afterwards it holds every process that has lived throughout the call. */
void pid_owners_update(struct pid_owners *owners);
/* Makes the next update list all of /proc. */
void pid_owners_expire(struct pid_owners *owners);

/* OWNER_NOBODY if there is no entry. */
uint32_t pid_owners_owner(const struct pid_owners *owners, pid_t pid);
bool pid_owners_add(struct pid_owners *owners, struct pid_owners_entry entry);
/* Returns the owner that it had. */
uint32_t pid_owners_forget(struct pid_owners *owners, pid_t pid);
/* Drops the owner's processes that are gone, and counts the rest, zombies included. */
size_t pid_owners_count(struct pid_owners *owners, uint32_t owner);

#endif
