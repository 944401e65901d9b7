#include "history.h"

#include "checker.h"
#include "injection.h"
#include "random_config.h"
#include "rng.h"
#include "trace.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

enum { MOST_ACTIONS = 24, MOST_RUNS = 200000, MOST_BUSY_RUNS = 1000, MOST_TRANSIENT_PATH = 24 };

static struct machine machine;
static struct random_config config;
static struct spec *reloaded[MOST_CALLS];
static unsigned call_count, runs, busy_runs;

static void on_broken(const char *what, const struct member *member)
{
    trace_violation("the host's contract", "the core %s, for %s", what, member->spec->path);
}

static const struct machine_script script = {
    .behaviour = injection_behaviour,
    .probe = injection_probe,
    .refuses_open = injection_refuses_open,
    .spawning = checker_see_spawning,
    .ran = checker_see_ran,
    .signalling = checker_see_signal,
    .opened = checker_see_open,
    .broken = on_broken,
};

static bool is_over(void)
{
    return trace_has_violation() || core_finished(machine.core);
}

static bool run_core(unsigned budget)
{
    if (++runs > MOST_RUNS || busy_runs > MOST_BUSY_RUNS)
        trace_violation("the core comes to rest", "it is still busy after %u runs", runs);
    bool more = core_run(machine.core, budget);
    busy_runs = more ? busy_runs + 1 : 0;
    if (!more)
        checker_see_quiescence();
    return more && !trace_has_violation();
}

static void let_pass(usec_t span)
{
    usec_t end = duration_after(machine.now, span);
    for (;;) {
        while (run_core(64))
            continue;
        usec_t next = machine_next_moment(&machine);
        if (is_over() || next == NEVER || next > end)
            break;
        machine_move_to(&machine, next);
    }
    if (end != NEVER && !is_over())
        machine.now = end;
}

static struct member *pick_member(void)
{
    struct member *root = core_root(machine.core), *picked = root;
    uint32_t seen = 0;
    MEMBER_EACH_WITHIN (member, root)
        if (member != root && one_in(++seen))
            picked = member;
    return one_in(40) ? root : picked;
}

static void on_answer(void *context, const struct outcome *outcome)
{
    checker_see_answer(context, outcome);
}

static struct call *new_call(enum call_kind kind)
{
    struct call *call = &calls[call_count];
    *call = (struct call){.kind = kind, .number = call_count++, .grace = NEVER};
    return call;
}

static void sent(struct call *call, struct request *request)
{
    call->request = request;
    call->open = request != NULL;
}

static void ask(enum call_kind kind, struct member *first, struct member *second, usec_t grace)
{
    static const char *const verbs[] = {"start", "stop", "restart", "roll"};
    struct call *call = new_call(kind);
    struct targets targets = {call->targets, second ? 2 : 1};
    struct reply reply = {on_answer, call};
    call->targets[0] = first;
    call->targets[1] = second;
    call->grace = grace;
    trace_note("CLIENT %u: %s %s %s", call->number, verbs[kind], call->targets[0]->spec->path,
               call->targets[1] ? call->targets[1]->spec->path : "");
    checker_see_call(call);
    if (kind == CALL_START)
        sent(call, core_start(machine.core, targets, reply));
    else if (kind == CALL_STOP)
        sent(call, core_stop(machine.core, targets, call->grace, reply));
    else if (kind == CALL_RESTART)
        sent(call, core_restart(machine.core, targets, reply));
    else
        sent(call, core_restart_rolling(machine.core, targets, reply));
}

static void ask_about_members(enum call_kind kind)
{
    struct member *first = pick_member();
    struct member *second = one_in(5) ? pick_member() : NULL;
    bool names_grace = kind == CALL_STOP && one_in(8);
    ask(kind, first, second,
        names_grace ? ONE_OF(usec_t, 0, 200 * MILLISECOND, 9 * SECOND) : NEVER);
}

/* Only the core is to run out of memory. */
static struct spec *build(struct random_config *drawn)
{
    unsigned rate = rng_fail_allocations(0);
    struct spec *spec = random_config_build(drawn);
    rng_fail_allocations(rate);
    trace_note_tree(spec);
    return spec;
}

static void count_change(void *context, enum change change UNUSED,
                         const struct spec_node *node UNUSED)
{
    ++*(unsigned *)context;
}

static void reload(void)
{
    struct call *call = new_call(CALL_RELOAD);
    unsigned changes = 0;
    struct reload_options options = {.rolling = one_in(3)};
    trace_note("CLIENT %u: reload%s", call->number, options.rolling ? ", rolling" : "");
    random_config_edit(&config);
    call->spec = reloaded[call->number] = build(&config);
    core_diff_reload(machine.core, call->spec, options.rolling, count_change, &changes);
    trace_note("  that makes %u changes", changes);
    checker_see_call(call);
    sent(call, core_reload_with(machine.core, reloaded[call->number], options,
                                (struct reply){on_answer, call}));
}

static void run_job_or_reload_services(void)
{
    struct member *member = pick_member();
    bool is_job = member->spec->kind == SPEC_JOB && !member_is_transient(member);
    struct call *call = new_call(is_job ? CALL_START : CALL_RELOAD_SERVICES);
    struct reply reply = {on_answer, call};
    call->targets[0] = member;
    call->runs_job = is_job;
    trace_note("CLIENT %u: %s %s", call->number, is_job ? "run" : "reload", member->spec->path);
    checker_see_call(call);
    sent(call, is_job ? core_run_job(member, reply)
                      : core_reload_services(machine.core, (struct targets){&member, 1}, reply));
}

static void add_transient(void)
{
    static struct random_config transient;
    struct member *scope = pick_member();
    while (scope->spec->kind != SPEC_SCOPE || strlen(scope->spec->path) > MOST_TRANSIENT_PATH)
        scope = scope->parent;
    struct call *call = new_call(CALL_TRANSIENT);
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "%s%s%u", scope->parent ? scope->spec->path : "",
             scope->parent ? "/" : "", call->number);
    trace_note("CLIENT %u: exec or with", call->number);
    random_config_generate_transient(&transient, path);
    struct spec *spec = build(&transient);
    checker_see_call(call);
    sent(call, core_add_transient(scope, spec, (struct reply){on_answer, call}));
    call->targets[1] = call->request ? request_transient(call->request) : NULL;
    spec_release(spec);
}

static void lose_client(void)
{
    struct call *call = &calls[rng_below(call_count + 1)];
    if (!call->open || call->kind != CALL_TRANSIENT)
        return;
    trace_note("CLIENT %u vanishes", call->number);
    checker_see_disconnect(call);
    request_abandon(call->request);
}

static void crash(void)
{
    struct process *process = machine_main_of(&machine, pick_member());
    if (process)
        machine_end(&machine, process, one_in(4) ? 0 : SIGSEGV);
}

static void trigger(void)
{
    MEMBER_EACH_WITHIN (member, core_root(machine.core)) {
        if (member_stands_by(member) && one_in(2)) {
            trace_note("A CONNECTION comes for %s", member->spec->path);
            checker_see_connection(member);
            member_connected(member);
        } else if (member->spec->triggers->watch && one_in(2)) {
            trace_note("A FILE of %s changes", member->spec->path);
            checker_see_changed_file(member);
            member_files_changed(member);
        }
    }
}

/* What status and health would ask, in whatever state the tree is. */
static void look_at_everything(void)
{
    struct wait wait;
    MEMBER_EACH_WITHIN (member, core_root(machine.core)) {
        if (member_waits(member, &wait) && !wait.text[0])
            trace_violation("status", "%s waits, and does not say for what", member->spec->path);
        if (core_find(machine.core, member->spec->path) != member)
            trace_violation("status", "%s cannot be found", member->spec->path);
    }
    core_signal(pick_member(), SIGUSR1, TARGET_MAIN);
}

static void pause_daemon(void)
{
    trace_note("THE DAEMON is paused");
    checker_see_disturbance();
    machine_move_to(&machine, machine.now + 20 * SECOND);
}

static void act(void)
{
    static void (*const others[])(void) = {reload,
                                           reload,
                                           add_transient,
                                           add_transient,
                                           lose_client,
                                           crash,
                                           crash,
                                           crash,
                                           trigger,
                                           look_at_everything,
                                           run_job_or_reload_services};
    if (one_in(60))
        pause_daemon();
    else if (rng_below(5) < 2)
        ask_about_members(ONE_OF(enum call_kind, CALL_START, CALL_START, CALL_STOP, CALL_STOP,
                                 CALL_RESTART, CALL_ROLLING));
    else
        others[rng_below(COUNT_OF(others))]();
}

/* From no step at all, through a few of them, to a long while. */
static void wait_for_next_action(unsigned pace)
{
    if (rng_below(4) >= pace)
        let_pass(ONE_OF(usec_t, 2 * SECOND, 15 * SECOND));
    else if (one_in(3))
        run_core(rng_below(6));
    else
        let_pass(ONE_OF(usec_t, 0, MILLISECOND, 20 * MILLISECOND, 400 * MILLISECOND));
}

static void shut_down(void)
{
    trace_note("SHUTDOWN");
    checker_see_shutdown(false);
    core_shutdown(machine.core, CAUSE_SIGNAL, SIGTERM);
    for (uint32_t left = rng_below(3); left && !is_over(); left--) {
        wait_for_next_action(4);
        act();
    }
    if (one_in(12)) {
        trace_note("KILL");
        checker_see_shutdown(true);
        core_kill(machine.core);
    }
    let_pass(HOUR);
    if (!is_over())
        trace_violation("teardown always ends", "it has not after an hour");
}

/* A client must not be kept waiting by a need that is tried again without end. */
static void break_a_need(void)
{
    MEMBER_EACH_WITHIN (member, core_root(machine.core)) {
        struct spec_nodes needs = member->spec->links->needs;
        struct member *need = needs.count ? core_find(machine.core, needs.items[0]->path) : NULL;
        struct process *process = need ? machine_main_of(&machine, need) : NULL;
        if (!process || member_is_transient(member))
            continue;
        trace_note("THE PROGRAM of %s is broken", need->spec->path);
        injection_break_program(need);
        machine_end(&machine, process, SIGSEGV);
        let_pass(20 * MILLISECOND);
        if (!is_over())
            ask(CALL_RESTART, member, NULL, NEVER);
        let_pass(4 * MINUTE);
        checker_see_idle_period();
        return;
    }
}

/* The second stop finds some members down already. Its grace must not outlast it. */
static void shorten_a_stop(void)
{
    struct member *scope = pick_member()->parent;
    if (!scope || !scope->parent || member_is_transient(scope))
        return;
    ask(CALL_STOP, scope, NULL, NEVER);
    let_pass(MILLISECOND);
    if (!is_over())
        ask(CALL_STOP, scope, NULL, 0);
    let_pass(15 * SECOND);
    if (!is_over())
        ask(CALL_START, scope, NULL, NEVER);
    let_pass(15 * SECOND);
}

/* A start that fails at its last member has several others to take back. */
static void fail_a_start(void)
{
    struct member *member = pick_member(), *other = pick_member();
    struct spec_nodes needs = member->spec->links->needs;
    if (!needs.count || member_is_transient(member) || member_is_transient(other) || !other->parent)
        return;
    ask(CALL_STOP, core_find(machine.core, needs.items[0]->path), other, NEVER);
    let_pass(15 * SECOND);
    injection_break_program(member);
    if (!is_over())
        ask(CALL_START, member, other, NEVER);
    let_pass(15 * SECOND);
}

static void live(unsigned fault_rate)
{
    unsigned pace = rng_below(5);
    core_boot(machine.core);
    wait_for_next_action(pace);
    for (uint32_t left = rng_below(MOST_ACTIONS); left && !is_over(); left--) {
        act();
        wait_for_next_action(pace);
    }
    if (one_in(3) && !is_over()) {
        trace_note("NO MORE FAULTS");
        injection_set_rate(&machine, 0);
        let_pass(4 * MINUTE);
        checker_see_fault_free_period();
        if (!is_over())
            break_a_need();
        injection_set_rate(&machine, 0);
        if (!is_over())
            shorten_a_stop();
        if (!is_over())
            fail_a_start();
        injection_set_rate(&machine, fault_rate);
    }
    if (!is_over())
        shut_down();
}

bool history_run(uint64_t seed, bool traced)
{
    rng_seed(seed);
    machine_init(&machine, &script);
    trace_begin(&machine, traced);
    call_count = runs = busy_runs = 0;
    unsigned fault_rate = ONE_OF(unsigned, 0, 4, 12, 12, 40);
    bool loses_memory = one_in(8);
    injection_set_rate(&machine, fault_rate);

    random_config_generate(&config);
    struct spec *spec = build(&config);
    machine.core = core_new(spec, &machine.host);
    spec_release(spec);
    checker_begin(&machine, loses_memory);
    rng_fail_allocations(loses_memory ? 6 : 0);
    live(fault_rate);
    rng_fail_allocations(0);

    checker_see_finish();
    core_free(machine.core);
    checker_end();
    for (unsigned i = 0; i < call_count; i++)
        if (calls[i].kind == CALL_RELOAD)
            spec_release(reloaded[i]);
    return !trace_has_violation();
}
