/* The stages of a scope. It reports to its own scope exactly as a service does. */
#ifndef CORE_LIFECYCLE_SCOPE_H
#define CORE_LIFECYCLE_SCOPE_H

#include "core/member.h"

void scope_open(struct member *scope);
void scope_dispose(struct member *scope);

bool scope_run(struct member *scope);
bool scope_end(struct member *scope);
bool scope_mind_deadline(struct member *scope);

#endif
