"""scopectl up and down, and how other commands find a project's daemon."""

import json
import os
import re
import subprocess
from signal import SIGCONT, SIGINT, SIGKILL, SIGSTOP

import pytest
from harness import alive, wait_until
from harness.sections import job, service
from harness.tmux import Tmux


@pytest.fixture
def ctl(world):
    """Runs scopectl in a directory of the world, whose sockets stay in the world."""
    world.env["XDG_RUNTIME_DIR"] = str(world.dir)

    def run(*arguments, at=".", **options):
        return world.run("scopectl", *arguments, cwd=world.dir / at, **options)

    return run


def status(ctl, *arguments, **options):
    return json.loads(ctl("status", "--json", *arguments, **options).stdout)


def running(ctl, *arguments, **options):
    members = status(ctl, *arguments, **options)["members"]
    return [member["path"] for member in members if member["state"] == "running"]


def test_each_project_has_a_daemon_that_is_found_from_its_directories(world, ctl, user):
    for name in "one", "two":
        world.write(f"{name}/scoped.ini", "[scoped]\nsocket = ../shared.sock\n" + service(name))
        world.write(f"{name}/Procfile", "other: false")
        world.write(f"{name}/deep/down/file", "")
        ctl("up", "-d", at=f"{name}/deep")
    assert running(ctl, at="one/deep/down") == ["one"]
    assert running(ctl, at="two") == ["two"]
    assert running(ctl, "-c", "../one/scoped.ini", at="two") == ["one"]
    ctl("status", at="two", env={"SCOPED_SOCKET": world.socket}, status=5)
    ctl("status", status=5)

    world.write("one/deep/Procfile", "inner: false")
    ctl("down", at="one/deep")
    assert world.who("TERM") == []
    pid = status(ctl, at="one")["pid"]
    ctl("down", at="one")
    assert not alive(pid) and world.who("exit") == ["one"]
    ctl("down", at="one")
    (world.dir / "two/scoped.ini").unlink()
    ctl("down", at="two/deep")
    assert world.who("exit") == ["one", "two"]


def test_files_of_one_directory_run_side_by_side(world, ctl):
    for name in "a", "b":
        world.write(f"{name}.ini", service(name))
        ctl("up", "-d", "-c", f"{name}.ini")
    assert "2 files" in ctl("down", status=2).stderr
    ctl("down", "-c", "a.ini")
    assert running(ctl) == ["b"]
    ctl("down")


def test_paths_start_with_what_they_need_and_a_second_up_adds_the_rest(world, ctl):
    tree = job("setup") + service("db", needs="setup") + service("app/web", needs="db")
    world.write("scoped.ini", tree + service("app/mail"))
    assert 'did you mean "app/web"' in ctl("up", "-d", "wbe", status=4).stderr
    ctl("up", "wbe", status=4)
    assert world.journal() == []
    ctl("up", "-d", "setup", "web")
    assert running(ctl) == ["db", "app/web"]
    ctl("up", "-d")
    ctl("up")
    assert world.who("start") == ["setup", "db", "app/web", "app/mail"]
    ctl("upgrade")
    ctl("down")
    assert world.who("TERM") == ["app/mail", "app/web", "db"]


@pytest.mark.parametrize(
    "name, text, path, code, cause",
    [
        ("Procfile", "release: no-such-program\nweb: sleep 1000", None, 1, "no-such-program: not found"),
        ("scoped.ini", "[service:a]\ncomand = x", None, 2, "scoped.ini:2: unknown key"),
        ("scoped.ini", service("db") + "[job:a]\ncommand = ls /nowhere", None, 1, "/nowhere"),
        ("scoped.ini", "[service:a]\ncommand = /nowhere\nrole = wanted", "a", 1, "/nowhere"),
    ],
)
def test_a_detached_start_fails_with_the_cause_and_leaves_nothing(
    world, ctl, name, text, path, code, cause
):
    world.write(name, text)
    assert cause in ctl("up", "-d", *filter(None, [path]), status=code).stderr
    ctl("status", status=5)


def test_a_detached_start_reports_an_entry_that_fails_once_all_have_started(world, ctl):
    """scopectl is stopped meanwhile, so the failure falls within its 300 ms on any machine."""
    world.write("Procfile", "release: actor release wait:go exit:0\nweb: no-such-program")
    up = world.spawn("scopectl", "up", "-d")
    world.wait_journal("release start")
    daemon = status(ctl)["pid"]
    up.signal(SIGSTOP)
    world.open_gate("go")
    wait_until(lambda: not alive(daemon))
    up.signal(SIGCONT)
    assert up.wait() == 1 and "no-such-program: not found" in up.stderr


def test_a_detached_start_waits_for_readiness_and_can_be_interrupted(world, ctl):
    world.write("scoped.ini", "[service:web]\ncommand = actor web\nready = file:ready\n")
    up = world.spawn("scopectl", "up", "-d")
    world.wait_journal("web start")
    assert up.stop(SIGINT) == 1
    assert world.who("exit") == ["web"]

    ups = [world.spawn("scopectl", "up", "-d", stdout=subprocess.PIPE) for _ in range(3)]
    world.wait_journal("web start", 2)
    assert all(up.running for up in ups)
    world.open_gate("ready")
    for up in ups:
        assert b"web" in up.popen.communicate(timeout=20)[0] and up.wait() == 0
    ctl("down")
    assert world.who("start") == ["web", "web"]


def test_down_leaves_a_daemon_that_up_did_not_start(world, ctl):
    daemon = world.start(service("web"))
    ctl("down", env={"SCOPED_SOCKET": world.socket})
    ctl("down", "-c", "scoped.ini")
    assert "did not start" in daemon.ctl("down", status=1).stderr
    assert "does not run" in daemon.ctl("up", "-c", world.write("b.ini", ""), status=1).stderr
    assert daemon.state("web") == "running"


def test_down_stops_what_a_killed_daemon_has_left(world, ctl, backend):
    world.write("scoped.ini", service("web"))
    ctl("up", "-d")
    pid = status(ctl)["pid"]
    os.kill(pid, SIGKILL)
    wait_until(lambda: not alive(pid))
    ctl("down")
    assert not alive(world.wait_journal("web start").pid)


@pytest.mark.parametrize("planted", ["Procfile", "link", ".env"])
def test_another_users_file_above_is_never_run(world, ctl, planted):
    world.need_root()
    world.write("mine/file", "")
    if planted == "link":
        (world.dir / "Procfile").symlink_to(world.write("elsewhere", "web: touch ran"))
        planted = "Procfile"
    else:
        world.write("Procfile", "web: touch ran")
        world.write(".env", "")
    os.lchown(world.dir / planted, world.plain.pw_uid, -1)
    for at in "mine", ".":
        assert f"{planted} belongs to user" in ctl("up", at=at, status=2).stderr
    assert not (world.dir / "ran").exists()


def test_on_a_terminal_names_are_aligned_and_coloured_and_the_start_is_summed_up(world, ctl):
    names = ["ab", "ba", "a-long-name"]
    sections = (f"[service:{name}]\ncommand = sh -c 'echo hi; sleep 99'\nready = log:hi\n" for name in names)
    world.write("scoped.ini", "".join(sections) + "listen = tcp:127.0.0.1:8123\n")
    with Tmux(world, width=100, height=40) as tmux:
        tmux.enter("scopectl up; echo status $?")
        tmux.wait_for(r"3 of 3 services ready\n.*ab +ready\n.*ba +ready\n.*ready  tcp:.*:8123")
        tmux.wait_for(r"^ab          \| hi$")
        assert len(set(re.findall(r"\x1b\[(\d+)m[a-z -]+\|", tmux.screen(with_styles=True)))) == 3
        tmux.press("C-c")
        tmux.wait_for("^status 0")


def test_the_summary_has_the_ports_of_services_and_scopes(world, ctl):
    tree = "[scope:app]\nport = DB=8200\n" + service("app/web", port="PORT=auto")
    world.write("scoped.ini", tree)
    up = world.spawn("scopectl", "up")
    up.wait_output("1 of 1 service ready")
    port = status(ctl, "web")["members"][0]["ports"]["PORT"]
    ctl("down")
    assert up.wait() == 0
    assert f"  app      ready  DB=8200\nscoped:   app/web  ready  PORT={port}\n" in up.stderr


def test_closing_the_terminal_tears_all_down(world, ctl):
    world.write("Procfile", "web: actor web ready\n")
    with Tmux(world) as tmux:
        tmux.enter("scopectl up")
        world.wait_journal("web ready")
    world.wait_journal("web exit")
    assert world.journal("TERM", "HUP") == ["web TERM"]
