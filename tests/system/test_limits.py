"""Limits, as far as a cgroup without controllers shows them: see also tests/machine/systemd."""

import json

import pytest
from harness.sections import root, scope, service

# Holds 64 MiB in a child if the file `leak` exists, which it removes.
LEAKER = """
    import os, subprocess, sys
    worker = "import time; x = b'x' * (64 << 20); time.sleep(300)"
    if os.path.exists("leak"):
        os.remove("leak")
        subprocess.Popen([sys.executable, "-c", worker])
    os.execvp("actor", ["actor", "a", "ready"])
"""
LIMITS = [("memory_max", "64M", "memory"), ("cpu_max", "150%", "cpu"), ("pids_max", 20, "pids")]


@pytest.mark.parametrize("key, value, controller", LIMITS)
def test_nothing_starts_without_the_controller(world, backend, key, value, controller):
    config = service("first") + scope("app", **{key: value}) + service("app/a", autostart="no")
    daemon = world.start(config, wait=False)
    assert daemon.wait() == 1
    assert f": app: {key} needs the {controller} controller" in daemon.stderr
    assert "Delegate=yes" in daemon.stderr and world.journal() == []


def test_a_reload_that_adds_an_impossible_limit_stops_nothing(world, backend):
    world.write("more.ini", service("a"))
    daemon = world.start(root(include="more.ini"))
    world.write("more.ini", service("a", memory_max="64M"))
    assert "more.ini:1: a: memory_max needs" in daemon.ctl("reload", status=None).stderr
    assert world.journal() == ["a start", "a ready"]


@pytest.mark.parametrize("key, value, complaint", [
    ("memory_max", "512", "is less than 64K"),
    ("memory_max", "lots", "a size such as"),
    ("restart_memory", "0", "is less than 1K"),
    ("cpu_max", "2", "not a whole percentage"),
    ("cpu_max", "0%", "limits of 1 to"),
    ("pids_max", "0", "limits of 1 to"),
])
def test_a_bad_limit_is_refused(world, key, value, complaint):
    world.write("tree.ini", service("a", **{key: value}))
    stderr = world.run("scoped", "--check", "-c", "tree.ini", status=2).stderr
    assert f"tree.ini:4: {key}: " in stderr and complaint in stderr


def test_a_scopes_limits_are_its_own_and_restart_memory_is_inherited(world):
    world.write("tree.ini", scope("app", memory_max="1G", cpu_max="150%", pids_max=9,
                                  restart_memory="2M") + service("app/a"))
    members = json.loads(world.run("scoped", "--dump", "-c", "tree.ini").stdout)["members"]
    keys = ["memory_max", "cpu_max", "pids_max", "restart_memory"]
    assert [[member[key] for key in keys] for member in members[1:]] == [
        [1 << 30, 150, 9, 2 << 20], ["none", "none", "none", 2 << 20]]


def leaker(world, **keys):
    world.write("leaker.py", LEAKER)
    return service("a", command="python3 leaker.py", restart="never", **keys)


def test_a_service_whose_processes_outgrow_restart_memory_restarts_gracefully(world, backend):
    world.write("leak", "")
    daemon = world.start(leaker(world, restart_memory="50M") + service("b", restart_memory="50M"))
    world.wait_journal("a ready", count=2)
    assert world.journal("a") == ["a start", "a ready", "a TERM", "a exit", "a start", "a ready"]
    assert world.journal("b") == ["b start", "b ready"]
    daemon.wait_output("more than restart_memory = 50M")
    assert "watched file" not in daemon.stderr
    assert "memory" in daemon.ctl("history", "a").stdout
    assert "of 50.0M" in daemon.ctl("inspect", "a").stdout
    assert 'scoped_member_restart_memory_bytes{path="a",kind="service"} 52428800' in \
        daemon.ctl("metrics").stdout


def test_with_overlap_the_new_run_is_ready_first(world):
    world.write("leak", "")
    world.start(leaker(world, restart_memory="50M", overlap="yes"))
    world.wait_journal("a exit")
    assert world.journal("ready", "TERM") == ["a ready", "a ready", "a TERM"]


def test_a_reload_applies_restart_memory_to_the_present_run(world):
    world.write("leak", "")
    world.write("more.ini", leaker(world))
    daemon = world.start(root(include="more.ini"))
    world.write("more.ini", leaker(world, restart_memory="50M"))
    daemon.ctl("reload")
    daemon.wait_output("more than restart_memory")
