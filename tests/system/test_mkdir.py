"""The key `mkdir`."""

import os
import shutil

import pytest
from harness.sections import root, service


def mode(path):
    return os.stat(path).st_mode & 0o7777


def test_directories_come_before_the_log_the_socket_and_the_command(world, user):
    world.start(service("a", "say:hello ready", log="var/log/a.log", listen="unix:run/a.sock",
                        directory="work") + "mkdir = var/log\nmkdir = run:1770\nmkdir = work:700\n").stop()
    assert world.read("var/log/a.log") == "hello\n"
    assert [mode(path) for path in ("var", "var/log", "run", "work")] == [0o755, 0o755, 0o1770, 0o700]


def test_a_scope_makes_the_directory_for_its_members_logs(world):
    world.start(root(mkdir="logs", log="logs/all") + service("a", "say:hello ready")).stop()
    assert "hello" in world.read("logs/all")


def test_only_a_directory_that_is_made_belongs_to_the_members_user(world):
    world.need_root()
    os.mkdir("old", 0o711)
    world.start(service("a", user=world.plain.pw_name, mkdir="new/own") + "mkdir = old:700\n")
    assert [os.stat(path).st_uid for path in ("new", "new/own", "old")] == [0, world.plain.pw_uid, 0]
    assert os.stat("new/own").st_gid == world.plain.pw_gid and mode("old") == 0o711


def test_it_is_made_again_for_an_automatic_restart(world):
    daemon = world.start(service("a", mkdir="run/a"))
    shutil.rmtree("run")
    os.kill(daemon.pid_of("a"), 9)
    world.wait_journal("a ready", count=2)
    assert os.path.isdir("run/a")


def test_a_file_in_the_way_fails_the_start(world):
    world.write("run", "")
    daemon = world.start(service("a", mkdir="run/a"), wait=False)
    assert daemon.wait() != 0
    assert f"cannot make the directory {os.getcwd()}/run: File exists" in daemon.stderr
    assert world.journal("start") == []


@pytest.mark.parametrize("keys, complaint", [
    ({}, "log: there is no directory"),
    ({"mkdir": "logs2"}, "log: there is no directory"),
    ({"mkdir": "logs:999"}, "'999' is not an octal mode"),
    ({"mkdir": "logs/below"}, None),
])
def test_check_warns_of_a_logs_missing_directory(world, keys, complaint):
    world.write("tree.ini", service("a", log="logs/a.log", **keys))
    result = world.run("scoped", "--check", "-c", "tree.ini", status=None)
    assert complaint in result.stderr if complaint else result.stderr == ""
    assert not os.path.exists("logs")
