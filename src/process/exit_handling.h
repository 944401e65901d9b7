/* Takes a tree from the end of its main process to the reuse of its slot, and tells its owner. */
#ifndef PROCESS_EXIT_HANDLING_H
#define PROCESS_EXIT_HANDLING_H

#include "process/proc_manager.h"

void exit_handling_open(struct proc_manager *manager);
void exit_handling_close(struct proc_manager *manager);

/* These only make trees due. */
void exit_handling_main_ended(struct proc_tree *tree, int status);
void exit_handling_descendant_ended(struct proc_manager *manager, uint32_t owner);
/* Looks at each tree that is due, and sends its events. Call it only from the loop. */
void exit_handling_due(struct proc_manager *manager);

/* It is released and empty. */
void exit_handling_retire(struct proc_tree *tree);

#endif
