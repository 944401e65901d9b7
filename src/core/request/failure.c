/* What a member's failure means to the requests under way: which one rolls it back, which ones
 * fail with it, and which ones only list it in their answer. */
#include "core/lifecycle/desired.h"
#include "core/request/request_internal.h"

static bool can_restore(const struct request *request)
{
    return request->kind == REQUEST_RELOAD && !request->rolling_back;
}

bool failure_goes_to_owner(const struct member *member)
{
    const struct request *owner = member->owner;
    if (!owner)
        return false;
    /* A scope cannot go on without the leader that it had. */
    if (member->spec->policy->role == ROLE_LEADER && !can_restore(owner) &&
        !batch_covers(&owner->newly_wanted, member))
        return false;
    /* A restart does not shield the scope that is still waiting for the member's first start. */
    bool scope_waits =
        member->parent && member->parent->stage == STAGE_STARTING && !member->asked_for;
    return owner->kind == REQUEST_RELOAD || !scope_waits;
}

void failure_pass_to_owner(struct member *member)
{
    const struct request *owner = member->owner;
    bool is_restored = can_restore(owner);
    desired_stop(member, is_restored ? THEN_START_AFRESH : THEN_STAY_DOWN, CAUSE_ROLLBACK);
    member->held = is_restored;
    /* The rollback of a start or reload stops the member in order. A restart has no rollback and
     * goes on with its other members, so the stop begins now. */
    if (!is_restored && owner->kind != REQUEST_START)
        desired_allow_stop(member);
}

bool failure_is_being_restored(const struct member *member)
{
    while (member && !(member->owner && member->owner->rolling_back))
        member = member->parent;
    return member;
}

static bool fails_with(const struct batch *batch, const struct member *member,
                       const struct member *top)
{
    for (size_t i = 0; i < batch->count; i++)
        if (member_is_within(member, batch->members[i]) && member_is_within(batch->members[i], top))
            return true;
    return false;
}

static bool is_cause(const struct request *request, const struct member *member,
                     const struct member *top, const struct fault *fault)
{
    if (!request->admitted || request->kind == REQUEST_STOP)
        return false;
    if ((fault->final || member->restart_awaited) && fails_with(&request->replaced, member, top))
        return true;
    if (top->passed_over && top->parent && member_is_wanted(top->parent))
        top = top->parent; /* see stage_part_to_await */
    if (fault->final || member->passed_over)
        return fails_with(&request->up, member, top) || fails_with(&request->targets, member, top);
    return member->restart_awaited && fails_with(&request->targets, member, top);
}

/* A service without `ready` counts as ready at once, so its failure shows only in a later round. */
static bool halts_rolling(const struct request *request, const struct member *member,
                          const struct fault *fault)
{
    const struct batch *rounds = &request->pending;
    if (fault->code > FAULT_RESTART_LIMIT || fault->is_of_retiring_run)
        return false;
    if (request->rolling)
        return member->awaits_replacement && member->owner == request && member->start_succeeded;
    if (request->kind != REQUEST_ROLLING)
        return false;
    for (size_t i = 0; i + 1 < rounds->passed; i++)
        if (rounds->members[i] == member)
            return true;
    return member->owner == request && member->start_succeeded;
}

/* Follows member_waits from request->awaited. Between two steps that chain can form a loop, so its
 * length is bounded. */
static bool waits_on(const struct request *request, const struct member *top)
{
    const struct member *member = request->awaited;
    for (uint32_t left = request->core->scheduler.enrolled; member && left; left--) {
        struct wait wait;
        if (member_is_within(member, top))
            return true;
        member = member_waits(member, &wait) ? wait.member : NULL;
    }
    return false;
}

static bool concerns(const struct request *request, const struct member *member)
{
    return request->admitted &&
           (batch_covers(&request->down, member) || batch_covers(&request->up, member) ||
            batch_covers(&request->targets, member) || batch_covers(&request->replaced, member));
}

static bool fails_to_reload(const struct request *request, const struct member *member,
                            const struct fault *fault)
{
    return fault->code == FAULT_RELOAD_FAILED && request->kind == REQUEST_RELOAD_SERVICES &&
           request->awaited == member;
}

void failure_note_retryable(const struct member *top)
{
    LIST_EACH (link, &core_of(top)->requests) {
        struct request *request = request_at(link);
        /* This one fails by is_cause, and can still go on with its other members. */
        if (request->awaited == top && top->passed_over)
            continue;
        if (request->kind != REQUEST_RELOAD_SERVICES && waits_on(request, top))
            request->stalled = request->core->requests_dirty = true;
    }
}

void failure_note_fault(struct member *member, const struct member *top, const struct fault *fault)
{
    LIST_EACH (link, &core_of(member)->requests) {
        struct request *request = request_at(link);
        if (request->rolling_back && fault->final && member->desired == DESIRED_DOWN)
            member->restore_failed |= concerns(request, member);
        bool fails = (top && ((request->stalled && !fault->ends_overlap) ||
                              is_cause(request, member, top, fault))) ||
                     halts_rolling(request, member, fault) ||
                     fails_to_reload(request, member, fault);
        if (fails && !request->failed)
            request_fail_with(request, fault);
        else if ((member->stop_pending || fault->final || member->restore_failed ||
                  fault->ends_overlap || fault->is_of_retiring_run) &&
                 concerns(request, member))
            fault_list_add(&request->faults, fault);
    }
}
