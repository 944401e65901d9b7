/* The transitions that scopes, services and jobs share, and the step that drives them. */
#ifndef CORE_LIFECYCLE_LIFECYCLE_H
#define CORE_LIFECYCLE_LIFECYCLE_H

#include "core/member.h"

/* step.c: takes the member as far as it can go now. */
void step_member(struct member *member);

/* For service.c and scope.c: */
bool lifecycle_has_turn(struct member *member);
/* It has been launched, or opened. */
void lifecycle_mark_started(struct member *member);
/* Those after it may start. */
void lifecycle_mark_arrived(struct member *member);
void lifecycle_mark_ready(struct member *member, enum stage stage);
/* Its processes or members are gone. What follows is its cleanup, and then its verdict. */
void lifecycle_begin_cleaning(struct member *member);

/* Has the host let go of what the member holds across its restarts. */
void lifecycle_close(struct member *member);
/* What the member needs that is not up yet, or NULL. */
const struct member *lifecycle_unmet_need(const struct member *member);

#endif
