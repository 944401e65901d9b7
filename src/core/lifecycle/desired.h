/* Changes what is wanted of members. Their own steps do the rest. */
#ifndef CORE_LIFECYCLE_DESIRED_H
#define CORE_LIFECYCLE_DESIRED_H

#include "core/member.h"

enum dismissal {
    DISMISS_FOR_GOOD,
    DISMISS_TO_START_AFRESH, /* and that start may fail like a first one */
    DISMISS_TO_RESTART,      /* and `restart` goes on applying */
};

/* Cancels what is pending in the member's subtree. It stops once it is given its turn.
 * Dismissing the root for good shuts the daemon down, except in a rollback. */
void desired_stop(struct member *member, enum dismissal how, enum stop_cause cause);
/* Does nothing to a member that is not leaving, or whose scope gives the turn. */
void desired_allow_stop(struct member *member);
/* Call before desired_stop. It replaces the grace, but only shortens that of a stop under way. */
void desired_set_grace(struct member *top, usec_t grace);
/* Has all that is leaving in the subtree killed at once, without hooks. */
void desired_force(struct member *top);

/* Wants it up, or standing by, as a member that has not been started before. */
void desired_start(struct member *member, enum desired desired);
/* Undoes that, as a rollback. One that stood by, and has not failed, keeps its sockets. */
void desired_undo_start(struct member *member);

#endif
