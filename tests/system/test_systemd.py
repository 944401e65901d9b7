"""What the daemon tells the service manager above it."""

import os
import signal
import socket

import pytest

from harness import PATIENCE
from harness.sections import job, root, service


class Manager:
    """The receiving end of sd_notify(3)."""

    def __init__(self, address):
        self.address = address
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(address.replace("@", "\0"))
        self.heard = []

    def _receive(self, timeout):
        self.socket.settimeout(timeout)
        self.heard += self.socket.recv(4096).decode().splitlines()

    def wait(self, line, count=1):
        while self.heard.count(line) < count:
            self._receive(PATIENCE)

    def so_far(self):
        try:
            while True:
                self._receive(0)
        except BlockingIOError:
            return self.heard


@pytest.fixture
def manager(world):
    return Manager(f"@{world.dir}/manager")


def test_ready_comes_when_the_root_is_active_and_stopping_with_the_teardown(world, manager):
    daemon = world.start(
        service("a", "wait:up ready on-stop wait:down", grace="1h"),
        env={"NOTIFY_SOCKET": manager.address},
        wait=False,
    )
    daemon.wait_state("a", "starting")
    assert "READY=1" not in manager.so_far()
    world.open_gate("up")
    manager.wait("READY=1")
    assert daemon.state("/") == "active"
    daemon.signal(signal.SIGTERM)
    manager.wait("STOPPING=1")
    assert any(line.startswith("STATUS=") for line in manager.heard)
    world.open_gate("down")
    assert daemon.wait() == 0


def test_a_reload_is_announced_and_so_is_its_end_however_it_ends(world, manager):
    daemon = world.start(service("a"), env={"NOTIFY_SOCKET": manager.address})
    manager.wait("READY=1")
    world.write("scoped.ini", service("a") + service("b", "wait:up ready"))
    daemon.signal(signal.SIGHUP)
    manager.wait("RELOADING=1")
    daemon.wait_state("b", "starting")
    while not manager.heard[-1].startswith("STATUS="):
        manager._receive(PATIENCE)
    assert manager.heard.count("READY=1") == 1
    assert any(line.startswith("MONOTONIC_USEC=") for line in manager.heard)
    world.open_gate("up")
    manager.wait("READY=1", 2)
    for count, text in enumerate(["nonsense", service("a") + job("j", "exit:1")], 2):
        world.write("scoped.ini", text)
        assert daemon.ctl("reload", status=None).returncode != 0
        manager.wait("READY=1", count + 1)
        assert manager.heard.count("RELOADING=1") == count


def test_a_socket_with_a_path_works_too(world):
    manager = Manager(f"{world.dir}/manager")
    world.start(service("a"), env={"NOTIFY_SOCKET": manager.address})
    manager.wait("READY=1")
    (world.dir / "manager").unlink()


def test_a_start_that_fails_is_never_ready(world, manager):
    daemon = world.start(job("j", "exit:1"), env={"NOTIFY_SOCKET": manager.address}, wait=False)
    assert daemon.wait() == 1
    assert "READY=1" not in manager.so_far()


def test_the_watchdog_is_fed(world, manager):
    world.start(service("a"), env={"NOTIFY_SOCKET": manager.address, "WATCHDOG_USEC": 40_000})
    manager.wait("WATCHDOG=1", 3)


def test_a_manager_that_never_reads_holds_nothing_up(world, manager):
    daemon = world.start(service("a"), env={"NOTIFY_SOCKET": manager.address, "WATCHDOG_USEC": 200})
    for _ in range(20):
        assert daemon.call("restart", path="a")["ok"]
    assert daemon.stop() == 0


def test_children_do_not_inherit_the_variables_of_the_manager(world, manager):
    variables = {"NOTIFY_SOCKET": manager.address, "WATCHDOG_USEC": 10**7, "LISTEN_FDS": 0}
    world.start(job("j", command="sh -c 'env > environment'"), env=variables)
    names = {line.split("=")[0] for line in world.read("environment").splitlines()}
    assert "SCOPED_PATH" in names and not names & set(variables)


def test_own_status_keeps_2_for_a_wrong_configuration(world):
    leader = service("app", "ready exit:2", role="leader")
    assert world.start(leader, wait=False).wait() == 2
    assert world.start(leader, "--own-status", wait=False).wait() == 1
    assert world.start("nonsense", "--own-status", wait=False).wait() == 2


@pytest.mark.parametrize("edit", ["", "nonsense"])
def test_recover_stops_what_a_killed_daemon_left_and_starts_nothing(world, backend, edit):
    tree = service("db") + service("web", "ready on-stop sleep:50")
    daemon = world.start(tree)
    daemon.signal(signal.SIGKILL)
    daemon.wait()
    world.clear_journal()
    assert world.start(tree + edit, "--recover", wait=False).wait() == 0
    assert world.journal("start", "TERM", "exit") == ["web TERM", "web exit", "db TERM", "db exit"]


def test_recover_keeps_to_the_deadline_of_the_root(world):
    tree = root(deadline="100ms") + service("deaf", "ready on-stop hang", grace="1h")
    daemon = world.start(tree)
    daemon.signal(signal.SIGKILL)
    daemon.wait()
    assert world.start(tree, "--recover", wait=False).wait() == 0


def test_recover_leaves_a_running_daemon_alone_and_is_silent_after_a_clean_exit(world):
    daemon = world.start(service("db"))
    assert world.start(service("db"), "--recover", wait=False).wait() == 1
    assert world.journal("TERM") == []
    daemon.stop()
    recover = world.start(service("db"), "--recover", wait=False)
    assert (recover.wait(), recover.stderr, world.journal("start")) == (0, "", ["db start"])


def test_the_journal_gets_an_entry_for_each_line_also_after_an_upgrade(world):
    world.need_root()
    world.need_namespaces()
    world.may_leave_sockets = True
    world.write("talk", r"echo '  one'; actor a wait:go exit:0; printf 'A=\0b\n\nend' >&2")
    tree = job("app/talk", command="sh talk", log="journal")
    daemon = world.start(tree, wait=False)
    assert daemon.wait() == 1
    assert "cannot reach journal at /run/systemd/journal/socket" in daemon.stderr

    os.makedirs("/run/systemd/journal")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as journald:
        journald.bind("/run/systemd/journal/socket")
        journald.settimeout(PATIENCE)
        daemon = world.start(service("app/talk", command="sh talk", log="journal", ready="log:one",
                                     restart="never"))
        daemon.ctl("upgrade")
        world.open_gate("go")
        head = b"PRIORITY=6\nSYSLOG_FACILITY=3\nSYSLOG_IDENTIFIER=app/talk\nMESSAGE="
        for line in b"  one", b"A=\0b", b"", b"end":
            assert journald.recv(4096) == head + line + b"\n"
