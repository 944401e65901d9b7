/* Starts a child that borrows our memory, and waits until it has called exec or ended. That costs
 * the same however large the daemon is.
 *
 * A spawning thread waits, but the loop's thread makes the clone call. A child's parent-death
 * signal (PR_SET_PDEATHSIG) fires when the thread that made it ends, and only the loop's thread
 * survives the exec of an upgrade. */
#ifndef PROCESS_SPAWN_CLONE_H
#define PROCESS_SPAWN_CLONE_H

#include "base/list.h"

#include <stdbool.h>
#include <sys/types.h>

struct clone_request {
    int (*run)(void *argument); /* its result is the exit status */
    void *argument;
    _Atomic pid_t *pid; /* set by the kernel before the child runs */
    const _Atomic bool *cancelled;
    bool shares_descriptors;
    int cgroup; /* a directory to be born in, or -1 */
    /* The kernel's OOM killer spares a child of vfork. If it chose any other child that has yet to
     * exec, it would kill us too, for sharing its memory. */
    bool needs_vfork;

    struct list queued; /* the cloner's */
    char *stack;
    void *tls;
    _Atomic pid_t pending; /* a futex, which the kernel clears at the child's exec or exit */
    int failure;
};

struct cloner {
    /* Has the loop call clone_serve. The child shares the caller's errno, so nothing here may set
     * it once the loop can see the request. */
    void (*submit)(struct cloner *cloner, struct clone_request *request);
};

/* In a spawning thread. Sets errno on failure: ENOSYS if a child cannot be born in a cgroup here.
 */
bool clone_and_wait(struct cloner *cloner, struct clone_request *request);
/* In the loop. It does not wait for the child, and the request may be gone when it returns. */
void clone_serve(struct clone_request *request);

#endif
