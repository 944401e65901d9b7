#include "core/scope.h"

#include "core/hook.h"
#include "core/lifecycle.h"
#include "core/order.h"
#include "core/report.h"
#include "core/state.h"
#include "core/sweep.h"
#include "core/wish.h"

void scope_open(struct member *scope)
{
    if (scope->verdict == VERDICT_AGAIN || scope->proven)
        scope->restarts++;
    scope->owes_cleanup = true;
    scope->last_status = -1;
    order_arrange(scope);
    lifecycle_mark_started(scope);
    sweep_begin_up(scope);
    if (!scope->spec->policy->await_ready)
        lifecycle_mark_arrived(scope);
}

void scope_dispose(struct member *scope)
{
    scope->stage = STAGE_ENDING;
    scope->due = NEVER;
    if (scope->owes_cleanup) {
        scope->timeline.signalled = now_of(scope);
        scope->due = duration_after(now_of(scope), scope->spec->policy->deadline);
    }
    sweep_begin_down(scope);
}

bool scope_run(struct member *scope)
{
    if (scope->leaving) {
        if (!lifecycle_has_turn(scope))
            return false;
        scope_dispose(scope);
        return true;
    }
    /* A sweep down in a scope that stays is the first half of its strategy's restart. */
    bool regrouping = scope->sweep.direction == SWEEP_DOWN;
    if (scope->sweep.direction == SWEEP_NONE || !sweep_advance(scope))
        return false;
    if (regrouping)
        sweep_begin_up(scope);
    else
        lifecycle_mark_ready(scope, STAGE_RUNNING);
    return true;
}

bool scope_end(struct member *scope)
{
    if (!sweep_advance(scope))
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
    if (!scope->leaving || scope->forced || !member_reached(scope, scope->due))
        return false;
    report_fault(scope, FAULT_DEADLINE_EXCEEDED, "passed its deadline of %s; killing what remains",
                 duration_format(scope->spec->policy->deadline).text);
    wish_force(scope);
    return true;
}
