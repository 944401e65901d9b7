/* Whether what a client is told is true. */
#include "ledger.h"

#include <string.h>

static bool needs_something_in(const struct member *member, const struct member *top)
{
    struct spec_nodes needs = member->spec->links->needs;
    LEDGER_EACH (need)
        for (size_t i = 0; i < needs.count; i++)
            if (need->member->spec == needs.items[i] && ledger_lies_in(need->member, top))
                return true;
    return false;
}

static void check_stopped(const struct errand *errand, const struct member *member)
{
    const struct process *process = ledger_find_process(member, errand->last_pid);
    if (process)
        trace_violation(RULE_OUTLIVES, "client %u is answered while %s of %s lives", errand->number,
                        process->program, process->path);
}

static void check_stop(const struct errand *errand, const struct outcome *outcome)
{
    for (size_t i = 0; i < COUNT_OF(errand->targets); i++) {
        const struct member *target = errand->targets[i];
        if (!target)
            continue;
        check_stopped(errand, target);
        LEDGER_EACH (record)
            if (errand->moment > ledger.reloaded_at && needs_something_in(record->member, target))
                check_stopped(errand, record->member);
    }
    unsigned kills = 0;
    for (size_t i = 0; i < outcome->fault_count; i++)
        kills += outcome->faults[i]->code == FAULT_GRACE_EXCEEDED;
    if (kills < errand->kills && !ledger.loses_memory)
        trace_violation(RULE_ENDS, "client %u is not told of a SIGKILL", errand->number);
}

static void check_started(const struct errand *errand)
{
    if (errand->overruled && !ledger.loses_memory)
        trace_violation(RULE_ONCE, "client %u has undone a later stop", errand->number);
    for (size_t i = 0; i < COUNT_OF(errand->targets); i++) {
        const struct member *target = errand->targets[i];
        if (!target || target->spec->kind != SPEC_SERVICE)
            continue;
        if (!record_of(target)->ready_at)
            trace_violation(RULE_WHOLE, "client %u is told that %s is ready, which it never was",
                            errand->number, path_of(target));
        if (errand->kind != ERRAND_START && errand->undisturbed)
            check_stopped(errand, target);
    }
}

static bool may_come_up_unasked(const struct member *member)
{
    for (; member; member = member->parent)
        if (member->spec->policy->recover || member->spec->policy->strategy != STRATEGY_ONE_FOR_ONE)
            return true;
    return false;
}

/* The failure itself disturbs, so this goes by whether there was anyone else to start things. */
static void check_rolled_back(const struct errand *errand)
{
    if (!errand->alone)
        return;
    LEDGER_EACH (record) {
        if (record->down_at_errand == errand->moment && !ledger_is_down(record->state) &&
            !may_come_up_unasked(record->member))
            trace_violation(RULE_WHOLE, "%s is still %s after the start of client %u has failed",
                            path_of(record->member), member_state_name(record->state),
                            errand->number);
    }
}

static void check_reload(const struct errand *errand, const struct outcome *outcome)
{
    struct member *root = core_root(ledger.machine->core);
    const struct fault *cause = outcome->cause;
    if (cause && (cause->code == FAULT_CANCELLED || core_is_shutting_down(ledger.machine->core)))
        return;
    if ((root->spec == errand->spec->nodes[0]) == (cause != NULL))
        trace_violation(RULE_WHOLE, "client %u is told wrongly which tree runs", errand->number);
    MACHINE_EACH_PROCESS (process, ledger.machine)
        if (process->life == ALIVE && process->role == TASK_MAIN && !process->killed &&
            strcmp(process->program, process->member->spec->argv[0]) != 0)
            trace_violation(RULE_WHOLE, "%s runs as %s after the reload", process->path,
                            process->program);
}

void check_answer(const struct errand *errand, const struct outcome *outcome)
{
    switch (errand->kind) {
    case ERRAND_STOP:
        check_stop(errand, outcome);
        break;
    case ERRAND_START:
    case ERRAND_RESTART:
    case ERRAND_ROLLING:
        if (!outcome->cause)
            check_started(errand);
        else if (errand->kind == ERRAND_START)
            check_rolled_back(errand);
        break;
    case ERRAND_RELOAD:
        check_reload(errand, outcome);
        break;
    case ERRAND_ATTACH:
        if (errand->targets[1])
            check_stopped(&(struct errand){.number = errand->number, .last_pid = INT32_MAX},
                          errand->targets[1]);
        break;
    }
}
