"""Clients that are idle, send junk or never read harm nobody else."""

import contextlib
import os
import resource
import socket

import pytest
from harness import wait_until
from harness.sections import service

CROWD = 1000
STATUS = b'{"command": "status"}\n'
HABITS = {
    "idle": b"",
    "junk": b"\x00{[junk\n" * 20 + b'{"command": "sta',
    "never reads": STATUS * 20,
    "follows": b'{"command": "events"}\n',
}


@contextlib.contextmanager
def crowd(path, habits):
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard < 2 * CROWD:
        pytest.skip("needs more descriptors")
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    with contextlib.ExitStack() as stack:
        for habit in habits:
            client = stack.enter_context(socket.socket(socket.AF_UNIX))
            client.connect(str(path))
            with contextlib.suppress(ConnectionError):
                client.send(habit, socket.MSG_DONTWAIT)
        yield


def open_descriptors(daemon):
    return len(os.listdir(f"/proc/{daemon.pid}/fd"))


@pytest.mark.parametrize("limit", [None, 128])
def test_a_thousand_rude_clients_stop_nothing(world, limit):
    daemon = world.start(service("db"), wrapper=["prlimit", f"--nofile={limit}"] if limit else [])
    with crowd(daemon.socket, list(HABITS.values()) * (CROWD // len(HABITS))):
        assert daemon.state("db") == "running"
        assert daemon.call("restart", path="db")["ok"]
        assert daemon.stop() == 0


def test_the_descriptors_of_a_crowd_come_back(world):
    daemon = world.start(service("db"))
    before = open_descriptors(daemon)
    with crowd(daemon.socket, list(HABITS.values()) * 25):
        assert daemon.call("metrics")["clients"] == 101
    wait_until(lambda: open_descriptors(daemon) <= before, "the descriptors to be closed")


def test_status_is_answered_with_no_descriptor_left(world):
    daemon = world.start(service("db"))
    with daemon.connect() as early:
        early.send(STATUS)
        early.receive()
        early.socket.shutdown(socket.SHUT_WR)
        assert early.receive() is None
    taken = {int(name) for name in os.listdir(f"/proc/{daemon.pid}/fd")}
    lowest_free = min(set(range(len(taken) + 1)) - taken)
    usual = resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE, (lowest_free, usual[1]))
    with crowd(daemon.socket, [HABITS["idle"], HABITS["follows"]] * 2):
        answer = daemon.call("status")
    resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE, usual)
    assert answer["ok"] and not answer["config_changed"]


def test_a_request_without_end_is_cut_off(world):
    daemon = world.start(service("db"))
    with daemon.connect() as connection:
        connection.send(STATUS.rjust(1 << 20))
        assert connection.receive()["ok"]
        with pytest.raises(ConnectionError):
            connection.send(b"x" * (4 << 20))
        assert connection.receive()["error"]["code"] == "too_large"


def test_unfinished_requests_share_one_limit(world):
    daemon = world.start(service("db"))
    with contextlib.ExitStack() as stack:
        for _ in range(40):
            stack.enter_context(daemon.connect()).send(b" " * 1_000_000)
        wait_until(lambda: daemon.call("metrics")["clients"] <= 17, "the oldest to be dropped")
