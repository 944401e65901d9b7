/* Remembers why each member last failed, so that `status` can say more than how its process ended.
 * A member that has never failed costs nothing. */
#ifndef CONTROL_FAILURES_H
#define CONTROL_FAILURES_H

#include "core/core.h"

struct failure {
    const struct member *member;
    struct fault *fault;
    usec_t time;
};

struct failures {
    struct observer observer;
    void *by_member; /* for tsearch(3) */
};

void failures_begin(struct failures *failures, struct core *core);
void failures_end(struct failures *failures);
/* NULL if there was none, or no memory to keep it. */
const struct failure *failures_find(const struct failures *failures, const struct member *member);
/* Replaces the member's earlier one. */
void failures_remember(struct failures *failures, const struct member *member,
                       const struct fault *fault, usec_t time);

#endif
