#include "runtime/state_file.h"

#include "runtime/internal.h"

const char *state_file_path(const struct runtime *runtime)
{
    return proc_manager_state_path(runtime->manager);
}

bool state_file_is_stale(const struct runtime *runtime)
{
    return proc_manager_state_is_stale(runtime->manager);
}

bool state_file_repair(struct runtime *runtime, struct error *error)
{
    return proc_manager_repair_state(runtime->manager, error);
}
