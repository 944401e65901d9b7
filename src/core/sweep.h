/* How a scope lets its members go, place by place: upwards to start, downwards to stop.
 * The scope only moves a mark. Each member checks for itself whether its time has come. */
#ifndef CORE_SWEEP_H
#define CORE_SWEEP_H

#include "core/member.h"

void sweep_begin_up(struct member *scope);
void sweep_begin_down(struct member *scope);
void sweep_halt(struct member *scope);
/* Goes over the members again, because their list has changed. */
void sweep_rewind(struct member *scope);
/* The member is about to leave its scope's list. */
void sweep_step_over(const struct member *member);
/* True once it has passed them all. */
bool sweep_advance(struct member *scope);

/* Whom an idle member must wait for before it starts; its scope, if that is not open; or NULL. */
const struct member *sweep_start_blocker(const struct member *member);
/* The same for a member that leaves in its scope's sweep. */
const struct member *sweep_stop_blocker(const struct member *member);

/* Tells all that may have been waiting for the member to come up or go down. */
void sweep_wake_neighbours(struct member *member);

#endif
