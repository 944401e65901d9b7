"""Fails each allocation and each system call of a start, a reload and a stop in turn.

FAULT_STRIDE=1 tries every one. By default it is every seventh, from a different first for each
back end."""

import contextlib
import itertools
import mmap
import os
import signal
import struct

import cgroups
import pytest

from harness import alive, wait_until
from harness.sections import hook, job, root, scope, service

STRIDE = int(os.environ.get("FAULT_STRIDE", 7))
DISARMED = 1 << 60
SENDS_SIGNAL = (62 if os.uname().machine == "x86_64" else 129), 424  # kill, pidfd_send_signal

pytestmark = pytest.mark.time_limit(1500 // STRIDE)


def tree(steps="ready"):
    return (
        root(grace="500ms", start_timeout="1s", pid_file="scoped.pid", env_file="variables")
        + service("data/db", log="db.log", cleanup=hook("cleanup"), listen="unix:db.sock")
        + scope("app", order="parallel", on_dispose=hook("dispose"), on_error="true")
        + job("app/migrate")
        + service("app/web", f"say:hello {steps}", needs="migrate", watch="variables")
    )


class Saboteur:
    def __init__(self, world, kind):
        if kind == "allocation" and b"__asan_init" in (world.programs / "scoped").read_bytes():
            pytest.skip("ASan has its own allocator")
        world.env["ASAN_OPTIONS"] += ":detect_leaks=0"  # its own calls would be failed too
        self.world, self.kind, self.failed_call = world, kind, None
        self.turns = itertools.count(1 + (world.backend == "tracking") * (STRIDE // 2), STRIDE)
        self.path = world.write("sabotage", bytes(24))
        with open(self.path, "r+b") as file:
            self.shared = mmap.mmap(file.fileno(), 0)
        world.write("variables", "A=1\n")
        world.may_leave_sockets = True  # the call that fails may be the unlink
        if kind == "call" and self.launch("--version").wait() == 77:
            pytest.skip("needs seccomp's user notification")

    def arm(self, countdown, lasting=False):
        self.shared[:24] = struct.pack("qqq", countdown, lasting, -1)

    def disarm(self):
        """Whether a call has failed."""
        countdown, _, call = struct.unpack("qqq", self.shared[:24])
        self.arm(DISARMED)
        self.failed_call = call if countdown <= 0 and self.kind == "call" else None
        if countdown <= 0:
            print("failed:", self.kind, call)
        return countdown <= 0

    def launch(self, *arguments, countdown=DISARMED):
        self.arm(countdown)
        self.world.clear_journal()
        env = {"SABOTAGE": self.path}
        if self.kind == "allocation":
            env["LD_PRELOAD"] = self.world.programs / "fail_allocation.so"
        wrapper = ["fail_call"] if self.kind == "call" else []
        return self.world.start(tree(), *arguments, wait=False, env=env, wrapper=wrapper)

    def start(self):
        daemon = self.launch()
        daemon.wait_state("/", "active")
        return daemon

    def check_end(self, daemon, statuses):
        assert daemon.wait() in statuses
        assert daemon.returncode == 0 or daemon.stderr, "it failed without a word"
        assert not [record for record in self.world.records() if alive(record.pid)]
        with contextlib.suppress(ChildProcessError):  # the judge of the calls
            while True:
                os.wait()
        for cgroup in self.world.sandbox.cgroup.iterdir() if self.world.sandbox.cgroup else []:
            if cgroup.is_dir():
                assert self.kind == "call", "a cgroup is left, and no rmdir was failed"
                cgroups.remove(cgroup)


@pytest.fixture(params=["allocation", "call"])
def saboteur(request, world, backend):
    return Saboteur(world, request.param)


def stopped_in_reverse(world, daemon, failed_call):
    """A database that has started must get SIGTERM, and only once its client is gone. Where the
    failed call was the one that sends it, the daemon must say that it needed SIGKILL."""
    journal = world.journal("app/web", "data/db")
    if failed_call in SENDS_SIGNAL and "data/db TERM" not in journal:
        return journal[-1] == "app/web exit" and "data/db: did not stop within" in daemon.stderr
    return "data/db start" not in journal or journal[-2:] == ["data/db TERM", "data/db exit"]


def test_a_database_that_is_only_killed_has_not_stopped_in_reverse(world):
    daemon = world.start(service("data/db", stop_signal="none", grace="0") + service("app/web"))
    assert daemon.stop() == 0
    assert not stopped_in_reverse(world, daemon, failed_call=None)


def test_a_start_fails_cleanly_or_succeeds(world, saboteur):
    for turn in saboteur.turns:
        print("turn", turn)
        daemon = saboteur.launch(countdown=turn)
        wait_until(lambda: "app/web ready" in world.journal() or not daemon.running, "the start")
        struck = saboteur.disarm()
        if daemon.running:
            os.kill(daemon.pid, signal.SIGTERM)
        saboteur.check_end(daemon, (0, 1, 2) if struck else (0,))
        assert stopped_in_reverse(world, daemon, saboteur.failed_call)
        if not struck:
            break
    assert turn > 50


def test_a_reload_is_all_or_nothing(world, saboteur):
    daemon = saboteur.start()
    database, running = daemon.pid_of("data/db"), None
    for turn in saboteur.turns:
        print("turn", turn)
        world.write("scoped.ini", tree(f"note:{turn} ready"))
        saboteur.arm(turn)
        reload = daemon.ctl("reload", status=None)
        struck = saboteur.disarm()
        assert reload.returncode == 0 or (struck and reload.stderr)

        # A client may have been dropped while its reload goes on, so wait behind that.
        assert daemon.call("start", paths=["app/web"])["ok"]
        pid = daemon.pid_of("app/web")
        notes = [each.event for each in world.records() if each.pid == pid and each.event.isdigit()]
        assert notes == [str(turn)] or (reload.returncode != 0 and notes == (running or []))
        running = notes
        assert daemon.pid_of("data/db") == database
        assert {each.pid for each in world.records() if alive(each.pid)} == {database, pid}
        if not struck:
            break
    assert turn > 50
    daemon.signal(signal.SIGTERM)
    saboteur.check_end(daemon, (0,))


def test_a_stop_always_ends(world, saboteur):
    for turn in saboteur.turns:
        print("turn", turn)
        daemon = saboteur.start()
        saboteur.arm(turn)
        daemon.signal(signal.SIGTERM)
        saboteur.check_end(daemon, (0, 1))
        struck = saboteur.disarm()
        assert stopped_in_reverse(world, daemon, saboteur.failed_call)
        if not struck:
            break
    assert world.who("exit")[-4:] == ["app/web", "dispose", "data/db", "cleanup"]


def test_a_stop_needs_no_memory_at_all(world, backend):
    saboteur = Saboteur(world, "allocation")
    daemon = saboteur.start()
    saboteur.arm(1, lasting=True)
    daemon.signal(signal.SIGTERM)
    saboteur.check_end(daemon, (0, 1))
    assert world.journal("app/web", "data/db")[-4:] == [
        "app/web TERM", "app/web exit", "data/db TERM", "data/db exit"
    ]
