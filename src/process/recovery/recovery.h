/* Stops processes that no running member owns: those of a killed daemon (recovery.c) and the
 * strays of this one (strays.c). No SIGCHLD need announce their end, so both poll /proc. */
#ifndef PROCESS_RECOVERY_RECOVERY_H
#define PROCESS_RECOVERY_RECOVERY_H

#include "base/stop_sequence.h"
#include "process/proc_tree.h"

struct strays {
    struct proc_manager_progress progress;
    ev_timer poll;
    struct stop_sequence stop;
    usec_t grace;
    usec_t releases_until; /* how long killed trees that were released are waited for */
    bool all_gone;
};

/* Reads the state file and finds the processes. A daemon that cannot must not start, or services
 * might run twice. */
bool recovery_open(struct proc_manager *manager, struct error *error);
/* Does nothing unless a recovery is open. */
void recovery_free(struct proc_manager *manager);

void recovery_note(const struct proc_manager_progress *progress, const char *path,
                   const char *format, ...) PRINTF_LIKE(3, 4);
/* The poll is quick after a reset, as when a signal was sent, and then backs off. */
void recovery_poll_reset(ev_timer *poll);
void recovery_poll_again(struct ev_loop *loop, ev_timer *poll);

#endif
