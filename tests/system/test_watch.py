"""`watch`: restarts when files change."""

import os
import signal
from pathlib import Path

from harness import linux, wait_until


def start(world, path, keys=""):
    """The `witness` shows when a change would have been acted on, had there been one."""
    daemon = world.start(
        f"[service:a]\ncommand = actor a say:hello\nwatch = {path}\n{keys}\n"
        "[service:witness]\ncommand = actor witness\nwatch = witness/file"
    )
    world.wait_journal("a start")
    world.wait_journal("witness start")
    return daemon


def starts(world):
    """Of `a`, once all earlier changes have had their effect."""
    count = world.who("start").count("witness")
    world.write("witness/file", "")
    world.wait_journal("witness start", count + 1)
    return world.who("start").count("a")


def restarts_at(world, change):
    count = world.who("start").count("a")
    change()
    world.wait_journal("a start", count + 1)


def turn_link(link, target):
    os.symlink(target, "turning")
    os.rename("turning", link)


def test_a_file_is_seen_however_it_is_saved(world):
    world.write("app.conf", "1")
    start(world, "app.conf")
    restarts_at(world, lambda: world.write("draft", "2").rename("app.conf"))
    restarts_at(world, lambda: world.write("app.conf", "3"))
    restarts_at(world, Path("app.conf").unlink)
    restarts_at(world, Path("app.conf").touch)
    world.write("app.conf.swp", "")
    world.read("app.conf")
    assert starts(world) == 5


def test_a_burst_causes_one_restart(world):
    world.write("src/deep/down/file", "")
    daemon = start(world, "src")
    daemon.signal(signal.SIGSTOP)  # so that a pause of ours cannot split the burst
    for number in range(200):
        world.write(f"src/deep/down/{number}", "x")
    daemon.signal(signal.SIGCONT)
    world.wait_journal("a start", 2)
    assert starts(world) == 2


def test_directories_are_followed_as_they_come_and_go(world):
    world.write("src/file", "")
    start(world, "src")
    restarts_at(world, lambda: os.makedirs("src/new/inner"))
    restarts_at(world, lambda: world.write("src/new/inner/file", ""))
    restarts_at(world, lambda: os.rename("src/new", "outside"))
    world.write("outside/inner/file", "changed")
    assert starts(world) == 4


def test_a_path_that_does_not_exist_yet_is_waited_for(world):
    start(world, "not/there/yet")
    os.mkdir("not")
    assert starts(world) == 1
    restarts_at(world, lambda: world.write("not/there/yet", "1"))
    restarts_at(world, lambda: world.write("not/there/yet", "2"))


def test_a_link_that_is_turned_to_a_new_release_is_followed(world):
    world.write("one/app.conf", "")
    world.write("two/app.conf", "")
    os.symlink("one", "current")
    start(world, "current/app.conf")
    restarts_at(world, lambda: turn_link("current", "two"))
    world.write("one/app.conf", "old")
    assert starts(world) == 2
    restarts_at(world, lambda: world.write("two/app.conf", "new"))


def test_a_link_to_a_file_is_followed_and_a_loop_is_not(world):
    world.write("store/real", "")
    world.write("src/file", "")
    os.symlink("store/real", "app.conf")
    os.symlink("..", "src/up")
    start(world, "app.conf", "watch = src")
    restarts_at(world, lambda: world.write("store/real", "new"))
    world.write("beside", "")
    assert starts(world) == 2


def test_its_own_log_restarts_nothing(world):
    world.write("src/file", "")
    start(world, "src", "log = src/a.log")
    wait_until(lambda: "hello" in world.read("src/a.log"))
    assert starts(world) == 1


def test_a_watch_ends_with_its_member_and_outlasts_an_upgrade(world):
    world.write("src/file", "")
    daemon = start(world, "src")
    daemon.ctl("upgrade")
    restarts_at(world, lambda: world.write("src/file", "1"))
    daemon.ctl("stop", "a")
    world.write("src/file", "2")
    assert starts(world) == 2
    daemon.ctl("stop", "witness")
    descriptors = Path(f"/proc/{daemon.pid}/fdinfo").iterdir()
    inode = f"ino:{os.stat('src').st_ino:x} "
    assert not any(inode in world.read(descriptor) for descriptor in descriptors)


def test_a_job_runs_again(world):
    world.start("[job:a]\ncommand = actor a exit:0\nwatch = input")
    restarts_at(world, lambda: world.write("input", ""))


def test_a_mounted_file_is_seen_when_it_is_written_from_outside(world):
    world.need_namespaces()
    for name in "one.conf", "tree/two.conf":
        linux.mount(world.write(f"host/{name}", ""), world.write(name, ""), flags=linux.MS_BIND)
    start(world, "one.conf", "watch = tree")
    restarts_at(world, lambda: world.write("host/one.conf", "1"))
    restarts_at(world, lambda: world.write("host/tree/two.conf", "2"))
    assert starts(world) == 3


def test_a_link_within_the_target_of_a_link_is_seen_to_turn(world):
    for release in "123":
        world.write(f"volume/{release}/app.conf", release)
    os.symlink("1", "volume/..data")
    os.symlink("..data/app.conf", "volume/app.conf")
    start(world, "volume/app.conf")
    restarts_at(world, lambda: turn_link("volume/..data", "2"))
    restarts_at(world, lambda: turn_link("volume/..data", "3"))
    world.write("volume/1/app.conf", "old")
    assert starts(world) == 3


def test_what_the_tree_itself_writes_below_a_watched_folder_is_no_change(world):
    world.write("app/code", "")
    (world.dir / "app").chmod(0o755)
    config = (
        "[service:a]\ncommand = actor a say:hello\nwatch = app\ninstances = 2\n"
        "log = app/${SCOPED_INSTANCE}.log\n"
        "[service:witness]\ncommand = actor witness say:hello\nwatch = witness/file"
    )
    world.start(config, socket="app/sock", wrapper=["sh", "-c", 'exec "$@" >app/out 2>&1', "sh"])
    world.wait_journal("witness start")
    wait_until(lambda: world.read("app/1.log") and world.read("app/2.log"))
    starts(world)
    assert starts(world) == 2
