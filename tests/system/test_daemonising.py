"""Programs that go into the background, and their pid files."""

import os
import socket
import urllib.request
from signal import SIGKILL, SIGTERM

import pytest
from harness import alive, children, free_port, wait_until


def servers(world, redis_port, nginx_port):
    temporary = "".join(
        f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    world.write(
        "nginx.conf",
        f"""
        pid nginx.pid; worker_processes 2; events {{}}
        http {{
            access_log off; {temporary}
            server {{ listen 127.0.0.1:{nginx_port}; return 200 hello; }}
        }}
        """,
    )
    return f"""
        [service:redis]
        command = redis-server --bind 127.0.0.1 --port {redis_port} --save ''
            --daemonize yes --pidfile redis.pid
        pid_file = redis.pid
        ready = tcp:127.0.0.1:{redis_port}
        [service:nginx]
        command = nginx -p {world.dir} -c nginx.conf -e error.log
        pid_file = nginx.pid
        """


def wait_followed(world, daemon, name, other_than=None):
    def followed():
        pid = daemon.pid_of(name)
        return pid != other_than and world.read(f"{name}.pid").strip() == str(pid) and pid

    return wait_until(followed, f"the pid of {name}")


def test_nginx_and_redis(world, backend, user):
    redis_port, nginx_port = free_port(), free_port()
    daemon = world.start(servers(world, redis_port, nginx_port))
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    url = f"http://127.0.0.1:{nginx_port}/"
    assert direct.open(url).read() == b"hello"
    with socket.create_connection(("127.0.0.1", redis_port)) as connection:
        connection.sendall(b"PING\r\n")
        assert connection.recv(16) == b"+PONG\r\n"

    redis, master = (wait_followed(world, daemon, name) for name in ("redis", "nginx"))
    wait_until(lambda: len(children(master)) == 2)
    workers = children(master)
    os.kill(master, SIGKILL)
    master = wait_followed(world, daemon, "nginx", other_than=master)
    assert not any(map(alive, workers))
    assert direct.open(url).read() == b"hello"
    assert daemon.pid_of("redis") == redis

    assert daemon.stop() == 0
    assert not alive(master) and not alive(redis)
    assert world.read("redis.pid") == world.read("nginx.pid") == ""


def launcher(world, script, settings=""):
    world.write("launch.sh", script)
    return f"[service:a]\ncommand = sh launch.sh\npid_file = a.pid\n{settings}"


def test_a_pid_file_that_comes_after_the_launchers_end(world, backend):
    script = "setsid sh -c 'actor helper wait:go exit:0; echo $$ >a.pid; exec actor a' &"
    daemon = world.start(launcher(world, script), wait=False)
    world.wait_journal("helper start")
    daemon.wait_state("a", "starting")
    world.open_gate("go")
    daemon.wait_state("a", "running")
    assert daemon.pid_of("a") == world.wait_journal("a start").pid


def test_a_main_process_whose_parent_stays(world, backend):
    script = "actor a & echo $! >a.pid; wait; exec actor launcher"
    daemon = world.start(launcher(world, script))
    main = world.wait_journal("a start").pid
    assert daemon.pid_of("a") == main
    os.kill(main, SIGKILL)
    second = world.wait_journal("a start", count=2).pid
    wait_until(lambda: daemon.pid_of("a") == second)
    assert len(children(daemon.pid)) == 1
    daemon.ctl("stop", "a")
    assert children(daemon.pid) == []


def test_a_main_process_may_hand_over_to_another(world, backend):
    script = """
        setsid sh -c '
            echo $$ >a.pid
            actor old wait:go exit:0
            actor new & echo $! >a.pid' &
        """
    daemon = world.start(launcher(world, script))
    world.open_gate("go")
    new = world.wait_journal("new start").pid
    wait_until(lambda: daemon.pid_of("a") == new)
    assert daemon.member("a")["restarts"] == 0


def test_a_stop_while_the_pid_file_is_awaited(world, backend):
    daemon = world.start(launcher(world, "setsid actor a &", "grace = 1m"), wait=False)
    main = world.wait_journal("a start").pid
    wait_until(lambda: children(daemon.pid) == [main])
    assert daemon.stop() == 0
    assert world.who("TERM") == ["a"]


@pytest.mark.parametrize(
    "script, reason",
    [
        ("true", "cannot be read: No such file"),
        ("echo -1 >a.pid", "holds no pid"),
        ("mkfifo a.pid", "holds no pid"),
        ("echo 1 >a.pid", "names process 1, which is not its own"),
        ("echo $PPID >a.pid", "which is not its own"),
        ("echo $BYSTANDER >a.pid", "which is not its own"),
    ],
)
def test_a_pid_file_that_names_nothing_of_the_service(world, script, reason):
    bystander = world.spawn("actor", "bystander")
    world.wait_journal("bystander start")
    daemon = world.start(launcher(world, script), wait=False, env={"BYSTANDER": bystander.pid})
    assert daemon.wait() == 1
    assert reason in daemon.stderr
    assert world.who("TERM") == []
    bystander.stop()


def test_without_a_pid_file_the_message_suggests_one(world, backend):
    world.write("launch.sh", "setsid actor a open:up & actor launcher wait:up exit:0")
    daemon = world.start("[service:a]\ncommand = sh launch.sh", wait=False)
    daemon.wait_output("pid_file")
    assert "foreground" in daemon.stderr
    world.wait_journal("a TERM")


def test_gunicorn_replaces_its_master(world, backend):
    world.write("app.py", "application = print")
    daemon = world.start(f"""
        [service:web]
        command = gunicorn --pid web.pid --bind 127.0.0.1:{free_port()} app:application
        pid_file = web.pid
        ready = log:Booting worker
    """)
    for _ in range(2):
        old = wait_followed(world, daemon, "web")
        daemon.ctl("signal", "USR2", "web")
        new = int(wait_until(lambda: world.read("web.pid.2")))
        wait_until(lambda: children(new), "the new workers")
        os.kill(old, SIGTERM)
        assert wait_followed(world, daemon, "web", other_than=old) == new
    assert daemon.member("web")["restarts"] == 0


def test_what_is_left_is_stopped_if_no_successor_comes(world, backend):
    daemon = world.start("""
        [service:a]
        command = sh -c 'echo $$ >a.pid; actor left & exec actor a wait:end exit:0'
        pid_file = a.pid
    """)
    world.wait_journal("left start")
    world.open_gate("end")
    world.wait_journal("left TERM")
    daemon.wait_state("a", "done", "exited")


def test_a_successor_that_comes_during_the_stop_gets_the_signal(world, backend):
    world.write("a.sh", """
        trap 'actor heir & echo $! >a.pid; until grep -q heir journal; do sleep 0.01; done; exit' TERM
        echo $$ >a.pid
        while :; do sleep 0.01; done
    """)
    daemon = world.start("[service:a]\ncommand = sh a.sh\npid_file = a.pid\ngrace = 1h")
    assert daemon.stop() == 0
    assert world.journal() == ["heir start", "heir TERM", "heir exit"]
