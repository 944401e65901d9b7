"""How one member is stopped: its signal, its grace, and the deadline of its scope."""

import os
import signal
import time

import pytest

from harness import alive, wait_until
from harness.process import state
from harness.sections import hook, job, root, scope, service

STUBBORN = "ready on-stop hang"


def faults(answer):
    return [(error["path"], error["code"], error["phase"]) for error in answer["errors"]]


def test_a_service_that_ignores_its_signal_is_killed_when_its_grace_ends(world, backend):
    daemon = world.start(service("a", STUBBORN, grace="300ms"))
    pid, began = daemon.pid_of("a"), time.monotonic()
    answer = daemon.ctl_json("stop", "a")
    assert time.monotonic() - began >= 0.3
    assert not alive(pid)
    assert faults(answer) == [("a", "grace_exceeded", "manual")]
    assert daemon.state("a") == "stopped"


def test_grace_is_a_ceiling_and_no_sleep(world):
    daemon = world.start(service("a", grace="1h"))
    assert daemon.ctl_json("stop", "a")["errors"] == []


def test_a_grace_of_zero_kills_at_once(world):
    assert world.start(service("a", STUBBORN, grace=0)).stop() == 0
    assert world.journal() == ["a start", "a ready"]


def test_the_teardown_goes_on_after_a_kill_and_reports_every_error(world):
    daemon = world.start(
        service("app/a")
        + service("app/b", STUBBORN, grace="50ms")
        + service("app/c", cleanup=hook("tidy", "exit:1"))
        + service("app/d", STUBBORN, grace="50ms")
    )
    assert faults(daemon.ctl_json("stop", "app", status=1)) == [
        ("app/d", "grace_exceeded", "manual"),
        ("app/c", "cleanup_failed", "manual"),
        ("app/b", "grace_exceeded", "manual"),
    ]
    assert world.journal("app/a")[-1] == "app/a exit"
    assert daemon.state("app") == "disposed"


def test_grace_is_inherited_from_the_nearest_scope(world):
    daemon = world.start(root(grace="1h") + scope("s", grace="50ms") + service("s/t/a", STUBBORN))
    assert daemon.stop() == 0


def test_the_grace_flag_of_the_daemon_is_the_default(world):
    daemon = world.start(service("a", "ready on-stop wait:go"), "--grace", "1h")
    daemon.ctl("stop", "--no-wait", "a")
    assert daemon.member("a")["waiting"]["left_ms"] > 3_000_000
    world.open_gate("go")


@pytest.mark.parametrize("name", ["INT", "SIGQUIT"])
def test_the_stop_signal_can_be_another(world, name):
    assert world.start(service("a", stop_signal=name)).stop() == 0
    assert world.journal()[2:] == [f"a {name.removeprefix('SIG')}", "a exit"]


def test_a_paused_service_is_continued_to_take_its_signal(world):
    daemon = world.start(service("a", grace="1h"))
    pid = daemon.pid_of("a")
    os.kill(pid, signal.SIGSTOP)
    wait_until(lambda: state(pid) == "T")
    assert daemon.stop() == 0
    assert world.journal()[2:] == ["a TERM", "a exit"]


def test_what_the_main_process_leaves_is_signalled_after_it(world, backend):
    command = "sh -c 'actor child & exec actor main ready on-stop sleep:50'"
    daemon = world.start(service("a", command=command, grace="1h"))
    world.wait_journal("child start")
    assert daemon.stop() == 0
    assert world.journal("TERM", "exit") == ["main TERM", "main exit", "child TERM", "child exit"]


def test_stop_target_tree_signals_all_processes_at_once(world, backend):
    command = "sh -c 'actor child on-stop open:go & exec actor main ready on-stop wait:go'"
    daemon = world.start(service("a", command=command, stop_target="tree", grace="1h"))
    world.wait_journal("child start")
    assert daemon.stop() == 0
    assert sorted(world.who("exit")) == ["child", "main"]


def test_a_second_stop_joins_the_first_and_can_shorten_it(world):
    daemon = world.start(service("app/a", STUBBORN, grace="1h"))
    with daemon.connect() as first:
        first.send({"command": "stop", "path": "app"})
        world.wait_journal("app/a TERM")
        second = daemon.ctl_json("stop", "--grace", "50ms", "app")
        assert faults(first.receive()) == faults(second) == [("app/a", "grace_exceeded", "manual")]
    assert world.who("TERM") == ["app/a"]


def test_a_second_stop_learns_of_the_errors_that_came_before_it(world):
    daemon = world.start(
        service("app/a", STUBBORN, grace="1h") + service("app/b", STUBBORN, grace="10ms")
    )
    daemon.ctl("stop", "--no-wait", "app")
    world.wait_journal("app/a TERM")
    second = daemon.ctl_json("stop", "--grace", "0", "app")
    assert [error["path"] for error in second["errors"]] == ["app/b", "app/a"]


def test_a_second_stop_cannot_lengthen_the_first(world):
    daemon = world.start(service("a", STUBBORN, grace="500ms"))
    daemon.ctl("stop", "--no-wait", "a")
    daemon.ctl("stop", "--grace", "1h", "a")
    assert daemon.state("a") == "stopped"


def test_a_deadline_kills_what_remains_and_reports_the_hooks_that_it_skips(world):
    daemon = world.start(
        service("outside")
        + scope("app", deadline="200ms", grace="1h", cleanup=hook("tidy"))
        + service("app/a")
        + service("app/b", STUBBORN)
    )
    pids = [daemon.pid_of("app/a"), daemon.pid_of("app/b")]
    codes = {code for _, code, _ in faults(daemon.ctl_json("stop", "app", status=None))}
    assert {"deadline_exceeded", "hook_skipped"} <= codes
    assert not any(map(alive, pids))
    assert world.journal("tidy") == [] and "app/a" not in world.who("TERM")
    assert daemon.state("outside") == "running"


def test_the_deadline_of_the_root_bounds_a_shutdown(world):
    daemon = world.start(root(deadline="100ms", grace="1h") + service("s/t/a", STUBBORN))
    assert daemon.stop() == 0


def test_stop_signal_none_lets_work_drain(world):
    daemon = world.start(
        service("db") + service("batch", "ready wait:go exit:0", stop_signal="none", grace="1h")
    )
    daemon.signal(signal.SIGTERM)
    daemon.wait_state("batch", "stopping")
    world.open_gate("go")
    assert daemon.wait() == 0
    assert world.journal("TERM", "exit") == ["batch exit", "db TERM", "db exit"]


def test_draining_ends_with_the_grace(world):
    daemon = world.start(job("a", "hang", stop_signal="none", grace="50ms"), wait=False)
    world.wait_journal("a start")
    assert daemon.stop() == 0
    assert world.journal() == ["a start"]


def test_a_stop_command_replaces_the_signal(world):
    daemon = world.start(service("a", stop_command="sh -c 'kill -INT $SCOPED_PID'", grace="1h"))
    assert daemon.ctl_json("stop", "a")["errors"] == []
    assert world.journal()[2:] == ["a INT", "a exit"]


@pytest.mark.parametrize("command", ["false", "/no/such/program"])
def test_the_signal_follows_a_stop_command_that_fails(world, command):
    daemon = world.start(service("a", stop_command=command, grace="1h"))
    answer = daemon.ctl_json("stop", "a", status=None)
    assert faults(answer) == [("a", "stop_command_failed", "manual")]
    assert world.journal()[2:] == ["a TERM", "a exit"]


@pytest.mark.parametrize("keys", [dict(stop_command="touch end"), dict(stop_signal="none")])
def test_a_paused_service_is_continued_however_it_is_stopped(world, backend, keys):
    daemon = world.start(service("a", "ready wait:end exit:0", grace="1h", **keys))
    os.kill(daemon.pid_of("a"), signal.SIGSTOP)
    if "stop_signal" in keys:
        world.open_gate("end")
    assert daemon.ctl_json("stop", "a")["errors"] == []
    assert world.journal()[2:] == ["a exit"]


def test_a_stop_command_that_hangs_ends_with_the_grace(world):
    stopper = hook("stopper", "on-stop hang")
    daemon = world.start(service("a", "ready on-stop hang", stop_command=stopper, grace="200ms"))
    answer = daemon.ctl_json("stop", "a", status=None)
    assert ("a", "grace_exceeded", "manual") in faults(answer)
    assert not any(alive(record.pid) for record in world.records())


@pytest.mark.parametrize("where", ["key", "daemon", "client"])
def test_grace_none_waits_until_a_client_shortens_it(world, where):
    config = "[scoped]\ngrace = 0\n[service:a]\ncommand = actor a ready on-stop sleep:999999\nready = notify\n"
    daemon = world.start(
        config + ("grace = none" if where == "key" else ""),
        *(["--grace", "none"] if where == "daemon" else []),
    )
    daemon.ctl("stop", "--no-wait", *(["--grace", "none"] if where == "client" else []), "a")
    world.wait_journal("a TERM")
    member = daemon.member("a")
    assert member["state"] == "stopping" and "left_ms" not in member["waiting"]
    assert "grace_exceeded" in daemon.ctl("stop", "--grace", "10ms", "a").stderr


def test_a_deadline_ends_an_endless_grace(world):
    daemon = world.start(
        "[scoped]\ndeadline = 200ms\ngrace = none\n"
        "[service:a]\ncommand = actor a ready on-stop sleep:999999\nready = notify\n"
    )
    daemon.stop()
    assert world.journal("TERM", "exit") == ["a TERM"] and "deadline_exceeded" in daemon.stderr
