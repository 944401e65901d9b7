"""What was written against release 0.1.0 gets the answers that the release itself gives."""

import json
import re
import shlex
from pathlib import Path

import pytest

from harness import wait_until
from harness.released import BUILT, STORED, VARYING, differences
from harness.sections import job, root, service
from harness.tmux import Tmux

pytestmark = pytest.mark.release

OF_ONE_RUN = VARYING | {"pid", "time_ms", "started_us", "ready_us", "signalled_us", "gone_us"}

TREE = (
    root(socket="control.sock", grace="15s")
    + service("data/db", "say:hello ready", log="db.log", listen="unix:db.sock", watch="db.conf")
    + job("app/migrate")
    + service("app/web", needs="data/db", instances=2)
    + job("app/tick", every="1h")
    + service("one/twin")
    + service("two/twin")
    + service("late", autostart="no")
    + service("broken", "say:why exit:3", autostart="no")
    + service("stubborn", "ready on-stop hang", autostart="no")
)

# Each is run in turn, once as it stands and once, on a new daemon, with --json.
SESSION = """
    status
    status db
    status app
    inspect
    inspect app/web
    timeline
    metrics
    health
    health db
    logs
    logs -n 1 db
    logs --lines 1 data
    wait db running
    wait --timeout 10ms db stopped
    wait db asleep
    signal HUP db
    signal 10 app
    signal HUP late
    start late
    start broken
    stop db
    status
    start db app/web
    restart db
    restart --rolling app/web
    start stubborn
    stop --grace 10ms stubborn
    stop --no-wait late
    wait late stopped
    reload --dry-run
    reload
    status nothing
    stop twin
    stop
    frobnicate
    upgrade
    status
    shutdown --grace 10s
    status
"""

# These take no --json, or print something else with it.
SESSION_OF_COMMANDS = """
    exec app -- sh -c 'echo $SCOPED_PATH; exit 7'
    exec --drain app -- true
    exec app -- no-such-program
    with guest.ini -- printenv SCOPED_PATH
    with --in app guest.ini -- sh -c 'kill -9 $$'
    with missing.ini -- true
    -c scoped.ini health
    --config scoped.ini --socket control.sock health
    -s missing.sock status
    timeline --svg
    --help
    stop -h
    -V
    shutdown
"""


def lines_of(session):
    return [shlex.split(line) for line in session.strip().splitlines()]


def converse(world, released, daemons, clients, session, *flags):
    """Runs a session, and returns each scopectl that has ended, with its command line."""
    released.install(daemons)
    Path("db.log").unlink(missing_ok=True)
    world.write("guest.ini", service("guest"))
    daemon = world.start(TREE)
    wait_until(lambda: daemon.call("logs")["lines"], "db's line")
    world.write("scoped.ini", TREE + service("added"))
    ended = []
    for words in lines_of(session):
        environment = {"SCOPED_SOCKET": daemon.socket}
        client = world.run(clients / "scopectl", *flags, *words, env=environment, status=None)
        ended.append((shlex.join(words), client))
    assert daemon.wait() == 0
    return ended


def compare(world, released, client, session, *flags):
    """Pairs the answers of the release with those of the present daemon. Statuses must agree."""
    then = converse(world, released, released.old, released.old, session, *flags)
    now = converse(world, released, released.new, getattr(released, client), session, *flags)
    assert [(line, each.returncode) for line, each in now] == [
        (line, each.returncode) for line, each in then
    ]
    return [(line, old.stdout, new.stdout) for (line, old), (_, new) in zip(then, now)]


def without_figures(text):
    lines = re.sub(r"(\d[\d.]*[a-zA-Z]*)+", "N", text).splitlines()
    return {" ".join(line.split()) for line in lines}


@pytest.mark.parametrize("client", ["old", "new"])
def test_every_field_of_every_answer_is_kept(world, released, client):
    moved = False
    for line, old, new in compare(world, released, client, SESSION, "--json"):
        old, new = (re.sub(r'"(@|[^"]*-notify/)\w+"', '"@"', text) for text in (old, new))  # notify sockets
        old, new = ([json.loads(each) for each in text.splitlines()] for text in (old, new))
        # A corrected result: the release moved a member that was started again by hand.
        moved |= line == "start db app/web"
        for answer in old + new if moved else []:
            answer.get("members", []).sort(key=lambda member: member["path"])
        assert differences(old, new, OF_ONE_RUN) == [], line


@pytest.mark.parametrize("client", ["old", "new"])
def test_what_scripts_read_is_kept(world, released, client):
    for line, old, new in compare(world, released, client, SESSION):
        if line.startswith("metrics"):
            old, new = (re.sub("(?m)^# HELP.*\n", "", text) for text in (old, new))
            assert without_figures(old) <= without_figures(new)
        elif line.startswith(("status", "inspect", "timeline")):
            paths = set(re.findall(r"\b(?:data|app)/\w+", old))
            assert bool(new) == bool(old) and all(path in new for path in paths), line
        else:
            assert without_figures(new) == without_figures(old), line


@pytest.mark.parametrize("client", ["old", "new"])
def test_commands_run_and_options_are_understood(world, released, client):
    for line, old, new in compare(world, released, client, SESSION_OF_COMMANDS):
        assert new == old if line.startswith(("exec", "with")) else bool(new) == bool(old), line


def test_the_sessions_leave_no_command_out(released):
    commands = {path.stem for path in BUILT.glob("src/control/commands/*.c")}
    used = {words[0] for words in lines_of(SESSION) + lines_of(SESSION_OF_COMMANDS)}
    assert commands - used == {"events"}  # which has a test of its own, as top has


def test_events_are_kept(world, released):
    def heard(daemons):
        released.install(daemons)
        daemon = world.start(service("db") + service("bad", "exit:3", autostart="no"))
        follower = world.spawn(released.old / "scopectl", "-s", daemon.socket, "events", "--json")
        follower.wait_output('"ok"')
        daemon.ctl("restart", "db")
        daemon.ctl("start", "bad", status=1)
        daemon.ctl("shutdown")
        assert follower.wait() == daemon.wait() == 0
        return [json.loads(line) for line in follower.stdout.splitlines()[1:]]

    old, new = heard(released.old), heard(released.new)
    kinds = {each["event"] for each in old}
    assert kinds == {"state", "spawned", "signalled", "exited", "error"}
    assert differences(old, [each for each in new if each["event"] in kinds], OF_ONE_RUN) == []


def test_the_released_top_shows_and_steers_the_present_daemon(world, released):
    released.install(released.new)
    daemon = world.start(service("db", "say:from-db ready"))
    released.install(released.old)
    with Tmux(world) as terminal:
        terminal.enter("scopectl top")
        terminal.wait_for(r"db +● running(.*\n)+.*from-db")
        terminal.press("Down", "x")
        terminal.wait_for(r"db +○ stopped")
        assert daemon.state("db") == "stopped"
        terminal.type("q")


@pytest.mark.parametrize("line", [
    "-- sh -c 'echo $SCOPED_PATH; exit 7'",
    "-- sh -c 'kill -TERM $$'",
    "-- no-such-program",
    "-- ./scoped.ini",
    "-c scoped.ini -- printenv A",
    "--config scoped.ini --socket x.sock --grace 2s --trace -- scopectl health db",
    "--configuration scoped.ini -n --nodaemon -s none --log-format text -- true",
    "-cscoped.ini --log-format=json --grace=1m30s -- true",
    "-c leader.ini -s x.sock",
    "-c failing.ini -s x.sock",
    "-c failing.ini -- echo never",
    "-c cleanup.ini -- true",
    "-c wrong.ini",
    "-c missing.ini",
    "--check -c wrong.ini",
    "--grace soon -- true",
    "--log-format xml -- true",
    "--frobnicate",
])
def test_a_command_line_of_the_daemon_does_the_same(world, released, line):
    world.write("scoped.ini", root(env="A=1") + service("db"))
    world.write("leader.ini", service("db") + job("main", "say:led exit:9", role="leader"))
    world.write("failing.ini", service("db") + job("bad", "exit:3"))
    world.write("cleanup.ini", service("db", cleanup="false"))
    world.write("wrong.ini", "[service:a]\ncomand = true\n")

    def outcome(programs):
        released.install(programs)
        world.clear_journal()
        ended = world.run("scoped", *shlex.split(line), status=None)
        return ended.returncode, ended.stdout, world.journal()

    assert outcome(released.old) == outcome(released.new)


def released_files(world):
    """Ours, and the examples, fuzzing seeds and passages of the manual that the release had."""
    files = [STORED / "shop.ini", STORED / "rest.ini", STORED / "supervisord.conf"]
    files += [*BUILT.glob("etc/**/*.ini"), *BUILT.glob("tests/fuzz/seeds/supervisord/*")]
    texts = [file.read_bytes() for file in files]
    for page in BUILT / "README.md", *sorted(BUILT.glob("docs/*.md")):
        texts += re.findall(rb"(?s)```ini\n(.*?)```", page.read_bytes())
    world.write("shop.env", "export QUOTED='two\nlines'\n")
    world.write("shop.d/more.ini", "[job:more]\ncommand = true\n")
    world.env["SHOP_PORT"] = 8000
    return [world.write(f"{number}.conf", text) for number, text in enumerate(texts)]


def test_the_files_leave_no_key_out(released):
    table = (BUILT / "src/config/keys.c").read_text()
    keys = set(re.findall(r'(?m)^ +\[KEY_\w+\] = \{"(\w+)"', table))
    text = (STORED / "shop.ini").read_text() + (STORED / "rest.ini").read_text()
    assert len(keys) > 50 and keys - set(re.findall(r"(?m)^(\w+) =", text)) == set()


def test_a_file_means_what_it_meant(world, released):
    def dump(programs, file):
        ended = world.run(programs / "scoped", "--dump", "-c", file, status=None)
        return json.loads(ended.stdout) if ended.returncode == 0 else None

    accepted = []
    for file in released_files(world):
        if old := dump(released.old, file):
            accepted.append(file.name)
            assert differences(old, dump(released.new, file)) == [], file.read_text()
            checks = (
                world.run(programs / "scoped", "--check", "-c", file, status=None).returncode
                for programs in (released.old, released.new)
            )
            assert list(checks) in ([0, 0], [2, 2], [2, 0]), file.read_text()
        converted = world.run(released.old / "scoped", "--convert", "-c", file, status=None)
        if converted.returncode == 0:
            file = world.write("converted.ini", converted.stdout.encode())
            assert differences(dump(released.old, file), dump(released.new, file)) == []
    assert accepted[:3] == ["0.conf", "1.conf", "2.conf"] and len(accepted) >= 12
