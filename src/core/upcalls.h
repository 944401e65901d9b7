/* All that members need from the code above them: the requests, and the on_error queue. Those call
 * down into lifecycle/ directly; lifecycle/ and report.c call up only through this table, which
 * core.c fills in. */
#ifndef CORE_UPCALLS_H
#define CORE_UPCALLS_H

#include "core/member.h"

struct upcalls {
    /* Whether the request that is starting the member handles its failure, instead of its scope. */
    bool (*owner_takes_failure)(const struct member *member);
    /* Hands the failure to that request, which stops the member as part of its rollback. */
    void (*pass_failure_to_owner)(struct member *member);
    /* Whether the rollback of a reload is starting the member, or a scope that it lies in. */
    bool (*is_being_restored)(const struct member *member);
    /* `top` has failed and will be retried, so requests stop waiting for it. Call this before
     * anything is stopped, and report the fault afterwards. */
    void (*note_retryable_failure)(const struct member *top);
    /* `top` is the highest member that fails with it, or NULL if no start or run has failed. */
    void (*note_fault)(struct member *member, const struct member *top, const struct fault *fault);
    /* Why the member is being started, as far as a request is the reason; else START_SCOPE. */
    enum start_reason (*start_reason)(const struct member *member);
    /* Makes a start request that has no client, for a connection or a changed file. False without
     * memory. */
    bool (*start_on_demand)(struct member *member);
};

#endif
