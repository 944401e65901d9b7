/* The request behind `restart --rolling`. Each round is a restart of one service, by start.c. */
#include "core/health.h"
#include "core/request/request_internal.h"

#define FIRST_ROUND_PAUSE SECOND

bool rolling_begin_round(struct request *request)
{
    struct batch *rounds = &request->pending;
    for (size_t i = 0; i < rounds->passed; i++)
        if (health_problem(rounds->members[i]) == HEALTH_ENDED)
            request_fail(request, rounds->members[i], FAULT_EXITED,
                         "has ended since it was restarted");
    if (request->failed || rounds->passed == rounds->count)
        return false;
    batch_clear(&request->targets);
    batch_clear(&request->down);
    batch_clear(&request->newly_wanted);
    batch_add(&request->targets, rounds->members[rounds->passed++]);
    request->advance = start_admit;
    return true;
}

/* Without `ready`, every service could be replaced before the first has had the time to crash. */
bool rolling_pauses(const struct request *request)
{
    const struct batch *rounds = &request->pending;
    if (request->failed || rounds->passed != 1 || rounds->count == 1)
        return false;
    const struct member *first = rounds->members[0];
    const struct spec_checks *checks = first->spec->checks;
    usec_t end = duration_after(first->timeline.ready, FIRST_ROUND_PAUSE);
    struct core *core = request->core;
    if (first->stage != STAGE_RUNNING || first->stop_pending || checks->ready.kind != PROBE_NONE ||
        checks->pid_file || end <= core_passed_time(core))
        return false;
    core->request_alarm = core->request_alarm ? duration_min(core->request_alarm, end) : end;
    return true;
}

static bool takes_part_in_rolling(const struct member *member, const struct member *target)
{
    if (member == target)
        return !member_is_scope(member);
    /* Includes a failed service, so that a rolling restart that halted there can be repeated. */
    bool is_wanted = member->desired == DESIRED_UP
                         ? member->stage != STAGE_DONE
                         : member_is_missed(member) && member->parent->desired == DESIRED_UP;
    return member->spec->kind == SPEC_SERVICE && is_wanted && member->tree == target->tree &&
           member->spec->process->foreground != FOREGROUND_DAEMON;
}

static bool list_rounds(struct request *request)
{
    const struct batch *targets = &request->targets;
    struct selection selection = {0};
    for (size_t i = 0; i < targets->count; i++) {
        if (request_refuses_disposing(request, targets->members[i]))
            return request_finish(request);
        if (member_is_scope(targets->members[i]) && targets->members[i]->desired != DESIRED_UP) {
            request_fail(request, targets->members[i], FAULT_NOT_RUNNING, "is not running");
            return request_finish(request);
        }
    }
    for (size_t i = 0; i < targets->count; i++)
        MEMBER_EACH_WITHIN (member, targets->members[i])
            if (takes_part_in_rolling(member, targets->members[i]))
                selection_add_to_stop(&selection, member);
    if (!request_list_pending(request, &selection))
        return request_finish_without_memory(request);
    return rolling_begin_round(request) || request_finish(request);
}

struct request *core_restart_rolling(struct core *core, struct targets targets, struct reply reply)
{
    struct request *request = request_new(core, REQUEST_ROLLING, targets, reply);
    if (request)
        request->advance = list_rounds;
    return request;
}
