"""What follows when a member ends: restarts, back-off, roles, strategies and recovery."""

import pytest

from harness import wait_until
from harness.sections import hook, job, scope, service, services


def crash(daemon, path):
    daemon.wait_state(path, "running")
    daemon.ctl("signal", "KILL", path)


@pytest.mark.parametrize(
    "restart, ending, state",
    [
        ("always", "exit:0", "running"),
        ("on-failure", "exit:1", "running"),
        ("on-failure", "crash", "running"),
        ("on-failure", "exit:0", "done"),
        ("on-failure", "exit:7", "done"),
        ("never", "exit:0", "done"),
        ("never", "exit:1", "failed"),
    ],
)
def test_the_restart_policy_decides_by_how_the_service_ended(world, restart, ending, state):
    keys = dict(restart=restart, success_codes="0 7", role="optional")
    daemon = world.start(service("a", f"ready on-stop {ending}", **keys))
    daemon.ctl("signal", "TERM", "a")
    if state == "running":
        world.wait_journal("a ready", 2)
    daemon.wait_state("a", state)
    assert daemon.member("a")["restarts"] == (state == "running")
    assert daemon.state("/") == "active"


def test_the_first_restart_is_immediate_and_the_second_waits(world):
    daemon = world.start(service("a", restart_delay="1h..2h"))
    crash(daemon, "a")
    world.wait_journal("a ready", 2)
    crash(daemon, "a")
    daemon.wait_state("a", "backoff")
    assert daemon.pid_of("a") is None
    daemon.ctl("start", "a")
    assert daemon.state("a") == "running"


def test_the_delay_doubles(world):
    world.start(service("a", "crash", ready=None, restart_delay="50ms..10s"))
    world.wait_journal("a start", 5)
    starts = [record.time for record in world.records() if record.event == "start"]
    assert all(starts[n + 2] - starts[n + 1] >= 0.05 * 2**n for n in range(3))


def test_passing_the_restart_limit_fails_the_root(world):
    flaky = service("flaky", "exit:1", ready=None, restart_limit="3/1h", restart_delay="1ms")
    assert world.start(service("db") + flaky, wait=False).wait() == 1
    assert world.who("start") == ["db"] + ["flaky"] * 4
    assert world.journal()[-2:] == ["db TERM", "db exit"]


def test_a_required_member_fails_its_scope_and_an_optional_scope_ends_it_there(world):
    daemon = world.start(
        scope("s", role="optional", cleanup=hook("tidy"))
        + service("s/a")
        + service("s/t/b", restart="never")
        + services("s/c", "outside")
    )
    crash(daemon, "s/t/b")
    daemon.wait_state("s", "failed")
    assert world.who("exit") == ["s/c", "s/a", "tidy"]
    states = [daemon.state(path) for path in ("/", "s/t", "s/t/b", "outside")]
    assert states == ["active", "failed", "failed", "running"]
    daemon.ctl("start", "s")
    assert daemon.state("s/t/b") == "running"
    assert daemon.stop() == 0


def test_an_optional_member_that_cannot_start_holds_up_nothing(world):
    daemon = world.start(service("a", "exit:1", role="optional") + service("b"))
    assert (daemon.state("a"), daemon.state("b")) == ("failed", "running")
    assert daemon.stop() == 0


def test_what_needs_a_failed_optional_member_never_starts(world):
    daemon = world.start(job("j", "exit:1", role="optional") + service("b", needs="j"), wait=False)
    assert daemon.wait() == 1
    assert world.who("start") == ["j"]


def test_a_leader_that_ends_well_disposes_only_its_scope(world):
    daemon = world.start(
        service("s/helper") + service("s/main", "ready wait:go exit:0", role="leader") + service("b")
    )
    world.open_gate("go")
    daemon.wait_state("s", "disposed")
    assert world.who("exit") == ["s/main", "s/helper"]
    assert (daemon.state("/"), daemon.state("b")) == ("active", "running")


def test_the_status_of_a_leader_passes_up_through_leading_scopes(world):
    daemon = world.start(
        scope("s", role="leader", restart="always")
        + service("s/main", "ready wait:go exit:9", role="leader")
    )
    world.open_gate("go")
    assert daemon.wait() == 9
    assert world.who("start") == ["s/main"]


def test_a_leader_is_restarted_if_it_says_so_itself(world):
    daemon = world.start(service("main", role="leader", restart="on-failure"))
    crash(daemon, "main")
    world.wait_journal("main ready", 2)
    daemon.ctl("signal", "TERM", "main")
    assert daemon.wait() == 0


def test_a_stop_by_a_client_is_no_failure(world):
    daemon = world.start(service("s/a", "ready on-stop exit:1", restart="always") + service("s/b"))
    daemon.ctl("stop", "s/a")
    assert [daemon.state(path) for path in ("s", "s/a", "s/b")] == ["active", "stopped", "running"]


@pytest.mark.parametrize(
    "strategy, stopped, started",
    [("one-for-one", "", "b"), ("rest-for-one", "dc", "bcd"), ("one-for-all", "dca", "abcd")],
)
def test_the_strategy_says_who_restarts_with_a_crashed_member(world, strategy, stopped, started):
    daemon = world.start(
        scope("s", strategy=strategy) + services("s/a", "s/b", "s/c", "s/d", "outside")
    )
    world.clear_journal()
    crash(daemon, "s/b")
    world.wait_journal(f"s/{started[-1]} ready")
    assert world.journal("TERM", "start") == [
        *(f"s/{name} TERM" for name in stopped),
        *(f"s/{name} start" for name in started),
    ]
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.who("TERM") == ["outside", "s/d", "s/c", "s/b", "s/a"]


def test_a_strategy_does_not_revive_what_a_client_stopped(world):
    daemon = world.start(scope("s", strategy="one-for-all") + services("s/a", "s/b", "s/c"))
    daemon.ctl("stop", "s/a")
    crash(daemon, "s/b")
    world.wait_journal("s/c ready", 2)
    assert daemon.state("s/a") == "stopped"


def test_a_scope_that_recovers_is_disposed_and_started_afresh_in_its_place(world):
    daemon = world.start(
        scope("s", recover="yes", cleanup=hook("tidy"))
        + job("s/j")
        + service("s/a", restart="never")
        + service("outside")
    )
    world.clear_journal()
    crash(daemon, "s/a")
    world.wait_journal("s/a ready")
    assert world.who("start") == ["tidy", "s/j", "s/a"]
    assert daemon.stop() == 0
    assert world.who("TERM") == ["outside", "s/a"]


def test_recovery_ends_at_the_restart_limit_of_the_scope(world):
    daemon = world.start(
        scope("s", recover="yes", restart_limit="2/1h", restart_delay="1ms")
        + service("s/a", restart="never")
    )
    for run in 1, 2, 3:
        wait_until(lambda: len(world.who("ready")) == run)
        crash(daemon, "s/a")
    assert daemon.wait() == 1
    assert world.who("start") == ["s/a"] * 3
