/* Finds out whether a service has become ready, and whether it stays well. */
#ifndef CORE_LIFECYCLE_MONITOR_H
#define CORE_LIFECYCLE_MONITOR_H

#include "base/error.h"
#include "core/member.h"

void monitor_begin_start(struct member *service);
void monitor_probe_anew(struct member *service);
/* Call in each step of a start, once the program has been run. */
bool monitor_sees_ready(struct member *service);
/* What the last probe had against it, or "". */
const char *monitor_complaint(const struct member *service);

void monitor_begin_run(struct member *service);
/* Call in each step of a run. If the health check or the watchdog has given up, says why. */
bool monitor_sees_trouble(struct member *service, enum fault_code *code, struct error *trouble);

void monitor_end(struct member *service);

#endif
