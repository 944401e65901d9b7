/* Starts a child that borrows our memory, and waits until it has called exec or ended. That costs
 * the same however large the daemon is. */
#ifndef RUNTIME_PROCESS_CLONE_H
#define RUNTIME_PROCESS_CLONE_H

#include <stdbool.h>
#include <sys/types.h>

struct clone_request {
    int (*run)(void *argument); /* its result is the exit status */
    void *argument;
    _Atomic pid_t *pid; /* set by the kernel before the child runs */
    bool shares_descriptors;
    int cgroup; /* a directory to be born in, or -1 */
};

/* Sets errno on failure: ENOSYS if a child cannot be born in a cgroup here. */
bool clone_and_wait(const struct clone_request *request);

#endif
