/* The stages of a service or a job. */
#ifndef CORE_LIFECYCLE_SERVICE_H
#define CORE_LIFECYCLE_SERVICE_H

#include "core/member.h"

void service_start(struct member *service);
/* Its run is over and cleaned up, and no other is to follow for now. */
void service_rest(struct member *service);

/* A reload has given it a new spec without a restart: its probes and timers follow that. */
void service_follow_spec(struct member *service, const struct spec_node *before);

bool service_run(struct member *service);
bool service_end(struct member *service);
bool service_await_trigger(struct member *service);
bool service_mind_abandoned(struct member *service);

#endif
