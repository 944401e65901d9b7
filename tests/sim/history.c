#include "history.h"

#include "blueprint.h"
#include "chance.h"
#include "checker.h"
#include "trace.h"
#include "weather.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

enum { MOST_ACTIONS = 24, MOST_RUNS = 200000, MOST_GUEST_PATH = 24 };

static struct machine machine;
static struct blueprint blueprint;
static struct spec *reloaded[MOST_ERRANDS];
static unsigned errand_count, runs;

static void on_broken(const char *what, const struct member *member)
{
    trace_violation("the host's contract", "the core %s, for %s", what, member->spec->path);
}

static const struct machine_script script = {
    .conduct = weather_conduct,
    .probe = weather_probe,
    .refuses_open = weather_refuses_open,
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
    if (++runs > MOST_RUNS)
        trace_violation("the core comes to rest", "it is still busy after %d runs", MOST_RUNS);
    bool more = core_run(machine.core, budget);
    if (!more)
        checker_see_rest();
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

static struct errand *new_errand(enum errand_kind kind)
{
    struct errand *errand = &errands[errand_count];
    *errand = (struct errand){.kind = kind, .number = errand_count++, .grace = NEVER};
    return errand;
}

static void sent(struct errand *errand, struct request *request)
{
    errand->request = request;
    errand->open = request != NULL;
}

static void ask(enum errand_kind kind, struct member *first, struct member *second, usec_t grace)
{
    static const char *const verbs[] = {"start", "stop", "restart", "roll"};
    struct errand *errand = new_errand(kind);
    struct targets targets = {errand->targets, second ? 2 : 1};
    struct reply reply = {on_answer, errand};
    errand->targets[0] = first;
    errand->targets[1] = second;
    errand->grace = grace;
    trace_note("CLIENT %u: %s %s %s", errand->number, verbs[kind], errand->targets[0]->spec->path,
               errand->targets[1] ? errand->targets[1]->spec->path : "");
    checker_see_errand(errand);
    if (kind == ERRAND_START)
        sent(errand, core_start(machine.core, targets, reply));
    else if (kind == ERRAND_STOP)
        sent(errand, core_stop(machine.core, targets, errand->grace, reply));
    else if (kind == ERRAND_RESTART)
        sent(errand, core_restart(machine.core, targets, reply));
    else
        sent(errand, core_restart_rolling(machine.core, targets, reply));
}

static void ask_about_members(enum errand_kind kind)
{
    struct member *first = pick_member();
    struct member *second = one_in(5) ? pick_member() : NULL;
    bool names_grace = kind == ERRAND_STOP && one_in(8);
    ask(kind, first, second,
        names_grace ? ONE_OF(usec_t, 0, 200 * MILLISECOND, 9 * SECOND) : NEVER);
}

/* Only the core is to run out of memory. */
static struct spec *build(struct blueprint *drawn)
{
    unsigned rate = chance_of_no_memory(0);
    struct spec *spec = blueprint_build(drawn);
    chance_of_no_memory(rate);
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
    struct errand *errand = new_errand(ERRAND_RELOAD);
    unsigned changes = 0;
    trace_note("CLIENT %u: reload", errand->number);
    blueprint_edit(&blueprint);
    errand->spec = reloaded[errand->number] = build(&blueprint);
    core_diff_reload(machine.core, errand->spec, count_change, &changes);
    trace_note("  that makes %u changes", changes);
    checker_see_errand(errand);
    sent(errand,
         core_reload(machine.core, reloaded[errand->number], (struct reply){on_answer, errand}));
}

static void attach(void)
{
    static struct blueprint guest;
    struct member *scope = pick_member();
    while (scope->spec->kind != SPEC_SCOPE || strlen(scope->spec->path) > MOST_GUEST_PATH)
        scope = scope->parent;
    struct errand *errand = new_errand(ERRAND_ATTACH);
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "%s%s%u", scope->parent ? scope->spec->path : "",
             scope->parent ? "/" : "", errand->number);
    trace_note("CLIENT %u: attach", errand->number);
    blueprint_draw_guest(&guest, path);
    struct spec *spec = build(&guest);
    checker_see_errand(errand);
    sent(errand, core_add_transient(scope, spec, (struct reply){on_answer, errand}));
    errand->targets[1] = errand->request ? request_transient(errand->request) : NULL;
    spec_release(spec);
}

static void lose_client(void)
{
    struct errand *errand = &errands[chance_below(errand_count + 1)];
    if (!errand->open || errand->kind != ERRAND_ATTACH)
        return;
    trace_note("CLIENT %u vanishes", errand->number);
    checker_see_vanishing(errand);
    request_abandon(errand->request);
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
            checker_see_knock(member);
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
    member_find_unhealthy(core_root(machine.core));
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
    static void (*const others[])(void) = {reload, reload, attach, attach,  lose_client,
                                           crash,  crash,  crash,  trigger, look_at_everything};
    if (one_in(60))
        pause_daemon();
    else if (chance_below(5) < 2)
        ask_about_members(ONE_OF(enum errand_kind, ERRAND_START, ERRAND_START, ERRAND_STOP,
                                 ERRAND_STOP, ERRAND_RESTART, ERRAND_ROLLING));
    else
        others[chance_below(COUNT_OF(others))]();
}

/* From no step at all, through a few of them, to a long while. */
static void wait_for_next_action(unsigned haste)
{
    if (chance_below(4) >= haste)
        let_pass(ONE_OF(usec_t, 2 * SECOND, 15 * SECOND));
    else if (one_in(3))
        run_core(chance_below(6));
    else
        let_pass(ONE_OF(usec_t, 0, MILLISECOND, 20 * MILLISECOND, 400 * MILLISECOND));
}

static void shut_down(void)
{
    trace_note("SHUTDOWN");
    checker_see_shutdown(false);
    core_shutdown(machine.core, CAUSE_SIGNAL, SIGTERM);
    for (uint32_t left = chance_below(3); left && !is_over(); left--) {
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
        weather_break(need);
        machine_end(&machine, process, SIGSEGV);
        let_pass(20 * MILLISECOND);
        if (!is_over())
            ask(ERRAND_RESTART, member, NULL, NEVER);
        let_pass(4 * MINUTE);
        checker_see_lull();
        return;
    }
}

/* The second stop finds some members down already. Its grace must not outlast it. */
static void hurry_a_stop(void)
{
    struct member *scope = pick_member()->parent;
    if (!scope || !scope->parent || member_is_transient(scope))
        return;
    ask(ERRAND_STOP, scope, NULL, NEVER);
    let_pass(MILLISECOND);
    if (!is_over())
        ask(ERRAND_STOP, scope, NULL, 0);
    let_pass(15 * SECOND);
    if (!is_over())
        ask(ERRAND_START, scope, NULL, NEVER);
    let_pass(15 * SECOND);
}

/* A start that fails at its last member has several others to take back. */
static void fail_a_start(void)
{
    struct member *member = pick_member(), *other = pick_member();
    struct spec_nodes needs = member->spec->links->needs;
    if (!needs.count || member_is_transient(member) || member_is_transient(other) || !other->parent)
        return;
    ask(ERRAND_STOP, core_find(machine.core, needs.items[0]->path), other, NEVER);
    let_pass(15 * SECOND);
    weather_break(member);
    if (!is_over())
        ask(ERRAND_START, member, other, NEVER);
    let_pass(15 * SECOND);
}

static void live(unsigned trouble)
{
    unsigned haste = chance_below(5);
    core_boot(machine.core);
    wait_for_next_action(haste);
    for (uint32_t left = chance_below(MOST_ACTIONS); left && !is_over(); left--) {
        act();
        wait_for_next_action(haste);
    }
    if (one_in(3) && !is_over()) {
        trace_note("FAIR WEATHER");
        weather_set(&machine, 0);
        let_pass(4 * MINUTE);
        checker_see_fair_weather();
        if (!is_over())
            break_a_need();
        weather_set(&machine, 0);
        if (!is_over())
            hurry_a_stop();
        if (!is_over())
            fail_a_start();
        weather_set(&machine, trouble);
    }
    if (!is_over())
        shut_down();
}

bool history_run(uint64_t seed, bool traced)
{
    chance_seed(seed);
    machine_init(&machine, &script);
    trace_begin(&machine, traced);
    errand_count = runs = 0;
    unsigned trouble = ONE_OF(unsigned, 0, 4, 12, 12, 40);
    bool loses_memory = one_in(8);
    weather_set(&machine, trouble);

    blueprint_draw(&blueprint);
    struct spec *spec = build(&blueprint);
    machine.core = core_new(spec, &machine.host);
    spec_release(spec);
    checker_begin(&machine, loses_memory);
    chance_of_no_memory(loses_memory ? 6 : 0);
    live(trouble);
    chance_of_no_memory(0);

    checker_see_finish();
    core_free(machine.core);
    checker_end();
    for (unsigned i = 0; i < errand_count; i++)
        if (errands[i].kind == ERRAND_RELOAD)
            spec_release(reloaded[i]);
    return !trace_has_violation();
}
