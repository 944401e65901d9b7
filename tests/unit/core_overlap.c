/* Requests that overlap with each other, or with failures that they did not cause. */
#include "core_fixture.h"

FIXTURE(NULL, core_fixture_teardown)

TEST(a_short_grace_is_for_one_stop_only)
{
    boot(SERVICE("s/inner/a", "slow") SERVICE("s/inner/b", "run"));
    ask_stop("s/inner", NEVER);
    EXPECT_DONE(ask_stop("s", 0));
    ask_start("s");
    happened();
    EXPECT_DONE(ask_stop("s/inner/b", NEVER));
    EXPECT(happened(), "-s/inner/b");
}

TEST(a_stop_cancels_a_start_that_has_yet_to_begin)
{
    boot_quietly(SERVICE("a", "slow"));
    ask_stop("a", NEVER);
    const struct answer *start = ask_start("a"), *stop = ask_stop("a", NEVER);
    EXPECT(outcome_of(start), "a:cancelled");
    pass(3 * SECOND);
    EXPECT_DONE(stop);
    EXPECT(happened(), "-a");
}

TEST(a_rolling_restart_halts_before_what_is_stopped_meanwhile)
{
    boot_quietly(SERVICE("w/1", "slow") SERVICE("w/2", "run") SERVICE("w/3", "run"));
    const struct answer *rolling = ask_rolling("w");
    ask_stop("w/2", NEVER);
    pass(3 * SECOND);
    EXPECT(outcome_of(rolling), "w/2:cancelled");
    EXPECT(happened(), "-w/1 -w/2 +w/1");
}

#define DB SERVICE("db", "run") KEY("ready = notify") KEY("start_timeout = 1s")
#define APP(command) SERVICE("app", command) KEY("needs = db")

/* It has worked once, so it is restarted for ever. */
static void lose_db(void)
{
    announce_ready("db");
    crash("db");
    happened();
}

TEST(a_start_gives_up_on_a_need_that_does_not_come_back)
{
    boot(DB APP("run") LAZY);
    lose_db();
    const struct answer *start = ask_start("app");
    EXPECT(wait_of("app"), "db to be ready");
    pass(SECOND);
    EXPECT(outcome_of(start), "db:start_timeout");
    EXPECT(state_of("app"), "stopped");
}

static const struct answer *(*const restarts[])(const char *) = {ask_restart, ask_rolling};

TEST_EACH(so_does_a_restart_and_its_member_follows_later, restarts)
{
    boot(DB APP("run"));
    lose_db();
    const struct answer *restart = restarts[row]("app");
    pass(SECOND);
    EXPECT(outcome_of(restart), "db:start_timeout");
    announce_ready("db");
    EXPECT(state_of("app"), "running");
}

TEST(a_reload_gives_up_on_a_lost_need_and_the_next_can_mend_it)
{
    boot(DB APP("run"));
    lose_db();
    const struct answer *reload = ask_reload(DB APP("run2"));
    pass(3 * SECOND);
    EXPECT(outcome_of(reload), "db:rollback_failed");
    EXPECT_DONE(ask_reload(SERVICE("db", "run2") APP("run")));
    EXPECT(state_of("app"), "running");
}

TEST(a_start_gives_up_on_a_scope_that_keeps_failing)
{
    boot(SCOPE("s") KEY("recover = yes") SERVICE("s/a", "missing") SERVICE("s/b", "run"));
    const struct answer *start = ask_start("s/b");
    pass(SECOND);
    EXPECT(outcome_of(start), "s/a:spawn_failed");
}

TEST(a_start_does_not_fail_by_the_end_of_the_run_before)
{
    boot(SERVICE("a", "run") KEY("cleanup = stubborn"));
    crash("a");
    const struct answer *start = ask_start("a");
    pass(6 * SECOND);
    EXPECT_DONE(start);
}

TEST(a_start_goes_on_waiting_when_a_strategy_restarts_its_target)
{
    boot(ROOT KEY("strategy = one-for-all") SERVICE("a", "run") DB);
    lose_db();
    const struct answer *start = ask_start("db");
    crash("a");
    EXPECT(outcome_of(start), "no answer");
    announce_ready("db");
    EXPECT_DONE(start);
}

TEST_EACH(a_leader_that_fails_to_restart_ends_its_scope, restarts)
{
    boot(SERVICE("a", "run") DB KEY("role = leader"));
    announce_ready("db");
    const struct answer *restart = restarts[row]("db");
    pass(SECOND);
    EXPECT(outcome_of(restart), "db:start_timeout");
    ck_assert_int_eq(member_state(core_root(machine.core)), STATE_FAILED);
    ck_assert(!core_is_shutting_down(machine.core));
}

TEST(a_leader_stopped_while_a_reload_restarts_it_ends_its_scope)
{
    boot(SERVICE("a", "slow") KEY("role = leader"));
    ask_reload(SERVICE("a", "run") KEY("role = leader"));
    ask_stop("a", NEVER);
    pass(2 * SECOND);
    ck_assert(core_finished(machine.core));
}

TEST(a_leader_that_fails_to_start_by_hand_does_not_end_its_scope)
{
    boot(SERVICE("a", "missing") KEY("role = leader") LAZY);
    EXPECT(outcome_of(ask_start("a")), "a:spawn_failed");
    EXPECT(state_of("/"), "active");
}

TEST(stopping_a_leader_that_is_down_does_not_end_its_scope)
{
    boot(SERVICE("db", "run") KEY("role = leader") LAZY APP("missing") LAZY);
    EXPECT(outcome_of(ask_start("app")), "app:spawn_failed");
    EXPECT_DONE(ask_stop("db", NEVER));
    EXPECT(state_of("/"), "active");
}

TEST(a_rollback_leaves_listening_what_was_listening)
{
    boot(SERVICE("db", "run") LAZY KEY("listen = unix:/s") APP("missing") LAZY);
    EXPECT(outcome_of(ask_start("app")), "app:spawn_failed");
    ck_assert(member_stands_by(at("db")));
    EXPECT(outcome_of(ask_reload(SERVICE("db", "run") LAZY KEY("listen = unix:/s") APP("missing"))),
           "app:spawn_failed");
    ck_assert(member_stands_by(at("db")));
    EXPECT(happened(), "+db +app -db +db +app -db");
}

TEST(a_connection_does_not_start_again_what_has_failed_to_start)
{
    boot(SERVICE("db", "missing") LAZY APP("run") LAZY KEY("listen = unix:/s"));
    member_connected(at("app"));
    pass(SECOND);
    ck_assert(!member_stands_by(at("app")));
}

TEST(a_rollback_starts_nothing_in_a_scope_that_was_stopped_meanwhile)
{
    boot_quietly(SERVICE("s/a", "run") SERVICE("s/gone", "run"));
    const struct answer *reload = ask_reload(SERVICE("s/a", "run") DB);
    ask_stop("s", NEVER);
    pass(SECOND);
    EXPECT(outcome_of(reload), "db:start_timeout");
    EXPECT(state_of("s/gone"), "stopped");
}

TEST(a_reload_can_open_a_scope_and_change_its_members_at_once)
{
    boot(SCOPE("s") LAZY SERVICE("s/a", "run") SERVICE("s/b", "run"));
    EXPECT_DONE(ask_reload(SERVICE("s/a", "run2") SERVICE("s/b", "run2")));
    EXPECT(happened(), "+s/a +s/b");
}

TEST(a_reload_that_opens_nested_scopes_can_be_rolled_back)
{
    boot(SCOPE("s") LAZY SERVICE("s/t/a", "run") SERVICE("s/t/b", "run"));
    const struct answer *reload =
        ask_reload(SERVICE("s/t/a", "run2") SERVICE("s/t/b", "run2") SERVICE("z", "missing"));
    EXPECT(outcome_of(reload), "z:spawn_failed");
    EXPECT(state_of("s"), "disposed");
}

TEST(a_start_gives_up_behind_a_scope_that_keeps_failing_under_a_strategy)
{
    boot(ROOT KEY("strategy = rest-for-one") SERVICE("bad", "missing") KEY("role = optional") SCOPE(
        "s") KEY("recover = yes") KEY("needs = bad") SERVICE("s/a", "run") SERVICE("z", "run"));
    const struct answer *start = ask_start("z");
    pass(MINUTE);
    EXPECT(outcome_of(start), "s:dependency_failed");
}
