/* The file from which the next daemon recovers after a crash. See proc_manager_state_path and the
 * two functions that follow it. */
#ifndef RUNTIME_STATE_FILE_H
#define RUNTIME_STATE_FILE_H

#include "runtime/runtime.h"

const char *state_file_path(const struct runtime *runtime);
bool state_file_is_stale(const struct runtime *runtime);
bool state_file_repair(struct runtime *runtime, struct error *error);

#endif
