/* The keeper's state across the exec of an upgrade. Our children stay ours, so it is only data. */
#ifndef RUNTIME_PROCESS_HANDOVER_H
#define RUNTIME_PROCESS_HANDOVER_H

#include "runtime/process/keeper.h"

/* Takes the place of choosing a mark, a back end and a ledger. */
bool keeper_restore(struct keeper *keeper, const json_t *saved, struct error *error);

#endif
