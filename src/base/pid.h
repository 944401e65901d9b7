/* Processes that are not our children. */
#ifndef BASE_PID_H
#define BASE_PID_H

#include <stdbool.h>
#include <sys/types.h>

/* Whether every thread of the process has ended, or does so in time. Where there are no pidfds,
 * a zombie counts as alive. */
bool pid_ends_within(pid_t pid, int milliseconds);

#endif
