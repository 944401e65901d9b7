#include "process/track/pid_owners.h"

#include "process/send_signal.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum {
    RESERVED_ENTRIES = 32768,
    /* A pid is handed out a moment before its process can be seen, so the last few that a
     * listing has passed over are tried again. */
    PIDS_IN_DOUBT = 128,
    MOST_NEW_PIDS = 512, /* to try one by one */
    MOST_UNLISTED_ANCESTORS = 64,
    LISTING_SHARE = 20, /* at most one part in so many of the time goes into listings */
};

/* Too short for the pid counter to wrap around. */
#define FRESH_FOR (200 * MILLISECOND)

bool pid_owners_init(struct pid_owners *owners)
{
    owners->entries = malloc(RESERVED_ENTRIES * sizeof *owners->entries);
    owners->capacity = owners->entries ? RESERVED_ENTRIES : 0;
    return owners->entries;
}

void pid_owners_free(struct pid_owners *owners)
{
    free(owners->entries);
    owners->entries = NULL;
    owners->count = owners->capacity = 0;
}

/* Where the pid is, or would be. */
static size_t position(const struct pid_owners *owners, pid_t pid)
{
    size_t low = 0, high = owners->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (owners->entries[middle].pid < pid)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct pid_owners_entry *find(const struct pid_owners *owners, pid_t pid)
{
    size_t at = position(owners, pid);
    return at < owners->count && owners->entries[at].pid == pid ? &owners->entries[at] : NULL;
}

uint32_t pid_owners_owner(const struct pid_owners *owners, pid_t pid)
{
    const struct pid_owners_entry *entry = find(owners, pid);
    return entry ? entry->owner : OWNER_NOBODY;
}

bool pid_owners_add(struct pid_owners *owners, struct pid_owners_entry entry)
{
    if (owners->count == owners->capacity) {
        void *larger = reallocarray(owners->entries, 2 * owners->capacity, sizeof entry);
        if (!larger)
            return false;
        owners->entries = larger;
        owners->capacity *= 2;
    }
    size_t at = position(owners, entry.pid);
    memmove(&owners->entries[at + 1], &owners->entries[at], (owners->count++ - at) * sizeof entry);
    owners->entries[at] = entry;
    return true;
}

uint32_t pid_owners_forget(struct pid_owners *owners, pid_t pid)
{
    struct pid_owners_entry *entry = find(owners, pid);
    if (!entry)
        return OWNER_NOBODY;
    uint32_t owner = entry->owner;
    memmove(entry, entry + 1, (size_t)(owners->entries + --owners->count - entry) * sizeof *entry);
    return owner;
}

size_t pid_owners_count(struct pid_owners *owners, uint32_t owner)
{
    size_t kept = 0, owned = 0;
    PID_OWNERS_EACH (entry, owners) {
        if (entry->owner == owner && !send_signal_probe(entry->pid))
            continue;
        owned += entry->owner == owner;
        owners->entries[kept++] = *entry;
    }
    owners->count = kept;
    return owned;
}

static bool read_stat(struct pid_owners *owners, pid_t pid, struct proc_stat *stat)
{
    if (procfs_stat(owners->procfs, pid, stat))
        return true;
    owners->incomplete |= !procfs_was_absent();
    return false;
}

static bool look_up(struct pid_owners *owners, pid_t pid, uint32_t *owner)
{
    if (owners->known && (*owner = owners->known(owners, pid)) != OWNER_NOBODY)
        return true;
    const struct pid_owners_entry *entry = find(owners, pid);
    *owner = entry ? entry->owner : OWNER_NOBODY;
    return entry;
}

/* Gives a process its entry, after any ancestor that lacks one. False if it cannot be read. */
static bool add_with_ancestors(struct pid_owners *owners, pid_t pid, int depth, uint32_t *owner)
{
    if (look_up(owners, pid, owner))
        return true;
    owners->incomplete |= depth > MOST_UNLISTED_ANCESTORS;
    if (owners->incomplete)
        return false;

    /* A parent that cannot be read is hidden, or has just ended and left it to another. */
    struct proc_stat stat;
    uint32_t parent_owner = OWNER_NOBODY;
    for (pid_t tried = 0;; tried = stat.parent) {
        if (!read_stat(owners, pid, &stat))
            return false;
        if (stat.parent == tried ||
            add_with_ancestors(owners, stat.parent, depth + 1, &parent_owner))
            break;
    }
    if (owners->incomplete)
        return false;
    *owner = owners->find_owner(owners, &stat, parent_owner);
    owners->incomplete |=
        !pid_owners_add(owners, (struct pid_owners_entry){stat.started, pid, *owner});
    return true;
}

/* A failure to read this process must not keep the next ones from being added. */
static void add_pid(void *context, pid_t pid)
{
    struct pid_owners *owners = context;
    bool was_incomplete = owners->incomplete;
    uint32_t owner;
    owners->incomplete = false;
    add_with_ancestors(owners, pid, 0, &owner);
    owners->incomplete |= was_incomplete;
}

static void drop_ended(struct pid_owners *owners)
{
    size_t kept = 0;
    PID_OWNERS_EACH (entry, owners) {
        struct proc_stat stat;
        if (procfs_stat_verified(owners->procfs, entry->pid, entry->started, &stat) ||
            !procfs_was_absent())
            owners->entries[kept++] = *entry;
    }
    owners->count = kept;
}

static void list_all(struct pid_owners *owners, pid_t newest)
{
    usec_t began = monotonic_now();
    drop_ended(owners);
    owners->incomplete |= !procfs_each_pid(owners->procfs, add_pid, owners);
    owners->newest_listed = newest;

    usec_t now = monotonic_now(), earned = (now - began) * LISTING_SHARE;
    owners->fresh_until = now + (earned > FRESH_FOR ? earned : FRESH_FOR);
}

/* A pid whose process has been seen is no longer in doubt, even once that has ended. */
static void try_pids_in_doubt(struct pid_owners *owners, pid_t newest)
{
    for (pid_t pid = owners->oldest_in_doubt; pid <= newest; pid++) {
        uint32_t owner;
        if (look_up(owners, pid, &owner))
            owners->oldest_in_doubt += pid == owners->oldest_in_doubt;
        else if (send_signal_probe(pid))
            add_pid(owners, pid);
    }
}

void pid_owners_update(struct pid_owners *owners)
{
    if (!procfs_works(owners->procfs))
        return;
    usec_t now = monotonic_now();
    pid_t newest = procfs_newest_pid(owners->procfs), born = newest - owners->newest_listed;
    bool fresh = !owners->incomplete && now < owners->fresh_until;
    owners->incomplete = false;
    if (!fresh || newest <= 0 || born < 0 || born > MOST_NEW_PIDS) {
        list_all(owners, newest);
        bool may_have_wrapped = born < 0 || now - owners->updated > FRESH_FOR;
        pid_t oldest = MAX(newest - PIDS_IN_DOUBT, 1);
        owners->oldest_in_doubt = may_have_wrapped ? oldest : MAX(oldest, owners->oldest_in_doubt);
    }
    try_pids_in_doubt(owners, newest);
    owners->updated = now;
}

void pid_owners_expire(struct pid_owners *owners)
{
    owners->fresh_until = 0;
}
