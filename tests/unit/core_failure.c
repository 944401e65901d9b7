#include "core/health.h"
#include "core_fixture.h"

#include "core/lifecycle/restart_policy.h"

FIXTURE(NULL, core_fixture_teardown)

static const struct {
    unsigned step;
    usec_t delay;
} delays[] = {{0, 0},
              {1, 100 * MILLISECOND},
              {2, 200 * MILLISECOND},
              {9, 25600 * MILLISECOND},
              {10, 30 * SECOND},
              {255, 30 * SECOND}};

TEST_EACH(delays_double_up_to_their_limit, delays)
{
    ck_assert_int_eq(restart_policy_delay(&spec_default_policy, delays[row].step),
                     delays[row].delay);
}

static const struct {
    const char *ini;
    int code;
    const char *state;
} exits[] = {
    {SERVICE("a", "run"), 0, "done"},
    {SERVICE("a", "run"), 1, "running"},
    {SERVICE("a", "run") KEY("success_codes = 1"), 1, "done"},
    {SERVICE("a", "run") KEY("restart = always"), 0, "running"},
    {SERVICE("a", "run") KEY("restart = always") KEY("restart_delay = 1s"), 0, "backoff"},
    {SERVICE("a", "run") KEY("restart = never"), 1, "failed"},
};

TEST_EACH(the_policy_says_what_follows_an_exit, exits)
{
    boot(exits[row].ini);
    exit_with("a", exits[row].code);
    EXPECT(state_of("a"), exits[row].state);
}

TEST(a_stable_run_resets_the_delay_and_the_place_is_kept)
{
    boot(SERVICE("db", "run") SERVICE("app", "run"));
    crash("db");
    crash("db");
    crash("db");
    EXPECT(wait_of("db"), "its next try");
    pass(11 * SECOND);
    crash("db");
    ck_assert_int_eq(at("db")->restarts, 4);
    happened();
    shut_down();
    EXPECT(happened(), "-app -db");
}

TEST(a_failed_start_rolls_back_in_reverse)
{
    boot(SERVICE("data/db", "run") KEY("cleanup = fails") JOB("app/migrate", "fails")
             SERVICE("app/web", "run"));
    EXPECT(happened(), "+data/db +app/migrate -data/db data/db:fails");
    EXPECT(errors(), "app/migrate:exited:failure data/db:cleanup_failed:rollback");
    EXPECT(state_of("app"), "failed");
    EXPECT(state_of("data"), "disposed");
    ck_assert_int_eq(core_exit_status(machine.core), 1);
}

TEST(a_failure_deep_down_still_stops_everything_in_reverse)
{
    boot_quietly(SERVICE("data/db", "run") SERVICE("data/cache", "run") KEY("restart_limit = 1/60s")
                     SERVICE("app", "run"));
    crash("data/cache");
    crash("data/cache");
    EXPECT(happened(), "+data/cache -app -data/db");
    EXPECT(errors(), "data/cache:exited:failure data/cache:restart_limit:failure");
}

TEST(restarts_outside_the_window_do_not_count)
{
    boot(SERVICE("a", "run") KEY("restart_limit = 1/60s"));
    crash("a");
    pass(MINUTE);
    crash("a");
    EXPECT(state_of("a"), "running");
}

TEST(retries_are_used_up_before_a_start_fails)
{
    boot(SERVICE("a", "run") KEY("ready = notify") KEY("start_timeout = 1s")
             KEY("start_retries = 1"));
    pass(3 * SECOND);
    EXPECT(happened(), "+a -a +a -a");
    EXPECT(errors(), "a:start_timeout:failure a:start_timeout:failure");
    EXPECT(state_of("/"), "failed");
}

TEST(an_optional_member_fails_alone_but_for_what_needs_it)
{
    boot(SERVICE("a", "missing") KEY("role = optional") SERVICE("b", "run") KEY("role = optional")
             KEY("needs = a") SERVICE("c", "run"));
    EXPECT(happened(), "+a +c");
    EXPECT(errors(), "a:spawn_failed:failure b:dependency_failed:failure");
    ck_assert_ptr_null(health_find(at("/"), false));
    ck_assert_ptr_eq(health_find(at("a"), false), at("a"));
}

static const int leader_codes[] = {0, 7};

TEST_EACH(a_leader_ends_its_scope_with_its_status, leader_codes)
{
    boot_quietly(SERVICE("db", "run") SCOPE("s") KEY("role = leader") SERVICE("s/main", "run")
                     KEY("role = leader"));
    exit_with("s/main", leader_codes[row]);
    EXPECT(happened(), "-db");
    ck_assert(core_finished(machine.core));
    ck_assert_int_eq(core_exit_status(machine.core), leader_codes[row]);
}

TEST(a_leader_stopped_by_a_failure_does_not_hide_it)
{
    boot(SERVICE("db", "run") KEY("restart = never") SERVICE("main", "run") KEY("role = leader"));
    crash("db");
    ck_assert_int_eq(core_exit_status(machine.core), 1);
}

TEST(a_scope_recovers_until_its_limit)
{
    boot_quietly(SCOPE("s") KEY("recover = yes") KEY("restart_limit = 1/60s") KEY("restart = never")
                     SERVICE("s/a", "run") SERVICE("s/b", "run"));
    crash("s/a");
    EXPECT(happened(), "-s/b +s/a +s/b");
    crash("s/a");
    EXPECT(happened(), "-s/b");
    EXPECT(state_of("/"), "failed");
}

static const struct {
    const char *ini, *actions;
} strategies[] = {
#define FOUR SERVICE("a", "run") SERVICE("b", "run") SERVICE("c", "run") SERVICE("d", "run")
    {ROOT KEY("strategy = one-for-one") FOUR, "+b"},
    {ROOT KEY("strategy = rest-for-one") FOUR, "-d -c +b +c +d"},
    {ROOT KEY("strategy = one-for-all") FOUR, "-d -c -a +a +b +c +d"},
};

TEST_EACH(the_strategy_says_who_restarts, strategies)
{
    boot_quietly(strategies[row].ini);
    crash("b");
    EXPECT(happened(), strategies[row].actions);
    EXPECT(state_of("/"), "active");
}

TEST(an_unhealthy_service_is_stopped_gracefully_and_restarted)
{
    boot_quietly(SERVICE("a", "run") KEY("health = unix:/s") KEY("health_failures = 2"));
    probes_pass = false;
    pass(10 * SECOND);
    ck_assert_ptr_eq(health_find(at("/"), false), at("a"));
    EXPECT(happened(), "");
    pass(10 * SECOND);
    EXPECT(happened(), "-a +a");
    EXPECT(errors(), "a:unhealthy:failure");
}

TEST(the_watchdog_wants_a_heartbeat)
{
    boot_quietly(SERVICE("a", "run") KEY("watchdog = 1s"));
    pass(800 * MILLISECOND);
    member_heartbeat(at("a"));
    pass(800 * MILLISECOND);
    EXPECT(happened(), "");
    pass(300 * MILLISECOND);
    EXPECT(happened(), "-a +a");
    EXPECT(errors(), "a:watchdog:failure");
}

static void boot_with_watchdog(const char *ini)
{
    boot(ini);
    announce_ready("a");
    happened();
}

#define WATCHED SERVICE("a", "run") KEY("ready = notify") KEY("watchdog = 1s")

TEST(a_service_sets_its_watchdog_for_one_run)
{
    boot_with_watchdog(WATCHED);
    member_set_watchdog(at("a"), 30 * SECOND);
    pass(20 * SECOND);
    member_heartbeat(at("a"));
    pass(29 * SECOND);
    EXPECT(happened(), "");
    pass(2 * SECOND);
    EXPECT(happened(), "-a +a");
    announce_ready("a");
    pass(2 * SECOND);
    EXPECT(happened(), "-a +a");
    EXPECT(errors(), "a:watchdog:failure a:watchdog:failure");
}

TEST(a_service_can_ask_for_more_time_for_its_next_heartbeat)
{
    boot_with_watchdog(WATCHED);
    member_extend_timeout(at("a"), 5 * SECOND);
    pass(4 * SECOND);
    EXPECT(happened(), "");
    pass(2 * SECOND);
    EXPECT(happened(), "-a +a");
    EXPECT(errors(), "a:watchdog:failure");
}

TEST(a_worker_that_ends_by_design_is_not_backed_off)
{
    boot_quietly(SERVICE("a", "run") KEY("restart = always"));
    for (int i = 0; i < 12; i++) {
        pass(SECOND);
        exit_with("a", 0);
        EXPECT(happened(), "+a");
    }
}

TEST(one_that_succeeds_at_once_runs_once_a_second)
{
    boot_quietly(SERVICE("a", "run") KEY("restart = always"));
    for (int i = 0; i < 12; i++) {
        usec_t started = at("a")->timeline.started;
        exit_with("a", 0);
        while (at("a")->stage != STAGE_RUNNING)
            pass(10 * MILLISECOND);
        usec_t period = at("a")->timeline.started - started;
        ck_assert_int_le(period, SECOND + 10 * MILLISECOND);
        ck_assert(i < 6 || period >= SECOND);
    }
}

TEST(a_service_can_ask_for_more_time_to_start)
{
    boot(SERVICE("a", "run") KEY("ready = notify") KEY("start_timeout = 1s"));
    member_extend_timeout(at("a"), 5 * SECOND);
    pass(4 * SECOND);
    EXPECT(wait_of("a"), "notify");
    announce_ready("a");
    EXPECT(state_of("/"), "active");
}

TEST(status_tells_what_a_probe_has_against_a_start)
{
    probes_pass = false;
    boot(SERVICE("a", "run") KEY("ready = unix:/s"));
    EXPECT(wait_of("a"), "unix:/s (no luck)");
    probes_pass = true;
    pass(15 * MILLISECOND);
    EXPECT(state_of("a"), "running");
}

TEST(a_program_that_daemonises_gets_a_hint)
{
    boot(SERVICE("a", "leaves"));
    exit_with("a", 0);
    EXPECT(errors(), "a:left_processes:failure");
}

TEST(recurring_runs_neither_overlap_nor_catch_up)
{
    boot(JOB("j", "slow") KEY("every = 900ms"));
    EXPECT(wait_of("j"), "its next run");
    pass(3400 * MILLISECOND);
    EXPECT(happened(), "+j");
    pass(200 * MILLISECOND);
    EXPECT(happened(), "+j");
}

TEST(a_recurring_run_cannot_fail_its_scope)
{
    boot(JOB("j", "fails") KEY("cron = * * * * *"));
    member_scheduled(at("j"));
    pass(SECOND);
    EXPECT(errors(), "j:exited:failure");
    EXPECT(state_of("/"), "active");
    EXPECT(state_of("j"), "waiting");
}

TEST(a_job_that_is_stopped_after_a_bad_run_has_not_failed)
{
    boot(JOB("j", "fails") KEY("every = 1s"));
    pass(1500 * MILLISECOND);
    EXPECT_DONE(ask_stop("j", NEVER));
    EXPECT(state_of("j"), "stopped");
    ck_assert_ptr_null(health_find(at("/"), false));
}

TEST(a_scope_that_cannot_open_again_backs_off)
{
    boot(SERVICE("db", "run") KEY("role = optional") KEY("restart = never") SCOPE("s")
             KEY("recover = yes") KEY("needs = db") SERVICE("s/a", "run") KEY("restart = never"));
    pass(MINUTE);
    crash("db");
    machine_end(&machine, machine_main_of(&machine, at("s/a")), 1);
    ck_assert(!core_run(machine.core, 1000));
    EXPECT(wait_of("s"), "its next try");
}

TEST(a_strategy_does_not_cut_a_siblings_delay_short)
{
    boot(ROOT KEY("order = parallel") KEY("strategy = one-for-all") KEY("restart_delay = 1h")
             SERVICE("a", "run") SERVICE("b", "run"));
    crash("a");
    crash("b");
    EXPECT(state_of("a"), "backoff");
}

TEST(a_service_that_is_ready_before_its_spawn_is_answered_does_not_time_out)
{
    boot(SERVICE("a", "sluggish") KEY("ready = notify") KEY("start_timeout = 500ms"));
    announce_ready("a");
    pass(SECOND);
    EXPECT(state_of("a"), "running");
    EXPECT(errors(), "");
}

#define DB \
    SERVICE("db", "run") KEY("role = optional") KEY("ready = notify") KEY("start_retries = 0")
#define WANTS_DB KEY("role = wanted") KEY("needs = db")

static void expect_a_to_back_off(void)
{
    ck_assert_msg(!core_run(machine.core, 1000), "it is tried again without a pause");
    EXPECT(state_of("a"), "backoff");
}

/* Leaves "a" to be started afresh behind a need that has failed. */
static void fail_a_restart_of_db(void)
{
    ask_restart("db");
    machine_end(&machine, machine_main_of(&machine, at("db")), 1);
    expect_a_to_back_off();
}

TEST(a_wanted_service_that_once_ended_well_backs_off_while_its_need_is_down)
{
    boot(DB SERVICE("a", "run") WANTS_DB);
    announce_ready("db");
    pass(2 * SECOND);
    exit_with("a", 0);
    fail_a_restart_of_db();
}

TEST(a_wanted_recurring_job_that_has_yet_to_run_backs_off_while_its_need_is_down)
{
    boot(DB JOB("a", "run") WANTS_DB KEY("every = 1h"));
    announce_ready("db");
    pass(MINUTE);
    fail_a_restart_of_db();
}

TEST(a_changed_file_cuts_short_only_one_back_off)
{
    boot(DB SERVICE("a", "run") WANTS_DB KEY("watch = /"));
    announce_ready("db");
    fail_a_restart_of_db();
    member_files_changed(at("a"));
    expect_a_to_back_off();
}
