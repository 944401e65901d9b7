"""Members start in order, and each is signalled only when all that started after it are gone."""

import signal

import pytest

from harness import wait_until
from harness.sections import job, root, scope, service, services


def one_by_one(*names):
    return [f"{name} {event}" for name in names for event in ("TERM", "exit")]


def test_nested_scopes_start_in_file_order_and_stop_in_reverse(world, backend, user):
    paths = ["data/db", "data/cache/one", "data/cache/two", "app/api", "edge"]
    daemon = world.start("".join(service(path, "ready on-stop sleep:10") for path in paths))
    assert world.journal() == [f"{path} {event}" for path in paths for event in ("start", "ready")]
    assert daemon.stop() == 0
    assert world.journal("TERM", "exit") == one_by_one(*reversed(paths))


def test_a_scope_stands_where_it_is_first_mentioned(world):
    daemon = world.start(services("app/a", "db", "app/b") + scope("app", grace="3s"))
    assert list(daemon.members()) == ["/", "app", "app/a", "app/b", "db"]
    assert world.who("start") == ["app/a", "app/b", "db"]


def test_the_next_member_waits_until_the_one_before_is_ready(world):
    daemon = world.start(service("a", "wait:go ready") + service("b"), wait=False)
    world.wait_journal("a start")
    assert [daemon.state(path) for path in ("/", "a", "b")] == ["starting", "starting", "waiting"]
    world.open_gate("go")
    daemon.wait_state("/", "active")
    assert world.journal() == ["a start", "a ready", "b start", "b ready"]


def test_members_of_a_parallel_scope_start_together_and_stop_together(world):
    # Each waits for the other, so any sequence would never end.
    daemon = world.start(
        service("first")
        + scope("p", order="parallel", grace="60s")
        + service("p/a", "open:a wait:b ready on-stop open:a2 wait:b2")
        + service("p/b", "open:b wait:a ready on-stop open:b2 wait:a2")
        + service("last")
    )
    assert world.who("ready")[-1] == "last"
    assert daemon.stop() == 0
    stops = world.journal("TERM", "exit")
    assert stops[:2] == one_by_one("last") and stops[-2:] == one_by_one("first")


def test_instances_are_a_parallel_scope(world):
    daemon = world.start(service("worker", instances=3))
    assert list(daemon.members()) == ["/", "worker", "worker/1", "worker/2", "worker/3"]
    assert daemon.member("worker")["kind"] == "scope"
    assert sorted(world.who("ready")) == ["worker/1", "worker/2", "worker/3"]


def test_thirty_two_levels_unwind_from_the_inside(world):
    paths = ["/".join(["s"] * depth + ["leaf"]) for depth in range(32)]
    assert world.start(services(*paths)).stop() == 0
    assert world.who("TERM") == paths[::-1]


@pytest.mark.parametrize("how", ["crash", "restart"])
def test_a_database_that_was_restarted_still_stops_after_its_slow_client(world, how):
    daemon = world.start(service("db") + service("client", "ready on-stop wait:drained"))
    if how == "crash":
        daemon.ctl("signal", "KILL", "db")
    else:
        daemon.ctl("restart", "db")
    world.wait_journal("db ready", 2)
    world.clear_journal()
    daemon.signal(signal.SIGTERM)
    world.wait_journal("client TERM")
    assert daemon.state("client") == "stopping"
    assert world.journal("db") == []
    world.open_gate("drained")
    assert daemon.wait() == 0
    assert world.journal() == one_by_one("client", "db")


def test_members_started_by_hand_stop_first_the_most_recent_first(world):
    daemon = world.start(
        service("x", autostart="no") + service("y", autostart="no") + services("a", "b")
    )
    assert daemon.state("x") == "stopped"
    daemon.ctl("start", "y")
    daemon.ctl("start", "x")
    assert daemon.stop() == 0
    assert world.who("TERM") == ["x", "y", "b", "a"]


@pytest.mark.parametrize("path", ["data/cache", "data"])
def test_a_member_that_is_stopped_and_started_keeps_its_place(world, path):
    daemon = world.start(services("data/cache", "data/db", "app"))
    daemon.ctl("stop", path)
    daemon.ctl("start", path)
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.journal("TERM", "exit") == one_by_one("app", "data/db", "data/cache")


def test_what_the_file_starts_as_a_need_keeps_its_place_too(world):
    daemon = world.start(service("db", autostart="no") + service("a") + service("b", needs="db"))
    daemon.ctl("stop", "db")
    daemon.ctl("start", "b")
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.who("TERM") == ["b", "a", "db"]


@pytest.mark.parametrize("then", [[], ["restart", "s"], ["reload"], ["upgrade"]], ids=str)
def test_a_member_that_a_client_starts_with_its_scope_is_on_top_and_stays_there(world, then):
    daemon = world.start(service("s/tool", autostart="no") + service("s/a"))
    daemon.ctl("stop", "s")
    daemon.ctl("start", "s/tool")
    daemon.ctl("start", "s/a")
    if then:
        daemon.ctl(*then)
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.who("TERM") == ["s/tool", "s/a"]


def test_a_late_member_takes_its_place_in_the_file_once_the_file_starts_it(world):
    daemon = world.start(service("tool", autostart="no") + service("a"))
    daemon.ctl("start", "tool")
    world.write("scoped.ini", services("tool", "a"))
    daemon.ctl("reload")
    assert daemon.stop() == 0
    assert world.who("TERM") == ["a", "tool"]


def test_a_shutdown_stops_a_slow_job_and_cancels_what_waits_for_it(world):
    daemon = world.start(
        root(grace="60s") + service("a") + job("slow", "hang") + service("b"), wait=False
    )
    world.wait_journal("slow start")
    assert daemon.stop() == 0
    assert world.journal("b") == []
    assert world.journal("TERM", "exit") == one_by_one("slow", "a")


def test_a_shutdown_cancels_a_back_off(world):
    daemon = world.start(service("a", restart_delay="1h"))
    daemon.ctl("signal", "KILL", "a")
    daemon.wait_state("a", "backoff")
    assert daemon.stop() == 0
    assert world.who("start") == ["a"]


def test_nothing_restarts_in_a_disposing_scope(world):
    daemon = world.start(service("a", restart="always") + service("b", "ready on-stop wait:go"))
    daemon.signal(signal.SIGTERM)
    world.wait_journal("b TERM")
    daemon.ctl("signal", "KILL", "a")
    wait_until(lambda: daemon.pid_of("a") is None)
    world.open_gate("go")
    assert daemon.wait() == 0
    assert world.who("start") == ["a", "b"]


def test_a_disposing_scope_refuses_new_work_and_can_be_opened_afresh(world):
    daemon = world.start(
        service("app/spare", autostart="no") + service("app/a", "ready on-stop wait:go", grace=60)
    )
    daemon.ctl("stop", "--no-wait", "app")
    assert daemon.state("app") == "disposing"
    assert daemon.ctl_json("start", "app/spare", status=1)["error"]["code"] == "scope_disposing"
    world.open_gate("go")
    daemon.ctl("wait", "app", "disposed")
    daemon.ctl("start", "app")
    assert [daemon.state("app"), daemon.state("app/a")] == ["active", "running"]
    assert world.who("start") == ["app/a", "app/a"]


def test_starting_a_member_of_a_disposed_scope_opens_the_scope(world):
    daemon = world.start(services("app/a", "app/b"))
    daemon.ctl("stop", "app")
    daemon.ctl("start", "app/b")
    states = [daemon.state(path) for path in ("app", "app/a", "app/b")]
    assert states == ["active", "stopped", "running"]


def test_a_slow_stop_in_one_scope_delays_no_command_in_another(world):
    daemon = world.start(service("other/a") + service("slow/a", "ready on-stop wait:go", grace=60))
    stop = daemon.ctl_spawn("stop", "slow")
    world.wait_journal("slow/a TERM")
    for command in "restart", "stop", "start":
        daemon.ctl(command, "other")
    assert stop.running
    world.open_gate("go")
    assert stop.wait() == 0


def test_a_stop_before_a_service_is_ready_leaves_it_able_to_start(world):
    daemon = world.start(service("a", "wait:go ready", autostart="no"))
    start = daemon.ctl_spawn("start", "a")
    world.wait_journal("a start")
    daemon.ctl("stop", "a")
    assert start.wait() == 1
    assert (daemon.state("/"), daemon.state("a")) == ("active", "stopped")
    world.open_gate("go")
    daemon.ctl("start", "a")
    assert world.journal() == ["a start", "a TERM", "a exit", "a start", "a ready"]


def test_a_restart_before_a_service_is_ready_ends_with_one_copy_running(world):
    daemon = world.start(service("a", "wait:go ready") + service("b"), wait=False)
    world.wait_journal("a start")
    restart = daemon.ctl_spawn("restart", "a")
    world.open_gate("go")
    assert restart.wait() == 0
    daemon.wait_state("/", "active")
    assert daemon.state("a") == "running"
    assert world.journal().count("a start") - world.journal().count("a exit") == 1


def test_a_stop_of_a_member_that_waits_lets_the_rest_start(world):
    daemon = world.start(service("a", "wait:go ready") + services("b", "c"), wait=False)
    world.wait_journal("a start")
    daemon.ctl("stop", "b")
    world.open_gate("go")
    daemon.wait_state("/", "active")
    assert world.who("start") == ["a", "c"]


def test_starting_what_runs_and_stopping_what_is_down_change_nothing(world):
    daemon = world.start(service("a"))
    for command in "start", "stop", "stop":
        daemon.ctl(command, "a")
    assert world.journal() == ["a start", "a ready", "a TERM", "a exit"]
    assert daemon.state("/") == "active"
