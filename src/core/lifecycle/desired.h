/* Changes what is wanted of a member: `desired` and `stop_pending`. Its own step does the rest. */
#ifndef CORE_LIFECYCLE_DESIRED_H
#define CORE_LIFECYCLE_DESIRED_H

#include "core/member.h"

enum after_stop {
    THEN_STAY_DOWN,
    THEN_START_AFRESH, /* as a first start, to which `start_retries` applies */
    THEN_RESTART,      /* `restart` and the back-off go on applying */
};

/* Makes a stop pending for the member and all below it, and cancels their pending starts. Nothing
 * is signalled before desired_allow_stop. THEN_STAY_DOWN on the root shuts the daemon down, except
 * in a rollback. */
void desired_stop(struct member *member, enum after_stop then, enum stop_cause cause);
/* Does nothing unless the stop is STOP_AWAITS_REQUEST. */
void desired_allow_stop(struct member *member);
/* Call before desired_stop. Replaces the grace period, but only shortens that of a pending stop. */
void desired_set_grace(struct member *top, usec_t grace);
/* Makes every pending stop in the subtree STOP_FORCED. */
void desired_force(struct member *top);

/* Sets DESIRED_UP or DESIRED_STANDBY, and forgets the earlier runs. */
void desired_start(struct member *member, enum desired desired);
/* Rolls desired_start back. A member that was on standby and has not failed keeps its sockets. */
void desired_undo_start(struct member *member);

#endif
