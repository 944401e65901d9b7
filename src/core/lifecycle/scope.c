#include "core/lifecycle/scope.h"

#include "core/internal.h"
#include "core/lifecycle/desired.h"
#include "core/lifecycle/hook.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/order.h"
#include "core/lifecycle/sequencer.h"
#include "core/report.h"

void scope_open(struct member *scope)
{
    if (scope->result == RUN_RESULT_AGAIN || scope->start_succeeded)
        scope->restarts++;
    scope->owes_cleanup = true;
    scope->last_status = -1;
    order_arrange(scope);
    lifecycle_mark_started(scope);
    sequencer_begin_up(scope);
    if (!scope->spec->policy->await_ready)
        lifecycle_mark_arrived(scope);
}

void scope_dispose(struct member *scope)
{
    scope->stage = STAGE_STOPPING;
    scope->due = NEVER;
    if (scope->owes_cleanup) {
        scope->timeline.signalled = now_of(scope);
        scope->due = duration_after(now_of(scope), scope->spec->policy->deadline);
    }
    sequencer_begin_down(scope);
}

bool scope_run(struct member *scope)
{
    if (scope->stop_pending) {
        if (!lifecycle_has_turn(scope))
            return false;
        scope_dispose(scope);
        return true;
    }
    /* A sweep down in a scope that stays is the first half of its strategy's restart. */
    bool regrouping = scope->sequencer.direction == SEQUENCER_DOWN;
    if (scope->sequencer.direction == SEQUENCER_NONE || !sequencer_advance(scope))
        return false;
    if (regrouping)
        sequencer_begin_up(scope);
    else
        lifecycle_mark_ready(scope, STAGE_RUNNING);
    return true;
}

bool scope_end(struct member *scope)
{
    if (!sequencer_advance(scope))
        return false;
    struct spec_commands hooks = scope->spec->hooks->on_dispose;
    for (size_t i = 0; scope->owes_cleanup && i < hooks.count; i++) {
        if (scope->forced)
            hook_skip(scope, TASK_ON_DISPOSE, hooks.items[i]);
        else
            hook_run(scope, TASK_ON_DISPOSE, hooks.items[i]);
    }
    scope->stage = STAGE_HOOKS;
    return true;
}

bool scope_mind_deadline(struct member *scope)
{
    if (!scope->stop_pending || scope->forced || !member_reached(scope, scope->due))
        return false;
    report_fault(scope, FAULT_DEADLINE_EXCEEDED, "passed its deadline of %s; killing what remains",
                 duration_format(scope->spec->policy->deadline).text);
    desired_force(scope);
    return true;
}
