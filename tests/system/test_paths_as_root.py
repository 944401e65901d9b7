"""A root daemon, and a user who owns app/ and turns its links."""

import os
import shutil
import socket
import stat
from pathlib import Path

import pytest
from harness import wait_until

REFUSAL = "leads through another user's symbolic link"
SLEEPER = "[service:web]\ncommand = sleep 1000\n"


@pytest.fixture(autouse=True)
def as_user(world):
    """Runs shell commands as the owner of app/. Only root may enter vault/, where app/run leads."""
    world.need_root()
    Path("vault").mkdir(0o700)
    Path("app").mkdir()
    os.chown("app", world.plain.pw_uid, world.plain.pw_gid)

    def run(script):
        world.run("sh", "-ec", script, user="plain", cwd=world.dir / "app")

    run("mkdir -p releases/7; ln -s releases/7 current; ln -s ../vault run")
    return run


@pytest.fixture
def roots_server(world, as_user):
    world.may_leave_sockets = True
    with socket.socket(socket.AF_UNIX) as server:
        server.bind("vault/s.sock")
        server.listen()
        server.setblocking(False)
        yield server


def refused_start(world, keys, refusal=REFUSAL):
    """The error of a service that must not come up."""
    daemon = world.start(f"[service:web]\nautostart = no\nrestart = never\n{keys}\n")
    error = daemon.ctl_json("start", "web", status=1)["error"]
    assert refusal in error["message"] and f"user {world.plain.pw_uid}" in error["message"]
    return error


def test_the_daemons_pid_file_overwrites_nothing_behind_a_link(world):
    world.write("vault/d.pid", "precious")
    daemon = world.start("[scoped]\npid_file = app/run/d.pid\n" + SLEEPER)
    daemon.wait_output(REFUSAL)
    daemon.stop()
    assert os.listdir("vault") == ["d.pid"] and world.read("vault/d.pid") == "precious"


def test_nothing_is_removed_behind_a_link_that_was_turned(world, as_user):
    world.may_leave_sockets = True
    keys = "listen = unix:app/current/w.sock\n"
    daemon = world.start("[scoped]\npid_file = app/current/d.pid\n" + SLEEPER + keys)
    for name in "d.pid", "w.sock":
        os.link(f"app/releases/7/{name}", f"vault/{name}")
    as_user("ln -sfn ../vault current")
    daemon.stop()
    assert sorted(os.listdir("vault")) == ["d.pid", "w.sock"]


def test_listen_makes_no_socket_behind_a_link(world):
    daemon = world.start(SLEEPER)
    world.write("scoped.ini", SLEEPER + "listen = unix:app/run/w.sock\n")
    error = daemon.ctl_json("reload", status=1)["error"]
    assert error["code"] == "unsafe_path" and REFUSAL in error["message"]
    assert not os.listdir("vault")


def test_the_control_socket_is_not_made_behind_a_link(world):
    daemon = world.start(SLEEPER, socket="app/run/c.sock", wait=False)
    assert daemon.wait() == 1 and REFUSAL in daemon.stderr
    assert not os.listdir("vault")


def test_a_log_that_was_renamed_is_no_state_file(world, as_user):
    first = world.start(SLEEPER, socket="app/c.sock")
    world.write("app/web.log", Path("app/c.sock.state").read_bytes())
    first.stop()
    as_user("mv web.log c.sock.state")
    world.start(SLEEPER, socket="app/c.sock").wait_output("not a private file")


def test_a_pid_file_is_not_read_behind_a_link(world, as_user):
    world.write("vault/pin", "3141592\n", mode=0o600)
    as_user("ln -s ../vault/pin web.pid")
    error = refused_start(world, "command = true\nuser = nobody\npid_file = app/web.pid")
    assert "3141592" not in error["message"]


def test_a_pid_file_cannot_name_roots_process(world, as_user):
    bystander = world.spawn("sleep", "1000")
    as_user(f"echo {bystander.pid} > web.pid")
    keys = "command = true\nuser = nobody\npid_file = app/web.pid\nautostart = no\nrestart = never"
    daemon = world.start(f"[service:web]\n{keys}\n")
    assert "is not its own" in daemon.ctl("start", "web", status=1).stderr
    daemon.stop()
    assert bystander.running
    bystander.signal(9)
    bystander.wait()


@pytest.mark.parametrize("form", ["unix", "file"])
def test_a_probe_does_not_look_behind_a_link(world, roots_server, form):
    keys = f"command = sleep 1000\nready = {form}:app/run/s.sock\nstart_timeout = 1s"
    refused_start(world, keys, "controls; name the real path")
    with pytest.raises(BlockingIOError):
        roots_server.accept()


@pytest.mark.parametrize("path", ["app/run", "app/run/secret"])
def test_watch_does_not_look_behind_a_link(world, path):
    world.write("vault/secret", "")
    assert refused_start(world, f"command = sleep 1000\nwatch = {path}")["code"] == "unsafe_path"


def test_watch_reports_a_link_that_was_turned_and_goes_on(world, as_user):
    daemon = world.start(SLEEPER + "watch = app/current\n")
    as_user("ln -s ../vault new; mv -T new current")
    daemon.wait_output(REFUSAL)
    watches = "".join(path.read_text() for path in Path(f"/proc/{daemon.pid}/fdinfo").glob("*"))
    assert f" ino:{os.stat('app').st_ino:x} " in watches
    assert f" ino:{os.stat('vault').st_ino:x} " not in watches


@pytest.mark.parametrize("keys", ["command = true\ndirectory = app/run", "command = app/run/tool"])
def test_a_users_service_has_only_that_users_way_in(world, keys):
    world.write("vault/tool", "#!/bin/sh\n", mode=0o755)
    daemon = world.start(f"[service:web]\nuser = nobody\nautostart = no\nrestart = never\n{keys}\n")
    assert "Permission denied" in daemon.ctl("start", "web", status=1).stderr


def test_roots_file_may_name_a_users_program(world, as_user):
    as_user("printf '#!/bin/sh\\nid -u > who\\nexec sleep 1000\\n' > current/x; chmod +x current/x")
    world.start("[service:web]\ndirectory = app/current\ncommand = ./x\n")
    wait_until(lambda: world.read("app/current/who") == "0\n", "the program")


def test_an_upgrade_runs_no_binary_that_a_user_could_replace(world):
    binary = shutil.copy(world.programs / "scoped", world.dir / "app")
    daemon = world.start(SLEEPER, env={"PATH": f"{world.dir}/app:{world.env['PATH']}"})
    error = daemon.ctl_json("upgrade", status=1)["error"]
    assert error["code"] == "unsafe_path" and binary in error["message"]
    os.chown("app", 0, 0)
    daemon.ctl("upgrade")


def test_scopectl_follows_no_users_link_to_roots_daemon(world, as_user):
    daemon = world.start(SLEEPER)
    as_user("ln -s ../control.sock c.sock")
    assert REFUSAL in world.run("scopectl", "-s", "app/c.sock", "shutdown", status=1).stderr
    assert daemon.state("web") == "running"
    os.unlink("app/c.sock")


def test_root_may_use_another_users_daemon_with_that_users_rights(world):
    daemon = world.start(SLEEPER, user="plain", socket="app/c.sock")
    ran = daemon.ctl("exec", "/", "--", "id", "-u", user="root")
    assert ran.stdout == f"{world.plain.pw_uid}\n"


@pytest.mark.parametrize("user, mode", [("root", 0o755), ("root", 0o555), ("plain", 0o755)])
def test_a_link_to_the_users_own_release_works(world, user, mode):
    """Where its owner may not write, root binds by another name, which an upgrade must not keep."""
    world.write("app/releases/7/up", "")
    os.chmod("app/releases/7", mode)
    daemon = world.start(
        """
        [scoped]
        pid_file = app/current/d.pid
        [service:web]
        command = sleep 1000
        listen = unix:app/current/w.sock
        listen_mode = 0660
        listen_owner = nobody
        ready = unix:app/current/w.sock
        health = file:app/current/up
        watch = app/current/up
        """,
        user=user,
        socket="app/current/c.sock",
    )
    made = os.stat("app/releases/7/w.sock")
    assert (stat.S_IMODE(made.st_mode), made.st_uid) == (0o660, world.plain.pw_uid)
    assert world.read("app/releases/7/d.pid") == f"{daemon.pid}\n"
    daemon.ctl("upgrade")
    first = daemon.pid_of("web")
    world.write("app/releases/7/up", "again")
    wait_until(lambda: daemon.pid_of("web") not in (first, None), "a restart")
    daemon.stop()
    assert os.listdir("app/releases/7") == ["up"]
