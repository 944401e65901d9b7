/* How a scope lets its members go, place by place: upwards to start, downwards to stop.
 * The scope only moves a mark. Each member checks for itself whether its time has come. */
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

/* Whom an idle member must wait for before it starts; its scope, if that is not open; or NULL. */
const struct member *sequencer_start_blocker(const struct member *member);
/* The same for a member that leaves in its scope's sweep. */
const struct member *sequencer_stop_blocker(const struct member *member);

/* Tells all that may have been waiting for the member to come up or go down. */
void sequencer_wake_neighbours(struct member *member);

#endif
