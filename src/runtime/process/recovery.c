#include "runtime/process/recovery.h"

#include "runtime/process/patience.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* One tree of the old daemon. */
struct remnant {
    const struct ledger_record *record;
    enum { REMNANT_WAITING, REMNANT_ASKED, REMNANT_ALL_ASKED, REMNANT_KILLED, REMNANT_OVER } stage;
    usec_t deadline;
    /* For the current look: */
    uint32_t alive;
    bool main_alive, in_wave;
    enum { SIGNAL_NONE, SIGNAL_MAIN, SIGNAL_ALL } signals;
};

struct recovery {
    struct keeper *keeper;
    struct keeper_progress progress;
    struct legacy legacy;
    struct error objection; /* why the state is ignored, if it is */
    struct census census;
    struct cgroups cgroups;
    ev_timer poll;
    bool hurried, clean;
    usec_t cgroups_deadline;
    /* By slot; after them one for what bears the daemon's mark and has no record. */
    struct remnant remnants[];
};

/* Its order is the lowest, so it goes last. */
static const struct ledger_record unrecorded = {
    .grace = SPEC_DEFAULT_GRACE,
    .stop_signal = SIGTERM,
    .path = "/",
};

#define NOTE(recovery, remnant, ...) \
    patience_note(&(recovery)->progress, (remnant)->record->path, __VA_ARGS__)

static bool is_main(const struct ledger_record *record, pid_t pid, uint64_t started)
{
    return record->pid == pid && started >= record->not_before && started <= record->not_after;
}

static uint32_t judge(struct census *census, const struct proc_stat *stat, uint32_t parent_owner)
{
    struct recovery *recovery = CONTAINER_OF(census, struct recovery, census);
    const struct legacy *legacy = &recovery->legacy;
    if (stat->pid == getpid() || stat->started < legacy->header.started)
        return OWNER_NOBODY;
    if (parent_owner != OWNER_NOBODY)
        return parent_owner;

    /* Where there are cgroups, a mark outside them is only a copy. */
    uint32_t slot, daemon = legacy->header.daemon;
    if (cgroups_in_use(&recovery->cgroups)
            ? cgroup_find_slot(census->procfs, stat->pid, daemon, &slot)
            : mark_read(census->procfs, stat->pid, daemon, &slot))
        return slot < legacy->count ? slot : (uint32_t)legacy->count;
    for (slot = 0; legacy->of_this_boot && slot < legacy->count; slot++)
        if (is_main(&legacy->records[slot], stat->pid, stat->started))
            return slot;
    return stat->session == getsid(0) ? OWNER_NOBODY : census_owner(census, stat->session);
}

static struct remnant *remnant_of(struct recovery *recovery, const struct census_entry *entry)
{
    return entry->owner <= recovery->legacy.count ? &recovery->remnants[entry->owner] : NULL;
}

#define REMNANT_EACH(remnant, recovery)                  \
    for (struct remnant *remnant = (recovery)->remnants; \
         remnant <= (recovery)->remnants + (recovery)->legacy.count; remnant++)

static int compare_order(const struct remnant *a, const struct remnant *b)
{
    return memcmp(a->record->order, b->record->order, sizeof a->record->order);
}

/* Those that started last, of all that are not over. False if none is left. */
static bool choose_wave(struct recovery *recovery)
{
    const struct remnant *last = NULL;
    REMNANT_EACH (remnant, recovery)
        if (remnant->stage != REMNANT_OVER && (!last || compare_order(remnant, last) > 0))
            last = remnant;
    REMNANT_EACH (remnant, recovery) {
        remnant->in_wave = remnant->stage != REMNANT_OVER &&
                           (recovery->hurried || compare_order(remnant, last) == 0);
        remnant->alive = 0;
        remnant->main_alive = false;
    }
    return last;
}

/* The dead are struck off before the update, which then finds whatever they had forked. */
static void count_wave(struct recovery *recovery)
{
    struct census *census = &recovery->census;
    CENSUS_EACH (entry, census) {
        struct remnant *remnant = remnant_of(recovery, entry);
        struct proc_stat stat;
        if (!remnant || !remnant->in_wave)
            continue;
        if (census_look(census, entry, &stat) ? stat.dead : procfs_was_absent())
            entry->owner = OWNER_NOBODY;
    }
    census_update(census);
    CENSUS_EACH (entry, census) {
        struct remnant *remnant = remnant_of(recovery, entry);
        if (remnant && remnant->in_wave) {
            remnant->alive++;
            remnant->main_alive |= is_main(remnant->record, entry->pid, entry->started);
        }
    }
}

static void ask(struct recovery *recovery, struct remnant *remnant)
{
    if (remnant->stage == REMNANT_WAITING) {
        NOTE(recovery, remnant, "stopping %u process%s left by the last daemon", remnant->alive,
             remnant->alive == 1 ? "" : "es");
        remnant->deadline = duration_after(monotonic_now(), remnant->record->grace);
    }
    bool main_only = remnant->main_alive && !remnant->record->stops_whole_tree;
    if (!main_only || remnant->stage == REMNANT_WAITING)
        remnant->signals = main_only ? SIGNAL_MAIN : SIGNAL_ALL;
    remnant->stage = main_only ? REMNANT_ASKED : REMNANT_ALL_ASKED;
}

static void kill_remnant(struct recovery *recovery, struct remnant *remnant)
{
    if (remnant->stage != REMNANT_KILLED) {
        NOTE(recovery, remnant, "killing what is left from the last daemon");
        remnant->stage = REMNANT_KILLED;
        remnant->deadline = monotonic_now() + PATIENCE_AFTER_KILL;
        if (cgroups_in_use(&recovery->cgroups))
            cgroup_kill(&recovery->cgroups, (uint32_t)(remnant - recovery->remnants));
    } else if (monotonic_now() >= remnant->deadline) {
        NOTE(recovery, remnant, "a process of the last daemon will not die");
        remnant->stage = REMNANT_OVER;
        recovery->clean = false;
    }
    remnant->signals = SIGNAL_ALL;
}

static void decide(struct recovery *recovery, struct remnant *remnant)
{
    if (remnant->alive == 0) {
        remnant->stage = REMNANT_OVER;
        return;
    }
    if (remnant->stage == REMNANT_WAITING || remnant->stage == REMNANT_ASKED)
        ask(recovery, remnant);
    if (remnant->stage == REMNANT_KILLED || recovery->hurried ||
        monotonic_now() >= remnant->deadline)
        kill_remnant(recovery, remnant);
}

static void send_signals(struct recovery *recovery)
{
    struct census *census = &recovery->census;
    CENSUS_EACH (entry, census) {
        const struct remnant *remnant = remnant_of(recovery, entry);
        if (!remnant || remnant->signals == SIGNAL_NONE ||
            (remnant->signals == SIGNAL_MAIN &&
             !is_main(remnant->record, entry->pid, entry->started)))
            continue;
        if (remnant->stage >= REMNANT_KILLED) {
            census_signal(census, entry, SIGKILL);
            continue;
        }
        if (remnant->record->stop_signal)
            census_signal(census, entry, remnant->record->stop_signal);
        census_signal(census, entry, SIGCONT);
    }
}

/* False once the wave is over. */
static bool advance_wave(struct recovery *recovery)
{
    count_wave(recovery);
    bool goes_on = false;
    REMNANT_EACH (remnant, recovery) {
        remnant->signals = SIGNAL_NONE;
        if (remnant->in_wave)
            decide(recovery, remnant);
        if (remnant->signals != SIGNAL_NONE)
            patience_restart(&recovery->poll);
        goes_on |= remnant->in_wave && remnant->stage != REMNANT_OVER;
    }
    send_signals(recovery);
    return goes_on;
}

/* They also hold what we cannot see, such as processes of another PID namespace. */
static bool empty_cgroups(struct recovery *recovery)
{
    struct procfs *procfs = &recovery->keeper->procfs;
    uint32_t slot;
    if (cgroup_population(&recovery->cgroups, procfs, CGROUP_ALL) != POPULATION_SOME ||
        cgroup_find_slot(procfs, getpid(), recovery->legacy.header.daemon, &slot))
        return true;
    if (!recovery->cgroups_deadline) {
        recovery->cgroups_deadline = monotonic_now() + PATIENCE_AFTER_KILL;
        cgroup_kill(&recovery->cgroups, CGROUP_ALL);
    }
    return monotonic_now() >= recovery->cgroups_deadline;
}

/* Only now does the old state give way, so that a crash during recovery loses nothing. */
static void finish(struct recovery *recovery)
{
    struct keeper *keeper = recovery->keeper;
    struct keeper_progress progress = recovery->progress;
    bool clean = recovery->clean;
    cgroups_destroy(&recovery->cgroups);
    recovery_free(keeper);

    /* A failure is reported by whoever tries again. */
    struct error ignored;
    ledger_begin(&keeper->ledger, &keeper->procfs, keeper->heritage.marker.daemon,
                 keeper->cgroups.path, &ignored);
    cgroups_take_up(&keeper->cgroups);
    progress.done(progress.context, clean);
}

static void on_poll(struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    struct recovery *recovery = timer->data;
    bool goes_on = false;
    while (!goes_on && choose_wave(recovery))
        goes_on = advance_wave(recovery);
    if (goes_on || !empty_cgroups(recovery))
        patience_wait(loop, timer);
    else
        finish(recovery);
}

static struct recovery *recovery_new(struct keeper *keeper, const struct legacy *legacy)
{
    struct recovery *recovery =
        malloc(sizeof *recovery + (legacy->count + 1) * sizeof *recovery->remnants);
    if (!recovery)
        return NULL;
    *recovery = (struct recovery){
        .keeper = keeper,
        .legacy = *legacy,
        .census = {.procfs = &keeper->procfs, .judge = judge},
        .cgroups = {.directory = -1},
        .clean = true,
    };
    for (size_t slot = 0; slot <= legacy->count; slot++) {
        bool recorded = slot < legacy->count && legacy->records[slot].pid;
        recovery->remnants[slot] = (struct remnant){
            .record = recorded ? &legacy->records[slot] : &unrecorded,
            .stage = REMNANT_OVER,
        };
    }
    ev_init(&recovery->poll, on_poll);
    recovery->poll.data = recovery;
    return recovery;
}

static bool find_remnants(struct recovery *recovery, struct error *error)
{
    const struct ledger_header *header = &recovery->legacy.header;
    struct error ignored; /* marks do as well, if its cgroups are gone or out of reach */
    cgroups_reopen(&recovery->cgroups, header->daemon, header->cgroups, &ignored);
    if (!census_init(&recovery->census))
        return error_set(error, "out of memory");
    census_update(&recovery->census);
    CENSUS_EACH (entry, &recovery->census)
        if (remnant_of(recovery, entry))
            remnant_of(recovery, entry)->stage = REMNANT_WAITING;
    return !recovery->census.incomplete ||
           error_set(error, "cannot look in /proc for what the last daemon left");
}

bool recovery_open(struct keeper *keeper, struct error *error)
{
    if (!keeper->ledger.path || !procfs_works(&keeper->procfs))
        return true;
    struct legacy legacy;
    enum legacy_result result = ledger_read(&keeper->ledger, &keeper->procfs, &legacy, error);
    if (result == LEGACY_FAILED)
        return false;
    if (!(keeper->recovery = recovery_new(keeper, &legacy))) {
        free(legacy.records);
        return error_set(error, "out of memory");
    }
    if (result == LEGACY_IGNORED)
        keeper->recovery->objection = *error;
    return result != LEGACY_FOUND || find_remnants(keeper->recovery, error);
}

void keeper_recover(struct keeper *keeper, const struct keeper_progress *progress)
{
    struct recovery *recovery = keeper->recovery;
    if (!recovery) {
        progress->done(progress->context, true);
        return;
    }
    recovery->progress = *progress;
    if (*recovery->objection.message)
        progress->note(progress->context, "/", recovery->objection.message);
    /* No state names our own cgroups yet, so a crash during the wait would leave them for good. */
    if (choose_wave(recovery))
        cgroups_put_off(&keeper->cgroups);
    patience_restart(&recovery->poll);
    on_poll(keeper->loop, &recovery->poll, 0);
}

void recovery_hurry(struct keeper *keeper)
{
    if (keeper->recovery)
        keeper->recovery->hurried = true;
}

void recovery_free(struct keeper *keeper)
{
    struct recovery *recovery = keeper->recovery;
    if (!recovery)
        return;
    ev_timer_stop(keeper->loop, &recovery->poll);
    cgroups_close(&recovery->cgroups);
    census_free(&recovery->census);
    free(recovery->legacy.records);
    free(recovery);
    keeper->recovery = NULL;
}
