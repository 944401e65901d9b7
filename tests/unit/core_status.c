/* What the core tells of its members and requests: status, health, and who waits for whom. */
#include "base/buffer.h"
#include "core/health.h"
#include "core/status.h"
#include "core_fixture.h"

FIXTURE(NULL, core_fixture_teardown)

#define DB SERVICE("db", "run") KEY("ready = notify")
#define APP(command) SERVICE("app", command) KEY("needs = db")

static const char *health_of(const char *path)
{
    static struct error text;
    health_describe(at(path), &text);
    return text.message;
}

static const char *path_of(const struct member *member)
{
    return member ? member->spec->path : "nothing";
}

TEST(the_status_follows_a_service_from_its_start_to_its_cleanup)
{
    boot(SERVICE("a", "slow") KEY("ready = notify") KEY("cleanup = slow"));
    const struct member *a = at("a");
    ck_assert(status_is_wanted_up(a) && status_is_open(a));
    ck_assert(status_is_starting(a) && !status_is_running(a));
    EXPECT(status_timer_key(a), "start_timeout");

    announce_ready("a");
    ck_assert(status_is_running(a) && !status_is_starting(a) && !status_is_stopping(a));
    ck_assert(!status_has_stop_pending(a) && !status_task_is_stopping(&a->main));
    ck_assert_ptr_null(status_timer_key(a));

    ask_stop("a", NEVER);
    ck_assert(!status_is_wanted_up(a) && status_has_stop_pending(a) && status_awaits_exit(a));
    ck_assert(status_task_is_stopping(&a->main) && !status_task_was_killed(&a->main));
    ck_assert_int_eq(status_stop_cause(a), CAUSE_MANUAL);
    EXPECT(status_timer_key(a), "grace");

    pass(2 * SECOND);
    ck_assert(status_is_stopping(a) && !status_awaits_exit(a));
    EXPECT(status_timer_key(a), "grace");

    pass(2 * SECOND);
    ck_assert(!status_is_stopping(a) && !status_has_stop_pending(a) && !status_is_open(a));
}

TEST(the_status_tells_of_leftovers_and_of_a_scopes_deadline)
{
    boot(SERVICE("s/a", "leaves"));
    ck_assert(!status_task_has_leftovers(&at("s/a")->main));
    ask_stop("s", NEVER);
    ck_assert(status_task_has_leftovers(&at("s/a")->main));
    EXPECT(status_timer_key(at("s")), "deadline");
}

TEST(a_service_in_its_restart_delay_is_unhealthy)
{
    boot(SERVICE("a", "run") KEY("restart_delay = 10s"));
    EXPECT(health_of("a"), "is healthy");
    crash("a");
    EXPECT(health_of("a"), "is waiting to be restarted");
    EXPECT(status_timer_key(at("a")), "restart_delay");
    ck_assert_uint_eq(status_restart_delay(at("a")), 10 * SECOND);
}

TEST(health_tells_why_a_dependent_is_stopped)
{
    boot(SERVICE("db", "run") APP("slow"));
    ask_stop("db", NEVER);
    ck_assert(status_stops_as_dependent(at("app")) && !status_stops_as_dependent(at("db")));
    EXPECT(health_of("db"), "is about to be stopped");
    pass(2 * SECOND);
    EXPECT(health_of("db"), "is stopped");
    EXPECT(health_of("app"), "is stopped because it needs db, which is down");
    ask_start("db");
    EXPECT(health_of("app"), "is still stopped, although db, which it needs, is up again");
}

static void add_path(void *paths, const struct member *member)
{
    buffer_printf(paths, "%s;", member->spec->path);
}

TEST(health_lists_every_member_that_has_a_problem)
{
    boot(SERVICE("s/a", "run") KEY("restart = on-failure") SERVICE("s/b", "run")
             SERVICE("lazy", "run") LAZY DB KEY("role = optional"));
    exit_with("s/a", 0);
    EXPECT(health_of("s/a"), "has ended by itself, and is not restarted");
    EXPECT(health_of("db"), "is starting");
    struct buffer paths = {0};
    health_each(at("s"), add_path, &paths);
    health_each(at("db"), add_path, &paths);
    EXPECT(buffer_text(&paths), "s/a;db;");
    buffer_free(&paths);
}

TEST(a_start_awaits_the_need_of_its_target)
{
    boot(DB LAZY APP("run") LAZY SERVICE("other", "run"));
    const struct answer *start = ask_start("app");
    EXPECT(path_of(member_last_awaited(request_awaited(start->request))), "db");
    ck_assert(request_names(start->request, at("app")) && !request_names(start->request, at("db")));
    ck_assert(status_is_started_by(at("db"), start->request));
    ck_assert(!status_is_started_by(at("other"), start->request));
    ck_assert(!request_stops(start->request, at("app")));
}

TEST(a_stop_awaits_the_dependent_and_so_does_the_request_behind_it)
{
    boot(SERVICE("db", "run") APP("slow") SERVICE("other", "run"));
    const struct answer *stop = ask_stop("db", NEVER), *start = ask_start("db");
    EXPECT(path_of(member_last_awaited(request_awaited(stop->request))), "app");
    EXPECT(path_of(member_last_awaited(request_awaited(start->request))), "app");
    ck_assert(request_stops(stop->request, at("db")) && request_stops(stop->request, at("app")));
    ck_assert(!request_stops(stop->request, at("other")));
}

TEST(an_exec_awaits_its_command)
{
    boot(SERVICE("s/a", "run"));
    const struct answer *exec = ask_exec("s", "s/x", "slow", false);
    EXPECT(path_of(request_awaited(exec->request)), "s/x");
}

TEST(a_reload_awaits_a_stop_that_it_did_not_ask_for)
{
    boot(SERVICE("a", "slow"));
    ck_assert(!status_is_reloading(machine.core));
    ask_stop("a", NEVER);
    const struct answer *reload = ask_reload(SERVICE("a", "slow") SERVICE("b", "run"));
    ck_assert(status_is_reloading(machine.core));
    EXPECT(path_of(request_awaited(reload->request)), "a");
    pass(2 * SECOND);
    EXPECT_DONE(reload);
    ck_assert(!status_is_reloading(machine.core));
}

TEST(an_overlap_shows_the_old_run_until_it_is_gone)
{
    boot(SERVICE("a", "slow") KEY("ready = notify") KEY("overlap = yes"));
    announce_ready("a");
    ck_assert_ptr_null(status_retiring_run(at("a")).task);
    const struct answer *restart = ask_restart("a");
    ck_assert(request_replaces(restart->request, at("a")));
    ck_assert(status_retiring_run(at("a")).is_kept);
    announce_ready("a");
    struct retiring_run old = status_retiring_run(at("a"));
    ck_assert(old.task && !old.is_kept && !old.is_new);
    pass(2 * SECOND);
    ck_assert_ptr_null(status_retiring_run(at("a")).task);
}

TEST(a_leader_that_has_ended_counts_as_stopped_once_its_scope_is_open_again)
{
    boot(SERVICE("s/leader", "run") KEY("role = leader") SERVICE("s/tool", "run") LAZY);
    exit_with("s/leader", 0);
    EXPECT(state_of("s/leader"), "done");
    EXPECT_DONE(ask_start("s/tool"));
    EXPECT(state_of("s/leader"), "stopped");
    EXPECT(path_of(health_find(at("/"), true)), "s/leader");
}

#define LISTENER SERVICE("a", "slow") KEY("listen = unix:/a")

TEST(a_service_on_its_way_back_to_standby_is_not_strictly_healthy)
{
    boot(LISTENER LAZY);
    const struct answer *reload = ask_reload(LISTENER SERVICE("b", "missing") KEY("role = optional")
                                                 KEY("start_retries = 0"));
    EXPECT(state_of("a"), "stopping");
    EXPECT(path_of(health_find(at("/"), true)), "a");
    pass(2 * SECOND);
    EXPECT(outcome_of(reload), "b:spawn_failed");
    EXPECT(path_of(health_find(at("/"), true)), "nothing");
}
