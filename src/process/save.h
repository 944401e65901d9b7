/* The keeper's state across the exec of an upgrade. Our children stay ours, so it is only data. */
#ifndef PROCESS_SAVE_H
#define PROCESS_SAVE_H

#include "process/proc_manager.h"

/* Takes the place of choosing a mark, a back end and a ledger. */
bool proc_manager_restore(struct proc_manager *manager, const json_t *saved, struct error *error);

#endif
