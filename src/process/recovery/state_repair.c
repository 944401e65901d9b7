/* Writes the state file again from the trees that are alive, so that no copy of it is kept. */
#include "process/internal.h"

const char *state_repair_path(const struct proc_manager *manager)
{
    return procfs_works(&manager->procfs) ? manager->state_file.path : NULL;
}

bool state_repair_is_needed(const struct proc_manager *manager)
{
    return state_repair_path(manager) && (manager->state_file.fd < 0 || manager->state_file.stale);
}

static bool rewrite_record(struct proc_manager *manager, const struct proc_tree *tree, uint64_t now)
{
    if (!tree || tree->released || tree->stage == PROC_TREE_SPAWNING ||
        tree->stage == PROC_TREE_EMPTY)
        return true;
    /* The main process has its pid now, so any other with that pid will have started later. A
     * tree without one gets a span of time that nothing matches. */
    bool has_main = tree->stage == PROC_TREE_RUNNING;
    struct proc_tree_description description = proc_tree_description(tree);
    return state_file_record(&manager->state_file, tree->slot, &description,
                             has_main ? tree->pid : tree->first_pid, 0, has_main ? now : 0);
}

bool state_repair_run(struct proc_manager *manager, struct error *error)
{
    struct state_file *state_file = &manager->state_file;
    if (!state_repair_path(manager) || manager->recovery)
        return true;
    if (!state_file_is_in_place(state_file)) {
        if (state_file_is_taken(state_file, &manager->procfs))
            return error_set(error, "another daemon has %s", state_file->path);
        state_file->stale = true;
        if (!state_file_begin(state_file, &manager->procfs, manager->defaults.marker.daemon,
                              manager->cgroups.path, error))
            return false;
    }
    uint64_t now = procfs_ticks_now();
    for (uint32_t slot = 0; state_file->stale && slot < manager->table.capacity; slot++)
        if (!rewrite_record(manager, proc_table_at(&manager->table, slot), now))
            return error_set_errno(error,
                                   "cannot write %s, so after a crash the stop order would be lost",
                                   state_file->path);
    state_file->stale = false;
    return true;
}
