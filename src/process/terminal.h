/* Job control for `scoped -- COMMAND`. The command has a process group of its own in our session.
 * It gets the terminal whenever we would have it, and when it is suspended, so are we. */
#ifndef PROCESS_TERMINAL_H
#define PROCESS_TERMINAL_H

#include <stdbool.h>
#include <sys/types.h>

struct terminal {
    int fd;        /* our controlling terminal, or -1 */
    pid_t command; /* the command, or 0 */
    bool lent;     /* we were in the foreground, and have made room for it */
};

/* Before the spawn: the terminal if the command is to take its foreground, else -1. */
int terminal_offer(struct terminal *terminal);
void terminal_adopt(struct terminal *terminal, pid_t command);
/* After SIGCHLD. If the terminal has suspended the command, it returns once both go on. */
void terminal_check(struct terminal *terminal);
/* A main process has ended. If it was the command, the terminal is ours again. */
void terminal_reclaim(struct terminal *terminal, pid_t pid);
void terminal_close(struct terminal *terminal);

#endif
