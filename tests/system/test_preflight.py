"""Before an upgrade's exec, the new binary goes through its start-up and touches nothing."""

import pytest
from harness.sections import root, service
from test_upgrade import TREE, install, standing, start

# Release 0.1.0 passes the flag alone.
AS_RELEASED = '#!/bin/sh\n[ "$1" = --try-upgrade ] && set -- "$1"\nexec {real} "$@"\n'


def assert_refused(daemon, words):
    before = standing(daemon)
    error = daemon.call("upgrade")["error"]
    assert error["code"] == "upgrade_failed" and words in error["message"]
    assert standing(daemon) == before


@pytest.mark.parametrize("passes_arguments", [True, False])
@pytest.mark.parametrize("flag", ["trace", "nodaemon"])
def test_a_binary_that_rejects_an_argument_is_refused(world, flag, passes_arguments):
    install(world)
    daemon = world.start(TREE, f"--{flag}", env={"PATH": f"{world.dir}/bin:{world.env['PATH']}"})
    binary = (world.programs / "scoped").read_bytes()
    binary = binary.replace(f"{flag}\0".encode(), f"X{flag[1:]}\0".encode())
    other = world.write("other", binary, mode=0o755)
    install(world, binary if passes_arguments else AS_RELEASED.format(real=other))
    assert_refused(daemon, f"--{flag}")
    install(world, AS_RELEASED.format(real=world.programs / "scoped"))
    assert daemon.call("upgrade")["ok"]


@pytest.mark.parametrize("key, words", [
    ("pid_owners", "saved state of processes"),
    ("first_pid", "saved state of a process"),
    ("pipes", "cannot take over its output"),
    ("sockets", "web.sock"),
    ("socket", "control socket"),
])
def test_a_binary_that_cannot_read_some_part_of_the_state_is_refused(world, backend, key, words):
    daemon = start(world, TREE + service("front", listen="unix:web.sock"))
    real = world.programs / "scoped"
    install(world, f"#!/bin/sh\nsed 's/\"{key}\":/\"other\":/' >state; exec {real} \"$@\" <state\n")
    assert_refused(daemon, words)
    assert (world.dir / "web.sock").is_socket()
    assert daemon.ctl("restart", "front")


def test_a_preflight_that_passes_changes_nothing(world, backend, user):
    daemon = start(
        world,
        root(pid_file="daemon.pid")
        + service("db", "say:hello ready", log="db.log", listen="unix:db.sock")
        + service("idle", autostart="no", listen="unix:idle.sock"),
    )

    def files():
        paths = [*world.dir.glob("*.sock*"), world.dir / "daemon.pid"]
        return {path.name: path.stat().st_ino for path in paths}

    before = files()
    install(world, f'#!/bin/sh\n{world.programs / "scoped"} "$@" >verdict; echo enough; exit 1\n')
    assert_refused(daemon, "enough")
    assert world.read("verdict") == "scoped can take over\n"
    assert files() == before and world.read("daemon.pid") == f"{daemon.pid}\n"
    assert world.read("db.log").count("hello") == 1
    assert world.journal("start", "TERM") == ["db start"]
    daemon.ctl("start", "idle")
