/* Takes a tree from the end of its main process to the reuse of its slot, and tells its owner. */
#ifndef RUNTIME_PROCESS_SETTLE_H
#define RUNTIME_PROCESS_SETTLE_H

#include "runtime/process/keeper.h"

void settle_open(struct keeper *keeper);
void settle_close(struct keeper *keeper);

/* These only make trees due. */
void settle_main_ended(struct process *process, int status);
void settle_descendant_ended(struct keeper *keeper, uint32_t owner);
/* Looks at each tree that is due, and sends its events. Call it only from the loop. */
void settle_due(struct keeper *keeper);

/* It is released and empty. */
void settle_retire(struct process *process);

#endif
