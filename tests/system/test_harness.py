"""The checks that follow every test can fail, and the actor does as it is told."""

import os
import signal
import socket

import pytest


def test_a_leftover_process_is_noticed(world):
    world.run("sh", "-c", "setsid actor stray &")
    stray = world.wait_journal("stray start")
    with pytest.raises(pytest.fail.Exception, match="actor stray"):
        world.finish()
    os.kill(stray.pid, signal.SIGKILL)


def test_a_leftover_socket_file_is_noticed(world):
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("left.sock")
    with pytest.raises(AssertionError, match="socket files are left"):
        world.finish()
    os.unlink("left.sock")


def test_a_leftover_cgroup_is_noticed(world):
    if not world.sandbox.cgroup:
        pytest.skip("needs a writable cgroup v2")
    (world.sandbox.cgroup / "left").mkdir()
    with pytest.raises(AssertionError, match="cgroups are left"):
        world.finish()
    (world.sandbox.cgroup / "left").rmdir()


def test_a_sanitizer_report_is_noticed(world):
    report = world.sandbox.directory / "sanitizers" / "asan.1"
    report.write_text("==1==ERROR: AddressSanitizer: heap-use-after-free")
    with pytest.raises(AssertionError, match="a sanitizer spoke"):
        world.finish()
    report.unlink()


def test_the_daemon_runs_on_the_back_end_that_a_test_asks_for(world, user, backend):
    assert world.start("[scoped]").call("status")["containment"] == backend


def test_the_actor_records_its_life_in_order(world, user):
    actor = world.spawn("actor", "a", "wait:go", "ready", "on-stop", "note:bye", "exit:3")
    world.wait_journal("a start")
    actor.signal(signal.SIGUSR1)
    world.wait_journal("a USR1")
    world.open_gate("go")
    world.wait_journal("a ready")
    assert actor.stop() == 3
    assert world.journal() == ["a start", "a USR1", "a ready", "a TERM", "a bye", "a exit"]
