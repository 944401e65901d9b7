"""A parent-death signal comes when the daemon dies, and not when it upgrades."""

import platform
import signal

import pytest
from harness import alive, wait_until
from harness.sections import service
from test_upgrade import standing, start

pytestmark = pytest.mark.skipif(
    platform.machine() not in ("x86_64", "aarch64"), reason="spawning threads are the parents here"
)


def bound(name, **keys):
    return service(name, command=f"setpriv --pdeathsig KILL actor {name} ready", **keys)


def test_it_survives_every_upgrade(world, backend, user):
    daemon = start(world, bound("pool", instances=12) + bound("late", autostart="no"))
    for _ in range(2):
        before = standing(daemon)
        assert daemon.call("upgrade")["ok"]
        assert standing(daemon) == before
        daemon.ctl("start", "late")
    assert daemon.stop() == 0
    assert len(world.who("start")) == len(world.who("TERM")) == 13


def test_it_still_comes_when_the_daemon_dies(world):
    world.backend, world.may_leave_sockets = "tracking", True
    daemon = start(world, bound("a"))
    pid = daemon.pid_of("a")
    assert daemon.call("upgrade")["ok"] and alive(pid)
    daemon.signal(signal.SIGKILL)
    wait_until(lambda: not alive(pid), "the parent-death signal")
