/* Checks each answer to a client against the state of the processes. */
#include "observed.h"

#include <string.h>

static bool needs_something_in(const struct member *member, const struct member *top)
{
    struct spec_nodes needs = member->spec->links->needs;
    RECORD_EACH (need)
        for (size_t i = 0; i < needs.count; i++)
            if (need->member->spec == needs.items[i] && lies_within(need->member, top))
                return true;
    return false;
}

static void check_stopped(const struct call *call, const struct member *member)
{
    const struct process *process = find_blocking_process(member, call->last_pid);
    if (process)
        trace_violation(RULE_OUTLIVES, "client %u is answered while %s of %s lives", call->number,
                        process->program, process->path);
}

static void check_stop(const struct call *call, const struct outcome *outcome)
{
    for (size_t i = 0; i < COUNT_OF(call->targets); i++) {
        const struct member *target = call->targets[i];
        if (!target)
            continue;
        check_stopped(call, target);
        RECORD_EACH (record)
            if (call->moment > observed.reloaded_at && needs_something_in(record->member, target))
                check_stopped(call, record->member);
    }
    unsigned kills = 0;
    for (size_t i = 0; i < outcome->fault_count; i++)
        kills += outcome->faults[i]->code == FAULT_GRACE_EXCEEDED;
    if (kills < call->kills && !observed.loses_memory)
        trace_violation(RULE_ENDS, "client %u is not told of a SIGKILL", call->number);
}

static void check_started(const struct call *call)
{
    if (call->overruled && !observed.loses_memory)
        trace_violation(RULE_ONCE, "client %u has undone a later stop", call->number);
    for (size_t i = 0; i < COUNT_OF(call->targets); i++) {
        const struct member *target = call->targets[i];
        if (target && call->kind == CALL_START && call->undisturbed)
            check_is_up(call, target);
        if (!target || target->spec->kind != SPEC_SERVICE)
            continue;
        if (!record_of(target)->ready_at)
            trace_violation(RULE_WHOLE, "client %u is told that %s is ready, which it never was",
                            call->number, path_of(target));
        if (call->kind != CALL_START && call->undisturbed)
            check_stopped(call, target);
    }
}

static bool may_come_up_unasked(const struct member *member)
{
    for (; member; member = member->parent)
        if (member->spec->policy->recover || (recovers(member) && record_of(member)->passed_over) ||
            member->spec->policy->strategy != STRATEGY_ONE_FOR_ONE)
            return true;
    return false;
}

/* The failure itself disturbs, so this goes by whether there was anyone else to start things. */
static void check_rolled_back(const struct call *call)
{
    if (!call->alone)
        return;
    RECORD_EACH (record) {
        if (record->down_at_call == call->moment && !state_is_down(record->state) &&
            !may_come_up_unasked(record->member))
            trace_violation(RULE_WHOLE, "%s is still %s after the start of client %u has failed",
                            path_of(record->member), member_state_name(record->state),
                            call->number);
    }
}

/* A rollback stops no working run for one that does not start. It must say so. A later reload
 * that fails leaves that run as it found it. */
static bool admits_to(const struct fault *cause, const struct process *process)
{
    struct record *record = record_of(process->member);
    if (cause && process->member->awaits_replacement &&
        (cause->code == FAULT_ROLLBACK_FAILED || observed.loses_memory))
        record->rejected_pid = process->pid;
    return cause && record->rejected_pid == process->pid;
}

static void check_reload(const struct call *call, const struct outcome *outcome)
{
    struct member *root = core_root(observed.machine->core);
    const struct fault *cause = outcome->cause;
    if (cause && (cause->code == FAULT_CANCELLED || core_is_shutting_down(observed.machine->core)))
        return;
    if ((root->spec == call->spec->nodes[0]) == (cause != NULL))
        trace_violation(RULE_WHOLE, "client %u is told wrongly which tree runs", call->number);
    MACHINE_EACH_PROCESS (process, observed.machine)
        if (process->life == ALIVE && process->role == TASK_MAIN && !process->killed &&
            strcmp(process->program, process->member->spec->argv[0]) != 0 &&
            !admits_to(cause, process))
            trace_violation(RULE_WHOLE, "%s runs as %s after the reload", process->path,
                            process->program);
}

static void check_run(const struct call *call, const struct outcome *outcome)
{
    if (!outcome->cause && outcome->exit_status != 0)
        trace_violation(RULE_WHOLE, "client %u is told of a good run with the status %d",
                        call->number, outcome->exit_status);
    checker_see_disturbance(); /* it may have turned a schedule off again */
}

static void check_reloaded_services(const struct call *call, const struct outcome *outcome)
{
    MACHINE_EACH_PROCESS (process, observed.machine)
        if (!outcome->cause && call->alone && process->role == TASK_RELOAD_COMMAND &&
            process_blocks_stop(process))
            trace_violation(RULE_WHOLE, "client %u is answered while %s reloads", call->number,
                            process->path);
}

void check_answer(const struct call *call, const struct outcome *outcome)
{
    if (call->runs_job) {
        check_run(call, outcome);
        return;
    }
    switch (call->kind) {
    case CALL_RELOAD_SERVICES:
        check_reloaded_services(call, outcome);
        break;
    case CALL_STOP:
        check_stop(call, outcome);
        break;
    case CALL_START:
    case CALL_RESTART:
    case CALL_ROLLING:
        if (!outcome->cause)
            check_started(call);
        else if (call->kind == CALL_START)
            check_rolled_back(call);
        break;
    case CALL_RELOAD:
        check_reload(call, outcome);
        break;
    case CALL_TRANSIENT:
        if (call->targets[1])
            check_stopped(&(struct call){.number = call->number, .last_pid = INT32_MAX},
                          call->targets[1]);
        break;
    }
}
