"""`scoped -- COMMAND` on a real terminal."""

import fcntl
import json
import os
import termios
from pathlib import Path

import pytest
from harness import wait_until
from harness.process import state

SHELL = "bash --norc --noprofile --noediting -i"
INTERRUPT, SUSPEND = "\x03", "\x1a"


class Terminal:
    """A session whose leader is `command`."""

    def __init__(self, world, command):
        self.master, slave = os.openpty()
        os.set_blocking(self.master, False)
        self.screen = ""
        self.leader = world.spawn(
            *command.split(),
            stdin=slave,
            stdout=slave,
            stderr=slave,
            env={"PS1": "$ ", "TERM": "dumb", "HISTFILE": ""},
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        os.close(slave)

    def type(self, text):
        os.write(self.master, text.encode())

    def expect(self, text):
        """Waits for the text, and returns what came before it."""

        def shown():
            try:
                self.screen += os.read(self.master, 4096).decode(errors="replace")
            except OSError:
                pass
            return text in self.screen

        try:
            wait_until(shown, repr(text))
        finally:
            print(self.screen)
        before, _, self.screen = self.screen.partition(text)
        return before

    def wait_foreground(self, name):
        def leads():
            try:
                return Path(f"/proc/{os.tcgetpgrp(self.master)}/comm").read_text().strip() == name
            except OSError:
                return False

        wait_until(leads, f"{name} to have the terminal")


@pytest.mark.parametrize("pid1", [False, True], ids=["leader", "pid1"])
def test_an_interactive_shell_has_job_control(world, pid1):
    prefix = ""
    if pid1:
        world.need_root(), world.need_namespaces()
        prefix = "unshare --pid --fork --kill-child --mount-proc setsid --ctty "
    terminal = Terminal(world, f"{prefix}scoped -- {SHELL}")
    assert "job control" not in terminal.expect("$ ")
    terminal.type("sleep 300\n")
    terminal.wait_foreground("sleep")
    terminal.type(SUSPEND)
    terminal.expect("Stopped")
    terminal.type("fg\n")
    terminal.wait_foreground("sleep")
    terminal.type(INTERRUPT)
    terminal.wait_foreground("bash")
    terminal.type("exit 7\n")
    assert terminal.leader.wait() == 7


def test_the_interrupt_key_reaches_the_command_alone(world):
    world.write("scoped.ini", "[service:db]\ncommand = actor db")
    terminal = Terminal(world, "scoped -c scoped.ini -- actor command on-stop exit:4")
    world.wait_journal("command start"), world.wait_journal("db start")
    terminal.type(INTERRUPT)
    assert terminal.leader.wait() == 4
    assert world.journal()[2:] == ["command INT", "command exit", "db TERM", "db exit"]


def test_the_suspend_key_returns_to_the_calling_shell(world):
    terminal = Terminal(world, SHELL)
    terminal.type("scoped -- sed s/ping/pong/\n")
    terminal.wait_foreground("sed")
    terminal.type(SUSPEND)
    terminal.expect("Stopped")
    terminal.type("fg\n")
    terminal.wait_foreground("sed")
    terminal.type("ping\n")
    terminal.expect("pong")
    terminal.type(INTERRUPT)
    terminal.wait_foreground("bash")
    terminal.type("exit\n")
    assert terminal.leader.wait() == 130


def test_the_suspend_key_reaches_a_command_that_has_not_taken_the_terminal(world):
    terminal = Terminal(world, SHELL)
    terminal.type("scoped -- actor c </dev/null\n")
    command = world.wait_journal("c start").pid
    terminal.type(SUSPEND)
    terminal.expect("Stopped")
    assert state(command) == "T"
    terminal.type("fg\n")
    wait_until(lambda: state(command) != "T")
    terminal.type(INTERRUPT)
    terminal.wait_foreground("bash")
    terminal.type("exit\n")
    assert terminal.leader.wait() == 0
    assert world.who("INT") == ["c"]


def test_the_suspend_key_is_void_where_no_shell_could_resume(world):
    terminal = Terminal(world, "scoped -- sed s/ping/pong/;q")
    terminal.wait_foreground("sed")
    terminal.type(SUSPEND + "ping\n")
    terminal.expect("pong")
    assert terminal.leader.wait() == 0


def test_a_background_job_does_not_take_the_terminal(world):
    terminal = Terminal(world, SHELL)
    terminal.type("scoped -- sed 's/ping/pong/;q' & echo $! >job\n")
    job = int(wait_until(lambda: world.read("job")))
    wait_until(lambda: state(job) == "T")
    terminal.wait_foreground("bash")
    terminal.type("jobs; fg\n")
    terminal.wait_foreground("sed")
    terminal.type("ping\n")
    terminal.expect("pong")
    terminal.wait_foreground("bash")
    terminal.type("exit\n")
    assert terminal.leader.wait() == 0


def test_a_script_has_the_terminal_again_afterwards(world):
    world.write("script.sh", "scoped -- true; scoped -- ./missing; read status; exit $status")
    terminal = Terminal(world, "sh script.sh")
    terminal.type("6\n")
    assert terminal.leader.wait() == 6


def test_a_command_in_a_pipeline_gets_the_terminal_when_it_asks(world):
    world.write("script.sh", "true | scoped -- sh -c 'read status </dev/tty; exit $status'")
    terminal = Terminal(world, "sh script.sh")
    terminal.type("6\n")
    assert terminal.leader.wait() == 6


def start_tree(world, line):
    """`line` is typed into a shell, or is the session's leader if it lacks a newline."""
    world.write("scoped.ini", "[service:a]\ncommand = actor a ready\nready = notify\n")
    line = line.replace("scoped", "scoped -c scoped.ini -s control.sock")
    terminal = Terminal(world, SHELL if line.endswith("\n") else line)
    if line.endswith("\n"):
        terminal.type(line)
    world.wait_journal("a start")
    status = world.run("scopectl", "-s", "control.sock", "--json", "status")
    world.run("scopectl", "-s", "control.sock", "wait", "/", "active")
    return terminal, json.loads(status.stdout)["pid"]


@pytest.mark.parametrize("line", ["scoped", "scoped\n", "scoped &\n"])
def test_a_hangup_stops_the_tree(world, line):
    terminal, pid = start_tree(world, line)
    os.close(terminal.master)
    world.wait_journal("a TERM")
    wait_until(lambda: not world.socket.exists(), "the daemon to end")


def test_a_hangup_stops_a_supervisord_in_the_foreground(world):
    world.write("s.conf", "[supervisord]\nchildlogdir=.\n[program:a]\ncommand=actor a\n")
    terminal = Terminal(world, f"{world.programs}/libexec/supervisord -n -c s.conf")
    world.wait_journal("a start")
    os.close(terminal.master)
    terminal.leader.wait()
    assert world.journal() == ["a start", "a TERM", "a exit"]


@pytest.mark.parametrize("line", ["nohup scoped >out 2>&1\n", "scoped >out 2>&1 & disown\n"])
def test_a_daemon_that_is_meant_to_outlive_its_terminal_still_reloads(world, line):
    terminal, pid = start_tree(world, line)
    os.close(terminal.master)
    terminal.leader.wait()
    world.run("scopectl", "-s", "control.sock", "health")
    world.run("sh", "-c", f"kill -PROF {pid}; kill -HUP {pid}")
    wait_until(lambda: "reloaded" in world.read("out"))
    assert not world.journal("TERM")
    world.run("scopectl", "-s", "control.sock", "shutdown")


def test_sighup_from_the_shell_of_a_live_terminal_reloads(world):
    terminal, _ = start_tree(world, "scoped &\n")
    terminal.type("kill -HUP $!\n")
    terminal.expect("reloaded")
    terminal.type("kill $!; wait; exit\n")
    terminal.leader.wait()


def test_progress_appears_while_it_runs_and_erasing_is_left_out(world):
    world.write("p.sh", r"""
        printf 'a \033[01;31m\033[Kmatch\033[m\033[K\n'
        while :; do printf '\r%s' step; sleep 0.1; done
    """)
    world.write("scoped.ini", "[service:a]\ncommand = sh p.sh\n")
    terminal = Terminal(world, "scoped -c scoped.ini -s none")
    shown = "".join(terminal.expect("| step\r\n") for _ in range(3))
    assert "| a match\r\n" in shown and "\\" not in shown
    terminal.type(INTERRUPT)
    terminal.leader.wait()
