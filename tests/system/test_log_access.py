"""The mode and owner of log files."""

import os
import signal

import pytest
from harness.process import wait_until

CHATTY = """
[service:a]
command = actor a wait:go say:first-line say:second-line say:third-line
log = a.log
log_max_size = 16
"""


def access(name):
    status = os.stat(name)
    return status.st_mode & 0o7777, status.st_uid, status.st_gid


def let_it_print(world):
    world.open_gate("go")
    wait_until(lambda: "third-line" in world.read("a.log"))


@pytest.mark.parametrize("event", ["rotated", "deleted", "moved"])
def test_a_new_log_is_like_the_one_that_it_replaces(world, event):
    world.need_root()
    os.chmod(".", 0o755)
    os.chown(world.write("a.log", "", mode=0o600), 4242, 4343)
    daemon = world.start(CHATTY)
    if event == "deleted":
        os.unlink("a.log")
    if event == "moved":
        os.rename("a.log", "old")
        daemon.signal(signal.SIGUSR1)
        wait_until(lambda: os.path.exists("a.log"))
    let_it_print(world)
    assert {access(name) for name in ("a.log", "a.log.1", "a.log.2")} == {(0o600, 4242, 4343)}


@pytest.mark.parametrize("upgrades", [False, True])
def test_log_mode_and_log_owner_apply_to_each_new_file(world, upgrades):
    world.need_root()
    os.chmod(".", 0o755)
    daemon = world.start(CHATTY + "log_mode = 660\nlog_owner = nobody:4343\n")
    asked = 0o660, world.plain.pw_uid, 4343
    assert access("a.log") == asked
    os.chmod("a.log", 0o644)
    os.chown("a.log", 0, 0)
    if upgrades:
        daemon.ctl("upgrade")
    let_it_print(world)
    assert access("a.log") == asked and access("a.log.2") == (0o644, 0, 0)


def test_an_owner_that_cannot_be_given_is_an_error(world):
    daemon = world.start(CHATTY + "log_owner = 4242\n", user="plain", socket=None)
    assert "a.log its log_owner" in world.expect(daemon, 1).stderr
    assert not os.path.exists("a.log")
