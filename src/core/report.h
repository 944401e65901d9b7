/* The one path that events and errors take out of the core. */
#ifndef CORE_REPORT_H
#define CORE_REPORT_H

#include "core/event.h"

/* Adds the time. */
void report_event(struct event *event);
/* Announces the member's state, if that is not the one last announced. */
void report_state(struct member *member);

/* An error that its member lives through. */
void report_fault(struct member *member, enum fault_code code, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* A run of a member that has worked before has come to nothing, and is not its last. */
void report_retryable_failure(struct member *member, enum fault_code code, const char *message);
/* The member has failed for good, and with it every scope up to `top`. */
void report_failure(struct member *member, const struct member *top, enum fault_code code,
                    const char *message);
/* Those that a strategy stops with each new try of the member may never get up either. */
void report_setback_of_siblings(const struct member *member);

#endif
