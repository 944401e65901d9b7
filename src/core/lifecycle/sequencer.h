/* Starts a scope's members in order, and stops them in reverse. The scope only moves its cursor;
 * each member checks in its own step whether the cursor has reached it. */
#ifndef CORE_LIFECYCLE_SEQUENCER_H
#define CORE_LIFECYCLE_SEQUENCER_H

#include "core/member.h"

void sequencer_begin_up(struct member *scope);
void sequencer_begin_down(struct member *scope);
void sequencer_halt(struct member *scope);
/* Goes over the members again, because their list has changed. */
void sequencer_rewind(struct member *scope);
/* The member is about to leave its scope's list. */
void sequencer_step_over(const struct member *member);
/* True once it has passed them all. */
bool sequencer_advance(struct member *scope);
/* The member that holds up the pass, or NULL. */
const struct member *sequencer_awaited(const struct member *scope);

/* Whom an idle member must wait for before it starts; its scope, if that is not open; or NULL. */
const struct member *sequencer_start_blocker(const struct member *member);
/* The same for a member in STOP_AWAITS_SCOPE. */
const struct member *sequencer_stop_blocker(const struct member *member);

/* Wakes the members and requests that may be waiting for this one to come up or go down. */
void sequencer_wake_neighbours(struct member *member);

#endif
