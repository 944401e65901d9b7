"""`needs`, and the rollback of a start that fails."""

from harness import wait_until
from harness.sections import hook, job, root, scope, service, services


def test_needs_overrides_the_file_order(world):
    daemon = world.start(service("app", needs="db") + service("db"))
    assert world.journal() == ["db start", "db ready", "app start", "app ready"]
    assert daemon.stop() == 0
    assert world.who("TERM") == ["app", "db"]


def test_needs_across_scopes_orders_their_ancestors(world):
    daemon = world.start(
        service("app/first") + service("app/web", needs="data/db") + services("data/db", "data/log")
    )
    assert daemon.stop() == 0
    assert world.who("start") == ["data/db", "data/log", "app/first", "app/web"]
    assert world.who("TERM") == world.who("start")[::-1]


def test_needs_holds_in_a_parallel_scope(world):
    daemon = world.start(
        root(order="parallel")
        + service("app", "ready on-stop sleep:30", needs="db")
        + service("db", "sleep:30 ready")
    )
    assert daemon.stop() == 0
    assert world.journal() == [
        *("db start", "db ready", "app start", "app ready"),
        *("app TERM", "app exit", "db TERM", "db exit"),
    ]


def test_a_cycle_is_printed(world):
    cycle = service("a", needs="b") + service("b", needs="c") + service("c", needs="a")
    daemon = world.start(cycle, wait=False)
    assert daemon.wait() == 2
    assert any(text in daemon.stderr for text in ("a -> b -> c", "b -> c -> a", "c -> a -> b"))


def test_a_member_without_autostart_starts_when_it_is_first_needed(world):
    daemon = world.start(
        service("data/db", autostart="no")
        + service("data/spare", autostart="no")
        + service("tool", autostart="no", needs="data/db")
    )
    assert world.journal() == []
    daemon.ctl("start", "tool")
    assert daemon.stop() == 0
    assert world.who("start") == ["data/db", "tool"]
    assert world.who("TERM") == ["tool", "data/db"]


def test_a_stop_takes_down_first_what_needs_the_target(world):
    daemon = world.start(
        service("data/db")
        + service("app/api", "ready on-stop sleep:20", needs="data/db")
        + service("edge", needs="app/api")
        + service("bystander")
    )
    daemon.ctl("stop", "data")
    assert world.journal("TERM", "exit") == [
        f"{name} {event}" for name in ("edge", "app/api", "data/db") for event in ("TERM", "exit")
    ]
    assert (daemon.state("/"), daemon.state("bystander")) == ("active", "running")


def test_what_was_stopped_and_started_again_still_stops_after_what_needs_it(world):
    daemon = world.start(service("data/db") + service("app/api", needs="data/db"))
    daemon.ctl("stop", "data")
    daemon.ctl("start", "app/api")
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.who("TERM") == ["app/api", "data/db"]


def test_a_restart_takes_along_what_needs_the_target_and_a_crash_does_not(world):
    daemon = world.start(service("db") + service("app", needs="db"))
    world.clear_journal()
    daemon.ctl("restart", "db")
    assert world.journal("TERM", "start") == ["app TERM", "db TERM", "db start", "app start"]
    world.clear_journal()
    daemon.ctl("signal", "KILL", "db")
    world.wait_journal("db ready")
    assert world.journal("app") == []


def test_status_says_what_a_member_waits_for_in_a_start_and_in_a_stop(world):
    daemon = world.start(
        root(order="parallel", grace="1h")
        + service("db", "wait:up ready")
        + service("app", "ready on-stop wait:down", needs="db"),
        wait=False,
    )
    world.wait_journal("db start")
    assert daemon.member("app")["waiting"]["path"] == "db"
    world.open_gate("up")
    daemon.wait_state("/", "active")
    daemon.ctl("stop", "--no-wait", "db")
    assert daemon.member("db")["waiting"]["path"] == "app"
    world.open_gate("down")


def test_a_failed_start_is_undone_in_reverse_and_names_its_cause(world):
    daemon = world.start(
        service("db")
        + job("app/prepare", cleanup=hook("unprepare"))
        + job("app/migrate", "warn:no-such-table exit:3")
        + service("app/web"),
        wait=False,
    )
    assert daemon.wait() == 1
    assert world.who("start") == ["db", "app/prepare", "app/migrate", "unprepare"]
    assert world.journal()[-3:] == ["unprepare exit", "db TERM", "db exit"]
    assert "no-such-table" in daemon.stdout + daemon.stderr
    assert any("app/migrate" in line and "3" in line for line in daemon.stderr.splitlines())


def test_a_program_that_cannot_be_run_is_reported_with_its_path_and_the_reason(world):
    daemon = world.start(service("db") + service("a", command="/no/such/program"), wait=False)
    assert daemon.wait() == 1
    assert "/no/such/program" in daemon.stderr and "No such file" in daemon.stderr
    assert world.journal()[-1] == "db exit"


def test_a_failure_in_a_parallel_scope_stops_the_siblings_that_are_still_starting(world):
    daemon = world.start(
        root(order="parallel") + service("slow", "open:go") + service("bad", "wait:go exit:1"),
        wait=False,
    )
    assert daemon.wait() == 1
    assert world.journal("slow") == ["slow start", "slow TERM", "slow exit"]


def test_a_start_by_a_client_rolls_back_only_what_it_changed(world):
    daemon = world.start(
        service("db")
        + service("cache", "ready on-stop hang", autostart="no", grace="10ms")
        + service("app", "say:bad-port exit:3", autostart="no", needs=["db", "cache"])
    )
    answer = daemon.ctl_json("start", "app", status=1)
    assert (answer["error"]["path"], answer["error"]["code"]) == ("app", "exited")
    assert "bad-port" in str(answer["error"]["lines"])
    faults = [(error["path"], error["code"], error["phase"]) for error in answer["errors"]]
    assert faults == [("cache", "grace_exceeded", "rollback")]
    assert [daemon.state(path) for path in ("/", "db", "cache")] == ["active", "running", "stopped"]
    assert world.journal("db") == ["db start", "db ready"]


def test_a_start_of_several_paths_succeeds_whole_or_not_at_all(world):
    daemon = world.start(service("a", autostart="no") + service("b", "exit:1", autostart="no"))
    daemon.ctl("start", "a", "b", status=1)
    assert daemon.state("a") == "stopped"


def test_a_failed_start_of_a_scope_shows_the_last_lines_and_can_be_tried_again(world):
    daemon = world.start(
        scope("s", autostart="no") + service("s/a") + service("s/b", "say:no-key need:key ready")
    )
    failure = daemon.ctl("start", "s", status=1)
    assert "s/b" in failure.stderr and "no-key" in failure.stderr
    assert world.who("TERM") == ["s/a"]
    world.open_gate("key")
    daemon.ctl("start", "s")
    assert daemon.state("s") == "active"


def test_a_member_that_passes_its_start_timeout_is_stopped_and_fails_the_start(world):
    daemon = world.start(service("a", "hang", autostart="no", start_timeout="100ms"))
    assert daemon.ctl_json("start", "a", status=1)["error"]["code"] == "start_timeout"
    assert daemon.pid_of("a") is None


def test_start_retries_are_counted(world):
    daemon = world.start(service("a", "exit:1", start_retries=2, restart_delay="1ms"), wait=False)
    assert daemon.wait() == 1
    assert world.who("start") == ["a"] * 3


def test_a_service_that_retries_forever_comes_up_when_its_database_returns(world):
    app = service("app", "need:database ready", start_retries="forever", restart_delay="10ms")
    daemon = world.start(app + service("edge"), wait=False)
    wait_until(lambda: len(world.who("exit")) >= 5)
    assert daemon.state("edge") == "waiting"
    world.open_gate("database")
    daemon.wait_state("/", "active")
    assert world.who("ready") == ["app", "edge"]
