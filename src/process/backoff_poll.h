/* Waiting for processes that no member owns: a poll that starts quick and slows down. */
#ifndef PROCESS_BACKOFF_POLL_H
#define PROCESS_BACKOFF_POLL_H

#include "process/proc_tree.h"

/* Then a process counts as one that will not die. */
#define BACKOFF_POLL_AFTER_KILL (2 * SECOND)

/* Something is about to happen, so the next wait is short. */
void backoff_poll_restart(ev_timer *poll);
void backoff_poll_wait(struct ev_loop *loop, ev_timer *poll);
void backoff_poll_note(const struct proc_manager_progress *progress, const char *path,
                       const char *format, ...) PRINTF_LIKE(3, 4);

#endif
