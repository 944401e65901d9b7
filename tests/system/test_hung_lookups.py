"""A hung mount under a `watch`, a probe's file or a `pid_file` holds up nothing else."""

import pytest
from harness.sections import service


@pytest.fixture
def mount(world):
    return world.mount_hanging("mnt")


def test_a_watch_that_hangs_from_the_start(world, mount):
    mount.hang()
    config = service("a", watch="mnt/src") + service("b", watch="local")
    daemon = world.start(config)
    world.wait_journal("b start")
    world.write("local", "")
    world.wait_journal("b start", 2)
    daemon.wait_output("still waiting for the file system")
    assert daemon.stop() == 0
    assert world.who("exit")[-2:] == ["b", "a"]


def test_a_change_during_a_survey_is_not_lost(world, mount):
    mount.hang()
    world.write("local/file", "")
    daemon = world.start(service("a", watch="local") + "watch = mnt/src\n")
    world.wait_journal("a start")
    mount.wait_blocked()
    world.write("local/file", "changed")
    assert daemon.state("a") == "running"  # so it has read the event
    mount.resume()
    world.wait_journal("a start", 2)
    world.write("mnt/src", "")
    world.wait_journal("a start", 3)


def test_a_mount_that_hangs_below_a_watched_directory(world, mount):
    daemon = world.start(service("a", watch="."))
    mount.hang()
    (world.dir / "new").mkdir()
    mount.wait_blocked()
    assert daemon.state("a") == "running"
    assert daemon.stop() == 0


@pytest.mark.parametrize("keys", ["ready = file:mnt/up", "pid_file = mnt/a.pid"])
@pytest.mark.parametrize("ending", ["stop", "resume"])
def test_a_start_that_waits_for_a_file(world, mount, keys, ending):
    mount.hang()
    daemon = world.start(f"[service:a]\ncommand = actor a\n{keys}", wait=False)
    pid = world.wait_journal("a start").pid
    mount.wait_blocked()
    daemon.wait_state("a", "starting")
    if ending == "resume":
        (mount.backing / "up").write_text("")
        (mount.backing / "a.pid").write_text(f"{pid}\n")
        mount.resume()
        daemon.wait_state("a", "running")
    assert daemon.stop() == 0
    assert world.who("TERM") == ["a"]


def test_a_pid_file_that_hangs_when_its_service_ends(world, mount):
    daemon = world.start(
        "[service:a]\ncommand = sh -c 'echo $$ >mnt/a.pid; exec actor a'\npid_file = mnt/a.pid"
    )
    world.wait_journal("a start")
    mount.hang()
    assert daemon.stop() == 0


def test_a_health_file_that_hangs_fails_the_check(world, mount):
    (mount.backing / "well").write_text("")
    keys = {"health_interval": "20ms", "health_timeout": "100ms"}
    daemon = world.start(service("a", health="file:mnt/well", **keys))
    mount.hang()
    daemon.wait_output("no answer within 100ms")
    assert daemon.stop() == 0
