/* Checks the table of legal states at the top of core/member.h after every step of the core. The
 * linker's --wrap puts this between core_run and step_member. */
#include "trace.h"

#include "core/status.h"

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
void __real_step_member(struct member *member);
void __wrap_step_member(struct member *member);
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

static bool is_active(const struct member *member)
{
    return member->stage == STAGE_STARTING || member->stage == STAGE_RUNNING;
}

#define IMPLIES(premise, conclusion)                                                            \
    if ((premise) && !(conclusion))                                                             \
    trace_violation("the states are legal", "%s: %s, but not %s", member->spec->path, #premise, \
                    #conclusion)

static void check_flags(const struct member *member)
{
    enum stage stage = member->stage;
    enum pending_stop stop = member->stop_pending;
    IMPLIES(!stop, !member->stopped_by_client);
    IMPLIES(!stop && member->desired == DESIRED_DOWN, stage == STAGE_IDLE);
    IMPLIES(!stop && member->desired == DESIRED_STANDBY,
            stage == STAGE_IDLE || stage == STAGE_BACKOFF);
    IMPLIES(stop == STOP_AWAITS_SCOPE, member->parent);
    IMPLIES(member->held, member->owner);
    IMPLIES(member->restart_awaited, member->start_succeeded);
    IMPLIES(member->passed_over,
            member->desired != DESIRED_DOWN && member->unblocks_next && stage != STAGE_DONE);
    IMPLIES(member->awaits_change,
            member->desired == DESIRED_DOWN && member->spec->kind != SPEC_SCOPE);
    IMPLIES(is_active(member), member->open);
    IMPLIES(stage == STAGE_RUNNING && !stop, member->start_succeeded && member->unblocks_next);
    IMPLIES(stage == STAGE_BACKOFF && !stop,
            member->result == RUN_RESULT_AGAIN || member->was_standby);
}

static void check_scope(const struct member *member)
{
    enum stage stage = member->stage;
    IMPLIES(true, stage != STAGE_DONE);
    IMPLIES(stage >= STAGE_STOPPING && stage <= STAGE_CLEANING,
            member->stop_pending >= STOP_ALLOWED);
    MEMBER_EACH_CHILD (child, member) {
        IMPLIES(is_active(child) || child->stage >= STAGE_BACKOFF,
                is_active(member) || stage == STAGE_STOPPING);
        IMPLIES(member->stop_pending, child->stop_pending || child->stage == STAGE_IDLE);
    }
}

static void check_service(const struct member *member)
{
    const struct task *main = &member->main;
    IMPLIES(true, member->stage != STAGE_HOOKS);
    struct retiring_run other = status_retiring_run(member);
    IMPLIES(other.task, is_active(member) || member->stage == STAGE_STOPPING);
    IMPLIES(other.is_kept, member->stage == STAGE_STARTING && !other.task->stop.begun);
    IMPLIES(is_active(member), !main->stop.begun);
    IMPLIES(main->stage != TASK_IDLE && !main->stop.given_up,
            is_active(member) || member->stage == STAGE_STOPPING);
}

void __wrap_step_member(struct member *member)
{
    __real_step_member(member);
    struct member *root = member;
    while (root->parent)
        root = root->parent;
    MEMBER_EACH_WITHIN (each, root) {
        check_flags(each);
        if (each->spec->kind == SPEC_SCOPE)
            check_scope(each);
        else
            check_service(each);
    }
}
