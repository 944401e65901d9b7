/* Stops what a killed daemon has left, by the rules by which that daemon would have. These
 * processes are not our children, so their end is found by looking. */
#ifndef RUNTIME_PROCESS_RECOVERY_H
#define RUNTIME_PROCESS_RECOVERY_H

#include "runtime/process/keeper.h"

/* Reads the state and finds the processes. A daemon that cannot must not start, or services
 * might run twice. */
bool recovery_open(struct keeper *keeper, struct error *error);
/* Both accept a keeper that is not recovering. */
void recovery_hurry(struct keeper *keeper);
void recovery_free(struct keeper *keeper);

#endif
