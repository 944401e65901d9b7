/* Whether to restart, after what back-off, and when to give up, as pure functions of the spec. */
#ifndef CORE_LIFECYCLE_RESTART_POLICY_H
#define CORE_LIFECYCLE_RESTART_POLICY_H

#include "spec/spec.h"

/* A run this long resets the back-off. */
#define RESTART_POLICY_STABLE_RUN (10 * SECOND)

/* `status` is from wait(2). */
bool restart_policy_is_success(const struct spec_policy *policy, int status);
bool restart_policy_restarts(const struct spec_policy *policy, bool succeeded);
/* Whether to try again after this many starts in a row have ended before they were ready.
 * `start_succeeded` if they were restarts of something that had worked. */
bool restart_policy_retries(const struct spec_policy *policy, bool start_succeeded,
                            uint32_t failed_starts);
/* `step` counts the restarts since the last stable run. */
usec_t restart_policy_delay(const struct spec_policy *policy, unsigned step);
/* The longest back-off after a run that lasted so long and then succeeded. */
usec_t restart_policy_delay_after_success(const struct spec_policy *policy, usec_t lasted);
usec_t restart_policy_retry_delay(const struct spec_policy *policy, uint32_t failed_starts);
/* Records a restart in `recent`, which has room for restart_limit moments, unless it would pass
 * that limit. */
bool restart_policy_admits_restart(const struct spec_policy *policy, usec_t *recent, size_t *count,
                                   usec_t now);

#endif
