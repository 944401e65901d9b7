/* Checks `overlap` and rolling reloads: something is always left to serve. */
#include "observed.h"

const struct process *overlap_find_kept_run(const struct member *member)
{
    MACHINE_EACH_PROCESS (process, observed.machine)
        if (process->member == member && process->role == TASK_RETIRING && process->life == ALIVE &&
            !process->asked_at)
            return process;
    return NULL;
}

void check_overlap_start(const struct process *new_run)
{
    MACHINE_EACH_PROCESS (other, observed.machine) {
        if (other->member != new_run->member || other->role != TASK_RETIRING ||
            !process_blocks_stop(other))
            continue;
        if (!new_run->member->spec->policy->overlap || other->asked_at)
            trace_violation(RULE_TWICE, "%s starts while pid %d is there", new_run->path,
                            other->pid);
    }
}

void check_overlap_stop(const struct process *retiring)
{
    const struct member *member = retiring->member;
    bool other_serves =
        record_of(member)->state == STATE_RUNNING && machine_main_of(observed.machine, member);
    if (retiring->life == ALIVE && !other_serves && !member->main.stop.begun)
        trace_violation(RULE_OVERLAP, "pid %d of %s is stopped while no other run is ready",
                        retiring->pid, retiring->path);
}

bool is_being_rolled(const struct member *member)
{
    return member->awaits_replacement && member->owner && !member->start_succeeded &&
           member->desired == DESIRED_UP;
}

void check_rolls_alone(const struct member *member)
{
    RECORD_EACH (other)
        if (other->member != member && other->member->owner == member->owner &&
            is_being_rolled(other->member) && other->member->cause == CAUSE_RELOAD &&
            member->cause == CAUSE_RELOAD && !other->member->spec->policy->overlap &&
            !member->spec->policy->overlap)
            trace_violation(RULE_OVERLAP, "a rolling reload stops %s before %s is ready again",
                            path_of(member), path_of(other->member));
}
