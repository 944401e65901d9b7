#include "process/track/membership.h"

#include "process/send_signal.h"

#include <unistd.h>

enum { MOST_REAPING_ROUNDS = 3, MOST_ANCESTORS = 256 };

static struct proc_manager *proc_manager_of(struct pid_owners *owners)
{
    return CONTAINER_OF(owners, struct proc_manager, owners);
}

static uint32_t owner_of_main(struct pid_owners *owners, pid_t pid)
{
    const struct proc_manager *manager = proc_manager_of(owners);
    const struct proc_tree *tree = proc_table_find(&manager->table, pid);
    if (tree)
        return tree->slot;
    const struct spawn_op *op = spawner_find(&manager->spawner, pid);
    return op ? op->slot : OWNER_NOBODY;
}

static bool is_occupied(const struct proc_tree *tree)
{
    return tree && tree->stage != PROC_TREE_EMPTY;
}

static uint32_t owner_of_session(const struct proc_manager *manager, pid_t session)
{
    uint32_t leaders = pid_owners_owner(&manager->owners, session);
    if (leaders != OWNER_NOBODY)
        return leaders;
    for (uint32_t slot = 0; session > 0 && slot < manager->table.capacity; slot++) {
        const struct proc_tree *tree = proc_table_at(&manager->table, slot);
        if (is_occupied(tree) && tree->first_pid == session)
            return slot;
    }
    return OWNER_STRAY;
}

static uint32_t owner_of_orphan(struct proc_manager *manager, const struct proc_stat *stat)
{
    uint32_t daemon = manager->defaults.marker.daemon, slot;
    if ((cgroups_in_use(&manager->cgroups) &&
         cgroup_find_slot(&manager->procfs, stat->pid, daemon, &slot)) ||
        mark_read(&manager->procfs, stat->pid, daemon, &slot))
        return is_occupied(proc_table_at(&manager->table, slot)) ? slot : OWNER_STRAY;
    /* The command of `scoped -- COMMAND` has only a group of its own. */
    return owner_of_session(manager, stat->session == getsid(0) ? stat->group : stat->session);
}

static uint32_t find_owner(struct pid_owners *owners, const struct proc_stat *stat,
                           uint32_t parent_owner)
{
    return stat->parent == getpid() ? owner_of_orphan(proc_manager_of(owners), stat) : parent_owner;
}

bool membership_open(struct proc_manager *manager)
{
    manager->owners = (struct pid_owners){
        .procfs = &manager->procfs,
        .known = owner_of_main,
        .find_owner = find_owner,
    };
    return pid_owners_init(&manager->owners);
}

void membership_disown_children(struct proc_manager *manager)
{
    if (!reaper_has_children())
        return;
    pid_owners_update(&manager->owners);
    PID_OWNERS_EACH (entry, &manager->owners)
        entry->owner = OWNER_NOBODY;
}

static bool reap_zombies_of(struct proc_tree *tree)
{
    const struct pid_owners *owners = &tree->manager->owners;
    bool reaped = false;
    /* Backwards, since reaping removes the entry. */
    for (size_t i = owners->count; i-- > 0;)
        if (owners->entries[i].owner == tree->slot)
            reaped |= reaper_try(tree->manager, owners->entries[i].pid);
    return reaped;
}

/* A zombie child does not keep the tree alive, but may have orphans: reap it and scan again. */
static bool owns_any_pid(struct proc_tree *tree, struct scan_cache *scan_cache)
{
    struct pid_owners *owners = &tree->manager->owners;
    if (!scan_cache->owners_updated)
        pid_owners_update(owners);
    scan_cache->owners_updated = true;
    for (int round = 0; round < MOST_REAPING_ROUNDS && reap_zombies_of(tree); round++)
        pid_owners_update(owners);
    return pid_owners_count(owners, tree->slot) > 0 || owners->incomplete;
}

static bool may_have_left_any(struct proc_tree *tree, struct scan_cache *scan_cache)
{
    if (!scan_cache->asked_for_orphans)
        scan_cache->has_orphans = reaper_has_orphans(tree->manager);
    scan_cache->asked_for_orphans = true;
    return scan_cache->has_orphans || tree->changed_main;
}

static bool search_finds_any(struct proc_tree *tree, struct scan_cache *scan_cache)
{
    struct proc_manager *manager = tree->manager;
    if (!procfs_works(&manager->procfs))
        return reaper_has_child_in_group(tree->first_pid);

    enum population population = cgroup_population(&manager->cgroups, &manager->procfs, tree->slot);
    /* A cgroup does not count zombies, so those that we have seen alive are waited for. */
    if (population == POPULATION_NONE && pid_owners_count(&manager->owners, tree->slot) == 0)
        return false;
    return owns_any_pid(tree, scan_cache) ||
           (population == POPULATION_SOME &&
            cgroup_population(&manager->cgroups, &manager->procfs, tree->slot) != POPULATION_NONE);
}

/* The cheaper test comes first: each cgroup is read on its own, while one walk of the children
 * serves a whole batch. Only search_finds_any can fail for want of a descriptor. */
bool membership_remains(struct proc_tree *tree, struct scan_cache *scan_cache)
{
    size_t reads = cgroups_in_use(&tree->manager->cgroups) ? scan_cache->batch_size : 1;
    if (reaper_has_many_children(tree->manager, reads))
        return search_finds_any(tree, scan_cache) && may_have_left_any(tree, scan_cache);
    return may_have_left_any(tree, scan_cache) && search_finds_any(tree, scan_cache);
}

enum ownership membership_test(struct proc_tree *tree, pid_t pid)
{
    struct proc_manager *manager = tree->manager;
    if (pid <= 0)
        return PROC_TREE_FOREIGN;
    if (pid == tree->pid || owner_of_main(&manager->owners, pid) == tree->slot)
        return PROC_TREE_OWN;

    uint32_t slot = OWNER_NOBODY;
    if (procfs_works(&manager->procfs)) {
        pid_owners_update(&manager->owners);
        slot = pid_owners_owner(&manager->owners, pid);
    } else if (getpgid(pid) == tree->first_pid) {
        slot = tree->slot;
    } else if (!reaper_is_child(pid) ||
               !mark_read(&manager->procfs, pid, manager->defaults.marker.daemon, &slot)) {
        slot = OWNER_NOBODY;
    }
    if (slot == tree->slot)
        return PROC_TREE_OWN;
    return send_signal_probe(pid) ? PROC_TREE_FOREIGN : PROC_TREE_GONE;
}

/* Going up by parents spares a scan of /proc for all but orphans, and so for every outsider. */
static const struct proc_tree *find_by_descent(struct proc_manager *manager, pid_t pid)
{
    struct proc_stat stat;
    for (int depth = 0; depth < MOST_ANCESTORS && pid > 0; depth++, pid = stat.parent) {
        uint32_t slot = owner_of_main(&manager->owners, pid);
        if (slot != OWNER_NOBODY)
            return proc_table_at(&manager->table, slot);
        if (!procfs_stat(&manager->procfs, pid, &stat))
            return NULL;
        if (stat.parent == getpid()) {
            pid_owners_update(&manager->owners);
            return proc_table_at(&manager->table, pid_owners_owner(&manager->owners, pid));
        }
    }
    return NULL;
}

void *membership_owner_of(struct proc_manager *manager, pid_t pid)
{
    if (pid <= 0)
        return NULL;
    const struct proc_tree *tree = procfs_works(&manager->procfs)
                                       ? find_by_descent(manager, pid)
                                       : proc_table_find(&manager->table, getpgid(pid));
    return tree && !tree->released ? tree->owner : NULL;
}

void membership_refresh(struct proc_manager *manager)
{
    pid_owners_update(&manager->owners);
}

static void list_owned(const struct proc_manager *manager, uint32_t owner,
                       void (*visit)(void *context, pid_t pid), void *context)
{
    PID_OWNERS_EACH (entry, &manager->owners)
        if (entry->owner == owner && send_signal_probe(entry->pid))
            visit(context, entry->pid);
}

void membership_list(const struct proc_tree *tree, void (*visit)(void *context, pid_t pid),
                     void *context)
{
    if (tree->stage == PROC_TREE_RUNNING)
        visit(context, tree->pid);
    list_owned(tree->manager, tree->slot, visit, context);
}

void membership_list_strays(const struct proc_manager *manager,
                            void (*visit)(void *context, pid_t pid), void *context)
{
    list_owned(manager, OWNER_STRAY, visit, context);
}
