#include "runtime/state_file.h"

#include "runtime/state.h"

const char *state_file_path(const struct runtime *runtime)
{
    return keeper_state_path(runtime->keeper);
}

bool state_file_is_stale(const struct runtime *runtime)
{
    return keeper_state_is_stale(runtime->keeper);
}

bool state_file_repair(struct runtime *runtime, struct error *error)
{
    return keeper_repair_state(runtime->keeper, error);
}
