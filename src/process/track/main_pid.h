/* A main process other than the one that we spawned, named by a pid file or by MAINPID. */
#ifndef PROCESS_TRACK_MAIN_PID_H
#define PROCESS_TRACK_MAIN_PID_H

#include "process/internal.h"

/* All but the first accept a tree whose main_pid is NULL. */
bool main_pid_new(struct proc_tree *tree, const struct proc_tree_request *request);
void main_pid_free(struct proc_tree *tree);

void main_pid_start_polling(struct proc_tree *tree);
/* The pid file is not read again. */
void main_pid_drop_file(struct proc_tree *tree);
void main_pid_close_pidfd(struct proc_tree *tree);

/* Whether the main process that has just ended was only a launcher. */
bool main_pid_was_launcher(const struct proc_tree *tree);
/* If the pid file names a live process of the tree, makes it the main one and tells the owner. */
bool main_pid_try_file(struct proc_tree *tree);
/* The same, for a main process that has put another into the file before its end. */
bool main_pid_try_replacement(struct proc_tree *tree);
/* Whether the file may yet name one. gunicorn's new master writes it after the old one's end. */
bool main_pid_awaits_replacement(struct proc_tree *tree);
/* Why the pid file named no main process. */
void main_pid_explain(struct proc_tree *tree, struct error *error);

bool main_pid_has_found(const struct proc_tree *tree);
/* Of a main process that is not our child, or -1. */
int main_pid_pidfd(const struct proc_tree *tree);
/* After an upgrade: watches the main process again. */
bool main_pid_resume(struct proc_tree *tree, bool found);

#endif
