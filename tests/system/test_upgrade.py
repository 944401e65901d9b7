"""The daemon executes its binary again, and nobody notices."""

import os
import re
import signal
import socket
from pathlib import Path

import pytest
from harness import alive, wait_until
from harness.caller import begin
from harness.sections import job, root, scope, service

TREE = service("data/db") + service("app/web")

# A release that pauses between the exec and the real binary, and leaves its children alone.
PAUSE = """
import os, sys, time
if sys.argv[1] != "--try-upgrade":
    open("paused", "w").close()
    while not os.path.exists("go"):
        time.sleep(0.005)
os.execv("{real}", sys.argv)
"""


def install(world, content=None):
    """Puts a binary where `start` runs it from, as a package manager would."""
    content = content or (world.programs / "scoped").read_bytes()
    world.write("bin/scoped.new", content, mode=0o755).rename(world.dir / "bin/scoped")


def start(world, config, **options):
    install(world)
    return world.start(config, env={"PATH": f"{world.dir}/bin:{world.env['PATH']}"}, **options)


def standing(daemon):
    keys = "path", "state", "pid", "restarts", "last_exit"
    return [[member.get(key) for key in keys] for member in daemon.members().values()]


def descriptors(pid):
    return sorted(map(int, os.listdir(f"/proc/{pid}/fd")))


def test_every_pid_and_place_is_kept(world, backend, user):
    daemon = start(
        world,
        service("late", autostart="no")
        + "[service:escaper]\ncommand = sh -c '(setsid actor orphan &); exec actor escaper'\n"
        + TREE
        + job("setup", "exit:0", cleanup="actor cleanup exit:0"),
    )
    world.wait_journal("orphan start")
    daemon.call("start", path="late")
    daemon.call("signal", path="db", signal="KILL")
    world.wait_journal("data/db ready", 2)
    daemon.wait_state("data/db", "running")
    before = standing(daemon)
    install(world)
    world.write("scoped.ini", "this file is broken by now")

    assert daemon.call("upgrade")["pid"] == daemon.pid
    assert Path(f"/proc/{daemon.pid}/exe").samefile(world.dir / "bin/scoped")
    assert standing(daemon) == before
    assert daemon.member("data/db")["last_failure"]["message"] == "was killed by SIGKILL"
    assert daemon.call("status")["config_changed"]
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.who("exit") == ["late", "cleanup", "app/web", "data/db", "escaper", "orphan"]


def test_pid_1_upgrades_again_and_again_and_leaks_nothing(world):
    daemon = start(world, TREE, pid1=True)
    with daemon.connect() as connection:
        counts = []
        for _ in range(4):
            connection.send({"command": "upgrade"})
            assert connection.receive()["pid"] == 1
            counts.append(len(descriptors(daemon.pid)))
    assert counts[-1] <= counts[0]
    assert "UPGRADE" not in daemon.ctl("exec", "/", "--", "env").stdout
    listing = daemon.ctl("exec", "/", "--", "ls", "/proc/self/fd").stdout
    assert listing.split() == ["0", "1", "2", "3"]  # the last is the folder that ls reads


def test_a_reload_afterwards_finds_nothing_to_do(world):
    daemon = start(
        world,
        root(env="A=caf\u00e9", rlimit="nofile=512", umask="027")
        + scope("app", order="parallel", strategy="rest-for-one", on_dispose="true", deadline="1m")
        + service("app/web", needs="db", listen="unix:web.sock", restart_limit="5/60s", instances=2)
        + service("db", health="file:scoped.ini", log="db.log", success_codes="0 3", stop_signal="INT")
        + job("tick", "exit:0", cron="0 3 * * *"),
    )
    assert daemon.call("upgrade")["ok"]
    assert daemon.call("reload", dry_run=True)["changes"] == []
    assert not daemon.call("status")["config_changed"]


def test_clients_go_on(world):
    daemon = start(world, service("db", "ready wait:go say:after"))
    file = world.write("test.ini", service("cache"))
    reader, writer = os.pipe()
    requests = dict(
        logs=dict(command="logs", path="db", follow=True),
        events=dict(command="events", path="db"),
        wait=dict(command="wait", path="db", state="stopped", timeout=60),
        outer=dict(command="with", file=str(file), argv=["actor", "outer"]),
    )
    clients = {name: begin(daemon, request) for name, request in requests.items()}
    world.wait_journal("outer start")
    inner = dict(command="exec", path="with-1", argv="actor inner wait:go say:piped exit:5".split())
    clients["inner"] = begin(daemon, inner, [reader, writer, writer])
    clients["halfway"] = daemon.connect()
    clients["halfway"].send(b'{"command": "sta')
    clients["wait"].socket.shutdown(socket.SHUT_WR)
    world.wait_journal("inner start")
    assert clients["logs"].receive()["ok"] and clients["events"].receive()["ok"]

    assert daemon.call("upgrade")["ok"]
    world.open_gate("go")
    clients["halfway"].send(b'tus"}\n')
    assert clients["halfway"].receive()["members"]
    assert clients["logs"].receive()["text"] == "after"
    assert clients["inner"].receive()["exit_status"] == 5
    assert os.read(reader, 100) == b"piped\n"
    clients["outer"].close()
    world.wait_journal("cache exit")
    daemon.call("stop", path="db")
    assert clients["events"].receive()["event"] == "signalled"
    assert clients["wait"].receive()["state"] == "stopped"
    assert daemon.ctl("exec", "/", "--", "printenv", "SCOPED_PATH").stdout == "exec-3\n"


def test_no_line_is_lost_and_timers_run_on(world):
    counter = "sh -c 'i=0; while [ ! -e enough ]; do echo $((i += 1)); done; echo end'"
    daemon = start(
        world,
        f"[service:counter]\ncommand = {counter}\nlog = counter.log\nlog_max_size = 0\n"
        + job("hourly", "exit:0", every="1h")
        + job("often", "exit:0", every="50ms"),
    )
    due_in = daemon.member("hourly")["next_run_ms"]
    for _ in range(3):
        assert daemon.call("upgrade")["ok"]
    assert due_in - 60_000 < daemon.member("hourly")["next_run_ms"] < due_in
    world.wait_journal("often start", world.who("start").count("often") + 1)
    world.open_gate("enough")
    wait_until(lambda: world.read("counter.log").endswith("end\n"), "the last line")
    lines = world.read("counter.log").split()[:-1]
    assert lines == [str(number + 1) for number in range(len(lines))]


@pytest.mark.parametrize("binary, words", [
    (None, "No such file or directory"),
    (b"\x7fELF cut short", "Exec format error"),
    ("#!/bin/sh\nexit 0\n", "did not say that it can take over"),
    ("#!/bin/sh\nkill -SEGV $$\n", "status 139"),
    ("#!/bin/sh\nsed 's/\"version\":2/\"version\":99/' >state; exec {real} \"$@\" <state\n", "format 99"),
    ("#!/bin/sh\nsed 's/\"directory\"/\"cpu_quota\"/' >state; exec {real} \"$@\" <state\n", '"cpu_quota"'),
    ("#!/bin/sh\ncp $0 $0.new; mv $0.new $0; exec {real} \"$@\"\n", "changed while it was being tried"),
], ids=["missing", "damaged", "another program", "crashes", "format", "setting", "replaced"])
def test_the_old_daemon_goes_on_and_says_why(world, binary, words):
    daemon = start(world, TREE)
    before = standing(daemon)
    if binary is None:
        (world.dir / "bin/scoped").unlink()
    else:
        install(world, binary if isinstance(binary, bytes) else binary.format(real=world.programs / "scoped"))
    error = daemon.call("upgrade")["error"]
    assert error["code"] == "upgrade_failed" and words in error["message"]
    daemon.wait_output(words)
    assert standing(daemon) == before
    install(world)
    assert daemon.call("upgrade")["ok"]


def test_it_waits_for_a_start_to_end(world):
    daemon = start(world, service("slow", "wait:go ready", autostart="no"))
    with begin(daemon, dict(command="start", path="slow")) as starter:
        daemon.wait_state("slow", "starting")
        with begin(daemon, dict(command="upgrade")) as one, begin(daemon, dict(command="upgrade")) as two:
            assert daemon.state("slow") == "starting" and "upgraded" not in daemon.stderr
            world.open_gate("go")
            assert starter.receive()["ok"] and one.receive()["ok"] and two.receive()["ok"]
    daemon.wait_output("upgraded from")
    assert daemon.stderr.count("upgraded from") == 1


def test_a_shutdown_during_the_trial_wins(world):
    daemon = start(world, TREE)
    install(world, "#!/bin/sh\nexec actor try\n")
    with begin(daemon, dict(command="upgrade")) as caller:
        trial = world.wait_journal("try start").pid
        assert daemon.state("app/web") == "running"
        assert daemon.stop() == 0
        assert "shutting down" in caller.receive()["error"]["message"]
    assert not alive(trial)


def test_what_happens_during_the_exec_is_not_lost(world, backend):
    daemon = start(world, TREE)
    db = daemon.pid_of("data/db")
    install(world, f"#!/usr/bin/python3 -S\n{PAUSE.format(real=world.programs / 'scoped')}")
    with begin(daemon, dict(command="upgrade")) as caller:
        wait_until((world.dir / "paused").exists, "the exec")
        os.kill(db, signal.SIGKILL)
        wait_until(lambda: not alive(db))
        daemon.signal(signal.SIGHUP)
        with begin(daemon, dict(command="status")) as early:
            world.open_gate("go")
            assert caller.receive()["ok"] and early.receive()["ok"]
    world.wait_journal("data/db ready", 2)
    daemon.wait_output("got SIGHUP")


@pytest.mark.parametrize("before, after", [(None, "nobody"), ("nobody", "daemon")])
def test_a_reloaded_daemon_user_does_not_apply_at_an_upgrade(world, before, after):
    world.need_root()
    daemon = start(world, root(daemon_user=before) + "[service:a]\ncommand = sleep 60")
    identity = re.findall("[UG]id:.*", Path(f"/proc/{daemon.pid}/status").read_text())
    pid = daemon.pid_of("a")
    world.write("scoped.ini", root(daemon_user=after) + "[service:a]\ncommand = sleep 60")
    daemon.ctl("reload")
    daemon.ctl("upgrade")
    assert re.findall("[UG]id:.*", Path(f"/proc/{daemon.pid}/status").read_text()) == identity
    assert daemon.pid_of("a") == pid


def test_the_pid_file_that_was_written_is_the_one_that_is_removed(world):
    daemon = start(world, root(pid_file="first.pid") + TREE)
    world.write("scoped.ini", root(pid_file="second.pid") + TREE)
    daemon.ctl("reload")
    daemon.ctl("upgrade")
    assert [file.name for file in world.dir.glob("*.pid")] == ["first.pid"]
    assert daemon.stop() == 0
    assert list(world.dir.glob("*.pid")) == []
