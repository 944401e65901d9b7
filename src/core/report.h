/* The one path that events and errors take out of the core. */
#ifndef CORE_REPORT_H
#define CORE_REPORT_H

#include "core/event.h"

/* Adds the time. */
void report_event(struct event *event);
/* Announces the member's state, if that is not the one last announced. */
void report_state(struct member *member);

/* A fault that does not end the member. */
void report_fault(struct member *member, enum fault_code code, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* A restart, or a job's later run, has failed, and another will follow. */
void report_retryable_failure(struct member *member, enum fault_code code, const char *message);
/* The member has failed for good, and with it every scope up to `top`. */
void report_failure(struct member *member, const struct member *top, enum fault_code code,
                    const char *message);
/* Tells requests that the siblings which `strategy` stops with each retry may never come up. */
void report_siblings_retried(const struct member *member);

/* As report_fault, for the main task or the retiring one. */
void report_run_fault(const struct task *run, enum fault_code code, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* Fails the request that has asked for the new run, and nothing else. */
void report_failed_overlap(struct member *service, enum fault_code code, const char *message);

#endif
