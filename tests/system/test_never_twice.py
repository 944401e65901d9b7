"""No service runs twice, whatever becomes of the daemon's files and whenever it is killed."""

import fcntl
import contextlib
import os
import re
import shutil
import socket
import stat
import time
from pathlib import Path
from signal import SIGCONT, SIGKILL, SIGSTOP

import pytest
from harness import alive, children, wait_until
from harness.process import state
from harness.sections import root, scope, service, services

SOCKET = "run/deep/control.sock"
TREE = services("db", "web")
RECOVERED = ["web TERM", "web exit", "db TERM", "db exit", "db start", "db ready", "web start"]


def start(world, config=TREE, **options):
    folder = world.dir / "run/deep"
    if not folder.parent.exists() and options.get("wait", True):
        folder.mkdir(parents=True)
        for each in folder, folder.parent:
            each.chmod(0o751)
            if world.user == "plain":
                os.chown(each, world.plain.pw_uid, world.plain.pw_gid)
    return world.start(config, socket=SOCKET, **options)


def state_file(daemon):
    return Path(f"{daemon.socket}.state")


def wait_recorded(daemon, path):
    def recorded():
        try:
            return path.encode() + b"\0" in state_file(daemon).read_bytes()[1024:]
        except FileNotFoundError:
            return False

    wait_until(recorded, f"{path} in the state file")


def assert_refused(second):
    assert second.wait() == 1
    assert "another daemon is already running" in second.stderr


def assert_recovers(world, daemon):
    """Kills the daemon. The next must stop the tree in reverse, and only then start it."""
    daemon.call("status")  # a repair that has begun is over
    daemon.kill()
    world.clear_journal()
    successor = world.start(TREE, socket=daemon.socket)
    assert world.journal()[:7] == RECOVERED
    assert "ignoring" not in successor.stderr


def pause(daemon):
    daemon.signal(SIGSTOP)
    wait_until(lambda: state(daemon.pid) == "T", "the daemon to pause")


def lock_names(daemon):
    fds = Path(f"/proc/{daemon.pid}/fd")
    links = set()
    for fd in fds.iterdir():
        with contextlib.suppress(FileNotFoundError):  # a client's, which has just been closed
            links.add(os.readlink(fd))
    found = re.findall(r" (\d+) @(scoped/\S+)", Path("/proc/net/unix").read_text())
    return {name for inode, name in found if f"socket:[{inode}]" in links}


CLEANERS = {
    "socket": lambda daemon: daemon.socket.unlink(),
    "state": lambda daemon: state_file(daemon).unlink(),
    "emptied": lambda daemon: state_file(daemon).write_bytes(b""),
    "files": lambda daemon: [each.unlink() for each in list(daemon.socket.parent.iterdir())],
    "folders": lambda daemon: shutil.rmtree(daemon.socket.parents[1]),
    "renamed": lambda daemon: daemon.socket.parents[1].rename(daemon.socket.parents[2] / "old"),
}


def clean(daemon, what):
    pause(daemon)
    CLEANERS[what](daemon)
    daemon.signal(SIGCONT)


@pytest.mark.parametrize("what", CLEANERS)
def test_what_a_cleaner_removes_comes_back(world, backend, what):
    world.may_leave_sockets = what == "renamed"
    daemon = start(world)
    for _ in range(2):
        shutil.rmtree(world.dir / "old", ignore_errors=True)
        clean(daemon, what)
        wait_recorded(daemon, "web")
        daemon.wait_state("/", "active")
    assert stat.S_IMODE(daemon.socket.stat().st_mode) == 0o600
    assert stat.S_IMODE(daemon.socket.parent.stat().st_mode) == 0o751
    assert_recovers(world, daemon)


@pytest.mark.parametrize("what", ["socket", "files", "folders"])
def test_a_second_daemon_touches_nothing_while_the_files_are_gone(world, backend, user, what):
    first = start(world)
    pause(first)
    CLEANERS[what](first)
    left = sorted(world.dir.rglob("*"))
    assert_refused(start(world, wait=False))
    assert sorted(world.dir.rglob("*")) == left
    first.signal(SIGCONT)
    first.wait_state("/", "active")
    assert first.call("status")["pid"] == first.pid
    assert world.journal("start", "TERM") == ["db start", "web start"]


def test_another_spelling_of_the_path_is_the_same_daemon(world):
    first = start(world)
    (world.dir / "link").symlink_to(".")
    pause(first)
    CLEANERS["folders"](first)
    assert_refused(world.start(TREE, "-s", "link/run/.//deep/control.sock", socket=None))
    first.signal(SIGCONT)


def test_the_same_path_on_another_mount_is_another_daemon(world):
    world.need_root()
    start(world)
    world.mount_tmpfs("run/deep", "64k")
    other = start(world, service("other"))
    assert other.call("status")["pid"] == other.pid
    other.stop()
    world.run("umount", world.dir / "run/deep")


def test_a_daemon_in_another_network_namespace_is_known_by_its_state_file(world, backend):
    world.need_root()
    first = start(world, wrapper=["unshare", "--net"])
    pause(first)
    first.socket.unlink()
    assert_refused(start(world, wait=False))
    first.signal(SIGCONT)
    first.wait_state("/", "active")
    assert_recovers(world, first)


def test_a_socket_comes_back_for_its_group_under_a_long_path(world):
    world.need_root()
    folder = world.write("x" * 120 + "/keep", "").parent
    config = root(socket_group=world.plain.pw_gid) + TREE
    daemon = world.start(config, "-s", "control.sock", socket=None, cwd=folder, umask=0o077)
    world.wait_journal("web ready")
    (folder / "control.sock").unlink()
    daemon.wait_output("made again")
    made = (folder / "control.sock").stat()
    assert (stat.S_IMODE(made.st_mode), made.st_gid) == (0o660, world.plain.pw_gid)
    world.run("scopectl", "-s", "control.sock", "status", cwd=folder)


def test_the_lock_and_the_repairs_outlast_an_upgrade(world, backend):
    first = start(world)
    names = lock_names(first)
    first.ctl("upgrade")
    assert lock_names(first) == names and len(names) == 1
    pause(first)
    CLEANERS["folders"](first)
    assert_refused(start(world, wait=False))
    first.signal(SIGCONT)
    wait_recorded(first, "web")
    first.ctl("upgrade")
    assert_recovers(world, first)


def test_other_files_in_the_folder_do_not_wake_the_daemon(world):
    daemon = start(world)
    clean(daemon, "files")
    wait_recorded(daemon, "web")

    def wake_ups():
        return re.findall(r"ctxt_switches:.*", Path(f"/proc/{daemon.pid}/status").read_text())

    def sleeps_through_it():
        before = wake_ups()
        (daemon.socket.parent / "other").touch()
        (daemon.socket.parent / "other").unlink()
        time.sleep(2.2)  # longer than any delay between two checks
        return wake_ups() == before

    wait_until(sleeps_through_it, "the daemon to sleep")


def test_a_folder_that_another_user_took_is_not_used(world):
    world.need_root()
    first = start(world)
    pause(first)
    CLEANERS["files"](first)
    os.chown(first.socket.parent, world.plain.pw_uid, -1)
    first.signal(SIGCONT)
    first.wait_output("another user has taken it")
    assert_refused(start(world, wait=False))
    assert not list(first.socket.parent.iterdir())
    first.socket.parent.rmdir()
    first.wait_state("/", "active")


def test_another_users_locks_do_not_block_a_start(world):
    world.need_root()
    first = start(world)
    (name,) = lock_names(first)
    first.stop()
    claim = world.write(SOCKET + ".claim", "", mode=0o666)
    os.chown(claim, world.plain.pw_uid, -1)
    with socket.socket(socket.AF_UNIX) as lookalike, open(claim) as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        lookalike.bind("\0" + name)
        os.seteuid(world.plain.pw_uid)
        try:
            lookalike.listen()
        finally:
            os.seteuid(0)
        daemon = start(world)
        pause(daemon)
        daemon.socket.unlink()
        state_file(daemon).unlink()
        assert_refused(start(world, wait=False))
        daemon.signal(SIGCONT)


def fill(folder):
    with pytest.raises(OSError, match="No space"):
        (folder / "filler").write_bytes(bytes(1 << 20))
    return folder / "filler"


@pytest.mark.parametrize("then", ["restart", "nothing", "upgrade"])
def test_a_state_file_that_could_not_be_made_is_made_once_it_can_be(world, backend, then):
    filler = fill(world.mount_tmpfs("small", "64k"))
    daemon = world.start(TREE, socket="small/control.sock")
    daemon.wait_output("No space left on device")
    if then == "upgrade":
        daemon.ctl("upgrade")
    filler.unlink()
    if then == "restart":
        daemon.ctl("restart", "/")
    else:
        daemon.wait_output("in order again")
    assert_recovers(world, daemon)


def test_records_that_could_not_be_written_are_written_once_they_can_be(world, backend):
    small = world.mount_tmpfs("small", 4 * os.sysconf("SC_PAGESIZE"))
    in_a_page = (os.sysconf("SC_PAGESIZE") - 1024) // 256
    pool = f"[service:pool]\ncommand = sleep 1000\ninstances = {in_a_page}\n"
    late = service("db", autostart="no") + service("web", autostart="no", stop_signal="INT")
    daemon = world.start(pool + late, socket="small/control.sock")
    filler = fill(small)
    daemon.ctl("start", "db")
    daemon.ctl("start", "web")
    daemon.wait_output("the stop order would be lost")
    filler.unlink()
    daemon.wait_output("in order again")
    daemon.kill()
    world.clear_journal()
    world.start(TREE, socket=daemon.socket)
    assert world.journal()[:7] == ["web INT", *RECOVERED[1:]]


@pytest.mark.parametrize("released", ["before", "after"])
def test_a_child_that_has_the_dead_daemons_descriptors_never_runs(world, backend, released):
    """It is held at its first system call, where it bears no mark yet."""
    config = service("a", autostart="no")
    env = {"LD_PRELOAD": world.programs / "hold_child.so"}
    world.env["ASAN_OPTIONS"] += ":verify_asan_link_order=0"
    daemon = world.start(config, env=env)
    client = daemon.ctl_spawn("start", "a")
    wait_until(lambda: world.read("held"), "the child to be held")
    (child,) = children(daemon.pid)
    daemon.kill()

    successor = world.start(service("a"), wait=False)
    if released == "after":
        wait_until(lambda: "a ready" in world.journal(), "the successor's start")
    world.open_gate("release")
    world.wait_journal("a ready")
    successor.wait_state("/", "active")
    wait_until(lambda: not alive(child), "the child to end")
    client.wait()
    assert [each.pid for each in world.records() if alive(each.pid)] == [successor.pid_of("a")] * 2


def test_a_daemon_killed_during_the_start_of_a_pool_is_replaced(world, backend):
    config = scope("s") + "[service:s/pool]\ncommand = actor a\ninstances = 30\n"
    for started in range(1, 30, 4):
        world.clear_journal()
        daemon = world.start(config, wait=False)
        while len(world.who("start")) < started:
            assert daemon.running
        os.kill(daemon.pid, SIGKILL)
        daemon.wait()
        successor = world.start(config)
        pids = set(children(successor.pid))
        wait_until(lambda: pids <= {each.pid for each in world.records()}, "the new pool")
        assert {each.pid for each in world.records() if alive(each.pid)} == pids
        assert successor.stop() == 0
