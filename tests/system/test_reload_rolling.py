"""A reload that keeps a pool serving, and changes that restart nothing."""

import pytest

from harness import wait_until
from harness.sections import root, service


def pool(steps="ready", **keys):
    return service("web", steps, instances=3, **keys) + service("proxy", needs="web")


def replaced(*numbers):
    return [f"web/{n} {event}" for n in numbers for event in ("TERM", "start", "ready")]


def test_instances_are_replaced_one_at_a_time_and_nothing_else_is_touched(world):
    daemon = world.start(pool())
    world.write("scoped.ini", pool(env="A=1"))
    world.clear_journal()
    assert "proxy" not in daemon.ctl("reload", "--rolling").stdout
    assert world.journal("TERM", "start", "ready") == replaced(1, 2, 3)


@pytest.mark.parametrize("overlap", ["no", "yes"])
def test_the_first_failure_rolls_back_those_that_were_replaced(world, overlap):
    daemon = world.start(pool("note:old ready", overlap=overlap))
    third = daemon.pid_of("web/3")
    world.open_gate("1")
    world.write("scoped.ini", pool("need:${SCOPED_INSTANCE} note:new ready", overlap=overlap))
    world.clear_journal()
    assert daemon.ctl_json("reload", "--rolling", status=1)["error"]["path"] == "web/2"
    versions = ["web/1 new", *["web/2 old"] * (overlap == "no"), "web/1 old"]
    assert world.journal("old", "new") == versions
    assert daemon.pid_of("web/3") == third and world.journal("proxy") == []
    daemon.ctl("health")


def test_an_instance_that_crashes_after_its_turn_halts_the_reload(world):
    daemon = world.start(pool())
    third = daemon.pid_of("web/3")
    world.open_gate("1")
    steps = "open:at-${SCOPED_INSTANCE} wait:${SCOPED_INSTANCE} ready wait:at-2 exit:1"
    world.write("scoped.ini", pool(steps))
    assert daemon.ctl_json("reload", "--rolling", status=1)["error"]["path"] == "web/1"
    assert daemon.pid_of("web/3") == third
    daemon.ctl("health")


@pytest.mark.parametrize("change", [
    dict(log_max_size="1M"), dict(log_backups=1), dict(log_overflow="drop"),
    dict(log_timestamps="yes"), dict(log_mode="600"), dict(log="other.log"),
], ids=lambda change: next(iter(change)))
def test_a_change_that_the_process_cannot_notice_is_applied_in_place(world, change):
    database = service("db", "ready wait:gate say:hello")
    daemon = world.start(root(log="db.log") + database)
    world.write("scoped.ini", root(**{"log": "db.log"} | change) + database)
    assert {each["change"] for each in daemon.ctl_json("reload")["changes"]} == {"update"}
    world.open_gate("gate")
    log = change.get("log", "db.log")
    wait_until(lambda: world.read(log).endswith("hello\n"))
    assert (world.read(log) != "hello\n") == ("log_timestamps" in change)
    assert world.who("start") == ["db"]


def test_a_smaller_log_max_size_rotates_the_log_of_a_running_service(world):
    database = service("db", "ready wait:gate" + " say:0123456789" * 30)
    daemon = world.start(root(log="db.log") + database)
    world.write("scoped.ini", root(log="db.log", log_max_size=100) + database)
    daemon.ctl("reload")
    world.open_gate("gate")
    wait_until(lambda: world.read("db.log.1"))


@pytest.mark.parametrize("change", [dict(log="none"), dict(log_stderr="err.log")], ids=str)
def test_a_destination_that_needs_other_pipes_restarts(world, change):
    daemon = world.start(root(log="db.log") + service("db"))
    world.write("scoped.ini", root(**{"log": "db.log"} | change) + service("db"))
    daemon.ctl("reload")
    assert world.who("start") == ["db", "db"]
