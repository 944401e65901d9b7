/* Turns what the core wants run into a process: its variables and its descriptors. */
#ifndef RUNTIME_SPAWN_H
#define RUNTIME_SPAWN_H

#include "runtime/internal.h"

/* Sets task->host_data, or returns false. */
bool spawn_task(struct runtime *runtime, struct task *task, const struct launch *launch,
                struct error *error);

#endif
