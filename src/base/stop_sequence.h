/* The timing of every stop: the stop signal, the grace period, SIGKILL, and giving up. The caller
 * reads the clock and sends the signals. */
#ifndef BASE_STOP_SEQUENCE_H
#define BASE_STOP_SEQUENCE_H

#include "base/duration.h"

/* How long a process may outlive SIGKILL before the teardown goes on without it. */
#define STOP_SEQUENCE_KILL_WAIT (3 * SECOND)

/* Zeroed before the stop. The flags are set in this order. */
struct stop_sequence {
    usec_t since; /* when the grace period began, or when SIGKILL was sent */
    bool begun, killed, given_up;
};

/* Begins the grace period, unless it has begun. */
static inline void stop_sequence_begin(struct stop_sequence *stop, usec_t now)
{
    if (!stop->begun)
        *stop = (struct stop_sequence){.since = now, .begun = true};
}

/* When stop_sequence_escalate is next due. */
static inline usec_t stop_sequence_deadline(const struct stop_sequence *stop, usec_t grace)
{
    return duration_after(stop->since, stop->killed ? STOP_SEQUENCE_KILL_WAIT : grace);
}

/* The first call returns true, and the caller sends SIGKILL. The second gives up. */
static inline bool stop_sequence_escalate(struct stop_sequence *stop, usec_t now)
{
    stop->given_up = stop->killed;
    stop->killed = true;
    stop->since = now;
    return !stop->given_up;
}

#endif
