#include "runtime/process/lineage.h"

#include "runtime/process/send.h"

#include <signal.h>
#include <unistd.h>

enum { MOST_REAPING_ROUNDS = 3, MOST_ANCESTORS = 256 };

static struct keeper *keeper_of(struct census *census)
{
    return CONTAINER_OF(census, struct keeper, census);
}

static uint32_t owner_of_main(struct census *census, pid_t pid)
{
    const struct keeper *keeper = keeper_of(census);
    const struct process *process = roster_find(&keeper->roster, pid);
    if (process)
        return process->slot;
    const struct job *job = spawner_find(&keeper->spawner, pid);
    return job ? job->slot : OWNER_NOBODY;
}

static bool is_occupied(const struct process *process)
{
    return process && process->stage != PROCESS_EMPTY;
}

static uint32_t owner_of_session(const struct keeper *keeper, pid_t session)
{
    uint32_t leaders = census_owner(&keeper->census, session);
    if (leaders != OWNER_NOBODY)
        return leaders;
    for (uint32_t slot = 0; session > 0 && slot < keeper->roster.capacity; slot++) {
        const struct process *process = roster_at(&keeper->roster, slot);
        if (is_occupied(process) && process->first_pid == session)
            return slot;
    }
    return OWNER_STRAY;
}

static uint32_t owner_of_orphan(struct keeper *keeper, const struct proc_stat *stat)
{
    uint32_t daemon = keeper->heritage.marker.daemon, slot;
    if ((cgroups_in_use(&keeper->cgroups) &&
         cgroup_find_slot(&keeper->procfs, stat->pid, daemon, &slot)) ||
        mark_read(&keeper->procfs, stat->pid, daemon, &slot))
        return is_occupied(roster_at(&keeper->roster, slot)) ? slot : OWNER_STRAY;
    /* The command of `scoped -- COMMAND` has only a group of its own. */
    return owner_of_session(keeper, stat->session == getsid(0) ? stat->group : stat->session);
}

static uint32_t judge(struct census *census, const struct proc_stat *stat, uint32_t parent_owner)
{
    return stat->parent == getpid() ? owner_of_orphan(keeper_of(census), stat) : parent_owner;
}

bool lineage_open(struct keeper *keeper)
{
    keeper->census = (struct census){
        .procfs = &keeper->procfs,
        .known = owner_of_main,
        .judge = judge,
    };
    return census_init(&keeper->census);
}

void lineage_disown_children(struct keeper *keeper)
{
    if (!reaper_has_children())
        return;
    census_update(&keeper->census);
    CENSUS_EACH (entry, &keeper->census)
        entry->owner = OWNER_NOBODY;
}

static bool reap_zombies_of(struct process *process)
{
    const struct census *census = &process->keeper->census;
    bool reaped = false;
    /* Backwards, since reaping removes the entry. */
    for (size_t i = census->count; i-- > 0;)
        if (census->entries[i].owner == process->slot)
            reaped |= reaper_try(process->keeper, census->entries[i].pid);
    return reaped;
}

/* A zombie that it left us is no leftover, but may have left some of its own. */
static bool census_shows_any(struct process *process, struct survey *survey)
{
    struct census *census = &process->keeper->census;
    if (!survey->took_census)
        census_update(census);
    survey->took_census = true;
    for (int round = 0; round < MOST_REAPING_ROUNDS && reap_zombies_of(process); round++)
        census_update(census);
    return census_count(census, process->slot) > 0 || census->incomplete;
}

static bool may_have_left_any(struct process *process, struct survey *survey)
{
    if (!survey->asked_for_orphans)
        survey->has_orphans = reaper_has_orphans(process->keeper);
    survey->asked_for_orphans = true;
    return survey->has_orphans || process->changed_main;
}

static bool search_finds_any(struct process *process, struct survey *survey)
{
    struct keeper *keeper = process->keeper;
    if (!procfs_works(&keeper->procfs))
        return reaper_has_child_in_group(process->first_pid);

    enum population population =
        cgroup_population(&keeper->cgroups, &keeper->procfs, process->slot);
    /* A cgroup does not count zombies, so those that we have seen alive are waited for. */
    if (population == POPULATION_NONE && census_count(&keeper->census, process->slot) == 0)
        return false;
    return census_shows_any(process, survey) ||
           (population == POPULATION_SOME &&
            cgroup_population(&keeper->cgroups, &keeper->procfs, process->slot) != POPULATION_NONE);
}

/* The cheaper question comes first. Only the search can fail for want of a descriptor. */
bool lineage_remains(struct process *process, struct survey *survey)
{
    if (reaper_has_many_children(process->keeper))
        return search_finds_any(process, survey) && may_have_left_any(process, survey);
    return may_have_left_any(process, survey) && search_finds_any(process, survey);
}

bool lineage_signal(struct process *process, int signal)
{
    struct keeper *keeper = process->keeper;
    if (!procfs_works(&keeper->procfs)) {
        pid_t group = process->first_pid;
        return reaper_has_child_in_group(group) && send_signal(TO_GROUP, group, signal) &&
               getpgid(process->pid) == group;
    }
    if (signal == SIGKILL && cgroups_in_use(&keeper->cgroups))
        cgroup_kill(&keeper->cgroups, process->slot);
    census_update(&keeper->census);
    census_signal_all(&keeper->census, process->slot, signal);
    return false;
}

enum ownership process_owns(struct process *process, pid_t pid)
{
    struct keeper *keeper = process->keeper;
    if (pid <= 0)
        return PROCESS_FOREIGN;
    if (pid == process->pid || owner_of_main(&keeper->census, pid) == process->slot)
        return PROCESS_OWN;

    uint32_t slot = OWNER_NOBODY;
    if (procfs_works(&keeper->procfs)) {
        census_update(&keeper->census);
        slot = census_owner(&keeper->census, pid);
    } else if (getpgid(pid) == process->first_pid) {
        slot = process->slot;
    } else if (!reaper_is_child(pid) ||
               !mark_read(&keeper->procfs, pid, keeper->heritage.marker.daemon, &slot)) {
        slot = OWNER_NOBODY;
    }
    if (slot == process->slot)
        return PROCESS_OWN;
    return send_could_reach(pid) ? PROCESS_FOREIGN : PROCESS_GONE;
}

/* Going up by parents spares a census for all but orphans, and so for every outsider. */
static const struct process *find_by_descent(struct keeper *keeper, pid_t pid)
{
    struct proc_stat stat;
    for (int depth = 0; depth < MOST_ANCESTORS && pid > 0; depth++, pid = stat.parent) {
        uint32_t slot = owner_of_main(&keeper->census, pid);
        if (slot != OWNER_NOBODY)
            return roster_at(&keeper->roster, slot);
        if (!procfs_stat(&keeper->procfs, pid, &stat))
            return NULL;
        if (stat.parent == getpid()) {
            census_update(&keeper->census);
            return roster_at(&keeper->roster, census_owner(&keeper->census, pid));
        }
    }
    return NULL;
}

void *keeper_owner_of(struct keeper *keeper, pid_t pid)
{
    if (pid <= 0)
        return NULL;
    const struct process *process = procfs_works(&keeper->procfs)
                                        ? find_by_descent(keeper, pid)
                                        : roster_find(&keeper->roster, getpgid(pid));
    return process && !process->released ? process->owner : NULL;
}

void keeper_survey(struct keeper *keeper)
{
    census_update(&keeper->census);
}

static void list_owned(const struct keeper *keeper, uint32_t owner,
                       void (*visit)(void *context, pid_t pid), void *context)
{
    CENSUS_EACH (entry, &keeper->census)
        if (entry->owner == owner && send_could_reach(entry->pid))
            visit(context, entry->pid);
}

void process_list(const struct process *process, void (*visit)(void *context, pid_t pid),
                  void *context)
{
    if (process->stage == PROCESS_RUNNING)
        visit(context, process->pid);
    list_owned(process->keeper, process->slot, visit, context);
}

void keeper_list_strays(const struct keeper *keeper, void (*visit)(void *context, pid_t pid),
                        void *context)
{
    list_owned(keeper, OWNER_STRAY, visit, context);
}
