"""A command that fails leaves a daemon from which `start /` works."""

import pytest
from harness.sections import service


def start_fragile(world, path="b", **keys):
    world.open_gate("works")
    daemon = world.start(
        service("a", "ready on-stop sleep:30") + service(path, "need:works ready", **keys)
    )
    world.close_gate("works")
    return daemon


@pytest.mark.parametrize("role", ["required", "leader"])
@pytest.mark.parametrize(
    "command", ["restart /", "restart b", "restart a", "restart --rolling /", "reload"]
)
def test_the_tree_can_be_started_again(world, command, role):
    daemon = start_fragile(world, role=role, needs="a")
    world.write("scoped.ini", world.read("scoped.ini").replace("sleep:30", "sleep:31"))
    assert daemon.ctl_json(*command.split(), status=1)["error"]["path"] == "b"
    assert daemon.ctl_json("start", "/", status=1)["error"]["path"] == "b"
    world.open_gate("works")
    daemon.ctl("start", "/")
    assert [daemon.state(path) for path in ("/", "a", "b")] == ["active", "running", "running"]
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.who("TERM") == ["b", "a"]


def test_a_root_that_is_down_can_be_mended_by_a_reload(world):
    daemon = start_fragile(world)
    daemon.ctl("restart", "/", status=1)
    assert [daemon.state(path) for path in ("/", "a", "b")] == ["failed", "stopped", "failed"]
    daemon.ctl("health", status=1)
    world.write("scoped.ini", service("a") + service("b"))
    daemon.ctl("reload")
    daemon.ctl("start", "/")
    daemon.ctl("health")


def test_a_root_that_is_down_shuts_down_cleanly(world):
    daemon = start_fragile(world)
    daemon.ctl("restart", "/", status=1)
    daemon.ctl("shutdown")
    assert daemon.wait() == 0
