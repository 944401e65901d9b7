#include "core/health.h"
#include "core_fixture.h"

#include "base/buffer.h"
#include "core/snapshot.h"

#include <signal.h>

FIXTURE(NULL, core_fixture_teardown)

TEST(what_starts_by_hand_goes_on_top_with_its_needs)
{
    boot(SERVICE("lazy", "run") LAZY SERVICE("user", "run") LAZY KEY("needs = lazy")
             SERVICE("z", "run"));
    EXPECT_DONE(ask_start("user"));
    shut_down();
    EXPECT(happened(), "+z +lazy +user -user -lazy -z");
}

TEST(being_needed_outranks_starting_late)
{
    boot(SERVICE("tools/cache", "run") SCOPE("tools") LAZY SERVICE("app/web", "run")
             SERVICE("app/report", "run") LAZY KEY("needs = tools/cache"));
    EXPECT_DONE(ask_start("app/report"));
    shut_down();
    EXPECT(happened(), "+app/web +tools/cache +app/report -app/report -app/web -tools/cache");
}

TEST(a_failed_start_undoes_only_its_own)
{
    boot_quietly(SERVICE("db", "run") SERVICE("lazy", "run") LAZY SERVICE("bad", "missing")
                     LAZY KEY("needs = lazy db"));
    EXPECT(ask_start("bad")->cause, "bad:spawn_failed");
    EXPECT(happened(), "+lazy +bad -lazy");
    EXPECT(state_of("/"), "active");
}

TEST(a_stop_takes_what_needs_it_first_and_delays_no_other)
{
    boot_quietly(SERVICE("data/db", "run") SERVICE("other", "run") SERVICE("app/web", "slow")
                     KEY("needs = data/db"));
    const struct answer *stop = ask_stop("data", NEVER);
    EXPECT(wait_of("data/db"), "app/web to stop");
    EXPECT_DONE(ask_restart("other"));
    pass(2 * SECOND);
    EXPECT_DONE(stop);
    EXPECT(happened(), "-app/web -other +other -data/db");
}

TEST(a_restart_brings_back_what_needs_it_in_its_place)
{
    boot_quietly(SERVICE("db", "run") SERVICE("app", "run") KEY("needs = db") SERVICE("z", "run"));
    EXPECT_DONE(ask_restart("db"));
    shut_down();
    EXPECT(happened(), "-app -db +db +app -z -app -db");
}

TEST(a_stop_or_restart_cuts_a_start_short)
{
    boot(SERVICE("a", "run") LAZY KEY("ready = notify"));
    const struct answer *first = ask_start("a"), *restart = ask_restart("a");
    EXPECT(first->cause, "a:cancelled");
    EXPECT_DONE(ask_stop("a", NEVER));
    EXPECT(restart->cause, "a:cancelled");
    const struct answer *last = ask_start("a");
    announce_ready("a");
    EXPECT_DONE(last);
    EXPECT(happened(), "+a -a +a -a +a");
}

TEST(a_start_waits_for_the_stop_under_way)
{
    boot_quietly(SERVICE("a", "slow"));
    ask_stop("a", NEVER);
    const struct answer *start = ask_start("a");
    ck_assert(!start->came);
    pass(2 * SECOND);
    EXPECT_DONE(start);
    EXPECT(happened(), "-a +a");
}

TEST(a_start_cuts_a_delay_short_and_runs_a_done_job_again)
{
    boot_quietly(JOB("j", "run") KEY("cleanup = undo") SERVICE("a", "run")
                     KEY("restart_delay = 1h"));
    crash("a");
    EXPECT_DONE(ask_start("a"));
    EXPECT_DONE(ask_start("j"));
    EXPECT(happened(), "+a j:undo +j");
}

TEST(a_disposed_scope_refuses_transients_until_it_is_opened_afresh)
{
    boot_quietly(SERVICE("s/a", "run") SERVICE("s/b", "run"));
    ask_stop("s", NEVER);
    EXPECT(ask_exec("s", "s/x", "run", false)->cause, "s:scope_disposed");
    EXPECT(ask_rolling("s")->cause, "s:not_running");
    EXPECT_DONE(ask_start("s/b"));
    EXPECT(happened(), "-s/b -s/a +s/b");
    ck_assert_int_eq(ask_exec("s", "s/x", "fails", false)->exit_status, 3);
    EXPECT(state_of("s"), "active");
    ck_assert_ptr_null(core_find(machine.core, "s/x"));
}

TEST(transients_stop_first_and_may_drain)
{
    boot_quietly(SERVICE("a", "run"));
    const struct answer *drained = ask_exec("/", "x", "slow", true),
                        *plain = ask_exec("/", "y", "slow", false);
    shut_down();
    pass(2 * SECOND);
    EXPECT(happened(), "+x +y -y -a");
    ck_assert_int_eq(drained->exit_status, 0);
    ck_assert_int_eq(plain->exit_status, 143);
}

TEST(a_transient_ends_with_its_client)
{
    boot("");
    request_abandon(ask_exec("/", "x", "slow", true)->request);
    pass(10 * MILLISECOND);
    EXPECT(happened(), "+x -x");
    ck_assert_ptr_null(core_find(machine.core, "x"));
}

TEST(a_rolling_restart_halts_at_the_first_failure)
{
    boot(SERVICE("w", "run") KEY("instances = 3") KEY("ready = delay:1s"));
    pass(SECOND);
    happened();
    const struct answer *rolling = ask_rolling("w");
    EXPECT(happened(), "-w/1 +w/1");
    pass(SECOND);
    crash("w/2");
    EXPECT(rolling->cause, "w/2:exited");
    EXPECT(happened(), "-w/2 +w/2");
    EXPECT(state_of("w/3"), "running");
}

TEST(a_connection_starts_what_stands_by)
{
    boot(SERVICE("a", "run") LAZY KEY("listen = unix:/s"));
    EXPECT(wait_of("a"), "a connection");
    member_connected(at("a"));
    pass(SECOND);
    exit_with("a", 0);
    EXPECT(happened(), "+a");
    ck_assert(member_stands_by(at("a")));
}

#define BEFORE SERVICE("same", "run") SERVICE("gone", "run") SERVICE("changed", "run")

static void add_change(void *context, enum change change, const struct spec_node *node)
{
    buffer_printf(context, "%c%s ", "-+*="[change], node -> path);
}

TEST(a_reload_touches_only_what_differs)
{
    const char *after =
        SERVICE("same", "run") KEY("grace = 1s") SERVICE("new", "run") SERVICE("changed", "run2");
    boot_quietly(BEFORE);
    struct buffer plan = {0};
    struct spec *spec = spec_of(after);
    core_diff_reload(machine.core, spec, false, add_change, &plan);
    EXPECT(buffer_text(&plan), "-gone =same +new *changed ");
    spec_release(spec);
    buffer_free(&plan);

    EXPECT_DONE(ask_reload(after));
    EXPECT(happened(), "-changed -gone +new +changed");
    shut_down();
    EXPECT(happened(), "-changed -new -same");
}

TEST(a_reload_that_fails_puts_the_old_tree_back)
{
    boot_quietly(BEFORE);
    const struct answer *reload =
        ask_reload(SERVICE("same", "run") SERVICE("new", "run") SERVICE("changed", "missing"));
    EXPECT(reload->cause, "changed:spawn_failed");
    EXPECT(happened(), "-changed -gone +new +changed -new +gone +changed");
    EXPECT(at("changed")->spec->argv[0], "run");
    EXPECT(state_of("changed"), "running");
}

TEST(a_shutdown_wins_over_a_reload)
{
    boot_quietly(SERVICE("a", "run") SERVICE("b", "slow"));
    const struct answer *reload = ask_reload(SERVICE("a", "run2") SERVICE("b", "slow2"));
    shut_down();
    pass(2 * SECOND);
    EXPECT(reload->cause, "/:cancelled");
    EXPECT(happened(), "-b -a");
}

TEST(a_reload_mends_a_start_that_is_stuck)
{
    boot(SERVICE("a", "missing") KEY("start_retries = forever") KEY("restart_delay = 1h")
             SERVICE("b", "run"));
    EXPECT_DONE(ask_reload(SERVICE("a", "run") SERVICE("b", "run")));
    EXPECT(happened(), "+a +a +b");
}

TEST(a_reload_changes_timers_without_a_restart)
{
    boot_quietly(SERVICE("a", "run") JOB("j", "run") KEY("every = 1h"));
    EXPECT_DONE(ask_reload(SERVICE("a", "run") KEY("health = unix:/s") KEY("health_failures = 1")
                               JOB("j", "run") KEY("every = 6s")));
    probes_pass = false;
    pass(11 * SECOND);
    EXPECT(happened(), "+j -a +a");
}

TEST(a_reload_does_not_put_off_the_checks_that_it_leaves_alone)
{
    const char *ini = SERVICE("a", "run") KEY("watchdog = 1s");
    boot_quietly(ini);
    pass(700 * MILLISECOND);
    EXPECT_DONE(ask_reload(ini));
    pass(200 * MILLISECOND);
    EXPECT(errors(), "a:watchdog:failure");
}

TEST(a_health_check_that_is_removed_no_longer_counts)
{
    boot(SERVICE("a", "run") KEY("health = unix:/s"));
    probes_pass = false;
    pass(11 * SECOND);
    ck_assert_ptr_eq(health_find(at("/"), false), at("a"));
    EXPECT_DONE(ask_reload(SERVICE("a", "run")));
    ck_assert_ptr_null(health_find(at("/"), false));
}

static void move_to_a_new_core(void)
{
    struct core *old = machine.core;
    machine.core = core_new(member_spec_owner(core_root(old)), &machine.host);
    MEMBER_EACH_WITHIN (member, core_root(old)) {
        struct member *heir = at(member->spec->path);
        struct member_snapshot image = member_save(member);
        ck_assert(member_restore(heir, &image));
        struct process *process = machine_main_of(&machine, member);
        if (process) {
            process->task->stage = TASK_IDLE; /* an exec would leave it behind like this */
            process->member = heir;
            process->task = &heir->main;
            heir->main.host_data = process;
        }
    }
    core_free(old);
    core_resume(machine.core);
}

TEST(a_snapshot_keeps_places_timers_and_history)
{
    boot(SERVICE("late", "run") LAZY SERVICE("a", "run") KEY("restart_delay = 5s")
             KEY("restart_limit = 1/1h") SERVICE("b", "slow"));
    ask_start("late");
    ask_restart("b");
    ck_assert_ptr_eq(core_find_busy(machine.core), at("b"));
    pass(2 * SECOND);
    crash("a");
    ck_assert_ptr_null(core_find_busy(machine.core));
    happened();

    move_to_a_new_core();
    pass(4 * SECOND);
    EXPECT(happened(), "");
    pass(SECOND);
    crash("a");
    EXPECT(happened(), "+a -late -b");
    ck_assert(!member_restore(at("a"), &(struct member_snapshot){.stage = STAGE_CLEANING}));
}

TEST(a_snapshot_may_back_off_on_standby_but_not_when_down)
{
    boot(SERVICE("a", "run") LAZY KEY("listen = unix:/s"));
    struct member_snapshot rest = member_save(at("a")), snapshot = rest;
    ck_assert_int_eq(snapshot.desired, DESIRED_STANDBY);
    snapshot.stage = STAGE_BACKOFF;
    ck_assert(member_restore(at("a"), &snapshot));
    snapshot.desired = DESIRED_DOWN;
    ck_assert(!member_restore(at("a"), &snapshot));
    ck_assert(member_restore(at("a"), &rest));
}

TEST(a_signal_that_comes_during_the_spawn_is_not_lost)
{
    boot_quietly(SERVICE("a", "sluggish"));
    ck_assert_int_eq(core_signal(at("a"), SIGUSR1, TARGET_MAIN), 1);
    EXPECT(happened(), "");
    pass(SECOND);
    EXPECT(happened(), "-a");
}

#define REOPENING(command)                                                                \
    ROOT KEY("strategy = rest-for-one") SERVICE("first", "run") KEY("restart_delay = 1s") \
        SCOPE("s/late") LAZY SERVICE("s/late/a", command) SERVICE("s/b", command)

TEST(a_late_member_stays_on_top_in_a_scope_that_a_reload_opens_again)
{
    boot(REOPENING("run"));
    ask_start("s/late");
    crash("first");
    happened();
    const struct answer *reload = ask_reload(REOPENING("run2"));
    pass(SECOND);
    EXPECT_DONE(reload);
    EXPECT(happened(), "+first +s/b +s/late/a");
}

TEST(what_waits_for_its_turn_to_stop_is_closed_with_its_scope)
{
    boot_quietly(SCOPE("s") KEY("recover = yes") KEY("cleanup = slow") SERVICE("s/t/a", "run")
                     KEY("restart = never") SERVICE("user", "slow") KEY("needs = s/t/a"));
    crash("s/t/a");
    ask_stop("s/t/a", NEVER);
    ck_assert(at("s/t/a")->open);
    ask_stop("s", NEVER);
    ck_assert(!at("s/t")->open);
    ck_assert(!at("s/t/a")->open);
}

#define UNAWAITED KEY("ready = notify") KEY("await_ready = no")
#define TIMES_OUT KEY("ready = notify") KEY("start_timeout = 1s") KEY("start_retries = 0")
#define ALL_WITH_X ROOT KEY("strategy = one-for-all") SERVICE("x", "run") UNAWAITED

static void expect_restart_of_x_to_fail_by(const char *sibling, const char *cause)
{
    announce_ready("x");
    announce_ready(sibling);
    const struct answer *restart = ask_restart("x");
    crash(sibling);
    ck_assert(!restart->came);
    pass(3 * SECOND);
    EXPECT(outcome_of(restart), cause);
}

TEST(a_request_does_not_wait_for_what_each_try_of_a_sibling_stops)
{
    boot(ALL_WITH_X SERVICE("y", "run") TIMES_OUT);
    expect_restart_of_x_to_fail_by("y", "y:start_timeout");
}

TEST(a_request_does_not_wait_for_what_each_recovery_of_a_sibling_stops)
{
    boot(ALL_WITH_X SCOPE("s") KEY("recover = yes") SERVICE("s/y", "run")
             TIMES_OUT KEY("restart = never"));
    expect_restart_of_x_to_fail_by("s/y", "s/y:start_timeout");
}

TEST(a_request_does_not_wait_for_what_each_try_of_a_job_stops)
{
    boot(ALL_WITH_X JOB("j", "slow") KEY("start_retries = 5") SERVICE("y", "run"));
    announce_ready("x");
    pass(2 * SECOND);
    const struct answer *restart = ask_restart("x");
    crash("y");
    pass(SECOND);
    ck_assert(!restart->came);
    crash("j");
    EXPECT(outcome_of(restart), "j:exited");
}

#define BEHIND_FIRST(database)                                                            \
    ROOT KEY("strategy = rest-for-one") SERVICE("first", "run") KEY("restart_delay = 1s") \
        SERVICE("db", database) UNAWAITED SERVICE("web", "run") KEY("needs = db")

static void leave_db_and_web_waiting(void)
{
    boot(BEHIND_FIRST("run"));
    announce_ready("db");
    crash("first");
    happened();
}

static void expect_web_to_wait_for_db(const struct answer *answer)
{
    pass(2 * SECOND);
    EXPECT(happened(), "+first +db");
    announce_ready("db");
    EXPECT(happened(), "+web");
    EXPECT_DONE(answer);
}

TEST(a_restart_takes_along_a_dependent_that_waits_to_be_restarted)
{
    leave_db_and_web_waiting();
    expect_web_to_wait_for_db(ask_restart("db"));
}

TEST(a_reload_takes_along_a_dependent_that_waits_to_be_restarted)
{
    leave_db_and_web_waiting();
    expect_web_to_wait_for_db(ask_reload(BEHIND_FIRST("run2")));
}

TEST(a_restart_by_overlap_gives_a_new_run_to_a_service_that_ends_just_then)
{
    boot_quietly(SERVICE("a", "run") KEY("overlap = yes") KEY("ready = notify"));
    announce_ready("a");
    machine_end(&machine, machine_main_of(&machine, at("a")), 0);
    const struct answer *restart = ask_restart("a");
    EXPECT(happened(), "+a");
    ck_assert(at("a")->open && !restart->came);
    announce_ready("a");
    EXPECT_DONE(restart);
}

#define PARALLEL_WITH(database)                                                  \
    ROOT KEY("order = parallel") SERVICE("db", database) SERVICE("first", "run") \
        KEY("ready = notify") SERVICE("web", "run")

TEST(a_reload_holds_back_what_has_yet_to_start_and_will_need_what_it_restarts)
{
    boot_quietly(PARALLEL_WITH("slow") KEY("needs = first"));
    const struct answer *reload = ask_reload(PARALLEL_WITH("run") KEY("needs = first db"));
    announce_ready("first");
    pass(3 * SECOND);
    EXPECT(happened(), "-db +db +web");
    EXPECT_DONE(reload);
}

#define NEVER_READY(path) SERVICE(path, "run") KEY("ready = notify") KEY("start_retries = 0")
#define RECOVERING SCOPE("s") KEY("recover = yes") SERVICE("s/a", "slow") NEVER_READY("s/b")

TEST(a_rollback_removes_a_member_whose_scope_is_down_within_one_that_is_stopping)
{
    boot(RECOVERING SCOPE("s/inner") LAZY);
    const struct answer *reload = ask_reload(RECOVERING SERVICE("s/inner/new", "run"));
    crash("s/b");
    pass(3 * SECOND);
    EXPECT(outcome_of(reload), "s/b:exited");
    ck_assert_ptr_null(core_find(machine.core, "s/inner/new"));
}
