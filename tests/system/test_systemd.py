"""What the daemon tells the service manager above it."""

import signal
import socket

import pytest

from harness import PATIENCE
from harness.sections import job, service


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
