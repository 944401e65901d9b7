/* Carries the manager and its trees across an upgrade. Children survive the exec, so only data. */
#include "process/internal.h"
#include "process/track/main_pid.h"
#include "protocol/values.h"

/* Owners are saved because the evidence for them, such as a parent, may be gone by now. */
static json_t *save_owners(const struct pid_owners *owners)
{
    json_t *list = json_array();
    PID_OWNERS_EACH (entry, owners) {
        if (entry->owner == OWNER_NOBODY && !reaper_is_child(entry->pid))
            continue;
        list = append_or_free(list, json_pack("[iII]", entry->pid, (json_int_t)entry->started,
                                              (json_int_t)entry->owner));
    }
    return list;
}

static bool restore_owners(struct pid_owners *owners, json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_int_t started, owner;
        int pid;
        if (json_unpack(json_array_get(list, i), "[iII]", &pid, &started, &owner) < 0 || pid <= 0 ||
            !pid_owners_add(owners,
                            (struct pid_owners_entry){(uint64_t)started, pid, (uint32_t)owner}))
            return false;
    }
    return true;
}

json_t *proc_manager_save(struct proc_manager *manager)
{
    const struct spawn_defaults *defaults = &manager->defaults;
    return json_pack("{sI sI ss? si sb so}",                                         //
                     "daemon", (json_int_t)defaults->marker.daemon,                  //
                     "descriptors", (json_int_t)defaults->descriptor_limit.rlim_cur, //
                     "cgroups", manager->cgroups.path,                               //
                     "terminal_job", manager->terminal.command,                      //
                     "terminal_lent", manager->terminal.lent,                        //
                     "pid_owners", save_owners(&manager->owners));
}

bool proc_manager_restore(struct proc_manager *manager, const json_t *saved, struct error *error)
{
    json_int_t daemon, descriptors;
    json_t *cgroups, *owners;
    int command, lent;
    if (json_unpack((json_t *)saved, "{sI sI so si sb so}", "daemon", &daemon, "descriptors",
                    &descriptors, "cgroups", &cgroups, "terminal_job", &command, "terminal_lent",
                    &lent, "pid_owners", &owners) < 0 ||
        !restore_owners(&manager->owners, owners))
        return error_set(error, "cannot read the saved state of processes");

    manager->defaults.marker = mark_new_marker((uint32_t)daemon);
    manager->defaults.descriptor_limit.rlim_cur = (rlim_t)descriptors;
    manager->terminal.lent = lent;
    if (command > 0)
        terminal_adopt(&manager->terminal, command);
    state_file_resume(&manager->state_file, (uint32_t)daemon);
    return !json_is_string(cgroups) ||
           cgroups_reopen(&manager->cgroups, (uint32_t)daemon, json_string_value(cgroups), error);
}

json_t *proc_tree_save(const struct proc_tree *tree)
{
    /* 0: the launcher is gone, and has no successor yet. */
    pid_t pid = tree->stage == PROC_TREE_RUNNING ? tree->pid : 0;
    return json_pack("{si ss* si si si sb}", "slot", (int)tree->slot, "group",
                     cgroups_group_of(&tree->manager->cgroups, tree->slot), "pid", pid, "first_pid",
                     tree->first_pid, "status", tree->status, "found", main_pid_has_found(tree));
}

struct proc_tree *proc_tree_restore(struct proc_manager *manager, const json_t *saved,
                                    const struct proc_tree_request *request, struct error *error)
{
    int slot, pid, first_pid, status, found;
    if (json_unpack((json_t *)saved, "{si si si si sb}", "slot", &slot, "pid", &pid, "first_pid",
                    &first_pid, "status", &status, "found", &found) < 0 ||
        slot < 0 || pid < 0 || (pid && !found && !manager->preflight && !reaper_is_child(pid))) {
        error_set(error, "cannot read the saved state of a process");
        return NULL;
    }
    struct proc_tree *tree = proc_table_create(&manager->table, (uint32_t)slot);
    if (!tree) {
        error_set_errno(error, "cannot take over process %d", pid);
        return NULL;
    }
    tree->manager = manager;
    tree->owner = request->owner;
    tree->pid = pid;
    tree->first_pid = first_pid;
    tree->status = status;
    tree->stage = pid ? PROC_TREE_RUNNING : PROC_TREE_ENDED;
    if (pid)
        proc_table_add_pid(&manager->table, tree);
    else
        proc_tree_move(tree, &manager->due);
    const char *group = json_string_value(json_object_get(saved, "group"));
    if (cgroups_place(&manager->cgroups, tree->slot, group) &&
        (!request->pid_file || main_pid_new(tree, request)) && main_pid_resume(tree, found))
        return tree;

    error_set_errno(error, "cannot take over process %d", pid);
    main_pid_free(tree);
    proc_table_remove_pid(&manager->table, tree);
    proc_table_destroy(&manager->table, tree);
    return NULL;
}
