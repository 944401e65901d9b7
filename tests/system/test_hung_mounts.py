"""A mount that hangs under a log file or the configuration."""

import os
import signal

import pytest

from harness import wait_until

LINES = 100_000
PRINTED = "".join(f"{number}\n" for number in range(1, LINES + 1))


def test_the_fixture_holds_a_call_until_it_resumes(world):
    mount = world.mount_hanging("mount")
    mount.hang()
    writer = world.spawn("sh", "-c", "echo one >mount/a; mv mount/a mount/b; ls mount")
    mount.wait_blocked()
    assert writer.running and not list(mount.backing.iterdir())
    mount.resume()
    assert world.expect(writer, 0).stdout == "b\n"
    assert (mount.backing / "b").read_text() == "one\n"


def printer(name, log, *keys):
    script = f"until [ -e go ]; do sleep 0.02; done; seq {LINES}; exec actor {name}"
    return "\n".join([f"[service:{name}]", f"command = sh -c '{script}'", f"log = {log}", *keys, ""])


@pytest.mark.parametrize("operation", ["lookup", "create", "write", "rename"])
def test_a_hung_call_holds_up_only_its_file_and_loses_nothing(world, operation):
    mount = world.mount_hanging("mount")
    mount.hang(operation)
    stuck = printer("stuck", "mount/log", "log_max_size = 400K")
    daemon = world.start(stuck + printer("free", "free.log", "log_overflow = drop"))
    world.open_gate("go")
    mount.wait_blocked()
    wait_until(lambda: world.read("free.log") == PRINTED, "the other log")
    daemon.ctl("stop", "free")
    mount.resume()
    files = [mount.backing / name for name in ("log.1", "log")]
    wait_until(lambda: "".join(map(world.read, files)) == PRINTED, "every line")


def test_teardown_and_exit_do_not_wait_for_a_hung_log(world):
    mount = world.mount_hanging("mount")
    daemon = world.start(printer("stuck", "mount/log", "log_overflow = drop"))
    mount.hang()
    world.open_gate("go")
    wait_until(lambda: world.journal("stuck"), "the service to get its lines out")
    os.kill(daemon.pid, signal.SIGUSR1)
    assert "does not answer" in daemon.ctl("upgrade", status=1).stderr
    assert daemon.stop() == 0
    assert "dropped the last" in daemon.stderr


def test_closing_a_hung_log_holds_up_nothing(world):
    mount = world.mount_hanging("mount", flushes=True)
    daemon = world.start(printer("stuck", "mount/log") + printer("free", "free.log"))
    mount.hang("flush")
    daemon.ctl("restart", "free")
    daemon.ctl("stop", "stuck")
    mount.wait_blocked()
    daemon.ctl("restart", "free")


def test_status_answers_while_the_configuration_hangs(world):
    mount = world.mount_hanging("mount")
    config = world.write("mount/scoped.ini", "[service:a]\ncommand = actor a\ndirectory = /\n")
    daemon = world.start(config)
    mount.hang()
    assert daemon.state("a") == "running"
    mount.wait_blocked()
    assert daemon.stop() == 0
