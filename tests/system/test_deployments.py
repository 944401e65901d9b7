"""Files as deployments arrange them: deep checkouts, release folders, logrotate."""

import json
import os

import pytest
from harness import wait_until
from harness.sections import root, service


def test_the_control_socket_may_lie_in_a_deep_checkout(world, user):
    folder = world.dir / ("deep-" * 30)
    config = world.write(folder / "scoped.ini", root(socket="control.sock") + service("a"))
    if user == "plain":
        os.chown(folder, world.plain.pw_uid, world.plain.pw_gid)
    daemon = world.start(config, socket=None)
    wait_until((folder / "control.sock").exists)
    world.wait_journal("a start")
    world.run("scopectl", "-c", config, "restart", "a")
    assert "another daemon" in world.run("scoped", "-c", config, status=1).stderr
    world.run("scopectl", "-s", folder / "control.sock", "shutdown")
    assert daemon.wait() == 0


def test_a_log_that_is_renamed_goes_on_under_its_own_name(world):
    script = "echo one; until test -e go; do sleep 0.02; done; echo two; exec sleep 999"
    world.start(f"[service:a]\ncommand = sh -c '{script}'\nlog = a.log")
    wait_until(lambda: world.read("a.log"))
    os.rename("a.log", "a.log.1")
    world.open_gate("go")
    wait_until(lambda: world.read("a.log"))
    assert (world.read("a.log.1"), world.read("a.log")) == ("one\n", "two\n")


@pytest.mark.parametrize("keys", ["", root(socket="shared.sock")], ids=["default", "named"])
def test_a_daemon_that_runs_another_file_is_left_alone(world, keys):
    world.need_namespaces()
    world.env["XDG_RUNTIME_DIR"] = str(world.dir / "run")
    (world.dir / "run").mkdir(mode=0o700)
    blog = world.write("blog.ini", keys + service("web"))
    world.start(world.write("shop.ini", keys + service("web")), socket=None)
    world.wait_journal("web start")
    refusal = world.run("scopectl", "-c", blog, "--json", "restart", "web", status=1)
    error = json.loads(refusal.stdout)["error"]
    assert error["code"] == "wrong_daemon" and "shop.ini" in error["message"]
    assert not world.journal("TERM")
    os.symlink(".", "current")
    world.run("scopectl", "-c", "current/shop.ini", "restart", "web")
    assert world.journal("TERM") == ["web TERM"]
