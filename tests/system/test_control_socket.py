"""Who owns the control socket, and who may use it."""

import fcntl
import json
import os
import signal
import socket
import stat

from harness import Connection, wait_until
from harness.sections import root, service


def commands(names):
    return [dict(command=name) for name in names.split()]


def ask_as_plain(world, *requests):
    """A line of text for each."""
    argv = "socat", "-t", "20", "-", f"UNIX-CONNECT:{world.socket}"
    text = "".join(json.dumps(each) + "\n" for each in requests)
    answers = world.run(*argv, user="plain", input=text).stdout.splitlines()
    assert len(answers) == len(requests)
    return answers


def test_a_stale_socket_is_replaced(world):
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind(str(world.socket))
    daemon = world.start(service("db"))
    assert daemon.call("status")["pid"] == daemon.pid
    assert stat.S_IMODE(world.socket.stat().st_mode) == 0o600


def test_a_paused_daemon_keeps_its_socket(world):
    first = world.start(service("db"))
    first.signal(signal.SIGSTOP)
    second = world.start(service("db"), wait=False)
    assert second.wait() == 1
    first.signal(signal.SIGCONT)
    assert "another daemon" in second.stderr
    assert first.call("status")["pid"] == first.pid
    assert world.who("start") == ["db"]


def test_a_file_that_is_no_socket_is_left_alone(world):
    world.write("control.sock", "precious")
    daemon = world.start(service("db"), wait=False)
    assert daemon.wait() == 1
    assert "not a socket" in daemon.stderr
    assert world.read("control.sock") == "precious"
    assert world.journal() == []


def test_of_daemons_that_start_at_once_one_wins(world):
    config = world.write("scoped.ini", service("db"))
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind(str(world.socket))
    with open(world.write("control.sock.claim", ""), "r+") as starting_gate:
        fcntl.flock(starting_gate, fcntl.LOCK_EX)
        daemons = [world.start(config, wait=False) for _ in range(8)]
    wait_until(lambda: sum(each.running for each in daemons) <= 1, "seven to give up")
    assert sorted(each.returncode or 0 for each in daemons) == [0] + [1] * 7
    world.wait_journal("db start")
    assert world.who("start") == ["db"]
    assert not (world.dir / "control.sock.claim").exists()


def test_a_successors_socket_is_not_removed(world):
    daemon = world.start(service("db"))
    world.write("another", "another's").rename(world.socket)
    daemon.wait_output("is not a socket")
    assert daemon.stop() == 0
    assert world.read("control.sock") == "another's"


def test_a_plain_users_default_is_in_the_runtime_directory(world):
    daemon = world.start(service("db"), socket=None, user="plain", env={"XDG_RUNTIME_DIR": world.dir})
    world.wait_journal("db start")
    with Connection(world.dir / "scoped/control.sock") as connection:
        connection.send({"command": "status"})
        assert connection.receive()["pid"] == daemon.pid
    assert stat.S_IMODE((world.dir / "scoped").stat().st_mode) == 0o700


def test_another_user_is_refused_even_if_the_file_lets_them_in(world):
    world.need_root()
    daemon = world.start(service("db"))
    world.socket.chmod(0o666)
    argv = "socat", "-u", f"UNIX-CONNECT:{world.socket}", "-"
    assert json.loads(world.run(*argv, user="plain").stdout)["error"]["code"] == "permission_denied"
    assert daemon.state("db") == "running"


def test_the_socket_group_reads_and_sees_no_variable(world):
    world.need_root()
    daemon = world.start(
        root(socket_group=world.plain.pw_gid, env="KEY=hunter2")
        + service("db", "note:${KEY} ready", listen="unix:${KEY}.sock", log="${KEY}.log")
        + service("slow", ready="file:${KEY}"),
        wait=False,
    )
    daemon.wait_state("slow", "starting")
    wait_until(lambda: daemon.pid_of("slow"), "its probe to begin")
    assert os.stat(world.socket).st_gid == world.plain.pw_gid

    telling = [dict(command="status", path="db"), *commands("status inspect metrics")]
    assert all("hunter2" in json.dumps(daemon.call(**request)) for request in telling)
    for answer in ask_as_plain(world, *telling, *commands("timeline logs")):
        assert json.loads(answer)["ok"] and "hunter2" not in answer
    changes = commands("start stop restart shutdown signal reload exec with upgrade")
    for answer in ask_as_plain(world, *changes):
        assert json.loads(answer)["error"]["code"] == "permission_denied"
