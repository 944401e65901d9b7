/* Waiting for processes that no member owns: a poll that starts quick and slows down. */
#ifndef RUNTIME_PROCESS_PATIENCE_H
#define RUNTIME_PROCESS_PATIENCE_H

#include "runtime/process/process.h"

/* Then a process counts as one that will not die. */
#define PATIENCE_AFTER_KILL (2 * SECOND)

/* Something is about to happen, so the next wait is short. */
void patience_restart(ev_timer *poll);
void patience_wait(struct ev_loop *loop, ev_timer *poll);
void patience_note(const struct keeper_progress *progress, const char *path, const char *format,
                   ...) PRINTF_LIKE(3, 4);

#endif
