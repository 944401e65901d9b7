/* Stops what a killed daemon has left, by the rules by which that daemon would have. These
 * processes are not our children, so their end is found by looking. */
#ifndef PROCESS_RECOVERY_RECOVERY_H
#define PROCESS_RECOVERY_RECOVERY_H

#include "process/proc_manager.h"

/* Reads the state and finds the processes. A daemon that cannot must not start, or services
 * might run twice. */
bool recovery_open(struct proc_manager *manager, struct error *error);
/* Both accept a keeper that is not recovering. */
void recovery_hurry(struct proc_manager *manager);
void recovery_free(struct proc_manager *manager);

#endif
