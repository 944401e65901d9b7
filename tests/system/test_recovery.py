"""The next daemon on a socket stops what a killed one has left."""

import os
import sys
from signal import SIGINT, SIGKILL

import pytest
from harness import alive, wait_until

ONE = "[service:a]\ncommand = actor a"


def crash(world, daemon, *names):
    """Kills the daemon once the actors run, and returns their pids."""
    pids = [world.wait_journal(f"{name} start").pid for name in names]
    daemon.kill()
    world.clear_journal()
    return pids


def state_file(world):
    return world.dir / "control.sock.state"


def test_the_old_tree_stops_in_reverse_before_the_new_one_starts(world, backend, user):
    config = f"""
        [service:db]
        command = actor db
        stop_signal = INT
        [scope:pool]
        order = parallel
        [service:pool/one]
        command = actor one on-stop open:one-asked wait:two-asked
        [service:pool/two]
        command = actor two on-stop open:two-asked wait:one-asked
        [service:web]
        command = sh -c 'escape orphan setsid clearenv -- {world.programs}/actor kid &
            exec actor web on-stop sleep:20'
        """
    names = ["db", "one", "two", "web", "kid"]
    daemon = world.start(config)
    os.kill(world.wait_journal("db start").pid, SIGKILL)
    world.wait_journal("db start", count=2)
    daemon.wait_state("db", "running")
    crash(world, daemon, *names)

    world.start(config)
    wait_until(lambda: sorted(world.who("start")) == sorted(names))
    journal = world.journal()
    assert journal[:4] == ["web TERM", "web exit", "kid TERM", "kid exit"]
    assert sorted(journal[4:6]) == ["one TERM", "two TERM"]
    assert sorted(journal[6:8]) == ["one exit", "two exit"]
    assert journal[8:10] == ["db INT", "db exit"]


@pytest.mark.parametrize("signal", ["none", "KILL"])
def test_sigterm_stands_in_for_a_stop_command(world, signal):
    config = ONE + f"\nstop_command = sh -c 'kill -INT $SCOPED_PID'\nstop_signal = {signal}"
    crash(world, world.start(config), "a")
    world.start(config)
    assert world.journal()[:2] == ["a TERM", "a exit"]


def test_a_deadline_ends_an_endless_grace(world):
    config = "[scoped]\ngrace = none\ndeadline = 200ms\n[service:s/a]\nready = notify\n"
    config += "command = actor a ready on-stop hang"
    (pid,) = crash(world, world.start(config), "a")
    world.start(ONE)
    assert not alive(pid)


def test_what_was_started_by_hand_stops_first(world):
    config = "[service:late]\ncommand = actor late\nautostart = no\n" + ONE
    daemon = world.start(config)
    daemon.ctl("start", "late")
    crash(world, daemon, "a", "late")
    world.start(config)
    assert world.who("TERM") == ["late", "a"]


def test_the_old_grace_is_a_ceiling(world, backend):
    daemon = world.start("[service:old]\ncommand = actor old on-stop hang\ngrace = 100ms")
    (old,) = crash(world, daemon, "old")
    daemon = world.start("[scoped]\ngrace = 1m\n" + ONE)
    assert not alive(old)
    daemon.wait_output("killing what is left")


def test_a_reloaded_policy_is_the_one_that_counts(world):
    daemon = world.start(ONE)
    world.write("scoped.ini", ONE + "\nstop_signal = QUIT")
    daemon.ctl("reload")
    crash(world, daemon, "a")
    world.start(ONE)
    assert world.journal()[:2] == ["a QUIT", "a exit"]


def test_a_main_process_without_a_mark_is_known_by_its_pid(world, backend):
    config = f"[service:a]\ncommand = escape unmark clearenv -- {world.programs}/actor a"
    crash(world, world.start(config), "a")
    world.start(config)
    assert world.journal()[:2] == ["a TERM", "a exit"]


def test_a_second_crash_during_recovery_loses_nothing(world, backend):
    config = "[service:a]\ncommand = actor a on-stop wait:go\ngrace = 1m"
    (old,) = crash(world, world.start(config), "a")
    second = world.start(config, wait=False)
    world.wait_journal("a TERM")
    second.kill()

    third = world.start(config, wait=False)
    world.wait_journal("a TERM", count=2)
    assert world.who("start") == []
    world.open_gate("go")
    third.wait_state("/", "active")
    assert not alive(old)


def test_signals_are_heard_during_recovery(world, backend):
    config = "[service:a]\ncommand = actor a on-stop hang\ngrace = 1m"
    (old,) = crash(world, world.start(config), "a")
    daemon = world.start(config, wait=False)
    world.wait_journal("a TERM")
    wait_until(lambda: not daemon.running or os.kill(daemon.pid, SIGINT), "the daemon's end")
    assert daemon.returncode == 0
    assert not alive(old)
    assert world.who("start") == []


def test_a_daemon_on_another_socket_is_left_alone(world, backend):
    other = world.write("other.ini", "[service:other]\ncommand = actor other")
    world.start(other, socket="other.sock")
    crash(world, world.start(ONE), "a", "other")
    world.start(ONE)
    assert world.who("TERM") == ["a"]


def test_the_state_of_a_daemon_that_still_runs_is_not_acted_on(world):
    other = world.write("other.ini", "[service:other]\ncommand = actor other")
    world.start(other, socket="other.sock")
    world.wait_journal("other start")
    world.write(state_file(world).name, (world.dir / "other.sock.state").read_bytes(), mode=0o600)
    assert "its daemon still runs" in world.start(ONE).stderr
    assert world.who("TERM") == []


def test_a_clean_exit_leaves_no_state(world):
    daemon = world.start(ONE)
    assert state_file(world).stat().st_mode & 0o777 == 0o600
    daemon.stop()
    assert not state_file(world).exists()


def test_state_that_is_cut_short_still_finds_the_marks(world, backend):
    crash(world, world.start(ONE), "a")
    os.truncate(state_file(world), state_file(world).stat().st_size - 100)
    world.start(ONE)
    assert world.journal()[:2] == ["a TERM", "a exit"]


def give_away(world, path):
    os.chown(path, world.plain.pw_uid, -1)


def replace_by_link(world, path):
    path.symlink_to(path.rename(world.dir / "elsewhere"))


def from_another_boot(_, path):
    header = bytearray(path.read_bytes()[:1024])
    boot_at = 36
    header[boot_at] ^= 1
    checksum = 0xCBF29CE484222325
    for byte in header[8:]:
        checksum = (checksum ^ byte) * 0x100000001B3 % 2**64
    with open(path, "r+b") as file:
        file.write(checksum.to_bytes(8, sys.byteorder) + header[8:])


@pytest.mark.parametrize(
    "spoil, message",
    [
        (give_away, "not a private file"),
        (lambda _, path: path.chmod(0o666), "not a private file"),
        (replace_by_link, "ignoring"),
        (lambda _, path: os.truncate(path, 500), "damaged"),
        (from_another_boot, None),
    ],
    ids=["owner", "mode", "link", "header", "boot"],
)
def test_state_that_cannot_be_trusted_kills_nothing(world, spoil, message):
    if spoil is give_away:
        world.need_root()
    (old,) = crash(world, world.start(ONE, backend="tracking"), "a")
    spoil(world, state_file(world))
    daemon = world.start(ONE, backend="tracking")
    world.wait_journal("a start")
    assert world.who("TERM") == []
    assert message in daemon.stderr if message else "ignoring" not in daemon.stderr
    os.kill(old, SIGKILL)


def test_state_that_cannot_be_opened_starts_nothing_and_is_kept(world):
    world.need_root()
    world.need_namespaces()
    (old,) = crash(world, world.start(ONE), "a")
    world.run("mount", "--bind", "-o", "ro", state_file(world), state_file(world))
    daemon = world.start(ONE, wait=False)
    assert daemon.wait() == 1
    world.run("umount", state_file(world))
    assert f"cannot learn from {state_file(world)}" in daemon.stderr
    assert alive(old) and world.journal() == []

    world.start(ONE)
    world.wait_journal("a start")
    assert world.journal() == ["a TERM", "a exit", "a start"]
