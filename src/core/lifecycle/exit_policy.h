/* What the end of a run means: to the member, to its siblings and to the scopes above it. */
#ifndef CORE_LIFECYCLE_EXIT_POLICY_H
#define CORE_LIFECYCLE_EXIT_POLICY_H

#include "core/member.h"

/* Each sets the member's verdict, and dismisses whoever must stop because of it. */
void exit_policy_went_well(struct member *member);
void exit_policy_went_wrong(struct member *member, enum fault_code code, const char *message);

/* A leader that something else has stopped still ends its scope, or gives it its status. */
void exit_policy_leader_is_down(struct member *leader);

#endif
