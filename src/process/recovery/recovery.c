#include "process/recovery/recovery.h"

#include "process/backoff_poll.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* One tree of the old daemon. */
struct leftover_tree {
    const struct state_format_record *record;
    enum {
        LEFTOVER_TREE_WAITING,
        LEFTOVER_TREE_ASKED,
        LEFTOVER_TREE_ALL_ASKED,
        LEFTOVER_TREE_KILLED,
        LEFTOVER_TREE_OVER
    } stage;
    usec_t deadline;
    /* For the current look: */
    uint32_t alive;
    bool main_alive, in_wave;
    enum { SIGNAL_NONE, SIGNAL_MAIN, SIGNAL_ALL } signals;
};

struct recovery {
    struct proc_manager *manager;
    struct proc_manager_progress progress;
    struct previous_state previous;
    struct error objection; /* why the state is ignored, if it is */
    struct pid_owners owners;
    struct cgroups cgroups;
    ev_timer poll;
    bool hurried, clean;
    usec_t cgroups_deadline;
    /* By slot; after them one for what bears the daemon's mark and has no record. */
    struct leftover_tree remnants[];
};

/* Its order is the lowest, so it goes last. */
static const struct state_format_record unrecorded = {
    .grace = SPEC_DEFAULT_GRACE,
    .stop_signal = SIGTERM,
    .path = "/",
};

#define NOTE(recovery, leftover, ...) \
    backoff_poll_note(&(recovery)->progress, (leftover)->record->path, __VA_ARGS__)

static bool is_main(const struct state_format_record *record, pid_t pid, uint64_t started)
{
    return record->pid == pid && started >= record->not_before && started <= record->not_after;
}

static uint32_t judge(struct pid_owners *owners, const struct proc_stat *stat,
                      uint32_t parent_owner)
{
    struct recovery *recovery = CONTAINER_OF(owners, struct recovery, owners);
    const struct previous_state *previous = &recovery->previous;
    if (stat->pid == getpid() || stat->started < previous->header.started)
        return OWNER_NOBODY;
    if (parent_owner != OWNER_NOBODY)
        return parent_owner;

    /* Where there are cgroups, a mark outside them is only a copy. */
    uint32_t slot, daemon = previous->header.daemon;
    if (cgroups_in_use(&recovery->cgroups)
            ? cgroup_find_slot(owners->procfs, stat->pid, daemon, &slot)
            : mark_read(owners->procfs, stat->pid, daemon, &slot))
        return slot < previous->count ? slot : (uint32_t)previous->count;
    for (slot = 0; previous->of_this_boot && slot < previous->count; slot++)
        if (is_main(&previous->records[slot], stat->pid, stat->started))
            return slot;
    return stat->session == getsid(0) ? OWNER_NOBODY : pid_owners_owner(owners, stat->session);
}

static struct leftover_tree *leftover_tree_of(struct recovery *recovery,
                                              const struct pid_owners_entry *entry)
{
    return entry->owner <= recovery->previous.count ? &recovery->remnants[entry->owner] : NULL;
}

#define LEFTOVER_TREE_EACH(leftover, recovery)                  \
    for (struct leftover_tree *leftover = (recovery)->remnants; \
         leftover <= (recovery)->remnants + (recovery)->previous.count; leftover++)

static int compare_order(const struct leftover_tree *a, const struct leftover_tree *b)
{
    return memcmp(a->record->order, b->record->order, sizeof a->record->order);
}

/* Those that started last, of all that are not over. False if none is left. */
static bool choose_wave(struct recovery *recovery)
{
    const struct leftover_tree *last = NULL;
    LEFTOVER_TREE_EACH(leftover, recovery)
    if (leftover->stage != LEFTOVER_TREE_OVER && (!last || compare_order(leftover, last) > 0))
        last = leftover;
    LEFTOVER_TREE_EACH(leftover, recovery)
    {
        leftover->in_wave = leftover->stage != LEFTOVER_TREE_OVER &&
                            (recovery->hurried || compare_order(leftover, last) == 0);
        leftover->alive = 0;
        leftover->main_alive = false;
    }
    return last;
}

/* The dead are struck off before the update, which then finds whatever they had forked. */
static void count_wave(struct recovery *recovery)
{
    struct pid_owners *owners = &recovery->owners;
    PID_OWNERS_EACH(entry, owners)
    {
        struct leftover_tree *leftover = leftover_tree_of(recovery, entry);
        struct proc_stat stat;
        if (!leftover || !leftover->in_wave)
            continue;
        if (pid_owners_look(owners, entry, &stat) ? stat.dead : procfs_was_absent())
            entry->owner = OWNER_NOBODY;
    }
    pid_owners_update(owners);
    PID_OWNERS_EACH(entry, owners)
    {
        struct leftover_tree *leftover = leftover_tree_of(recovery, entry);
        if (leftover && leftover->in_wave) {
            leftover->alive++;
            leftover->main_alive |= is_main(leftover->record, entry->pid, entry->started);
        }
    }
}

static void ask(struct recovery *recovery, struct leftover_tree *leftover)
{
    if (leftover->stage == LEFTOVER_TREE_WAITING) {
        NOTE(recovery, leftover, "stopping %u process%s left by the last daemon", leftover->alive,
             leftover->alive == 1 ? "" : "es");
        leftover->deadline = duration_after(monotonic_now(), leftover->record->grace);
    }
    bool main_only = leftover->main_alive && !leftover->record->stops_whole_tree;
    if (!main_only || leftover->stage == LEFTOVER_TREE_WAITING)
        leftover->signals = main_only ? SIGNAL_MAIN : SIGNAL_ALL;
    leftover->stage = main_only ? LEFTOVER_TREE_ASKED : LEFTOVER_TREE_ALL_ASKED;
}

static void kill_leftover(struct recovery *recovery, struct leftover_tree *leftover)
{
    if (leftover->stage != LEFTOVER_TREE_KILLED) {
        NOTE(recovery, leftover, "killing what is left from the last daemon");
        leftover->stage = LEFTOVER_TREE_KILLED;
        leftover->deadline = monotonic_now() + BACKOFF_POLL_AFTER_KILL;
        if (cgroups_in_use(&recovery->cgroups))
            cgroup_kill(&recovery->cgroups, (uint32_t)(leftover - recovery->remnants));
    } else if (monotonic_now() >= leftover->deadline) {
        NOTE(recovery, leftover, "a process of the last daemon will not die");
        leftover->stage = LEFTOVER_TREE_OVER;
        recovery->clean = false;
    }
    leftover->signals = SIGNAL_ALL;
}

static void decide(struct recovery *recovery, struct leftover_tree *leftover)
{
    if (leftover->alive == 0) {
        leftover->stage = LEFTOVER_TREE_OVER;
        return;
    }
    if (leftover->stage == LEFTOVER_TREE_WAITING || leftover->stage == LEFTOVER_TREE_ASKED)
        ask(recovery, leftover);
    if (leftover->stage == LEFTOVER_TREE_KILLED || recovery->hurried ||
        monotonic_now() >= leftover->deadline)
        kill_leftover(recovery, leftover);
}

static void send_signals(struct recovery *recovery)
{
    struct pid_owners *owners = &recovery->owners;
    PID_OWNERS_EACH(entry, owners)
    {
        const struct leftover_tree *leftover = leftover_tree_of(recovery, entry);
        if (!leftover || leftover->signals == SIGNAL_NONE ||
            (leftover->signals == SIGNAL_MAIN &&
             !is_main(leftover->record, entry->pid, entry->started)))
            continue;
        if (leftover->stage >= LEFTOVER_TREE_KILLED) {
            pid_owners_signal(owners, entry, SIGKILL);
            continue;
        }
        if (leftover->record->stop_signal)
            pid_owners_signal(owners, entry, leftover->record->stop_signal);
        pid_owners_signal(owners, entry, SIGCONT);
    }
}

/* False once the wave is over. */
static bool advance_wave(struct recovery *recovery)
{
    count_wave(recovery);
    bool goes_on = false;
    LEFTOVER_TREE_EACH(leftover, recovery)
    {
        leftover->signals = SIGNAL_NONE;
        if (leftover->in_wave)
            decide(recovery, leftover);
        if (leftover->signals != SIGNAL_NONE)
            backoff_poll_restart(&recovery->poll);
        goes_on |= leftover->in_wave && leftover->stage != LEFTOVER_TREE_OVER;
    }
    send_signals(recovery);
    return goes_on;
}

/* They also hold what we cannot see, such as processes of another PID namespace. */
static bool empty_cgroups(struct recovery *recovery)
{
    struct procfs *procfs = &recovery->manager->procfs;
    uint32_t slot;
    if (cgroup_population(&recovery->cgroups, procfs, CGROUP_ALL) != POPULATION_SOME ||
        cgroup_find_slot(procfs, getpid(), recovery->previous.header.daemon, &slot))
        return true;
    if (!recovery->cgroups_deadline) {
        recovery->cgroups_deadline = monotonic_now() + BACKOFF_POLL_AFTER_KILL;
        cgroup_kill(&recovery->cgroups, CGROUP_ALL);
    }
    return monotonic_now() >= recovery->cgroups_deadline;
}

/* Only now does the old state give way, so that a crash during recovery loses nothing. */
static void finish(struct recovery *recovery)
{
    struct proc_manager *manager = recovery->manager;
    struct proc_manager_progress progress = recovery->progress;
    bool clean = recovery->clean;
    cgroups_destroy(&recovery->cgroups);
    recovery_free(manager);

    /* A failure is reported by whoever tries again. */
    struct error ignored;
    state_file_begin(&manager->state_file, &manager->procfs, manager->defaults.marker.daemon,
                     manager->cgroups.path, &ignored);
    cgroups_recreate_dir(&manager->cgroups);
    progress.done(progress.context, clean);
}

static void on_poll(struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    struct recovery *recovery = timer->data;
    bool goes_on = false;
    while (!goes_on && choose_wave(recovery))
        goes_on = advance_wave(recovery);
    if (goes_on || !empty_cgroups(recovery))
        backoff_poll_wait(loop, timer);
    else
        finish(recovery);
}

static struct recovery *recovery_new(struct proc_manager *manager,
                                     const struct previous_state *previous)
{
    struct recovery *recovery =
        malloc(sizeof *recovery + (previous->count + 1) * sizeof *recovery->remnants);
    if (!recovery)
        return NULL;
    *recovery = (struct recovery){
        .manager = manager,
        .previous = *previous,
        .owners = {.procfs = &manager->procfs, .judge = judge},
        .cgroups = {.directory = -1},
        .clean = true,
    };
    for (size_t slot = 0; slot <= previous->count; slot++) {
        bool recorded = slot < previous->count && previous->records[slot].pid;
        recovery->remnants[slot] = (struct leftover_tree){
            .record = recorded ? &previous->records[slot] : &unrecorded,
            .stage = LEFTOVER_TREE_OVER,
        };
    }
    ev_init(&recovery->poll, on_poll);
    recovery->poll.data = recovery;
    return recovery;
}

static bool find_remnants(struct recovery *recovery, struct error *error)
{
    const struct state_format_header *header = &recovery->previous.header;
    struct error ignored; /* marks do as well, if its cgroups are gone or out of reach */
    cgroups_reopen(&recovery->cgroups, header->daemon, header->cgroups, &ignored);
    if (!pid_owners_init(&recovery->owners))
        return error_set(error, "out of memory");
    pid_owners_update(&recovery->owners);
    PID_OWNERS_EACH(entry, &recovery->owners)
    if (leftover_tree_of(recovery, entry))
        leftover_tree_of(recovery, entry)->stage = LEFTOVER_TREE_WAITING;
    return !recovery->owners.incomplete ||
           error_set(error, "cannot look in /proc for what the last daemon left");
}

bool recovery_open(struct proc_manager *manager, struct error *error)
{
    if (!manager->state_file.path || !procfs_works(&manager->procfs))
        return true;
    struct previous_state previous;
    enum previous_state_result result =
        state_file_read(&manager->state_file, &manager->procfs, &previous, error);
    if (result == PREVIOUS_STATE_FAILED)
        return false;
    if (!(manager->recovery = recovery_new(manager, &previous))) {
        free(previous.records);
        return error_set(error, "out of memory");
    }
    if (result == PREVIOUS_STATE_IGNORED)
        manager->recovery->objection = *error;
    return result != PREVIOUS_STATE_FOUND || find_remnants(manager->recovery, error);
}

void proc_manager_recover(struct proc_manager *manager,
                          const struct proc_manager_progress *progress)
{
    struct recovery *recovery = manager->recovery;
    if (!recovery) {
        progress->done(progress->context, true);
        return;
    }
    recovery->progress = *progress;
    if (*recovery->objection.message)
        progress->note(progress->context, "/", recovery->objection.message);
    /* No state names our own cgroups yet, so a crash during the wait would leave them for good. */
    if (choose_wave(recovery))
        cgroups_remove_dir(&manager->cgroups);
    backoff_poll_restart(&recovery->poll);
    on_poll(manager->loop, &recovery->poll, 0);
}

void recovery_hurry(struct proc_manager *manager)
{
    if (manager->recovery)
        manager->recovery->hurried = true;
}

void recovery_free(struct proc_manager *manager)
{
    struct recovery *recovery = manager->recovery;
    if (!recovery)
        return;
    ev_timer_stop(manager->loop, &recovery->poll);
    cgroups_close(&recovery->cgroups);
    pid_owners_free(&recovery->owners);
    free(recovery->previous.records);
    free(recovery);
    manager->recovery = NULL;
}
