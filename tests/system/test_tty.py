"""`tty = yes` and `stdin = open`, without a client. test_attach.py joins them."""

import os
from pathlib import Path

import pytest

from harness import wait_until


def script(world, text, keys="tty = yes"):
    world.write("program", text)
    return f"[service:app]\ncommand = sh program\nlog = app.log\n{keys}\n"


def wait_log(world, text):
    wait_until(lambda: text in world.read("app.log"), f"{text!r} in the log")


def resources(daemon, kind):
    members = daemon.call("inspect", path="app")["members"]
    return [each["name"] for each in members[0]["resources"] if each["type"] == kind]


def terminals_of(pid):
    links = [os.path.realpath(fd) for fd in Path(f"/proc/{pid}/fd").iterdir()]
    return [link for link in links if link.startswith(("/dev/ptmx", "/dev/pts/"))]


def test_the_terminal_controls_the_program_and_is_its_three_streams(world, backend, user):
    text = """
        test -t 0 && test -t 1 && test -t 2 && stty size
        echo error >&2
        printf 'own ends\\r\\n' > /dev/tty
        echo last
        exec sleep 600"""
    world.start(script(world, text))
    wait_log(world, "last")
    assert (world.dir / "app.log").read_bytes() == b"24 80\nerror\nown ends\nlast\n"


def test_another_user_can_open_its_terminal_by_name(world):
    world.need_root()
    text = "echo by name > /dev/stderr; exec sleep 600"
    world.start(script(world, text, "tty = yes\nuser = nobody"))
    wait_log(world, "by name")


def test_no_line_of_a_job_is_lost_or_keeps_a_carriage_return(world):
    world.start("[job:app]\ncommand = seq 30000\ntty = yes\nlog = app.log\n", wait=False)
    wait_log(world, "30000")
    assert (world.dir / "app.log").read_bytes() == b"".join(b"%d\n" % n for n in range(1, 30001))


def test_a_program_that_redirects_its_streams_is_not_hung_up(world):
    text = """
        exec < /dev/null > /dev/null 2>&1
        : > redirected
        until test -e gate; do sleep 0.01; done
        echo still here > /dev/tty
        exec sleep 600"""
    daemon = world.start(script(world, text, "tty = yes\nrestart = never"))
    wait_until((world.dir / "redirected").exists)
    assert daemon.state("app") == "running"
    world.open_gate("gate")
    wait_log(world, "still here")


def test_the_terminal_shows_in_inspect_and_goes_with_the_run(world):
    daemon = world.start(script(world, "tty; exec sleep 600"))
    wait_log(world, "\n")
    assert resources(daemon, "terminal") == world.read("app.log").split()
    daemon.ctl("restart", "app")
    daemon.ctl("stop", "app")
    assert resources(daemon, "terminal") == []
    wait_until(lambda: not terminals_of(daemon.pid), "the daemon to close the terminals")


def test_two_runs_that_overlap_each_keep_their_terminal(world):
    text = """
        trap 'echo "$(tty) hung up"' HUP
        trap 'echo "$(tty) stopping"; exit' TERM
        echo "$(tty) up"
        while :; do sleep 0.01; done"""
    daemon = world.start(script(world, text, "tty = yes\noverlap = yes\nready = log:up"))
    [old] = resources(daemon, "terminal")
    daemon.ctl("restart", "app")
    [new] = resources(daemon, "terminal")
    wait_log(world, "stopping")
    assert world.read("app.log") == f"{old} up\n{new} up\n{old} stopping\n"


def test_hooks_and_exec_get_no_terminal(world):
    keys = "tty = yes\ncleanup = sh -c 'test -t 1 || echo plain'"
    daemon = world.start(script(world, "exec sleep 600", keys))
    command = world.run("scopectl", "-s", daemon.socket, "exec", "app", "--", "cat", input="mine")
    assert command.stdout == "mine"
    daemon.ctl("stop", "app")
    wait_log(world, "plain")


@pytest.mark.parametrize("keys, kind", [("tty = yes", "terminal"), ("stdin = open", "pipe")])
def test_a_reader_of_stdin_runs_on_through_an_upgrade(world, keys, kind):
    daemon = world.start(script(world, "echo reading; exec cat", keys + "\nrestart = never"))
    wait_log(world, "reading")
    pid, held = daemon.pid_of("app"), resources(daemon, kind)
    daemon.ctl("upgrade")
    assert len(held) == 1 and resources(daemon, kind) == held
    assert daemon.pid_of("app") == pid


@pytest.mark.parametrize("line", ["tty = yes", "stdin = open"])
def test_stdin_has_one_use(world, line):
    world.write("a.ini", f"[service:a]\ncommand = cat\nlisten = 8000\nlisten_stdin = yes\n{line}\n")
    said = world.run("scoped", "--check", "-c", "a.ini", status=2).stderr
    assert "a.ini:5" in said and "stdin is taken by listen_stdin" in said
