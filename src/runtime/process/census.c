#include "runtime/process/census.h"

#include "runtime/process/send.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    RESERVED_ENTRIES = 32768,
    /* A pid is handed out a moment before its process can be seen, so the last few that a
     * listing has passed over are tried again. */
    PIDS_IN_DOUBT = 128,
    MOST_NEW_PIDS = 512, /* to try one by one */
    MOST_UNLISTED_ANCESTORS = 64,
    LISTING_SHARE = 20, /* at most one part in so many of the time goes into listings */
};

/* Too short for the pids to go all the way round. */
#define FRESH_FOR (200 * MILLISECOND)

bool census_init(struct census *census)
{
    census->entries = malloc(RESERVED_ENTRIES * sizeof *census->entries);
    census->capacity = census->entries ? RESERVED_ENTRIES : 0;
    return census->entries;
}

void census_free(struct census *census)
{
    free(census->entries);
    census->entries = NULL;
    census->count = census->capacity = 0;
}

/* Where the pid is, or would be. */
static size_t position(const struct census *census, pid_t pid)
{
    size_t low = 0, high = census->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (census->entries[middle].pid < pid)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct census_entry *find(const struct census *census, pid_t pid)
{
    size_t at = position(census, pid);
    return at < census->count && census->entries[at].pid == pid ? &census->entries[at] : NULL;
}

uint32_t census_owner(const struct census *census, pid_t pid)
{
    const struct census_entry *entry = find(census, pid);
    return entry ? entry->owner : OWNER_NOBODY;
}

bool census_add(struct census *census, struct census_entry entry)
{
    if (census->count == census->capacity) {
        void *larger = reallocarray(census->entries, 2 * census->capacity, sizeof entry);
        if (!larger)
            return false;
        census->entries = larger;
        census->capacity *= 2;
    }
    size_t at = position(census, entry.pid);
    memmove(&census->entries[at + 1], &census->entries[at], (census->count++ - at) * sizeof entry);
    census->entries[at] = entry;
    return true;
}

uint32_t census_forget(struct census *census, pid_t pid)
{
    struct census_entry *entry = find(census, pid);
    if (!entry)
        return OWNER_NOBODY;
    uint32_t owner = entry->owner;
    memmove(entry, entry + 1, (size_t)(census->entries + --census->count - entry) * sizeof *entry);
    return owner;
}

size_t census_count(struct census *census, uint32_t owner)
{
    size_t kept = 0, owned = 0;
    CENSUS_EACH (entry, census) {
        if (entry->owner == owner && !send_could_reach(entry->pid))
            continue;
        owned += entry->owner == owner;
        census->entries[kept++] = *entry;
    }
    census->count = kept;
    return owned;
}

static bool read_stat(struct census *census, pid_t pid, struct proc_stat *stat)
{
    if (procfs_stat(census->procfs, pid, stat))
        return true;
    census->incomplete |= !procfs_was_absent();
    return false;
}

static bool look_up(struct census *census, pid_t pid, uint32_t *owner)
{
    if (census->known && (*owner = census->known(census, pid)) != OWNER_NOBODY)
        return true;
    const struct census_entry *entry = find(census, pid);
    *owner = entry ? entry->owner : OWNER_NOBODY;
    return entry;
}

/* Gives a process its entry, after any ancestor that lacks one. False if it cannot be read. */
static bool admit(struct census *census, pid_t pid, int depth, uint32_t *owner)
{
    if (look_up(census, pid, owner))
        return true;
    census->incomplete |= depth > MOST_UNLISTED_ANCESTORS;
    if (census->incomplete)
        return false;

    /* A parent that cannot be read is hidden, or has just ended and left it to another. */
    struct proc_stat stat;
    uint32_t parent_owner = OWNER_NOBODY;
    for (pid_t tried = 0;; tried = stat.parent) {
        if (!read_stat(census, pid, &stat))
            return false;
        if (stat.parent == tried || admit(census, stat.parent, depth + 1, &parent_owner))
            break;
    }
    if (census->incomplete)
        return false;
    *owner = census->judge(census, &stat, parent_owner);
    census->incomplete |= !census_add(census, (struct census_entry){stat.started, pid, *owner});
    return true;
}

/* A failure spoils the entry of this process, but not those of the next. */
static void consider(void *context, pid_t pid)
{
    struct census *census = context;
    bool was_incomplete = census->incomplete;
    uint32_t owner;
    census->incomplete = false;
    admit(census, pid, 0, &owner);
    census->incomplete |= was_incomplete;
}

static void drop_ended(struct census *census)
{
    size_t kept = 0;
    CENSUS_EACH (entry, census) {
        struct proc_stat stat;
        if (census_look(census, entry, &stat) || !procfs_was_absent())
            census->entries[kept++] = *entry;
    }
    census->count = kept;
}

static void list_all(struct census *census, pid_t newest)
{
    usec_t began = monotonic_now();
    drop_ended(census);
    census->incomplete |= !procfs_each_pid(census->procfs, consider, census);
    census->newest_listed = newest;

    usec_t now = monotonic_now(), earned = (now - began) * LISTING_SHARE;
    census->fresh_until = now + (earned > FRESH_FOR ? earned : FRESH_FOR);
}

static void try_new_pids(struct census *census, pid_t newest)
{
    pid_t oldest = census->newest_listed - PIDS_IN_DOUBT;
    for (pid_t pid = oldest > 1 ? oldest : 1; pid <= newest; pid++) {
        uint32_t owner;
        if (!look_up(census, pid, &owner) && send_could_reach(pid))
            consider(census, pid);
    }
}

void census_update(struct census *census)
{
    if (!procfs_works(census->procfs))
        return;
    pid_t newest = procfs_newest_pid(census->procfs), born = newest - census->newest_listed;
    bool fresh = !census->incomplete && monotonic_now() < census->fresh_until;
    census->incomplete = false;
    if (fresh && newest > 0 && born >= 0 && born <= MOST_NEW_PIDS)
        try_new_pids(census, newest);
    else
        list_all(census, newest);
}

void census_expire(struct census *census)
{
    census->fresh_until = 0;
}

bool census_look(struct census *census, const struct census_entry *entry, struct proc_stat *stat)
{
    if (!procfs_stat(census->procfs, entry->pid, stat))
        return false;
    errno = ESRCH;
    return stat->started == entry->started;
}

void census_signal(struct census *census, const struct census_entry *entry, int signal)
{
    int pidfd;
    do
        pidfd = send_open_pidfd(entry->pid);
    while (pidfd < 0 && procfs_make_room(census->procfs));

    /* Looking after the pidfd is open proves that it refers to the entry's process. */
    struct proc_stat stat;
    if (census_look(census, entry, &stat)) {
        /* No fork gets past a signal to a group. */
        if (signal == SIGKILL && stat.parent == getpid() && stat.session != getsid(0))
            send_signal(TO_GROUP, stat.group, signal);
        /* Where a seccomp filter refuses pidfds, the look just taken has to do. */
        if (pidfd < 0 || (!send_signal(TO_PIDFD, pidfd, signal) && errno != ESRCH))
            send_signal(TO_PROCESS, entry->pid, signal);
    }
    procfs_put_back(census->procfs, pidfd);
}

void census_signal_all(struct census *census, uint32_t owner, int signal)
{
    CENSUS_EACH (entry, census) {
        if (entry->owner == owner)
            census_signal(census, entry, signal);
    }
}
