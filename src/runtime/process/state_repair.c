/* Writes the state file again from the trees that are alive, so that no copy of it is kept. */
#include "runtime/process/keeper.h"

const char *keeper_state_path(const struct keeper *keeper)
{
    return procfs_works(&keeper->procfs) ? keeper->ledger.path : NULL;
}

bool keeper_state_is_stale(const struct keeper *keeper)
{
    return keeper_state_path(keeper) && (keeper->ledger.fd < 0 || keeper->ledger.stale);
}

static bool record_again(struct keeper *keeper, const struct process *process, uint64_t now)
{
    if (!process || process->released || process->stage == PROCESS_SPAWNING ||
        process->stage == PROCESS_EMPTY)
        return true;
    /* The main process has its pid now, so any other with that pid will have started later. A
     * tree without one gets a span of time that nothing matches. */
    bool has_main = process->stage == PROCESS_RUNNING;
    return ledger_record(&keeper->ledger, process->slot, keeper->events->member_of(process->owner),
                         has_main ? process->pid : process->first_pid, 0, has_main ? now : 0);
}

bool keeper_repair_state(struct keeper *keeper, struct error *error)
{
    struct ledger *ledger = &keeper->ledger;
    if (!keeper_state_path(keeper) || keeper->recovery)
        return true;
    if (!ledger_is_in_place(ledger)) {
        if (ledger_is_taken(ledger, &keeper->procfs))
            return error_set(error, "another daemon has %s", ledger->path);
        ledger->stale = true;
        if (!ledger_begin(ledger, &keeper->procfs, keeper->heritage.marker.daemon,
                          keeper->cgroups.path, error))
            return false;
    }
    uint64_t now = procfs_ticks_now();
    for (uint32_t slot = 0; ledger->stale && slot < keeper->roster.capacity; slot++)
        if (!record_again(keeper, roster_at(&keeper->roster, slot), now))
            return error_set_errno(error,
                                   "cannot write %s, so after a crash the stop order would be lost",
                                   ledger->path);
    ledger->stale = false;
    return true;
}
