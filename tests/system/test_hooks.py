"""Jobs, `cleanup`, `on_dispose` and `on_error`."""

import json
import signal

import pytest

from harness import alive, wait_until
from harness.sections import hook, job, root, scope, service, services

KEEP_ERRORS = "sh -c 'cat >> errors'"


def kept_errors(world, count):
    wait_until(lambda: world.read("errors").count("\n") >= count, f"{count} errors")
    return [json.loads(line) for line in world.read("errors").splitlines()]


def test_a_job_is_ready_when_it_has_succeeded(world):
    daemon = world.start(job("migrate", "sleep:30 exit:0") + service("app"))
    assert world.journal() == ["migrate start", "migrate exit", "app start", "app ready"]
    assert (daemon.state("migrate"), daemon.pid_of("migrate")) == ("done", None)


def test_success_codes_say_what_success_is(world):
    assert world.start(job("j", "exit:3", success_codes="0 3")).state("j") == "done"


def test_a_job_is_cleaned_up_in_its_place_and_the_last_cleanup_runs_first(world):
    daemon = world.start(service("db") + job("j", cleanup=[hook("1"), hook("2")]) + service("app"))
    assert world.journal("1", "2") == []
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.journal() == [
        *("app TERM", "app exit"),
        *("2 start", "2 exit", "1 start", "1 exit"),
        *("db TERM", "db exit"),
    ]


def test_a_service_is_cleaned_up_after_each_run_and_before_the_next(world):
    daemon = world.start(service("a", cleanup=hook("tidy", "sleep:20 exit:0")))
    daemon.ctl("signal", "KILL", "a")
    world.wait_journal("a ready", 2)
    assert daemon.stop() == 0
    run, tidy = ["a start"], ["tidy start", "tidy exit"]
    assert world.journal("start", "tidy") == run + tidy + run + tidy


def test_what_never_started_is_never_cleaned_up(world):
    daemon = world.start(
        service("spare", autostart="no", cleanup=hook("1"))
        + job("slow", "hang")
        + job("later", cleanup=hook("2"))
        + scope("s", cleanup=hook("3"), on_dispose=hook("4"))
        + service("s/a"),
        wait=False,
    )
    world.wait_journal("slow start")
    assert daemon.stop() == 0
    assert world.who("start") == ["slow"]


def test_a_member_that_was_stopped_is_not_cleaned_up_again(world):
    daemon = world.start(job("j", cleanup=hook("1")) + service("a", cleanup=hook("2")))
    daemon.ctl("stop", "j", "a")
    assert daemon.stop() == 0
    assert world.who("start") == ["j", "a", "2", "1"]


def test_a_scope_stops_its_members_then_runs_hooks_together_then_cleanups_in_reverse(world):
    together = [hook("x", "open:x wait:y exit:0"), hook("y", "open:y wait:x exit:0")]
    daemon = world.start(
        service("db")
        + scope("s", grace="60s", on_dispose=together, cleanup=[hook("1"), hook("2")])
        + service("s/a")
    )
    world.clear_journal()
    assert daemon.stop() == 0
    journal = world.journal()
    assert journal[:2] == ["s/a TERM", "s/a exit"]
    assert sorted(journal[2:6]) == ["x exit", "x start", "y exit", "y start"]
    assert journal[6:] == ["2 start", "2 exit", "1 start", "1 exit", "db TERM", "db exit"]


@pytest.mark.parametrize("key, code", [("on_dispose", "hook_failed"), ("cleanup", "cleanup_failed")])
@pytest.mark.parametrize("command", ["false", "/no/such/program", hook("hung", "on-stop hang")])
def test_a_hook_that_fails_or_hangs_is_recorded_and_stops_nothing_else(world, key, code, command):
    daemon = world.start(
        scope("s", cleanup=hook("outer")) + scope("s/t", grace="100ms", **{key: command})
        + service("s/t/a", grace="1h")
    )
    errors = daemon.ctl_json("stop", "s", status=None)["errors"]
    assert [(error["path"], error["code"]) for error in errors] == [("s/t", code)]
    assert world.journal("outer") == ["outer start", "outer exit"]
    assert not any(alive(record.pid) for record in world.records())


def test_what_a_hook_leaves_behind_is_stopped(world, backend):
    leaver = "sh -c 'setsid actor left open:go & exec actor tidy wait:go exit:0'"
    daemon = world.start(service("a", cleanup=leaver))
    daemon.ctl("stop", "a")
    assert world.journal("left") == ["left start", "left TERM", "left exit"]


@pytest.mark.parametrize("command", ["stop", "start", "restart"])
def test_a_command_during_a_cleanup_ends_in_a_defined_state(world, command):
    daemon = world.start(service("a", cleanup=hook("tidy", "wait:go exit:0"), grace="1h"))
    daemon.ctl("stop", "--no-wait", "a")
    world.wait_journal("tidy start")
    with daemon.connect() as client:
        client.send({"command": command, "path": "a"})
        assert daemon.state("a") == "stopping"
        world.open_gate("go")
        assert client.receive()["ok"]
    assert daemon.state("a") == ("stopped" if command == "stop" else "running")
    daemon.ctl("start", "a")
    assert world.journal("start", "tidy") == ["a start", "tidy start", "tidy exit", "a start"]


def test_a_stop_during_the_cleanup_after_a_crash_cancels_the_restart(world):
    daemon = world.start(service("a", cleanup=hook("tidy", "wait:go exit:0"), grace="1h"))
    daemon.ctl("signal", "KILL", "a")
    world.wait_journal("tidy start")
    daemon.ctl("stop", "--no-wait", "a")
    world.open_gate("go")
    daemon.wait_state("a", "stopped")
    assert world.who("start") == ["a", "tidy"]


def test_an_error_reaches_the_log_the_client_events_and_on_error_alike(world):
    daemon = world.start(
        root(on_error=KEEP_ERRORS) + service("app/a", "ready on-stop hang", grace="10ms")
    )
    with daemon.connect() as events:
        events.send({"command": "events"})
        assert events.receive()["ok"]
        [error] = daemon.ctl_json("stop", "app")["errors"]
        event = next(each for each in iter(events.receive, None) if each["event"] == "error")
    assert (error["path"], error["code"], error["phase"]) == ("app/a", "grace_exceeded", "manual")
    assert error.items() <= event.items()
    assert error.items() <= kept_errors(world, 1)[0].items()
    daemon.wait_output(error["message"])


def test_on_error_hears_only_of_errors_below_its_scope(world):
    daemon = world.start(scope("s", on_error=KEEP_ERRORS) + services("s/t/a", "outside"))
    for path in "outside", "s/t/a":
        daemon.ctl("signal", "KILL", path)
        world.wait_journal(f"{path} ready", 2)
    assert daemon.stop() == 0
    errors = [(error["path"], error["code"], error["phase"]) for error in kept_errors(world, 1)]
    assert errors == [("s/t/a", "exited", "failure")]


def test_on_error_runs_beside_the_teardown_and_the_daemon_waits_for_it(world):
    daemon = world.start(
        root(on_error=hook("alarm", "wait:go exit:0"), grace="1h")
        + service("db")
        + service("a", "ready on-stop hang", grace="10ms")
    )
    daemon.signal(signal.SIGTERM)
    world.wait_journal("db exit")
    world.wait_journal("alarm start")
    world.open_gate("go")
    assert daemon.wait() == 0
    assert world.journal("alarm") == ["alarm start", "alarm exit"]


@pytest.mark.parametrize("command", ["sh -c 'echo >> calls; exit 1'", hook("alarm", "on-stop hang")])
def test_a_failure_of_on_error_is_only_logged(world, command):
    daemon = world.start(root(on_error=command, grace="300ms") + service("a"))
    daemon.ctl("signal", "KILL", "a")
    daemon.wait_output("on_error")
    assert daemon.stop() == 0
    assert world.read("calls").count("\n") + world.who("start").count("alarm") <= 1


def test_the_phase_says_why_a_member_was_stopped(world):
    daemon = world.start(
        root(on_error=KEEP_ERRORS) + service("a", "ready on-stop hang", grace="10ms")
    )
    assert daemon.stop() == 0
    assert [error["phase"] for error in kept_errors(world, 1)] == ["signal"]
