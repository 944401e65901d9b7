#include "injection.h"

#include "rng.h"

#include <signal.h>
#include <sys/wait.h>

static const struct machine *machine;
static const struct member *broken;
static unsigned fault_rate;

void injection_set_rate(const struct machine *new_machine, unsigned new_fault_rate)
{
    machine = new_machine;
    fault_rate = new_fault_rate;
    broken = NULL;
}

void injection_break_program(const struct member *member)
{
    broken = member;
}

static bool goes_wrong(unsigned rarer)
{
    return fault_rate && one_in(fault_rate * rarer);
}

static usec_t a_moment(void)
{
    return ONE_OF(usec_t, MILLISECOND, 10 * MILLISECOND, 300 * MILLISECOND);
}

static usec_t a_long_time(void)
{
    return ONE_OF(usec_t, 3 * SECOND, 12 * SECOND, NEVER);
}

struct behaviour injection_behaviour(const struct process *process)
{
    const struct spec_node *node = process->member->spec;
    bool ends = process->role != TASK_MAIN || node->kind == SPEC_JOB;
    bool announces = !ends && node->checks->ready.kind == PROBE_NOTIFY;
    struct behaviour behaviour = {.ready_after = NEVER, .exits_after = NEVER};
    behaviour.spawn_takes = one_in(2) ? 0 : goes_wrong(20) ? 30 * SECOND : MILLISECOND;
    behaviour.cannot_run =
        goes_wrong(3) || (process->member == broken && process->role == TASK_MAIN);
    if (announces)
        behaviour.ready_after = goes_wrong(1) ? a_long_time() : a_moment();
    if (ends)
        behaviour.exits_after = goes_wrong(1) ? a_long_time() : a_moment();
    else if (goes_wrong(1))
        behaviour.exits_after = one_in(2) ? a_moment() : a_long_time();
    if (ends ? goes_wrong(1) : !one_in(3))
        behaviour.status = one_in(2) ? SIGSEGV : W_EXITCODE(3, 0);
    behaviour.stop_takes = goes_wrong(1) ? a_long_time() : a_moment();
    if (goes_wrong(1))
        behaviour.leftovers_take = one_in(3) ? a_long_time() : a_moment();
    behaviour.kill_takes = goes_wrong(8) ? 10 * SECOND : MILLISECOND;
    return behaviour;
}

void injection_probe(struct probe *probe)
{
    probe->answer_at = duration_after(machine->now, goes_wrong(2) ? a_long_time() : MILLISECOND);
    probe->passes = !fault_rate || !one_in(3);
}

bool injection_refuses_open(const struct member *member UNUSED)
{
    return goes_wrong(8);
}
