"""As a stand-in for the command of exec and with, scopectl behaves like the command itself."""

import os
import signal
import subprocess

from harness.sections import scope, service


def test_the_streams_and_the_status_are_the_commands(world):
    daemon = world.start(scope("app"))
    script = "tr a-z A-Z; echo aside >&2; exit 7"
    result = world.run("scopectl", "-s", daemon.socket, "exec", "app", "--", "sh", "-c", script,
                       input="quiet\n", status=7)
    assert (result.stdout, result.stderr) == ("QUIET\n", "aside\n")
    assert "nonesuch" in daemon.ctl("exec", "app", "--", "nonesuch", status=127).stderr


def test_words_arrive_byte_for_byte(world):
    daemon = world.start(scope("app"))
    words = [b"", b"a b", b"$HOME", b"--json", b'"\\\n', b"caf\xe9"]
    client = daemon.ctl_spawn("exec", "app", "--", "printf", "%s|", *map(os.fsdecode, words),
                              stdout=subprocess.PIPE)
    assert client.popen.communicate()[0] == b"|".join(words) + b"|"


def test_a_pipeline_ends_when_its_reader_does(world):
    daemon = world.start(scope("app"))
    line = f"scopectl -s {daemon.socket} exec app -- yes | head -n 1; echo ${{PIPESTATUS[0]}}"
    result = world.run("bash", "-c", line)
    assert (result.stdout, result.stderr) == ("y\n141\n", "")


def test_a_closed_stream_does_not_become_the_socket(world):
    daemon = world.start(scope("app"))
    line = f"scopectl -s {daemon.socket} exec app -- readlink /proc/self/fd/0 <&-"
    assert world.run("sh", "-c", line).stdout == "/dev/null\n"


def test_signals_are_passed_on_unless_they_were_ignored(world):
    daemon = world.start(scope("app"))
    client = world.spawn("nohup", "scopectl", "-s", daemon.socket, "exec", "app", "--",
                         "actor", "job", "on-stop", "exit:9")
    world.wait_journal("job start")
    client.signal(signal.SIGHUP)
    client.signal(signal.SIGUSR2)
    world.wait_journal("job USR2")
    assert client.stop(signal.SIGINT) == 9
    assert world.journal() == ["job start", "job USR2", "job INT", "job exit"]


def test_a_draining_command_is_left_to_finish(world):
    daemon = world.start(scope("app", grace="1h"))
    client = daemon.ctl_spawn("exec", "--drain", "app", "--", "actor", "job", "wait:go", "exit:3")
    world.wait_journal("job start")
    daemon.ctl("stop", "--no-wait", "app")
    daemon.wait_state("app/exec-1", "stopping")
    world.open_gate("go")
    assert client.wait() == 3
    assert world.who("TERM") == []


def test_with_takes_the_callers_directory_and_environment(world):
    daemon = world.start(scope("app"))
    file = world.write("project/test.ini", service("db"))
    result = daemon.ctl("with", "--in", "app", "test.ini", "--", "sh", "-c",
                        'echo "$PWD $COLOUR $SCOPED_PATH"', cwd=file.parent, env={"COLOUR": "red"})
    assert result.stdout == f"{file.parent} red app/with-1/command\n"
    assert world.who("TERM") == ["db"]
