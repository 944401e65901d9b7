#include "core/request/replace.h"

#include "core/lifecycle/desired.h"
#include "core/lifecycle/order.h"
#include "core/lifecycle/overlap.h"
#include "core/lifecycle/task.h"
#include "core/member_extra.h"
#include "core/request/request_internal.h"

bool replace_has_run_to_keep(const struct member *member)
{
    return member->spec->kind == SPEC_SERVICE && !member->stop_pending &&
           (member->stage == STAGE_RUNNING || overlap_keeps_old_run(member));
}

bool replace_overlaps(const struct member *member)
{
    return member->spec->policy->overlap && replace_has_run_to_keep(member);
}

bool replace_is_overlapping_pool(const struct member *member)
{
    struct spec_nodes members = member->spec->children;
    return members.count && members.items[0]->instance && members.items[0]->policy->overlap &&
           member->stage == STAGE_RUNNING && !member->stop_pending;
}

void replace_add(struct request *request, struct member *service)
{
    if (!service->awaits_replacement)
        batch_add(&request->replaced, service);
    service->awaits_replacement = true;
}

void replace_toggle_outdated(struct member *service)
{
    service->main.outdated = task_main_lives(&service->main) && !service->main.outdated;
    if (overlap_keeps_old_run(service))
        service->extra->overlap->task.outdated ^= true;
}

bool replace_is_asked_for(const struct request *request, const struct member *service)
{
    return !request->rolling_back && request_names(request, service);
}

static bool is_due(const struct request *request, const struct member *service)
{
    return service->desired == DESIRED_UP &&
           (replace_is_asked_for(request, service) ||
            (service->main.outdated && task_main_lives(&service->main)));
}

static void begin(struct request *request, struct member *service)
{
    bool reloads = request_is_reload(request), rolls_back = request->rolling_back;
    if (replace_overlaps(service)) {
        service->rerun = service->restart_awaited = true;
        service->rerun_reason = rolls_back ? START_ROLLBACK
                                : reloads  ? START_RELOAD
                                           : START_REQUEST;
        member_wake(service);
        return;
    }
    request_own(request, service);
    service->held = false;
    desired_stop(service, THEN_START_AFRESH,
                 rolls_back ? CAUSE_ROLLBACK
                 : reloads  ? CAUSE_RELOAD
                            : CAUSE_MANUAL);
    desired_allow_stop(service);
}

static bool is_changing_runs(const struct member *service)
{
    return service->stop_pending || overlap_is_under_way(service);
}

static bool has_halted(const struct request *request)
{
    return request->rolling_back ? request->stalled : request->failed;
}

/* A wave of overlaps goes together. A rolling reload has one service in each wave. */
static bool may_begin_next(const struct request *request)
{
    const struct batch *batch = &request->replaced;
    if (batch->released == batch->count || has_halted(request) ||
        is_changing_runs(batch->members[batch->released]))
        return false;
    return batch->released == batch->passed ||
           (!request->rolling && order_is_concurrent(batch->members[batch->released - 1],
                                                     batch->members[batch->released]));
}

static bool is_awaited(const struct request *request, const struct member *service)
{
    return is_changing_runs(service) || (member_is_unready(service) && !has_halted(request));
}

bool replace_advance(struct request *request)
{
    struct batch *batch = &request->replaced;
    for (; batch->passed < batch->count; batch->passed++) {
        while (may_begin_next(request)) {
            struct member *next = batch->members[batch->released++];
            if (is_due(request, next))
                begin(request, next);
        }
        const struct member *service = batch->members[batch->passed];
        if (batch->passed == batch->released) {
            request->obstacle = service;
            return has_halted(request);
        }
        if (is_awaited(request, service)) {
            request->awaited = service;
            return false;
        }
    }
    return true;
}

void replace_clear(struct request *request, bool for_good)
{
    for (size_t i = 0; i < request->replaced.count; i++) {
        struct member *service = request->replaced.members[i];
        service->awaits_replacement = false;
        service->main.outdated &= !for_good;
        if (for_good && overlap_is_under_way(service))
            service->extra->overlap->task.outdated = false;
        member_wake(service);
    }
    batch_clear(&request->replaced);
}
