"""Files as deployments arrange them: deep checkouts, release folders, logrotate."""

import json
import os
import socket
import stat

import pytest
from harness import wait_until
from harness.sections import root, service


def test_the_control_socket_may_lie_in_a_deep_checkout(world, user):
    folder = world.dir / ("deep-" * 30)
    config = world.write(folder / "scoped.ini", root(socket="control.sock") + service("a"))
    if user == "plain":
        os.chown(folder, world.plain.pw_uid, world.plain.pw_gid)
    daemon = world.start(config, socket=None)
    wait_until((folder / "control.sock").exists)
    world.wait_journal("a start")
    world.run("scopectl", "-c", config, "restart", "a")
    assert "another daemon" in world.run("scoped", "-c", config, status=1).stderr
    world.run("scopectl", "-s", folder / "control.sock", "shutdown")
    assert daemon.wait() == 0


def test_a_log_that_is_renamed_goes_on_under_its_own_name(world):
    script = "echo one; until test -e go; do sleep 0.02; done; echo two; exec sleep 999"
    world.start(f"[service:a]\ncommand = sh -c '{script}'\nlog = a.log")
    wait_until(lambda: world.read("a.log"))
    os.rename("a.log", "a.log.1")
    world.open_gate("go")
    wait_until(lambda: world.read("a.log"))
    assert (world.read("a.log.1"), world.read("a.log")) == ("one\n", "two\n")


@pytest.mark.parametrize("keys", ["", root(socket="shared.sock")], ids=["default", "named"])
def test_a_daemon_that_runs_another_file_is_left_alone(world, keys):
    world.need_namespaces()
    world.env["XDG_RUNTIME_DIR"] = str(world.dir / "run")
    (world.dir / "run").mkdir(mode=0o700)
    blog = world.write("blog.ini", keys + service("web"))
    world.start(world.write("shop.ini", keys + service("web")), socket=None)
    world.wait_journal("web start")
    refusal = world.run("scopectl", "-c", blog, "--json", "restart", "web", status=1)
    error = json.loads(refusal.stdout)["error"]
    assert error["code"] == "wrong_daemon" and "shop.ini" in error["message"]
    assert not world.journal("TERM")
    os.symlink(".", "current")
    world.run("scopectl", "-c", "current/shop.ini", "restart", "web")
    assert world.journal("TERM") == ["web TERM"]


def test_a_supervisord_program_runs_without_syslog_and_finds_it_later(world):
    world.need_root()
    devices = world.mount_tmpfs("/dev", "64K")
    os.mknod(devices / "null", stat.S_IFCHR | 0o666, os.makedev(1, 3))
    world.write("p.sh", "echo one; until test -e go; do sleep 0.02; done; echo two; exec sleep 999")
    program = "[program:a]\ncommand=sh p.sh\nstartsecs=0\nstdout_syslog=true\nstdout_logfile=NONE\n"
    daemon = world.start("[supervisord]\n" + program + "stderr_logfile=NONE\n")
    daemon.wait_output("cannot reach syslog at /dev/log")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as server:
        server.bind("/dev/log")
        world.open_gate("go")
        assert server.recv(999).endswith(b"a: two")


def test_a_services_socket_may_lie_in_a_deep_checkout(world):
    path = world.dir / ("deep-" * 30) / "a.sock"
    path.parent.mkdir()
    daemon = world.start(service("a", listen=f"unix:{path}") + service("b", ready=f"unix:{path}"))
    daemon.ctl("upgrade")
    daemon.ctl("restart", "b")
    assert path.is_socket()
    assert daemon.stop() == 0
    assert not path.exists()
