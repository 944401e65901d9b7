#include "weather.h"

#include "chance.h"

#include <signal.h>
#include <sys/wait.h>

static const struct machine *machine;
static const struct member *broken;
static unsigned trouble;

void weather_set(const struct machine *new_machine, unsigned new_trouble)
{
    machine = new_machine;
    trouble = new_trouble;
    broken = NULL;
}

void weather_break(const struct member *member)
{
    broken = member;
}

static bool goes_wrong(unsigned rarer)
{
    return trouble && one_in(trouble * rarer);
}

static usec_t a_moment(void)
{
    return ONE_OF(usec_t, MILLISECOND, 10 * MILLISECOND, 300 * MILLISECOND);
}

static usec_t a_long_time(void)
{
    return ONE_OF(usec_t, 3 * SECOND, 12 * SECOND, NEVER);
}

struct conduct weather_conduct(const struct process *process)
{
    const struct spec_node *node = process->member->spec;
    bool ends = process->role != TASK_MAIN || node->kind == SPEC_JOB;
    bool announces = !ends && node->checks->ready.kind == PROBE_NOTIFY;
    struct conduct conduct = {.ready_after = NEVER, .exits_after = NEVER};
    conduct.spawn_takes = one_in(2) ? 0 : goes_wrong(20) ? 30 * SECOND : MILLISECOND;
    conduct.cannot_run = goes_wrong(3) || (process->member == broken && process->role == TASK_MAIN);
    if (announces)
        conduct.ready_after = goes_wrong(1) ? a_long_time() : a_moment();
    if (ends)
        conduct.exits_after = goes_wrong(1) ? a_long_time() : a_moment();
    else if (goes_wrong(1))
        conduct.exits_after = one_in(2) ? a_moment() : a_long_time();
    if (ends ? goes_wrong(1) : !one_in(3))
        conduct.status = one_in(2) ? SIGSEGV : W_EXITCODE(3, 0);
    conduct.stop_takes = goes_wrong(1) ? a_long_time() : a_moment();
    if (goes_wrong(1))
        conduct.leftovers_take = one_in(3) ? a_long_time() : a_moment();
    conduct.kill_takes = goes_wrong(8) ? 10 * SECOND : MILLISECOND;
    return conduct;
}

void weather_probe(struct probe *probe)
{
    probe->answer_at = duration_after(machine->now, goes_wrong(2) ? a_long_time() : MILLISECOND);
    probe->passes = !trouble || !one_in(3);
}

bool weather_refuses_open(const struct member *member UNUSED)
{
    return goes_wrong(8);
}
