#include "core/lifecycle/restart_policy.h"

#include <string.h>
#include <sys/wait.h>

bool restart_policy_is_success(const struct spec_policy *policy, int status)
{
    return WIFEXITED(status) && spec_is_success_code(policy, WEXITSTATUS(status));
}

bool restart_policy_restarts(const struct spec_policy *policy, bool succeeded)
{
    return policy->restart == RESTART_ALWAYS ||
           (policy->restart == RESTART_ON_FAILURE && !succeeded);
}

bool restart_policy_retries(const struct spec_policy *policy, bool start_succeeded,
                            uint32_t failed_starts)
{
    if (!start_succeeded)
        return failed_starts <= policy->start_retries;
    return restart_policy_restarts(policy, false) && failed_starts <= policy->restart_retries;
}

usec_t restart_policy_delay(const struct spec_policy *policy, unsigned step)
{
    if (policy->restart_delay_min == policy->restart_delay_max)
        return policy->restart_delay_min;
    if (step == 0)
        return 0;
    /* Doubling nothing would never back off. */
    usec_t delay = policy->restart_delay_min ? policy->restart_delay_min : MILLISECOND;
    while (--step && delay < policy->restart_delay_max)
        delay = duration_after(delay, delay);
    return duration_min(delay, policy->restart_delay_max);
}

/* Success is no crash, so the delay only keeps a program that ends at once from spinning. */
usec_t restart_policy_delay_after_success(const struct spec_policy *policy, usec_t lasted)
{
    if (policy->restart_delay_min == policy->restart_delay_max)
        return policy->restart_delay_min;
    usec_t period = policy->restart_delay_min > SECOND ? policy->restart_delay_min : SECOND;
    return lasted < period ? period - lasted : 0;
}

usec_t restart_policy_retry_delay(const struct spec_policy *policy, uint32_t failed_starts)
{
    usec_t delay;
    return __builtin_mul_overflow(policy->retry_delay, failed_starts, &delay) ? NEVER : delay;
}

bool restart_policy_admits_restart(const struct spec_policy *policy, usec_t *recent, size_t *count,
                                   usec_t now)
{
    size_t old = 0;
    while (old < *count && now - recent[old] >= policy->restart_window)
        old++;
    if (old) {
        *count -= old;
        memmove(recent, recent + old, *count * sizeof *recent);
    }
    if (*count >= policy->restart_limit)
        return false;
    recent[(*count)++] = now;
    return true;
}
