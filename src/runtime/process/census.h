/* Who owns each process of the machine.
 *
 * Reading all of /proc is dear, so the result is kept. While it is fresh, an update only tries
 * the pids that have been handed out since. A process keeps the owner that it was first given. */
#ifndef RUNTIME_PROCESS_CENSUS_H
#define RUNTIME_PROCESS_CENSUS_H

#include "base/duration.h"
#include "runtime/process/procfs.h"

/* An owner is a slot, or one of these. */
#define OWNER_NOBODY UINT32_MAX      /* not ours to touch */
#define OWNER_STRAY (UINT32_MAX - 1) /* ours, but of no known slot */

struct census_entry {
    uint64_t started;
    pid_t pid;
    uint32_t owner;
};

struct census {
    struct procfs *procfs;
    /* Optional: the owner of a process that needs no entry, or OWNER_NOBODY. */
    uint32_t (*known)(struct census *census, pid_t pid);
    uint32_t (*judge)(struct census *census, const struct proc_stat *stat, uint32_t parent_owner);

    struct census_entry *entries; /* by rising pid; they may have ended since */
    size_t count, capacity;
    pid_t newest_listed; /* the newest pid when /proc was last listed */
    usec_t fresh_until;
    bool incomplete; /* the last update has missed something */
};

#define CENSUS_EACH(entry, census)                       \
    for (struct census_entry *entry = (census)->entries; \
         entry < (census)->entries + (census)->count; entry++)

/* Set the first three fields before. It reserves address space, so that a stop needs no more. */
bool census_init(struct census *census);
void census_free(struct census *census);

/* Afterwards it holds every process that has lived throughout the call. */
void census_update(struct census *census);
/* Makes the next update list all of /proc. */
void census_expire(struct census *census);

/* OWNER_NOBODY if there is no entry. */
uint32_t census_owner(const struct census *census, pid_t pid);
bool census_add(struct census *census, struct census_entry entry);
/* Returns the owner that it had. */
uint32_t census_forget(struct census *census, pid_t pid);
/* Drops the owner's processes that are gone, and counts the rest, zombies included. */
size_t census_count(struct census *census, uint32_t owner);

/* False if the entry's process is gone, also when another now has its pid. */
bool census_look(struct census *census, const struct census_entry *entry, struct proc_stat *stat);
/* Reaches the entry's process or none. */
void census_signal(struct census *census, const struct census_entry *entry, int signal);
void census_signal_all(struct census *census, uint32_t owner, int signal);

#endif
