"""Destinations that stall or fail, and services that misbehave."""

import os
import pty
import re
import select
import signal
import socket
import time
from pathlib import Path

import pytest

from harness import PATIENCE, wait_until

FLOOD = 100_000  # lines: more than the queue and the pipes hold


def flooder(*keys):
    command = f"command = sh -c 'seq {FLOOD}; exec actor flood'"
    return "\n".join(["[service:flood]", command, *keys, ""])


def numbers(text):
    return [int(number) for number in re.findall(r"^(?:flood +\| )?(\d+)\r?$", text, re.MULTILINE)]


def read_until(fd, is_enough, size=65536, pause=0):
    seen = bytearray()
    while not is_enough(seen):
        assert select.select([fd], [], [], PATIENCE)[0], f"nothing came after {seen[-200:]}"
        if not (more := os.read(fd, size)):
            break
        seen += more
        time.sleep(pause)
    return seen.decode()


def read_flood(fd):
    last = re.compile(rb"\| %d\r?\n" % FLOOD)
    return read_until(fd, lambda seen: last.search(seen, max(0, len(seen) - 8192)), size=4096)


def wait_held(daemon):
    """Waits until the daemon has read part of the flood, and reads no more."""
    answers = []

    def is_held():
        answers.append(daemon.call("logs", path="flood", lines=1)["lines"])
        return answers[-1] and answers[-8:] == answers[-1:] * 8

    wait_until(is_held, "the flood to be held back")


def socket_pair():
    return [end.detach() for end in socket.socketpair()]


# A plain user cannot open root's pipe or terminal again, and has to share its description.
@pytest.mark.parametrize("make", [os.pipe, socket_pair, pty.openpty])
def test_a_stalled_console_holds_back_only_the_flood(world, make, user):
    reader, writer = make()
    daemon = world.start(
        flooder()
        + """
[service:quiet]
command = actor quiet say:one say:two
ready = log:two
autostart = no
""",
        stdout=writer,
        stderr=writer,
        env={"NO_COLOR": "1"},
    )
    wait_held(daemon)
    daemon.ctl("start", "quiet")
    os.kill(daemon.pid_of("quiet"), signal.SIGKILL)
    world.wait_journal("quiet start", 2)
    assert "flood" not in world.who("start")

    assert numbers(read_flood(reader)) == list(range(1, FLOOD + 1))


def test_the_daemon_exits_though_nobody_reads(world):
    _reader, writer = os.pipe()
    daemon = world.start(flooder(), stdout=writer, stderr=writer)
    wait_held(daemon)
    assert daemon.stop() == 0


def test_a_slow_reader_gets_everything_before_the_exit(world):
    reader, writer = os.pipe()
    daemon = world.start(
        "[job:flood]\ncommand = seq 15000\nrole = leader", socket=None, stdout=writer
    )
    os.close(writer)
    text = read_until(reader, lambda seen: False, size=4096, pause=0.04)
    assert numbers(text) == list(range(1, 15001))
    assert daemon.wait() == 0


def test_drop_lets_the_service_go_on_and_says_how_much_was_lost(world):
    reader, writer = os.pipe()
    daemon = world.start(flooder("log_overflow = drop"), stdout=writer)
    os.close(writer)
    world.wait_journal("flood start")
    daemon.wait_output("flood: warning: dropped")
    daemon.signal(signal.SIGTERM)
    kept = numbers(read_until(reader, lambda seen: False))
    assert daemon.wait() == 0
    dropped = sum(map(int, re.findall(r"dropped (\d+) line", daemon.stderr)))
    assert kept == sorted(set(kept)) and len(kept) + dropped == FLOOD


def test_a_console_that_is_gone_is_reported_once_and_blocks_nobody(world):
    reader, writer = os.pipe()
    os.close(reader)
    daemon = world.start(flooder(), stdout=writer)
    world.wait_journal("flood start")
    daemon.wait_output("Broken pipe")
    assert daemon.stop() == 0
    assert daemon.stderr.count("Broken pipe") == 1


def test_a_full_disk_is_reported_once_and_nothing_is_lost(world):
    world.mount_tmpfs("disk", "1M")
    ballast = world.write("disk/ballast", bytes(1_000_000))
    daemon = world.start(flooder("log = disk/flood.log"))
    daemon.wait_output("No space left on device")
    wait_held(daemon)
    ballast.unlink()
    wait_until(lambda: world.read("disk/flood.log").endswith(f"\n{FLOOD}\n"), "the last line")
    assert numbers(world.read("disk/flood.log")) == list(range(1, FLOOD + 1))
    assert daemon.stop() == 0
    assert daemon.stderr.count("No space left") == 1


def test_a_device_that_never_has_room_holds_nobody_back(world):
    daemon = world.start(flooder("log = /dev/full"))
    world.wait_journal("flood start")
    daemon.wait_output("No space left on device")
    daemon.ctl("health")
    assert daemon.stop() == 0
    assert daemon.stderr.count("No space left") == 1
    assert f"dropped {FLOOD} lines" in daemon.stderr


def test_a_limit_on_file_size_kills_and_blocks_nobody(world):
    daemon = world.start(flooder("log = flood.log"), wrapper=["prlimit", "--fsize=100000"])
    world.wait_journal("flood start")
    daemon.wait_output("File too large")
    assert daemon.stop() == 0
    assert daemon.stderr.count("File too large") == 1


def test_a_log_that_cannot_be_opened_fails_that_start(world):
    daemon = world.start("[service:a]\ncommand = actor a\nlog = missing/a.log\nautostart = no")
    answer = daemon.ctl("start", "a", status=1)
    assert f"{world.dir}/missing/a.log: No such file or directory" in answer.stderr
    assert world.journal() == []
    os.mkdir("missing")
    daemon.ctl("start", "a")


def test_a_closed_stdout_is_let_go(world):
    daemon = world.start("[service:a]\ncommand = sh -c 'echo bye; exec actor a >&- 2>&-'")
    world.wait_journal("a start")
    schedule = Path(f"/proc/{daemon.pid}/schedstat")

    def is_idle():
        before = schedule.read_text()
        time.sleep(0.1)
        return schedule.read_text() == before

    wait_until(is_idle, "the daemon to use no CPU")
    assert daemon.stdout == "a | bye\n"


def test_floods_starve_nobody(world):
    with open(os.devnull, "wb") as null:
        daemon = world.start(
            """
            [service:flood]
            command = yes a line that is printed again and again, as fast as it can be
            instances = 20
            nice = 10
            [service:quiet]
            command = actor quiet say:heard
            ready = log:heard
            """,
            stdout=null,
        )
    daemon.ctl("restart", "quiet")
    assert daemon.stop() == 0


def test_a_slow_follower_is_told_of_its_loss_and_holds_nothing_up(world):
    daemon = world.start(flooder("log = flood.log", "autostart = no"))
    with daemon.connect() as follower:
        follower.send({"command": "logs", "path": "flood", "follow": True})
        assert follower.receive()["ok"]
        daemon.ctl("start", "flood")
        wait_until(lambda: world.read("flood.log").endswith(f"\n{FLOOD}\n"), "the last line")
        received = 0
        while "lost" not in (answer := follower.receive()):
            received += 1
        assert 0 < answer["lost"] <= FLOOD - received


def test_lines_that_a_file_refuses_count_as_dropped(world):
    world.write("a.log", "x" * 99_999 + "\n")
    daemon = world.start("[service:a]\ncommand = actor a say:one say:two\nlog = a.log",
                         wrapper=["prlimit", "--fsize=100000"])
    wait_until(lambda: daemon.call("metrics")["members"][1].get("dropped_lines") == 2, "the count")


def test_a_service_on_the_console_costs_one_descriptor(world):
    count = 300  # the last ones get small pipes
    daemon = world.start(
        f"[service:a]\ncommand = actor a say:{'x' * 5000}\ninstances = {count}",
        wrapper=["prlimit", f"--nofile={2 * count - 50}"],
    )
    wait_until(lambda: daemon.stdout.count("x\n") == count, "every line")


def test_an_upgrade_during_a_stall_loses_no_line(world):
    reader, writer = os.pipe()
    halves = "printf 'first half, '; actor halves wait:go exit:0; echo second half; exec actor a"
    daemon = world.start(
        flooder() + f'[service:a]\ncommand = sh -c "{halves}"\nlog = a.log', stdout=writer
    )
    wait_held(daemon)
    world.wait_journal("halves start")
    daemon.ctl("upgrade")
    assert daemon.call("logs", path="flood", lines=1)["lines"]
    world.open_gate("go")
    assert numbers(read_flood(reader)) == list(range(1, FLOOD + 1))
    wait_until(lambda: world.read("a.log") == "first half, second half\n", "the whole line")
