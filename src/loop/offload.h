/* Runs a call that may block for ever, as on a hung mount, on a thread beside the loop.
 *
 * Each call has a thread to itself, so none waits for another, unless no more threads can be had.
 * Embed the structure, zeroed, in what the call works on. From offload_start until the call has
 * been collected, whatever `run` touches is the thread's. Then it may be started again. */
#ifndef LOOP_OFFLOAD_H
#define LOOP_OFFLOAD_H

#include "base/duration.h"
#include "base/list.h"

#include <ev.h>

struct offload {
    void (*run)(struct offload *call);     /* on the thread, with all signals blocked */
    void (*done)(struct offload *call);    /* in the loop, once `run` has returned; or NULL */
    void (*discard)(struct offload *call); /* frees an abandoned call, on any thread */

    struct ev_loop *loop; /* NULL unless it is pending */
    ev_async returned;
    struct list link;
    bool has_returned, is_abandoned;
};

/* Needs no memory while a thread is idle. False, with errno, if there is no thread at all. */
bool offload_start(struct ev_loop *loop, struct offload *call);

/* Started, and neither collected nor abandoned. */
static inline bool offload_is_pending(const struct offload *call)
{
    return call->loop;
}

/* Holds the loop until a pending call returns, at most for `timeout`. If it does, this collects it
 * in place of `done`, and returns true. */
bool offload_wait(struct offload *call, usec_t timeout);

/* A hung mount blocks many calls, and each must not cost the loop a whole timeout. So for ten
 * seconds after one wait has timed out, the `reduced` timeout applies. */
struct offload_timeout {
    usec_t normal, reduced;
    usec_t reduced_until;
};

/* offload_wait, with the timeout counted from `since`. */
bool offload_wait_adaptive(struct offload *call, struct offload_timeout *timeout, usec_t since);

/* Gives the call away. `discard` follows at once, or when a pending `run` has returned. */
void offload_abandon(struct offload *call);

#endif
