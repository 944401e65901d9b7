"""A reload touches only what changed, and succeeds whole or not at all."""

import json
import signal

import pytest

from harness import wait_until
from harness.sections import hook, job, root, scope, service, services


def pids(daemon):
    return {path: member["pid"] for path, member in daemon.members().items() if member["pid"]}


def edit(world, config):
    world.write("scoped.ini", config)
    world.clear_journal()


def test_only_a_changed_service_is_restarted_and_it_keeps_its_place(world):
    daemon = world.start(job("j") + services("a", "b", "c"))
    before = pids(daemon)
    edit(world, job("j") + service("a") + service("b", "note:new ready") + service("c"))
    daemon.ctl("reload")
    assert world.journal() == ["b TERM", "b exit", "b start", "b new", "b ready"]
    assert pids(daemon) == before | {"b": daemon.pid_of("b")}
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.who("TERM") == ["c", "b", "a"]


def test_what_goes_stops_in_reverse_and_then_what_comes_starts_in_order(world):
    old = scope("old", cleanup=hook("tidy")) + services("old/a", "old/b", "gone")
    daemon = world.start(service("kept") + old)
    edit(world, services("kept", "new/a", "new/b", "last"))
    daemon.ctl("reload")
    assert world.journal("TERM", "start") == [
        *("gone TERM", "old/b TERM", "old/a TERM", "tidy start"),
        *("new/a start", "new/b start", "last start"),
    ]
    assert list(daemon.members()) == ["/", "kept", "new", "new/a", "new/b", "last"]


def test_changed_services_stop_in_reverse_and_start_in_order(world):
    daemon = world.start(root(env="V=1") + services("a", "s/b", "c"))
    edit(world, root(env="V=2") + services("a", "s/b", "c"))
    daemon.ctl("reload")
    assert world.who("TERM") == ["c", "s/b", "a"]
    assert world.who("start") == ["a", "s/b", "c"]
    assert world.journal("TERM", "start")[3] == "a start"


def test_a_new_member_that_an_old_one_needs_stops_after_it(world):
    daemon = world.start(service("app"))
    edit(world, service("app", needs="db") + service("db"))
    daemon.ctl("reload")
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.who("TERM") == ["app", "db"]


def test_more_or_fewer_instances_touch_only_the_difference(world):
    daemon = world.start(service("w", instances=2))
    edit(world, service("w", instances=4))
    daemon.ctl("reload")
    assert sorted(world.journal("start", "TERM")) == ["w/3 start", "w/4 start"]
    edit(world, service("w", instances=1))
    daemon.ctl("reload")
    assert sorted(world.journal("start", "TERM")) == ["w/2 TERM", "w/3 TERM", "w/4 TERM"]
    assert list(daemon.members()) == ["/", "w", "w/1"]


def test_a_change_of_policy_restarts_nothing_and_takes_effect(world):
    daemon = world.start(service("a", "ready on-stop hang", grace="1h"))
    edit(world, service("a", "ready on-stop hang", grace="10ms", restart="always"))
    daemon.ctl("reload")
    assert world.journal() == []
    assert daemon.stop() == 0


def test_a_member_can_change_its_kind(world):
    daemon = world.start(service("x"))
    edit(world, services("x/a"))
    daemon.ctl("reload")
    assert world.journal("TERM", "start") == ["x TERM", "x/a start"]
    assert daemon.member("x")["kind"] == "scope"


def test_what_a_client_stopped_stays_stopped_and_what_it_started_stays_up(world):
    daemon = world.start(service("a") + service("b", autostart="no"))
    daemon.ctl("stop", "a")
    daemon.ctl("start", "b")
    edit(world, service("a") + service("b", autostart="no") + service("c"))
    daemon.ctl("reload")
    assert world.journal() == ["c start", "c ready"]


def test_sighup_reloads_and_sees_new_included_files_and_env_files(world):
    world.write("vars.env", "V=1\n")
    daemon = world.start(root(include="conf.d/*.ini") + service("a", env_file="vars.env"))
    world.write("vars.env", "V=2\n")
    world.write("conf.d/b.ini", service("b"))
    daemon.signal(signal.SIGHUP)
    daemon.wait_state("b", "running")
    assert world.who("start") == ["a", "a", "b"]


def test_a_wrong_file_changes_nothing(world):
    daemon = world.start(service("a"))
    edit(world, service("b") + service("c", grace="soon") + service("d", neds="b"))
    failure = daemon.ctl("reload", status=1)
    assert "scoped.ini:7: " in failure.stderr and "scoped.ini:11: " in failure.stderr
    daemon.signal(signal.SIGHUP)
    daemon.wait_output("scoped.ini:7: ")
    assert list(daemon.members()) == ["/", "a"] and world.journal() == []


@pytest.mark.parametrize("line, level", [("startsecs = soon", "error"), ("usr = x", "warning")])
def test_a_finding_is_logged_at_its_level(world, line, level):
    daemon = world.start(service("a"), "--log-format", "json")
    edit(world, f"[program:a]\ncommand = actor a\n{line}\n")
    daemon.signal(signal.SIGHUP)
    daemon.wait_output("scoped.ini:3: ")
    (finding,) = [json.loads(each) for each in daemon.stderr.splitlines() if ".ini:3: " in each]
    assert finding["level"] == level and "warning" not in finding["message"]


def test_the_hooks_of_a_scope_follow_its_log(world):
    def config(log):
        return root(log=log, on_error="echo alarm") + service("a", log="none")

    daemon = world.start(config("old.log"))
    daemon.ctl("signal", "KILL", "a")
    wait_until(lambda: world.read("old.log") == "alarm\n")
    daemon.wait_state("a", "running")
    edit(world, config("new.log"))
    daemon.ctl("reload")
    daemon.ctl("signal", "KILL", "a")
    wait_until(lambda: world.read("old.log") + world.read("new.log") == "alarm\n" * 2)
    assert world.read("new.log") == "alarm\n"


@pytest.mark.parametrize("broken", [hook("broken", "exit:1"), "/no/such/program"])
def test_the_old_configuration_runs_again_when_a_failed_reload_returns(world, broken):
    old = services("kept", "removed") + service("changed", "note:old ready") + service("last")
    daemon = world.start(old)
    order = list(daemon.members())
    edit(world, services("kept", "added") + service("changed", command=broken) + service("last"))
    assert daemon.ctl_json("reload", status=1)["error"]["path"] == "changed"
    assert list(daemon.members()) == order
    assert {member["state"] for member in daemon.members().values()} == {"active", "running"}
    assert world.journal("kept", "last") == []
    assert world.journal("added")[-1] == "added exit"
    assert world.journal()[-3:] == ["changed start", "changed old", "changed ready"]
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.who("TERM") == ["last", "changed", "removed", "kept"]


def test_a_failed_reload_puts_the_old_policy_back_too(world):
    daemon = world.start(service("a", "ready on-stop hang", grace="10ms"))
    edit(world, service("a", "ready on-stop hang", grace="1h") + job("j", "exit:1"))
    daemon.ctl("reload", status=1)
    assert daemon.stop() == 0


def test_a_dry_run_prints_the_plan_and_status_notes_the_difference(world):
    daemon = world.start(services("kept", "removed", "changed"))
    assert not daemon.call("status")["config_changed"]
    edit(world, service("kept") + service("changed", env="V=2") + service("added"))
    plan = daemon.ctl_json("reload", "--dry-run")["changes"]
    assert [(each["change"], each["path"]) for each in plan] == [
        ("remove", "removed"),
        ("restart", "changed"),
        ("add", "added"),
    ]
    assert world.journal() == []
    assert daemon.call("status")["config_changed"]
    daemon.ctl("reload")
    assert not daemon.call("status")["config_changed"]


def test_a_shutdown_wins_over_a_reload_that_is_starting_things(world):
    daemon = world.start(services("a", "b"))
    edit(world, services("a", "b", "c") + service("slow", "hang") + service("never"))
    reload = daemon.ctl_spawn("reload")
    world.wait_journal("slow start")
    assert daemon.stop() == 0
    assert reload.wait() == 1
    assert world.who("TERM") == ["slow", "c", "b", "a"]
    assert world.journal("never") == []


def test_a_shutdown_wins_over_a_reload_that_is_stopping_things(world):
    daemon = world.start(service("a") + service("b", "ready on-stop wait:go", grace="1h"))
    edit(world, services("a", "never"))
    reload = daemon.ctl_spawn("reload")
    world.wait_journal("b TERM")
    daemon.signal(signal.SIGTERM)
    daemon.wait_state("/", "disposing")
    world.open_gate("go")
    assert (daemon.wait(), reload.wait()) == (0, 1)
    assert world.journal() == ["b TERM", "b exit", "a TERM", "a exit"]


def test_a_reload_runs_to_its_end_without_its_client(world):
    daemon = world.start(service("a"))
    edit(world, service("a") + service("b", "wait:go ready") + service("c"))
    reload = daemon.ctl_spawn("reload")
    world.wait_journal("b start")
    reload.kill()
    world.open_gate("go")
    daemon.wait_state("c", "running")


def test_a_reload_can_mend_a_service_that_keeps_crashing(world):
    daemon = world.start(service("a", "exit:1", ready=None, restart_delay="1h"))
    daemon.wait_state("a", "backoff")
    edit(world, service("a", restart_delay="1h"))
    daemon.ctl("reload")
    assert daemon.state("a") == "running"


def test_a_reload_can_mend_a_start_that_retries_forever(world):
    keys = dict(start_retries="forever", restart_delay="10ms")
    daemon = world.start(service("a", "exit:1", **keys) + service("b"), wait=False)
    wait_until(lambda: len(world.who("exit")) >= 2)
    world.write("scoped.ini", service("a", **keys) + service("b"))
    daemon.ctl("reload")
    daemon.wait_state("/", "active")
    assert world.who("ready") == ["a", "b"]


def test_a_rolling_restart_has_one_member_down_at_a_time(world):
    daemon = world.start(service("w", "sleep:20 ready", instances=3) + service("edge", needs="w"))
    world.clear_journal()
    daemon.ctl("restart", "--rolling", "w")
    order = world.who("TERM")
    assert sorted(order) == ["w/1", "w/2", "w/3"]
    assert world.journal() == [
        f"{name} {event}" for name in order for event in ("TERM", "exit", "start", "ready")
    ]


def test_a_rolling_restart_halts_at_the_first_failure_and_says_where(world):
    world.open_gate("key")
    daemon = world.start(service("w", "need:key ready", instances=3))
    before = pids(daemon)
    world.close_gate("key")
    failure = daemon.ctl("restart", "--rolling", "w", status=1)
    [victim] = world.who("TERM")
    assert victim in failure.stderr
    assert daemon.state("/") == "active"
    assert all(daemon.pid_of(path) == pid for path, pid in before.items() if path != victim)


def test_a_rolling_restart_takes_up_the_member_at_which_the_last_one_halted(world):
    world.open_gate("key")
    daemon = world.start(service("w", "need:key ready", instances=2))
    world.close_gate("key")
    daemon.ctl("restart", "--rolling", "w", status=1)
    daemon.ctl("health", status=1)
    world.open_gate("key")
    daemon.ctl("restart", "--rolling", "w")
    assert [daemon.state(path) for path in ("w/1", "w/2")] == ["running", "running"]


def test_a_shutdown_ends_a_rolling_restart(world):
    world.open_gate("go")
    daemon = world.start(service("db") + service("w", "wait:go ready", instances=2))
    world.close_gate("go")
    world.clear_journal()
    rolling = daemon.ctl_spawn("restart", "--rolling", "w")
    wait_until(lambda: world.who("start"))
    assert (daemon.stop(), rolling.wait()) == (0, 1)
    assert len(world.who("start")) == 1
    assert world.journal()[-2:] == ["db TERM", "db exit"]
