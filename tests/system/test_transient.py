"""exec and with: work that belongs to a scope, and ends with its caller."""

import os
import re
import signal
from pathlib import Path

import pytest
from harness import alive, wait_until
from harness.caller import begin
from harness.sections import job, root, scope, service

APP = scope("app", env="WHERE=app", directory="/usr") + service("app/web")
FIXTURES = service("db") + service("cache")
# CHURN=11000 in the environment makes it ten thousand exec and a thousand with.
CHURN = int(os.environ.get("CHURN", 220))


def test_exec_has_the_scopes_setup_and_the_callers_streams(world):
    daemon = world.start(APP)
    script = 'cat; echo "$WHERE $PWD $SCOPED_PATH"; echo oops >&2; exit 7'
    caller = world.run("scopectl", "-s", daemon.socket, "exec", "app", "--", "sh", "-c", script,
                       input="hello\n", status=7)
    assert (caller.stdout, caller.stderr) == ("hello\napp /usr app/exec-1\n", "oops\n")
    assert list(daemon.members()) == ["/", "app", "app/web"]


def test_a_word_that_is_not_utf8_arrives_whole(world):
    daemon = world.start(APP)
    reader, writer = os.pipe()
    request = dict(command="exec", path="/", argv=["echo", [0xFF, 0x41]])
    with begin(daemon, request, [reader, writer, writer]) as caller:
        assert caller.receive() == dict(ok=True, version=1, errors=[], exit_status=0)
    assert os.read(reader, 10) == b"\xffA\n"


def test_exec_of_a_missing_program_says_why(world):
    answer = world.start(APP).call("exec", path="app", argv=["no-such-program"])
    assert (answer["error"]["code"], answer["exit_status"]) == ("spawn_failed", 127)


def test_exec_stops_first_and_drains_on_request(world):
    daemon = world.start(APP)
    draining = dict(command="exec", path="app", argv="actor drains wait:go exit:0".split(), drain=True)
    with begin(daemon, draining) as first:
        world.wait_journal("drains start")
        with begin(daemon, dict(command="exec", path="app", argv=["actor", "plain"])) as second:
            world.wait_journal("plain start")
            daemon.call("stop", path="app", no_wait=True)
            assert second.receive()["exit_status"] == 0
        assert daemon.call("exec", path="app", argv=["true"])["error"]["code"] == "scope_disposing"
        world.open_gate("go")
        assert first.receive()["exit_status"] == 0
    daemon.wait_state("app", "disposed")
    assert world.journal("TERM", "exit") == ["plain TERM", "plain exit", "drains exit", "app/web TERM", "app/web exit"]
    assert daemon.call("exec", path="app", argv=["true"])["error"]["code"] == "scope_disposed"


def test_signals_reach_the_command_and_sigkill_ends_it(world, backend):
    daemon = world.start(APP)
    caller = daemon.ctl_spawn("exec", "app", "--", "sh", "-c", "setsid actor child & exec actor main")
    pids = [world.wait_journal(f"{name} start").pid for name in ("main", "child")]
    origin = daemon.call("inspect", path="exec-1")["members"][0]["origin"]
    assert re.match(rf"exec by pid {caller.pid}\b", origin)
    caller.signal(signal.SIGUSR1)
    world.wait_journal("main USR1")
    caller.kill()
    daemon.wait_state("app", "active")
    wait_until(lambda: daemon.state("app/exec-1") is None, "the job to leave")
    assert not any(map(alive, pids)) and world.who("TERM") == ["main", "child"]


def test_with_uses_the_callers_environment_and_directory(world):
    daemon = world.start(APP, env={"ONLY_THE_DAEMONS": "1"})
    world.write("suite/test.ini", root(env="URL=db://${RUN}") + service("db", "note:${RUN} ready"))
    script = 'echo "$URL $RUN $PWD $ONLY_THE_DAEMONS"; exit 3'
    caller = daemon.ctl("with", "test.ini", "--", "sh", "-c", script, status=3, env={"RUN": "r1"},
                        cwd=world.dir / "suite")
    assert caller.stdout == f"db://r1 r1 {world.dir}/suite \n"
    assert world.journal("db") == ["db start", "db r1", "db ready", "db TERM", "db exit"]
    assert list(daemon.members()) == ["/", "app", "app/web"]


def test_trees_of_one_file_run_side_by_side_and_end_with_their_callers(world):
    daemon = world.start(APP)
    file = world.write("test.ini", FIXTURES)
    first = daemon.ctl_spawn("with", "--in", "app", file, "--", "actor", "first")
    world.wait_journal("first start")
    second = daemon.ctl_spawn("with", "--in", "app", file, "--", "actor", "second")
    world.wait_journal("second start")
    first.kill()
    wait_until(lambda: daemon.state("app/with-1") is None, "the first tree to leave")
    assert world.who("TERM") == ["first", "cache", "db"]
    assert daemon.state("app/with-2/db") == "running"
    assert second.stop() == 0


def test_a_tree_that_fails_tells_its_caller_why(world):
    daemon = world.start(APP)
    file = world.write("test.ini", FIXTURES + job("migrate", "say:no-such-table exit:1"))
    answer = daemon.call("with", file=str(file), argv=["actor", "command"])
    assert answer["error"]["path"] == "with-1/migrate" and "exit_status" not in answer
    assert [line["text"] for line in answer["error"]["lines"]] == ["no-such-table"]
    assert world.journal("command") == [] and world.who("TERM") == ["cache", "db"]
    assert daemon.state("/") == "active"

    world.write("test.ini", "[service:db]\ncomand = true\n")
    error = daemon.call("with", file="test.ini", directory=str(world.dir), argv=["true"])["error"]
    assert error["code"] == "bad_config" and any("test.ini:2:" in each for each in error["problems"])


def test_an_interrupt_before_the_command_runs_takes_the_tree_down(world):
    daemon = world.start(APP)
    file = world.write("test.ini", FIXTURES + service("never", "hang"))
    with begin(daemon, dict(command="with", file=str(file), argv=["actor", "command"])) as caller:
        world.wait_journal("never start")
        caller.send({"signal": "INT"})
        assert caller.receive()["error"]["code"] == "cancelled"
    assert world.who("exit") == ["never", "cache", "db"] and world.journal("command") == []


def test_a_name_that_is_declared_is_not_used(world):
    daemon = world.start(service("exec-1"))
    assert daemon.ctl("exec", "/", "--", "printenv", "SCOPED_PATH").stdout == "exec-2\n"


def footprint(daemon):
    wait_until(lambda: len(daemon.members()) == 3 and daemon.call("metrics")["clients"] == 1)
    status = Path(f"/proc/{daemon.pid}/status").read_text()
    return len(os.listdir(f"/proc/{daemon.pid}/fd")), int(re.search(r"RssAnon:\s*(\d+)", status)[1])


def churn(daemon, file, count):
    """One call in eleven is a `with`, and one caller in seven goes away unanswered."""
    null = os.open(os.devnull, os.O_RDWR)
    for number in range(count):
        vanishes = number % 7 == 0
        request = dict(command="exec", path="app", argv=["sleep", "60"] if vanishes else ["true"])
        if number % 11 == 0:
            request.update(command="with", file=str(file))
        with begin(daemon, request, [null] * 3) as caller:
            assert vanishes or caller.receive()["exit_status"] == 0
    os.close(null)


@pytest.mark.time_limit(60 + CHURN // 10)
def test_much_work_leaves_no_trace(world, backend):
    daemon = world.start(APP)
    file = world.write("test.ini", "[service:db]\ncommand = sleep 60\n")
    churn(daemon, file, 110)
    descriptors, kilobytes = footprint(daemon)
    churn(daemon, file, CHURN)
    wait_until(lambda: footprint(daemon)[0] <= descriptors, "the descriptors to be closed")
    print(f"before: {descriptors, kilobytes}, after: {footprint(daemon)}")
    # The sanitizer holds on to freed memory, and looks for leaks itself.
    if b"__asan_init" not in (world.programs / "scoped").read_bytes():
        assert footprint(daemon)[1] <= kilobytes + 64
