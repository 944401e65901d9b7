/* A main process other than the one that we spawned, named by a pid file or by MAINPID. */
#ifndef RUNTIME_PROCESS_FOLLOWER_H
#define RUNTIME_PROCESS_FOLLOWER_H

#include "runtime/process/keeper.h"

/* All but the first accept a process that has no follower. */
bool follower_new(struct process *process, const struct process_request *request);
void follower_free(struct process *process);

void follower_start_polling(struct process *process);
/* The pid file is not read again. */
void follower_drop_file(struct process *process);
/* The main process has ended. */
void follower_let_go(struct process *process);

/* Whether the main process that has just ended was only a launcher. */
bool follower_expects_successor(const struct process *process);
/* If the pid file names a live process of the tree, makes it the main one and tells the owner. */
bool follower_try_file(struct process *process);
/* The same, for a main process that has put another into the file before its end. */
bool follower_try_handover(struct process *process);
/* Why the pid file has been of no use. */
void follower_explain(struct process *process, struct error *error);

bool follower_has_found(const struct process *process);
/* Of a main process that is not our child, or -1. */
int follower_pidfd(const struct process *process);
/* After an upgrade: watches the main process again. */
bool follower_resume(struct process *process, bool found);

#endif
