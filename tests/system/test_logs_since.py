"""`logs` with several paths, and with --since."""

import json
from datetime import datetime, timedelta, timezone

import pytest

from harness import wait_until
from harness.sections import service

STAMPED = "log_timestamps = yes\n"


def stamp(**ago):
    return (datetime.now(timezone.utc) - timedelta(**ago)).strftime("%Y-%m-%dT%H:%M:%S.000Z")


def test_several_paths_are_merged_and_followed(world):
    daemon = world.start(
        service("a", "say:a1 ready wait:go say:a2") + service("app/b", "say:b1 ready")
        + service("c", "say:c1 ready wait:go say:c2 note:said")
    )
    wait_until(lambda: "c1" in daemon.stdout)
    assert daemon.ctl("logs", "app", "a", "b").stdout.split() == "a | a1 app/b | b1".split()
    follower = daemon.ctl_spawn("logs", "-f", "a", "b")
    follower.wait_output("b1")
    daemon.ctl("upgrade")
    world.open_gate("go")
    follower.wait_output("a2")
    daemon.wait_output("c2")
    assert daemon.stop() == 0 and follower.wait() == 0
    assert [line.split()[-1] for line in follower.stdout.splitlines()] == ["a1", "b1", "a2"]


def test_backups_the_file_and_memory_give_every_line_once(world):
    daemon = world.start("[service:a]\ncommand = sh -c 'seq 60000; exec sleep 1000'\nlog = a.log\n"
                         "log_max_size = 300K\nlog_backups = 20\n" + STAMPED)
    wait_until(lambda: world.read("a.log").endswith(" 60000\n"), "the last line")
    assert (world.dir / "a.log.5").exists()
    assert len(daemon.call("logs", lines=10**6)["lines"]) < 30000
    shown = daemon.ctl("logs", "--since", "1h", "a")
    assert shown.stdout.split() == [str(number) for number in range(1, 60001)] and not shown.stderr


@pytest.mark.parametrize("when", ["90m", stamp(minutes=90), stamp(minutes=90)[:16].replace("T", " ")])
def test_files_are_merged_by_time_from_the_moment_given(world, when):
    world.write("a.log.1", f"{stamp(hours=3)} too old\n{stamp(minutes=50)} first\n")
    world.write("a.log", f"{stamp(minutes=30)} third\n")
    world.write("b.log", f"no stamp\n{stamp(minutes=40)} second\n")
    daemon = world.start(service("a", log="a.log", autostart="no") + STAMPED
                         + service("b", "say:fourth ready", log="b.log") + STAMPED)
    wait_until(lambda: "fourth" in world.read("b.log"))
    shown = daemon.ctl("logs", "--since", when, "a", "b", env={"TZ": "UTC"})
    assert shown.stdout == "a | first\nb | second\na | third\nb | fourth\n"
    assert "b.log has lines without timestamps" in shown.stderr
    lines = daemon.ctl("logs", "--json", "--since", "45m", "b").stdout.splitlines()
    assert [json.loads(line)["text"] for line in lines] == ["second", "fourth"]


def test_a_file_without_timestamps_is_named(world):
    world.write("a.log", "earlier\n")
    daemon = world.start(service("a", "say:now ready", log="a.log"))
    wait_until(lambda: "now" in world.read("a.log"))
    shown = daemon.ctl("logs", "--since", "1d", "a")
    assert shown.stdout == "now\n" and "a.log has no timestamps" in shown.stderr


def test_a_shared_file_is_read_once(world):
    daemon = world.start("[scoped]\nlog = all.log\n" + STAMPED + service("a", "say:one ready")
                         + service("b", "say:two ready"))
    wait_until(lambda: "two" in world.read("all.log"))
    shown = daemon.ctl("logs", "--since", "1h")
    assert [line.split()[-1] for line in shown.stdout.splitlines()] == ["one", "two"]
    assert shown.stderr.count("is shared") == 1


def test_a_file_is_shared_only_if_another_member_writes_it(world):
    daemon = world.start(
        service("alone", log="alone.log")
        + service("split", log="split.log", log_stderr="errors.log")
        + service("app/other", log="errors.log")
    )
    files = daemon.call("logs", paths=["alone", "split"], files=True)["files"]
    assert [(file["path"], file["stream"], file["shared"]) for file in files] == [
        ("alone", "output", False),
        ("split", "stdout", False),
        ("split", "stderr", True),
    ]


@pytest.mark.parametrize("words", [["yesterday"], ["25:00"], ["2026-03-01 09"], ["1h", "-n", "5"]])
def test_a_wrong_moment_is_a_usage_error(world, words):
    assert "--since" in world.run("scopectl", "logs", "--since", *words, status=2).stderr
