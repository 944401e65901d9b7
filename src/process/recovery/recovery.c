/* Stops what a killed daemon has left, in the order and by the rules in its state file. */
#include "process/internal.h"
#include "process/send_signal.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SHORTEST_POLL_SECONDS 0.0005
#define LONGEST_POLL_SECONDS 0.02

/* One tree of the old daemon. */
struct leftover_tree {
    const struct state_format_record *record;
    struct stop_sequence stop;
    bool pending;       /* it has processes, and we have not given up on them */
    bool all_signalled; /* the stop signal has gone to more than the main process */
    /* For the current poll: */
    uint32_t alive;
    bool main_alive, in_batch;
    enum { SIGNAL_NONE, SIGNAL_MAIN, SIGNAL_ALL } signals;
};

struct recovery {
    struct proc_manager *manager;
    struct proc_manager_progress progress;
    struct previous_state previous;
    struct error why_ignored; /* why the state is ignored, if it is */
    struct pid_owners owners;
    struct cgroups cgroups;
    ev_timer poll;
    bool clean;
    struct stop_sequence cgroups_stop;
    /* By slot; after them one for what bears the daemon's mark and has no record. */
    struct leftover_tree leftovers[];
};

/* Its order is the lowest, so it goes last. */
static const struct state_format_record unrecorded = {
    .grace = SPEC_DEFAULT_GRACE,
    .stop_signal = SIGTERM,
    .path = "/",
};

#define NOTE(recovery, leftover, ...) \
    recovery_note(&(recovery)->progress, (leftover)->record->path, __VA_ARGS__)

void recovery_note(const struct proc_manager_progress *progress, const char *path,
                   const char *format, ...)
{
    char message[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    progress->note(progress->context, path, message);
}

void recovery_poll_reset(ev_timer *poll)
{
    poll->repeat = SHORTEST_POLL_SECONDS;
}

void recovery_poll_again(struct ev_loop *loop, ev_timer *poll)
{
    ev_now_update(loop);
    ev_timer_again(loop, poll);
    if (poll->repeat < LONGEST_POLL_SECONDS)
        poll->repeat *= 1.5;
}

static bool is_main(const struct state_format_record *record, pid_t pid, uint64_t started)
{
    return record->pid == pid && started >= record->not_before && started <= record->not_after;
}

static uint32_t find_owner(struct pid_owners *owners, const struct proc_stat *stat,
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
    return entry->owner <= recovery->previous.count ? &recovery->leftovers[entry->owner] : NULL;
}

#define LEFTOVER_TREE_EACH(leftover, recovery)                   \
    for (struct leftover_tree *leftover = (recovery)->leftovers; \
         leftover <= (recovery)->leftovers + (recovery)->previous.count; leftover++)

static int compare_order(const struct leftover_tree *a, const struct leftover_tree *b)
{
    return memcmp(a->record->order, b->record->order, sizeof a->record->order);
}

/* Selects the pending trees that started last. False if none is left. */
static bool choose_batch(struct recovery *recovery)
{
    const struct leftover_tree *last = NULL;
    LEFTOVER_TREE_EACH (leftover, recovery)
        if (leftover->pending && (!last || compare_order(leftover, last) > 0))
            last = leftover;
    LEFTOVER_TREE_EACH (leftover, recovery) {
        leftover->in_batch =
            leftover->pending && (recovery->manager->hurried || compare_order(leftover, last) == 0);
        leftover->alive = 0;
        leftover->main_alive = false;
    }
    return last;
}

/* Dead processes are disowned before the update, which then finds whatever they had forked. */
static void count_batch(struct recovery *recovery)
{
    struct pid_owners *owners = &recovery->owners;
    PID_OWNERS_EACH (entry, owners) {
        struct leftover_tree *leftover = leftover_tree_of(recovery, entry);
        struct proc_stat stat;
        if (!leftover || !leftover->in_batch)
            continue;
        if (procfs_stat_verified(owners->procfs, entry->pid, entry->started, &stat)
                ? stat.dead
                : procfs_was_absent())
            entry->owner = OWNER_NOBODY;
    }
    pid_owners_update(owners);
    PID_OWNERS_EACH (entry, owners) {
        struct leftover_tree *leftover = leftover_tree_of(recovery, entry);
        if (leftover && leftover->in_batch) {
            leftover->alive++;
            leftover->main_alive |= is_main(leftover->record, entry->pid, entry->started);
        }
    }
}

static void choose_stop_signal(struct recovery *recovery, struct leftover_tree *leftover,
                               usec_t now)
{
    if (!leftover->stop.begun) {
        NOTE(recovery, leftover, "stopping %u process%s left by the last daemon", leftover->alive,
             leftover->alive == 1 ? "" : "es");
        stop_sequence_begin(&leftover->stop, now);
        leftover->signals = SIGNAL_MAIN;
    }
    if (!leftover->all_signalled && (!leftover->main_alive || leftover->record->stops_whole_tree)) {
        leftover->all_signalled = true;
        leftover->signals = SIGNAL_ALL;
    }
}

static void advance(struct recovery *recovery, struct leftover_tree *leftover)
{
    if (leftover->alive == 0) {
        leftover->pending = false;
        return;
    }
    usec_t now = monotonic_now(), grace = recovery->manager->hurried ? 0 : leftover->record->grace;
    choose_stop_signal(recovery, leftover, now);
    if (now >= stop_sequence_deadline(&leftover->stop, grace) &&
        stop_sequence_escalate(&leftover->stop, now)) {
        NOTE(recovery, leftover, "killing what is left from the last daemon");
        if (cgroups_in_use(&recovery->cgroups))
            cgroup_kill(&recovery->cgroups, (uint32_t)(leftover - recovery->leftovers));
    }
    if (leftover->stop.killed)
        leftover->signals = SIGNAL_ALL;
    if (leftover->stop.given_up) {
        NOTE(recovery, leftover, "a process of the last daemon will not die");
        leftover->pending = recovery->clean = false;
    }
}

static void send_signals(struct recovery *recovery)
{
    struct pid_owners *owners = &recovery->owners;
    PID_OWNERS_EACH (entry, owners) {
        const struct leftover_tree *leftover = leftover_tree_of(recovery, entry);
        if (!leftover || leftover->signals == SIGNAL_NONE ||
            (leftover->signals == SIGNAL_MAIN &&
             !is_main(leftover->record, entry->pid, entry->started)))
            continue;
        int signal = leftover->stop.killed ? SIGKILL : leftover->record->stop_signal;
        if (signal)
            send_signal_verified(owners->procfs, entry->pid, entry->started, signal);
        if (!leftover->stop.killed)
            send_signal_verified(owners->procfs, entry->pid, entry->started, SIGCONT);
    }
}

/* False once the batch is over. */
static bool advance_batch(struct recovery *recovery)
{
    count_batch(recovery);
    bool goes_on = false;
    LEFTOVER_TREE_EACH (leftover, recovery) {
        leftover->signals = SIGNAL_NONE;
        if (leftover->in_batch)
            advance(recovery, leftover);
        if (leftover->signals != SIGNAL_NONE)
            recovery_poll_reset(&recovery->poll);
        goes_on |= leftover->in_batch && leftover->pending;
    }
    send_signals(recovery);
    return goes_on;
}

/* The old cgroups also hold what /proc does not show, such as processes of another PID namespace.
 */
static bool empty_cgroups(struct recovery *recovery)
{
    struct procfs *procfs = &recovery->manager->procfs;
    uint32_t slot;
    if (cgroup_population(&recovery->cgroups, procfs, CGROUP_ALL) != POPULATION_SOME ||
        cgroup_find_slot(procfs, getpid(), recovery->previous.header.daemon, &slot))
        return true;
    struct stop_sequence *stop = &recovery->cgroups_stop;
    usec_t now = monotonic_now();
    stop_sequence_begin(stop, now);
    if (now >= stop_sequence_deadline(stop, 0) && stop_sequence_escalate(stop, now))
        cgroup_kill(&recovery->cgroups, CGROUP_ALL);
    return stop->given_up;
}

/* The old state file is replaced only now, so that a crash during recovery loses nothing. */
static void finish(struct recovery *recovery)
{
    struct proc_manager *manager = recovery->manager;
    struct proc_manager_progress progress = recovery->progress;
    bool clean = recovery->clean;
    cgroups_destroy(&recovery->cgroups);
    recovery_free(manager);

    /* state_repair_run tries again, and reports a failure. */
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
    while (!goes_on && choose_batch(recovery))
        goes_on = advance_batch(recovery);
    if (goes_on || !empty_cgroups(recovery))
        recovery_poll_again(loop, timer);
    else
        finish(recovery);
}

static struct recovery *recovery_new(struct proc_manager *manager,
                                     const struct previous_state *previous)
{
    struct recovery *recovery =
        malloc(sizeof *recovery + (previous->count + 1) * sizeof *recovery->leftovers);
    if (!recovery)
        return NULL;
    *recovery = (struct recovery){
        .manager = manager,
        .previous = *previous,
        .owners = {.procfs = &manager->procfs, .find_owner = find_owner},
        .cgroups = {.directory = -1},
        .clean = true,
    };
    for (size_t slot = 0; slot <= previous->count; slot++) {
        bool recorded = slot < previous->count && previous->records[slot].pid;
        recovery->leftovers[slot] = (struct leftover_tree){
            .record = recorded ? &previous->records[slot] : &unrecorded,
        };
    }
    ev_init(&recovery->poll, on_poll);
    recovery->poll.data = recovery;
    return recovery;
}

static bool find_leftovers(struct recovery *recovery, struct error *error)
{
    const struct state_format_header *header = &recovery->previous.header;
    struct error ignored; /* marks do as well, if its cgroups are gone or out of reach */
    cgroups_reopen(&recovery->cgroups, header->daemon, header->cgroups, &ignored);
    if (!pid_owners_init(&recovery->owners))
        return error_set(error, "out of memory");
    pid_owners_update(&recovery->owners);
    PID_OWNERS_EACH (entry, &recovery->owners)
        if (leftover_tree_of(recovery, entry))
            leftover_tree_of(recovery, entry)->pending = true;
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
        manager->recovery->why_ignored = *error;
    return result != PREVIOUS_STATE_FOUND || find_leftovers(manager->recovery, error);
}

void recovery_start(struct proc_manager *manager, const struct proc_manager_progress *progress)
{
    struct recovery *recovery = manager->recovery;
    if (!recovery) {
        progress->done(progress->context, true);
        return;
    }
    recovery->progress = *progress;
    if (*recovery->why_ignored.message)
        progress->note(progress->context, "/", recovery->why_ignored.message);
    /* No state names our own cgroups yet, so a crash during the wait would leave them for good. */
    if (choose_batch(recovery))
        cgroups_remove_dir(&manager->cgroups);
    recovery_poll_reset(&recovery->poll);
    on_poll(manager->loop, &recovery->poll, 0);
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
