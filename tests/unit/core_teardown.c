#include "core_fixture.h"

#include <string.h>

FIXTURE(NULL, core_fixture_teardown)

TEST(stops_in_reverse_through_nested_scopes)
{
    boot(SERVICE("data/db", "run") SERVICE("app/web", "run") SERVICE("data/cache", "run"));
    EXPECT(happened(), "+data/db +data/cache +app/web");
    EXPECT(state_of("/"), "active");
    shut_down();
    EXPECT(happened(), "-app/web -data/cache -data/db");
    ck_assert(core_finished(machine.core));
    ck_assert_int_eq(core_exit_status(machine.core), 0);
}

TEST(nests_32_deep)
{
    boot(SERVICE("first", "run")
             SERVICE("a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/z", "slow"));
    shut_down();
    EXPECT(state_of("first"), "running");
    pass(2 * SECOND);
    ck_assert(core_finished(machine.core));
}

TEST(a_parallel_scope_stops_together_but_for_needs)
{
    boot(ROOT KEY("order = parallel") SERVICE("a", "slow") KEY("needs = c") SERVICE("b", "slow")
             SERVICE("c", "run") KEY("ready = notify"));
    EXPECT(happened(), "+b +c");
    EXPECT(wait_of("a"), "c to be ready");
    announce_ready("c");
    EXPECT(happened(), "+a");
    shut_down();
    EXPECT(happened(), "-a -b");
    EXPECT(wait_of("c"), "a to stop");
    pass(2 * SECOND);
    EXPECT(happened(), "-c");
}

TEST(grace_is_a_ceiling)
{
    boot_quietly(SERVICE("db", "run") SERVICE("app", "stubborn"));
    shut_down();
    EXPECT(wait_of("app"), "its process to exit");
    pass(4899 * MILLISECOND);
    EXPECT(happened(), "-app");
    pass(5 * MILLISECOND);
    EXPECT(happened(), "!app -db");
    EXPECT(errors(), "app:grace_exceeded:signal");
    ck_assert(core_finished(machine.core));
    ck_assert_int_eq(core_exit_status(machine.core), 0);
}

TEST(no_grace_kills_at_once_and_still_cleans_up)
{
    boot_quietly(SERVICE("a", "run") KEY("grace = 0") KEY("cleanup = slow"));
    shut_down();
    pass(2 * SECOND);
    EXPECT(happened(), "!a a:slow");
    EXPECT(errors(), "a:grace_exceeded:signal");
}

TEST(leftovers_get_the_signal_and_hold_up_the_restart)
{
    boot_quietly(SERVICE("a", "leaves"));
    crash("a");
    EXPECT(happened(), "~a");
    EXPECT(wait_of("a"), "what it left behind to exit");
    pass(SECOND);
    EXPECT(happened(), "+a");
}

TEST(a_process_that_will_not_die_is_reported_and_passed)
{
    boot_quietly(SERVICE("db", "run") SERVICE("app", "immortal"));
    shut_down();
    pass(6 * SECOND);
    EXPECT(wait_of("app"), "SIGKILL to take effect");
    pass(3 * SECOND);
    EXPECT(happened(), "-app !app -db");
    EXPECT(errors(), "app:grace_exceeded:signal app:unkillable:signal");
    ck_assert_int_eq(core_exit_status(machine.core), 1);
}

TEST(a_service_does_not_start_beside_its_own_undead_process)
{
    boot_quietly(SERVICE("app", "immortal"));
    const struct answer *stop = ask_stop("app", NEVER);
    pass(9 * SECOND);
    EXPECT(stop->cause, "app:unkillable");
    EXPECT(ask_start("app")->cause, "app:spawn_failed");
    pass(MINUTE);
    EXPECT_DONE(ask_start("app"));
}

TEST(a_deadline_kills_the_rest_and_reports_skipped_hooks)
{
    boot_quietly(SERVICE("first", "run") SCOPE("s") KEY("deadline = 1s") KEY("on_dispose = run")
                     SERVICE("s/a", "run") KEY("cleanup = run") SERVICE("s/b", "stubborn"));
    shut_down();
    pass(SECOND);
    EXPECT(happened(), "-s/b !s/b !s/a -first");
    EXPECT(errors(),
           "s:deadline_exceeded:signal s/b:grace_exceeded:signal s/a:grace_exceeded:signal "
           "s/a:hook_skipped:signal s:hook_skipped:signal");
}

TEST(a_kill_ends_everything_at_once)
{
    boot_quietly(SERVICE("a", "stubborn") SERVICE("b", "stubborn"));
    shut_down();
    core_kill(machine.core);
    pass(10 * MILLISECOND);
    EXPECT(happened(), "-b !b !a");
    ck_assert(core_finished(machine.core));
}

TEST(a_shutdown_cancels_what_has_not_started)
{
    boot(JOB("migrate", "slow") SERVICE("b", "run") KEY("cleanup = run"));
    EXPECT(wait_of("b"), "migrate to finish");
    shut_down();
    EXPECT(happened(), "+migrate -migrate");
    ck_assert(core_finished(machine.core));
}

TEST(nothing_restarts_in_a_disposing_scope)
{
    boot_quietly(SERVICE("db", "run") SERVICE("app", "slow"));
    shut_down();
    crash("db");
    EXPECT(ask_start("db")->cause, "/:scope_disposing");
    EXPECT(ask_exec("/", "x", "run", false)->cause, "/:scope_disposing");
    pass(2 * SECOND);
    EXPECT(happened(), "-app");
}

TEST(a_second_stop_joins_the_first)
{
    boot_quietly(SERVICE("s/a", "stubborn") SERVICE("s/b", "run") KEY("cleanup = fails"));
    const struct answer *first = ask_stop("s", NEVER), *longer = ask_stop("s", MINUTE);
    const struct answer *shorter = ask_stop("s", SECOND);
    pass(SECOND);
    EXPECT(happened(), "-s/b s/b:fails -s/a !s/a");
    EXPECT(first->errors, "s/b:cleanup_failed:manual s/a:grace_exceeded:manual");
    EXPECT(first->cause, "s/b:cleanup_failed");
    EXPECT(longer->errors, first->errors);
    EXPECT(shorter->cause, first->cause);
    EXPECT(state_of("s"), "disposed");
}

TEST(hooks_run_together_and_then_cleanups_in_reverse)
{
    boot_quietly(SCOPE("s") KEY("on_dispose = slow1") KEY("on_dispose = stubborn")
                     KEY("cleanup = first") KEY("cleanup = fails") JOB("s/make", "run")
                         KEY("cleanup = unmake") SERVICE("s/a", "run"));
    shut_down();
    EXPECT(happened(), "-s/a s/make:unmake s:slow1 s:stubborn");
    ck_assert(strstr(wait_of("s"), "its on_dispose command"));
    pass(5 * SECOND);
    EXPECT(happened(), "s:fails s:first");
    EXPECT(errors(), "s:hook_failed:signal s:cleanup_failed:signal");
    ck_assert_int_eq(core_exit_status(machine.core), 1);
}

TEST(the_signal_has_a_whole_grace_after_a_stop_command_that_hangs)
{
    boot_quietly(SERVICE("a", "slow") KEY("stop_command = stubborn") KEY("grace = 3s"));
    ask_stop("a", NEVER);
    pass(6 * SECOND);
    EXPECT(state_of("a"), "stopped");
    EXPECT(errors(), "a:stop_command_failed:manual");
}

static const struct {
    usec_t clients_grace;
    const char *errors;
} extended_stops[] = {{NEVER, ""}, {SECOND, "a:grace_exceeded:manual"}};

TEST_EACH(a_service_can_ask_for_more_time_to_stop, extended_stops)
{
    boot(SERVICE("a", "slow") KEY("ready = notify") KEY("grace = 1s"));
    announce_ready("a");
    ask_stop("a", extended_stops[row].clients_grace);
    member_extend_timeout(at("a"), 3 * SECOND);
    pass(3 * SECOND);
    EXPECT(state_of("a"), "stopped");
    EXPECT(errors(), extended_stops[row].errors);
}

TEST(the_signal_follows_a_stop_command_that_fails)
{
    boot_quietly(SERVICE("a", "run") KEY("stop_command = fails") SERVICE("b", "run")
                     KEY("stop_command = asks"));
    shut_down();
    EXPECT(happened(), "b:asks");
    exit_with("b", 0);
    EXPECT(happened(), "a:fails -a");
    EXPECT(errors(), "a:stop_command_failed:signal");
}

TEST(a_drained_service_gets_no_signal)
{
    boot_quietly(SERVICE("a", "run") KEY("stop_signal = none"));
    shut_down();
    exit_with("a", 0);
    EXPECT(happened(), "");
    ck_assert(core_finished(machine.core));
}

TEST(on_error_runs_beside_the_teardown_and_its_failure_is_only_logged)
{
    boot_quietly(ROOT KEY("on_error = stubborn") SERVICE("db", "run") SERVICE("app", "run")
                     KEY("grace = 0"));
    shut_down();
    EXPECT(happened(), "!app /:stubborn -db");
    ck_assert(!core_finished(machine.core));
    pass(5 * SECOND);
    EXPECT(errors(), "app:grace_exceeded:signal /:on_error_failed:signal");
    ck_assert(core_finished(machine.core));
    ck_assert_int_eq(core_exit_status(machine.core), 0);
}

TEST(a_storm_of_errors_runs_few_on_error_commands_at_once)
{
    boot_quietly(ROOT KEY("on_error = stubborn"));
    for (int i = 0; i < 2000; i++)
        core_report(at("/"), FAULT_LOG_FAILED, "full");
    pass(SECOND);
    ck_assert_int_eq(machine.process_count, 16);
    shut_down();
    pass(5 * SECOND);
    ck_assert(core_finished(machine.core));
}
