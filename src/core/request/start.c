/* The requests to start and restart members. A start is a restart with nothing to stop. */
#include "core/lifecycle/desired.h"
#include "core/lifecycle/order.h"
#include "core/lifecycle/overlap.h"
#include "core/request/request_internal.h"

static bool finish_round(struct request *request)
{
    request_disown_all(request);
    replace_clear(request, true);
    if (rolling_begin_round(request))
        return true;
    return request->after_start ? request->after_start(request) : request_finish(request);
}

static bool await_rollback(struct request *request)
{
    return batch_advance_stop(&request->down) && finish_round(request);
}

static bool roll_back(struct request *request)
{
    /* A target does not return to standby: the pending connection would start it again. */
    for (size_t i = 0; i < request->targets.count; i++)
        request->targets.members[i]->was_standby = false;
    batch_clear(&request->down);
    for (size_t i = 0; i < request->up.count; i++) {
        batch_add(&request->down, request->up.members[i]);
        desired_undo_start(request->up.members[i]);
    }
    batch_sort_to_stop(&request->down);
    request->advance = await_rollback;
    return true;
}

static void fail_if_target_stopped(struct request *request)
{
    for (size_t i = 0; i < request->targets.count; i++) {
        const struct member *target = request->targets.members[i];
        if (target->desired != DESIRED_UP && target->result != RUN_RESULT_DONE)
            request_fail_as_stopped(request, target);
    }
}

/* A restart is not rolled back: what it stopped was running before, and starts again even if
 * another member fails. */
static bool goes_on_after_failure(const struct request *request)
{
    if (request->kind == REQUEST_START)
        return false;
    for (size_t i = 0; i < request->down.count; i++)
        if (request->down.members[i]->desired == DESIRED_UP)
            return true;
    return false;
}

static bool await_replacement(struct request *request)
{
    if (request->replaced.count > 0)
        fail_if_target_stopped(request);
    return replace_advance(request) && !rolling_pauses(request) && finish_round(request);
}

static bool await_up(struct request *request)
{
    fail_if_target_stopped(request);
    if (request->failed && !goes_on_after_failure(request))
        return roll_back(request);
    if (!request->stalled && !request_advance_start(request))
        return false;
    request->advance = await_replacement;
    return true;
}

static bool await_down(struct request *request)
{
    if (!batch_advance_stop(&request->down))
        return false;
    batch_sort_to_start(&request->up);
    request->advance = await_up;
    return true;
}

/* What it left behind may still be stopping, or its cleanup running. */
static bool is_ended_service(const struct member *member)
{
    return member->spec->kind == SPEC_SERVICE && member->desired == DESIRED_UP &&
           member->result == RUN_RESULT_DONE;
}

static bool is_done_for_good(const struct member *member)
{
    return is_ended_service(member) ||
           (member->stage == STAGE_DONE && !spec_node_recurs(member->spec));
}

static bool is_wanted_but_not_up(const struct member *member)
{
    return member->desired == DESIRED_UP &&
           (member->spec->kind == SPEC_JOB ? !member->start_succeeded
                                           : member->stage != STAGE_RUNNING);
}

/* Among the members that start with an active scope. */
static void select_within(struct selection *selection, const struct member *scope,
                          bool (*matches)(const struct member *member))
{
    if (scope->stage != STAGE_RUNNING)
        return;
    MEMBER_EACH_CHILD (member, scope) {
        if (!member->spec->policy->autostart || member_is_transient_top(member))
            continue;
        if (matches(member))
            selection_add_to_stop(selection, member);
        select_within(selection, member, matches);
    }
}

/* The start of an active scope also hastens and awaits those of its members that are not up. */
static void add_targets_within_scopes(struct request *request)
{
    struct selection selection = {0};
    for (size_t i = 0; i < request->targets.count; i++)
        select_within(&selection, request->targets.members[i], is_wanted_but_not_up);
    SELECTION_EACH (member, &selection) {
        member->left_stopped |= is_ended_service(member);
        batch_add(&request->targets, member);
    }
    selection_end(&selection);
}

static void select_to_restart(struct selection *selection, struct member *target)
{
    if (replace_is_overlapping_pool(target)) {
        MEMBER_EACH_CHILD (instance, target)
            if (!member_is_transient_top(instance))
                select_to_restart(selection, instance);
    } else if (member_is_under_way(target) && !replace_overlaps(target)) {
        selection_add_to_stop(selection, target);
    }
}

static void select_to_stop(const struct request *request, struct selection *selection)
{
    for (size_t i = 0; i < request->targets.count; i++) {
        struct member *target = request->targets.members[i];
        if (request->kind != REQUEST_START)
            select_to_restart(selection, target);
        else if (is_done_for_good(target))
            selection_add_to_stop(selection, target);
        if (request->kind == REQUEST_START)
            select_within(selection, target, is_ended_service);
    }
    if (request->kind == REQUEST_RESTART)
        selection_add_dependents(selection);
}

static void select_to_start(const struct request *request, struct selection *selection)
{
    for (size_t i = 0; i < request->targets.count; i++)
        selection_add_to_start(selection, request->targets.members[i]);
    selection_add_needs(selection, request->core->root);
}

enum admission { ADMIT_NOW, ADMIT_LATER, ADMIT_NEVER };

/* The member is stopping, or else another request is starting it. */
static enum admission wait_for(struct request *request, const struct member *member)
{
    request->obstacle = member;
    request->ahead = member->stop_pending ? NULL : member->owner;
    return ADMIT_LATER;
}

/* Another request may own a scope that a target lies in. That is no conflict. */
static bool is_above_a_target(const struct request *request, const struct member *scope)
{
    for (size_t i = 0; member_is_scope(scope) && i < request->targets.count; i++) {
        const struct member *target = request->targets.members[i];
        if (target != scope && member_is_within(target, scope))
            return true;
    }
    return false;
}

/* Looks for a member that is stopping or that another request owns, and counts the selection. */
static enum admission check_selection(struct request *request, const struct selection *selection,
                                      size_t *count)
{
    enum admission admission = ADMIT_NOW;
    SELECTION_EACH (member, selection) {
        if (member->stop_pending && request_refuses_disposing(request, member))
            return ADMIT_NEVER;
        if (member->stop_pending || member->awaits_replacement ||
            (member->owner && !is_above_a_target(request, member)))
            admission = wait_for(request, member);
        ++*count;
    }
    return admission;
}

/* At most. */
static size_t count_to_overlap(const struct request *request)
{
    size_t count = 0;
    for (size_t i = 0; i < request->targets.count && request->kind != REQUEST_START; i++)
        MEMBER_EACH_WITHIN (member, request->targets.members[i])
            count += replace_overlaps(member);
    return count;
}

static bool add_ended_within(struct batch *targets, struct member *need)
{
    if (is_ended_service(need) && need->spec->policy->restart != RESTART_NEVER &&
        !batch_covers(targets, need)) {
        if (!batch_reserve(targets, targets->count + 1))
            return false;
        batch_add(targets, need);
        need->left_stopped = true;
    }
    MEMBER_EACH_CHILD (child, need)
        if (child->spec->policy->autostart && !member_is_transient_top(child) &&
            !add_ended_within(targets, child))
            return false;
    return true;
}

/* A needed service that has ended by itself is started as if it had been named. */
static bool add_ended_needs(struct request *request)
{
    struct selection selection = {0};
    bool added = true;
    select_to_start(request, &selection);
    SELECTION_EACH (member, &selection) {
        struct spec_nodes needs = member->spec->links->needs;
        for (size_t i = 0; i < needs.count && selection_desired(member) == DESIRED_UP; i++)
            added &= add_ended_within(&request->targets, member_beside(member, needs.items[i]));
    }
    selection_end(&selection);
    return added;
}

static enum admission check_admission(struct request *request)
{
    struct selection selection = {0};
    size_t count = 0;
    if (request->failed || request_refuses_disposing(request, NULL))
        return ADMIT_NEVER;
    if (request->kind == REQUEST_START && !add_ended_needs(request)) {
        request_finish_without_memory(request);
        return ADMIT_NEVER;
    }
    select_to_start(request, &selection);
    enum admission admission = check_selection(request, &selection, &count);
    selection_end(&selection);
    if (admission != ADMIT_NOW)
        return admission;

    select_to_stop(request, &selection);
    SELECTION_EACH (member, &selection) {
        if (member->owner || member->awaits_replacement ||
            (member->stop_pending && !member->tree->transient))
            admission = wait_for(request, member);
        count++;
    }
    selection_end(&selection);
    if (admission != ADMIT_NOW || !request->core->booted ||
        request_waits_behind(request, request_is_reload))
        return ADMIT_LATER;
    size_t overlaps = count_to_overlap(request);
    count += overlaps;
    if (batch_reserve(&request->down, count) && batch_reserve(&request->up, count) &&
        batch_reserve(&request->newly_wanted, count) &&
        batch_reserve(&request->replaced, overlaps) &&
        batch_reserve(&request->targets, request->targets.count + count))
        return ADMIT_NOW;
    request_finish_without_memory(request);
    return ADMIT_NEVER;
}

/* Call with those selected that are stopped. */
static void list_those_to_overlap(struct request *request)
{
    for (size_t i = 0; i < request->targets.count && request->kind != REQUEST_START; i++)
        MEMBER_EACH_WITHIN (member, request->targets.members[i])
            if (!selection_has(member) && replace_overlaps(member) &&
                member->tree == request->targets.members[i]->tree)
                replace_add(request, member);
    batch_sort_to_start(&request->replaced);
}

static void claim_those_to_stop(struct request *request)
{
    struct selection selection = {0};
    select_to_stop(request, &selection);
    SELECTION_EACH (member, &selection) {
        if (member_is_under_way(member) && selection_is_top(member)) {
            request_own(request, member);
            batch_add(&request->down, member);
        }
    }
    list_those_to_overlap(request);
    selection_end(&selection);
    batch_sort_to_stop(&request->down);
}

static bool leads_to_a_target(const struct request *request, const struct member *member)
{
    for (size_t i = 0; i < request->targets.count; i++)
        if (member_is_within(request->targets.members[i], member))
            return true;
    return false;
}

/* A member that a client starts goes last in its scope's start order. But if that scope is starting
 * too, members that the client has not named keep their declared order. */
static void set_start_order(const struct request *request, struct member *member,
                            uint32_t late_start)
{
    if (member->parent->desired == DESIRED_UP || leads_to_a_target(request, member))
        order_put_on_top(member, late_start);
    else
        order_put_as_declared(member);
    member->parent->sequencer.needs_sort = true;
}

static void start_selection(struct request *request)
{
    struct selection selection = {0};
    uint32_t late_start = ++request->core->late_starts;
    select_to_start(request, &selection);
    SELECTION_EACH (member, &selection)
        if (member->parent && selection_desired(member) > member->desired)
            set_start_order(request, member, late_start);
    request_start_selection(request, &selection);
    for (size_t i = 0; i < request->newly_wanted.count; i++)
        request->newly_wanted.members[i]->asked_for = true;
    SELECTION_EACH (member, &selection)
        if (member_is_scope(member) && member->sequencer.needs_sort)
            order_arrange(member);
    selection_end(&selection);
}

/* A target that is already DESIRED_UP skips its back-off delay, or the wait for its next run. */
static void skip_delay(struct member *target)
{
    if (target->owner || target->desired != DESIRED_UP || overlap_keeps_old_run(target))
        return;
    if (target->stage == STAGE_BACKOFF)
        target->due = 0;
    target->rerun_reason = START_REQUEST;
    if (spec_node_recurs(target->spec))
        target->rerun = target->stage == STAGE_DONE;
    else if (target->start_succeeded && target->stage != STAGE_RUNNING &&
             target->stage != STAGE_DONE)
        target->restart_awaited = true;
    member_wake(target);
}

bool start_admit(struct request *request)
{
    switch (check_admission(request)) {
    case ADMIT_LATER:
        return false;
    case ADMIT_NEVER:
        return request_finish(request);
    case ADMIT_NOW:
        break;
    }
    claim_those_to_stop(request);
    if (request->kind == REQUEST_START)
        add_targets_within_scopes(request);
    start_selection(request);
    for (size_t i = 0; i < request->down.count; i++)
        desired_stop(request->down.members[i], THEN_START_AFRESH, CAUSE_MANUAL);
    for (size_t i = 0; i < request->targets.count; i++)
        skip_delay(request->targets.members[i]);
    request->admitted = true;
    request->advance = await_down;
    return true;
}

struct request *core_start(struct core *core, struct targets targets, struct reply reply)
{
    struct request *request = request_new(core, REQUEST_START, targets, reply);
    if (request)
        request->advance = start_admit;
    return request;
}

struct request *core_restart(struct core *core, struct targets targets, struct reply reply)
{
    struct request *request = request_new(core, REQUEST_RESTART, targets, reply);
    if (!request)
        return NULL;
    request->advance = start_admit;
    /* A start that hangs is the usual reason for a restart, so it must not be waited for. */
    for (size_t i = 0; i < targets.count; i++) {
        struct request *owner = targets.items[i]->owner;
        if (owner && owner->kind == REQUEST_START && !targets.items[i]->start_succeeded)
            request_fail(owner, targets.items[i], FAULT_CANCELLED,
                         "was restarted before it was ready");
    }
    return request;
}

void core_each_restarted(struct targets targets, bool rolling,
                         void (*each)(void *context, const struct member *member), void *context)
{
    struct selection selection = {0};
    for (size_t i = 0; i < targets.count; i++)
        MEMBER_EACH_WITHIN (member, targets.items[i])
            selection_add_to_stop(&selection, member);
    if (!rolling)
        selection_add_dependents(&selection);
    SELECTION_EACH (member, &selection)
        each(context, member);
    selection_end(&selection);
}
