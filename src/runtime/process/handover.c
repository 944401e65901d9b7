#include "runtime/process/handover.h"

#include "runtime/process/follower.h"
#include "json/values.h"

/* Owners are saved because the evidence for them, such as a parent, may be gone by now. */
static json_t *save_census(const struct census *census)
{
    json_t *list = json_array();
    CENSUS_EACH (entry, census) {
        if (entry->owner == OWNER_NOBODY && !reaper_is_child(entry->pid))
            continue;
        list = append_or_free(list, json_pack("[iII]", entry->pid, (json_int_t)entry->started,
                                              (json_int_t)entry->owner));
    }
    return list;
}

static bool restore_census(struct census *census, json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_int_t started, owner;
        int pid;
        if (json_unpack(json_array_get(list, i), "[iII]", &pid, &started, &owner) < 0 || pid <= 0 ||
            !census_add(census, (struct census_entry){(uint64_t)started, pid, (uint32_t)owner}))
            return false;
    }
    return true;
}

json_t *keeper_save(struct keeper *keeper)
{
    const struct heritage *heritage = &keeper->heritage;
    return json_pack("{sI sI ss? si sb so}",                                         //
                     "daemon", (json_int_t)heritage->marker.daemon,                  //
                     "descriptors", (json_int_t)heritage->descriptor_limit.rlim_cur, //
                     "cgroups", keeper->cgroups.path,                                //
                     "terminal_job", keeper->terminal.job,                           //
                     "terminal_lent", keeper->terminal.lent,                         //
                     "pid_owners", save_census(&keeper->census));
}

bool keeper_restore(struct keeper *keeper, const json_t *saved, struct error *error)
{
    json_int_t daemon, descriptors;
    json_t *cgroups, *census;
    int job, lent;
    if (json_unpack((json_t *)saved, "{sI sI so si sb so}", "daemon", &daemon, "descriptors",
                    &descriptors, "cgroups", &cgroups, "terminal_job", &job, "terminal_lent", &lent,
                    "pid_owners", &census) < 0 ||
        !restore_census(&keeper->census, census))
        return error_set(error, "cannot read the saved state of processes");

    keeper->heritage.marker = marker_new((uint32_t)daemon);
    keeper->heritage.descriptor_limit.rlim_cur = (rlim_t)descriptors;
    keeper->terminal.lent = lent;
    if (job > 0)
        terminal_adopt(&keeper->terminal, job);
    ledger_resume(&keeper->ledger, (uint32_t)daemon);
    return !json_is_string(cgroups) ||
           cgroups_reopen(&keeper->cgroups, (uint32_t)daemon, json_string_value(cgroups), error);
}

json_t *process_save(const struct process *process)
{
    /* 0: the launcher is gone, and has no successor yet. */
    pid_t pid = process->stage == PROCESS_RUNNING ? process->pid : 0;
    return json_pack("{si si si si sb}", "slot", (int)process->slot, "pid", pid, "first_pid",
                     process->first_pid, "status", process->status, "found",
                     follower_has_found(process));
}

struct process *process_restore(struct keeper *keeper, const json_t *saved,
                                const struct process_request *request, struct error *error)
{
    int slot, pid, first_pid, status, found;
    if (json_unpack((json_t *)saved, "{si si si si sb}", "slot", &slot, "pid", &pid, "first_pid",
                    &first_pid, "status", &status, "found", &found) < 0 ||
        slot < 0 || pid < 0 || (pid && !found && !keeper->preflight && !reaper_is_child(pid))) {
        error_set(error, "cannot read the saved state of a process");
        return NULL;
    }
    struct process *process = roster_create(&keeper->roster, (uint32_t)slot);
    if (!process) {
        error_set_errno(error, "cannot take over process %d", pid);
        return NULL;
    }
    process->keeper = keeper;
    process->owner = request->owner;
    process->pid = pid;
    process->first_pid = first_pid;
    process->status = status;
    process->stage = pid ? PROCESS_RUNNING : PROCESS_ENDED;
    if (pid)
        roster_enter(&keeper->roster, process);
    else
        process_move(process, &keeper->due);
    if ((!request->pid_file || follower_new(process, request)) && follower_resume(process, found))
        return process;

    error_set_errno(error, "cannot take over process %d", pid);
    follower_free(process);
    roster_strike(&keeper->roster, process);
    roster_destroy(&keeper->roster, process);
    return NULL;
}
