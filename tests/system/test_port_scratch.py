"""`port` and `scratch`."""

import json
import os
import signal
import socket
from pathlib import Path

import pytest
from harness import free_port, linux, wait_until

SERVER = """
    import socket, sys
    server = socket.socket()  # without SO_REUSEADDR, as many are
    server.bind(("127.0.0.1", int(sys.argv[1])))
    server.listen()
    while True:
        client = server.accept()[0]
        client.recv(1)
        client.close()
"""
WEB = """
[service:web]
port = PORT={port}
command = python3 server.py ${{PORT}}
ready = tcp:127.0.0.1:${{PORT}}
"""
KEEPER = """
[service:keeper]
scratch = DIR
command = sh -c 'echo run >> $DIR/runs; echo written; exec sleep 600'
ready = log:written
"""


@pytest.fixture(autouse=True)
def tmp(world):
    """The daemon's TMPDIR."""
    world.write("server.py", SERVER)
    path = world.dir / "tmp"
    path.mkdir()
    path.chmod(0o1777)
    world.env["TMPDIR"] = str(path)
    return path


def members(daemon, command="status"):
    return {each["path"]: each for each in json.loads(daemon.ctl(command, "--json").stdout)["members"]}


def ports(daemon):
    return {path: each["ports"] for path, each in members(daemon).items() if "ports" in each}


def resources(daemon, path, kind):
    found = members(daemon, "inspect")[path]["resources"]
    return [each["name"] for each in found if each["type"] == kind]


def scratch(daemon, path="keeper"):
    return Path(resources(daemon, path, "scratch")[0])


def is_reserved(port):
    return f"@scoped-port-{port}\n" in Path("/proc/net/unix").read_text()


def test_an_auto_port_stays_through_restart_reload_and_upgrade(world, user):
    daemon = world.start(WEB.format(port="auto"))
    before = ports(daemon)
    port = before["web"]["PORT"]
    assert resources(daemon, "web", "port") == [str(port)]
    daemon.ctl("restart", "web")
    pid = members(daemon)["web"]["pid"]
    for command in "reload", "upgrade", "reload":
        daemon.ctl(command)
        assert (ports(daemon), members(daemon)["web"]["pid"]) == (before, pid)
        assert is_reserved(port)
    socket.create_connection(("127.0.0.1", port)).close()
    world.write("scoped.ini", KEEPER)
    daemon.ctl("reload")
    wait_until(lambda: not is_reserved(port))


def test_instances_get_their_own(world):
    daemon = world.start("""
        [service:pool]
        instances = 2
        env = URL=:${FIXED}
        port = FIXED=8000
        port = AUTO=auto
        scratch = DIR
        log = ${DIR}/log
        command = sh -c 'echo $URL $AUTO; exec sleep 600'
        """, env={"FIXED": "1"})
    first = ports(daemon)
    daemon.ctl("scale", "pool", "3")
    found = ports(daemon)
    assert {path: each["FIXED"] for path, each in found.items()} == {
        "pool/1": 8000, "pool/2": 8001, "pool/3": 8002}
    assert len({each["AUTO"] for each in found.values()}) == 3 and first.items() < found.items()
    for path, each in found.items():
        log = scratch(daemon, path) / "log"
        wait_until(lambda: log.read_text() == f":{each['FIXED']} {each['AUTO']}\n")


def test_those_of_a_scope_reach_all_below_it_whatever_the_env_file_says(world):
    world.write("vars", "PORT=1\n")
    config = world.write("scoped.ini", """
        [scoped]
        port = PORT=${BASE}
        env_file = vars
        env = WHO=${SCOPED_PATH}:${PORT}
        scratch = DIR
        [job:first]
        command = sh -c 'echo $WHO > $DIR/note'
        """)
    port = free_port()
    run = world.run("scoped", "--quiet", "-c", config, "--", "sh", "-c", "cat $DIR/note; echo $PORT",
                    env={"BASE": port})
    assert run.stdout == f"first:{port}\n{port}\n"
    assert os.listdir("tmp") == []


@pytest.mark.parametrize("family, host", [(socket.AF_INET, "127.0.0.1"), (socket.AF_INET6, "::1")])
def test_a_port_that_is_held_fails_the_start_and_names_the_holder(world, family, host):
    try:
        holder = socket.create_server((host, 0), family=family)
    except OSError:
        pytest.skip("needs IPv6")
    with holder:
        daemon = world.start(WEB.format(port=holder.getsockname()[1]) + "autostart = no\n")
        error = json.loads(daemon.ctl("start", "--json", "web", status=1).stdout)["error"]
        name = Path("/proc/self/comm").read_text().strip()
        assert error["code"] == "port_in_use"
        assert f"in use by {name} (pid {os.getpid()})" in error["message"]
    daemon.ctl("start", "web")


def test_a_holder_in_the_tree_is_named_by_its_path(world):
    web = WEB.format(port=free_port())
    daemon = world.start(web + web.replace(":web", ":rival") + "autostart = no\n")
    assert ") of web" in daemon.ctl("start", "rival", status=1).stderr


def test_the_socket_of_listen_is_no_rival(world):
    daemon = world.start("""
        [service:pool]
        instances = 2
        autostart = no
        port = PORT=auto
        listen = tcp:127.0.0.1:${PORT}
        command = sleep 600
        """)
    socket.create_connection(("127.0.0.1", ports(daemon)["pool/2"]["PORT"])).close()
    daemon.wait_state("pool", "active")


@pytest.mark.parametrize("lines, message", [
    ("port = 8000", "port: '8000' is not NAME=NUMBER or NAME=auto"),
    ("port = P=0", "port: '0' is not auto or a port from 1 to 65535"),
    ("port = P=65536", "port: '65536' is not auto or a port from 1 to 65535"),
    ("port = 1P=80", "port: '1P' is not the name of a variable"),
    ("port = SCOPED_PATH=80", "port: names that begin with SCOPED_"),
    ("port = P=65535\ninstances = 2", "port: instance 2 would get one above 65535"),
    ("scratch = /tmp/x", "scratch: '/tmp/x' is not the name of a variable"),
    ("scratch = ${NAME:-P}\nport = P=auto", "scratch: P is given twice"),
])
def test_bad_values_are_refused_with_their_line(world, lines, message):
    config = world.write("bad.ini", f"[service:a]\n{lines}\ncommand = sleep ${{P}}\n")
    errors = world.run("scoped", "--check", "-c", config, status=2).stderr.splitlines()
    assert len(errors) == 1 and f"bad.ini:2: {message}" in errors[0]


def test_a_dump_is_the_same_each_time(world):
    config = world.write("scoped.ini", WEB.format(port="auto") + "scratch = DIR\n")
    first, second = (world.run("scoped", "--dump", "-c", config).stdout for _ in range(2))
    web = json.loads(first)["members"][1]
    assert first == second and (web["port"], web["scratch"]) == ({"PORT": "auto"}, ["DIR"])


def test_scratch_lasts_until_after_the_cleanup_of_a_stop(world, user, tmp):
    daemon = world.start(KEEPER + "cleanup = cp ${DIR}/runs seen\n")
    path = scratch(daemon)
    daemon.ctl("exec", "keeper", "--", "sh", "-c", "echo exec >> $DIR/runs")
    for command in ["restart", "keeper"], ["reload"], ["upgrade"], ["reload"]:
        daemon.ctl(*command)
    wait_until(lambda: (path / "runs").read_text() == "run\nexec\nrun\n")
    daemon.ctl("stop", "keeper")
    assert not path.exists() and world.read("seen") == "run\nexec\nrun\n"
    wait_until(lambda: os.listdir(path.parent) == [])
    daemon.ctl("start", "keeper")
    assert (path / "runs").read_text() == "run\n"
    daemon.ctl("shutdown")
    assert os.listdir(tmp) == [] and not os.path.lexists("control.sock.scratch")


def test_scratch_is_private_to_the_members_user(world):
    world.need_root()
    status = scratch(world.start(KEEPER + "user = nobody\n", umask=0o77)).stat()
    assert (status.st_uid, status.st_mode & 0o7777) == (world.plain.pw_uid, 0o700)


def test_a_reload_makes_and_removes_the_scratch_of_a_running_scope(world):
    daemon = world.start("[scoped]\nscratch = OLD\n" + KEEPER)
    old = scratch(daemon, "/")
    world.write("scoped.ini", "[scoped]\nscratch = NEW\n" + KEEPER)
    daemon.ctl("reload")
    assert scratch(daemon, "/").is_dir() and not old.exists()


def test_the_removal_follows_no_link_and_takes_any_depth_and_mode(world, user, tmp):
    world.write("precious/file", "", mode=0o666).parent.chmod(0o777)
    world.write("fill.py", """
        import os
        precious = os.path.abspath("precious")
        os.chdir(os.environ["DIR"])
        for _ in range(1500):
            os.symlink(precious, "link")
            os.mkdir("deeper")
            os.chmod(".", 0o500)
            os.chdir("deeper")
        os.mkfifo("fifo")
        os.chmod(".", 0)
        """)
    config = world.write("scoped.ini", "[scoped]\nscratch = DIR\n")
    world.run("prlimit", "--nofile=100", "scoped", "-c", config, "--", "python3", "fill.py")
    assert os.listdir(tmp) == [] and os.listdir("precious") == ["file"]


@pytest.mark.parametrize("kind", ["bind", "tmpfs"])
def test_the_removal_crosses_no_mount(world, kind):
    world.need_root()
    world.need_namespaces()
    daemon = world.start(KEEPER)
    path = scratch(daemon)
    mount = path / "a/mount"
    mount.mkdir(parents=True)
    os.mkdir("source")
    linux.mount("source", mount, kind, flags=linux.MS_BIND if kind == "bind" else 0)
    (mount / "file").touch()
    daemon.ctl("stop", "keeper")
    wait_until(lambda: f"{path}: something is mounted in it" in daemon.stderr)
    assert os.listdir(path) == ["a"] and os.listdir(mount) == ["file"]
    assert daemon.stop() == 0 and os.listdir(mount) == ["file"]


def test_the_next_daemon_removes_what_a_crash_has_left_after_its_processes(world, backend, tmp):
    config = """
        [service:keeper]
        scratch = DIR
        command = sh -c 'trap "ls $DIR > seen; exit" TERM; touch $DIR/up; sleep 600 & wait'
        ready = file:${DIR}/up
        log = none
        """
    daemon = world.start(config)
    old = scratch(daemon)
    os.kill(daemon.pid, signal.SIGKILL)
    daemon.wait()
    daemon = world.start(config)
    assert world.read("seen") == "up\n" and not old.parent.exists()
    assert daemon.stop() == 0 and os.listdir(tmp) == []


def test_recovery_obeys_no_link_of_another_user(world, tmp):
    world.need_root()
    kept = world.write("tmp/scoped-scratch-0/file", "")
    world.run("ln", "-s", kept.parent, "control.sock.scratch", user="plain")
    assert world.start(KEEPER).stop() == 0 and kept.exists()


def test_scratch_lasts_through_the_restart_of_a_scope_above(world):
    daemon = world.start(KEEPER.replace(":keeper", ":app/keeper"))
    daemon.ctl("restart", "app")
    wait_until(lambda: (scratch(daemon, "app/keeper") / "runs").read_text() == "run\nrun\n")


def test_a_transient_scope_takes_its_own_along(world):
    daemon = world.start(KEEPER)
    world.write("run.ini", "[scoped]\nport = PORT=auto\nscratch = DIR\n")
    script = "test -d $DIR && echo $PORT $DIR"
    port, path = daemon.ctl("with", "--quiet", "run.ini", "--", "sh", "-c", script).stdout.split()
    assert not os.path.exists(path) and scratch(daemon).is_dir()
    wait_until(lambda: not is_reserved(port))


def test_the_trace_names_a_port_and_a_scratch_directory(world):
    config = "[service:a]\nport = PORT=auto\nscratch = DIR\ncommand = actor a"
    daemon = world.start(config, "--trace")
    daemon.wait_output(f"holds port {resources(daemon, 'a', 'port')[0]} ")
    daemon.wait_output(f"holds scratch {resources(daemon, 'a', 'scratch')[0]} ")
