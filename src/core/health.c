#include "core/health.h"

#include "core/internal.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/overlap.h"
#include "core/member_extra.h"

#define LONGEST_HOLD_BY_LOG (5 * SECOND)

static bool is_held_by_log(const struct member *member)
{
    struct log_hold hold = member_log_hold(member);
    return hold.since && host_of(member)->now(host_of(member)) - hold.since >= LONGEST_HOLD_BY_LOG;
}

/* A reload's rollback puts a member back on standby while the new file still starts it. */
static bool is_rightly_on_standby(const struct member *member)
{
    return member->desired == DESIRED_STANDBY && !member->spec->policy->autostart;
}

static enum health_problem problem_while_down(const struct member *member)
{
    if (is_rightly_on_standby(member) || member->result == RUN_RESULT_DONE)
        return HEALTH_OK;
    if (member->result == RUN_RESULT_FAILED || !member->left_stopped ||
        member->parent->desired != DESIRED_UP)
        return HEALTH_NOT_UP;
    return stage_unmet_need(member) ? HEALTH_NEED_STOPPED : HEALTH_LEFT_STOPPED;
}

static enum health_problem problem_of_job(const struct member *job)
{
    if (!job->start_succeeded)
        return HEALTH_NOT_UP;
    return job->last_run_failed ? HEALTH_LAST_RUN_FAILED : HEALTH_OK;
}

static enum health_problem problem_of_service(const struct member *service)
{
    if (service->stage == STAGE_DONE)
        return service->spec->policy->restart == RESTART_NEVER ? HEALTH_OK : HEALTH_ENDED;
    if (service->stage != STAGE_RUNNING && !overlap_keeps_old_run(service))
        return HEALTH_NOT_UP;
    return service->extra && service->extra->monitor.failed_checks ? HEALTH_CHECK_FAILS : HEALTH_OK;
}

enum health_problem health_problem(const struct member *member)
{
    if (member_pid(member) && is_held_by_log(member))
        return HEALTH_HELD_BY_LOG;
    if (member->passed_over)
        return HEALTH_RETRYING;
    if (member->stop_pending)
        return HEALTH_NOT_UP;
    if (member->desired != DESIRED_UP)
        return problem_while_down(member);
    if (member_is_scope(member))
        return member->stage == STAGE_RUNNING ? HEALTH_OK : HEALTH_NOT_UP;
    return member->spec->kind == SPEC_JOB ? problem_of_job(member) : problem_of_service(member);
}

static const char *state_in_words(const struct member *member)
{
    enum member_state state = member_state(member);
    if (state == STATE_RUNNING)
        return member->stop_pending ? "about to be stopped" : "still running";
    return state == STATE_BACKOFF ? "waiting to be restarted" : member_state_name(state);
}

void health_describe(const struct member *member, struct error *text)
{
    struct spec_nodes needs = member->spec->links->needs;
    const struct member *unmet = stage_unmet_need(member);
    switch (health_problem(member)) {
    case HEALTH_OK:
        error_set(text, "is healthy");
        break;
    case HEALTH_NOT_UP:
        error_set(text, "is %s", state_in_words(member));
        break;
    case HEALTH_RETRYING:
        if (unmet)
            error_set(text, "is waiting for %s, which it needs", unmet->spec->path);
        else
            error_set(text, "has failed to start, and is being tried again");
        break;
    case HEALTH_ENDED:
        error_set(text, "has ended by itself, and is not restarted");
        break;
    case HEALTH_NEED_STOPPED:
        error_set(text, "is stopped because it needs %s, which is down", unmet->spec->path);
        break;
    case HEALTH_LEFT_STOPPED:
        if (needs.count)
            error_set(text, "is still stopped, although %s, which it needs, is up again",
                      needs.items[0]->path);
        else
            error_set(text, "is stopped, although no client asked for that");
        break;
    case HEALTH_CHECK_FAILS:
        error_set(text, "is failing its health check");
        break;
    case HEALTH_HELD_BY_LOG:
        error_set(text, "is held back by its log: %s cannot be written",
                  member_log_hold(member).destination);
        break;
    case HEALTH_LAST_RUN_FAILED:
        error_set(text, "has failed in its last run");
        break;
    }
}

static bool starts_with_its_scope(const struct member *member)
{
    return member->spec->policy->autostart || member->spec->triggers->listen_count;
}

/* Whether the member's problems, and those within it, count against its scope. */
static bool counts(const struct member *member, bool strict)
{
    enum health_problem problem = health_problem(member);
    if (member_is_transient_top(member))
        return false;
    if (!strict &&
        (member->spec->policy->role == ROLE_OPTIONAL || problem == HEALTH_LAST_RUN_FAILED))
        return false;
    if (member->desired == DESIRED_UP || member_is_missed(member) || problem == HEALTH_LEFT_STOPPED)
        return true;
    if (member->left_stopped && member->stop_pending && member->cause == CAUSE_ROLLBACK)
        return true;
    if (!strict || is_rightly_on_standby(member))
        return false;
    return member->result == RUN_RESULT_FAILED || problem == HEALTH_NEED_STOPPED ||
           (starts_with_its_scope(member) && member->parent->desired == DESIRED_UP);
}

const struct member *health_find(const struct member *top, bool strict)
{
    MEMBER_EACH_CHILD (child, top) {
        const struct member *unhealthy = counts(child, strict) ? health_find(child, strict) : NULL;
        if (unhealthy)
            return unhealthy;
    }
    return health_problem(top) == HEALTH_OK ? NULL : top;
}

void health_each(const struct member *top, void (*each)(void *context, const struct member *member),
                 void *context)
{
    MEMBER_EACH_CHILD (child, top)
        if (counts(child, true))
            health_each(child, each, context);
    if (health_problem(top) != HEALTH_OK)
        each(context, top);
}
