"""The forms of `ready` and `health`, but for notify."""

import http.server
import os
import signal
import socket
import threading
from pathlib import Path

import pytest
from harness import PATIENCE, free_port, linux, wait_until


def start_pair(world, command, keys):
    """`b` starts once `a` is ready."""
    config = f"[service:a]\ncommand = {command}\n{keys}\n[service:b]\ncommand = actor b"
    daemon = world.start(config, wait=False)
    daemon.wait_state("a", "starting")
    return daemon


def assert_holds_back(daemon):
    assert (daemon.state("a"), daemon.state("b")) == ("starting", "waiting")


class Site(http.server.ThreadingHTTPServer):
    """Answers with `status`, or not at all while that is None."""

    def __init__(self, status):
        self.status, self.requests, self.hung_up = status, [], 0
        super().__init__(("127.0.0.1", 0), Page)
        self.port = self.server_address[1]
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def wait_requests(self, more):
        count = len(self.requests) + more
        wait_until(lambda: len(self.requests) >= count, f"{more} more probes")


class Page(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        status = self.server.status
        self.server.requests.append((self.path, self.headers["Host"]))
        if status is None:
            self.rfile.read()
            self.server.hung_up += 1
        else:
            self.send_response(status)
            self.end_headers()

    def log_message(self, *_):
        pass


@pytest.mark.parametrize("finish", ["echo >&5", "exec 5>&-", "echo >/dev/fd/5"])
def test_fd_waits_for_a_line_or_a_close(world, finish):
    world.write("a.sh", f"printf up >&5; actor gate wait:go exit:0; {finish}; exec actor a")
    user = f"user = {world.plain.pw_name}" if os.getuid() == 0 else ""
    daemon = start_pair(world, "sh a.sh", f"ready = fd:5\n{user}")
    world.wait_journal("gate start")
    assert_holds_back(daemon)
    world.open_gate("go")
    world.wait_journal("b start")


def test_fd_closed_in_silence_is_not_ready(world):
    daemon = start_pair(world, "sh -c 'exec actor a 3>&-'", "ready = fd:3")
    world.wait_journal("a start")
    assert_holds_back(daemon)


def test_fd_hears_a_server_from_s6(world):
    command = "s6-ipcserver -1 s6.sock true"
    world.start(f"[service:a]\ncommand = sh -c 'exec {command} >&3'\nready = fd:3")
    world.may_leave_sockets = True
    with socket.socket(socket.AF_UNIX) as client:
        client.connect("s6.sock")


@pytest.mark.parametrize("log", ["console", "none", "inherit", "a.log"])
def test_log_waits_for_a_matching_line_of_each_run(world, log):
    command = "actor a say:port note:said wait:go 'warn:port 80 open'"
    daemon = start_pair(world, command, f"ready = log:^port [0-9]+ open$\nlog = {log}")
    world.wait_journal("a said")
    assert_holds_back(daemon)
    world.open_gate("go")
    world.wait_journal("b start")
    world.close_gate("go")
    os.kill(daemon.pid_of("a"), signal.SIGKILL)
    world.wait_journal("a said", 2)
    assert daemon.state("a") == "starting"


@pytest.mark.parametrize("path", ["up", "not/yet/up"])
def test_file_waits_for_the_file(world, path):
    daemon = start_pair(world, "actor a", f"ready = file:{path}")
    world.wait_journal("a start")
    assert_holds_back(daemon)
    world.write(path, "")
    world.wait_journal("b start")


def test_a_file_from_before_the_start_counts_unless_a_cleanup_removes_it(world):
    world.write("up", "")
    daemon = world.start("[service:a]\ncommand = actor a\nready = file:up\ncleanup = rm -f up")
    world.wait_journal("a start")
    os.kill(daemon.pid_of("a"), signal.SIGKILL)
    world.wait_journal("a start", 2)
    assert daemon.state("a") == "starting"
    world.write("up", "")
    daemon.wait_state("a", "running")


@pytest.mark.parametrize(
    "family, bound, host",
    [
        (socket.AF_INET, "127.0.0.1", "127.0.0.1"),
        (socket.AF_INET6, "::1", "[::1]"),
        (socket.AF_INET6, "::1", "localhost"),
    ],
)
def test_tcp_waits_for_the_port(world, family, bound, host):
    with socket.socket(family) as server:
        try:
            server.bind((bound, 0))
        except OSError:
            pytest.skip(f"needs {bound}")
        daemon = start_pair(world, "actor a", f"ready = tcp:{host}:{server.getsockname()[1]}")
        world.wait_journal("a start")
        assert_holds_back(daemon)
        server.listen()
        world.wait_journal("b start")


def test_unix_is_not_fooled_by_a_file_that_nobody_listens_on(world):
    with socket.socket(socket.AF_UNIX) as server:
        server.bind("a.sock")
        daemon = start_pair(world, "actor a", "ready = unix:a.sock")
        world.wait_journal("a start")
        assert_holds_back(daemon)
        server.listen()
        world.wait_journal("b start")
    Path("a.sock").unlink()


@pytest.mark.parametrize("status", [101, 503])
def test_http_waits_for_a_good_status(world, status):
    site = Site(status)
    daemon = start_pair(world, "actor a", f"ready = http://127.0.0.1:{site.port}/é?x=1")
    site.wait_requests(2)
    assert_holds_back(daemon)
    assert site.requests[0] == ("/%C3%A9?x=1", f"127.0.0.1:{site.port}")
    site.status = 204
    world.wait_journal("b start")


def test_a_probe_that_hangs_holds_nothing_up_and_ends_with_its_member(world):
    site = Site(None)
    daemon = start_pair(world, "actor a", f"ready = http://127.0.0.1:{site.port}/")
    wait_until(lambda: site.requests)
    daemon.ctl("stop", "a")
    wait_until(lambda: site.hung_up == len(site.requests), "the probe to hang up", timeout=4)


def use_hosts_file(world, hosts):
    """Names come from this file alone, for this test alone."""
    world.need_root()
    world.need_namespaces()
    linux.mount(world.write("nsswitch", "hosts: files\n"), "/etc/nsswitch.conf", flags=linux.MS_BIND)
    linux.mount(hosts, "/etc/hosts", flags=linux.MS_BIND)


def test_names_are_looked_up(world):
    use_hosts_file(world, world.write("hosts", "127.0.0.1 site.test\n"))
    port = free_port()
    world.start(f"""
        [service:a]
        command = actor a
        listen = tcp:site.test:{port}
        ready = tcp:site.test:{port}
    """)
    socket.create_connection(("127.0.0.1", port), PATIENCE).close()


def test_a_lookup_that_hangs_holds_nothing_up(world):
    os.mkfifo("hosts")
    use_hosts_file(world, world.dir / "hosts")
    daemon = start_pair(world, "actor a", "ready = tcp:site.test:80")
    world.wait_journal("a start")
    with open("hosts", "w"):  # returns once the lookup reads, and keeps it waiting
        assert_holds_back(daemon)
        assert daemon.stop() == 0


@pytest.mark.parametrize(
    "ready, reason",
    [
        ("file:missing", "No such file"),
        ("unix:missing", "No such file"),
        ("tcp:127.0.0.1:{closed}", "refused"),
        ("http://127.0.0.1:{site}/", "status 500"),
    ],
)
def test_a_timeout_says_why_the_probe_failed(world, ready, reason):
    ready = ready.format(site=Site(500).port, closed=free_port())
    keys = f"ready = {ready}\nstart_timeout = 100ms\nstart_retries = forever"
    world.start(f"[service:a]\ncommand = actor a\n{keys}", wait=False).wait_output(reason)


def test_exec_gets_the_pid_and_stays_out_of_the_log(world):
    world.write("probe.sh", 'echo noise; echo noise >&2; echo "$1 $SCOPED_PID" >pids; test -e go')
    daemon = start_pair(world, "actor a", "ready = exec:sh probe.sh $SCOPED_PID")
    pid = world.wait_journal("a start").pid
    wait_until(lambda: world.read("pids") == f"{pid} {pid}\n")
    assert_holds_back(daemon)
    world.open_gate("go")
    world.wait_journal("b start")
    assert daemon.stop() == 0
    assert "noise" not in daemon.stdout + daemon.stderr


@pytest.mark.parametrize("symptom", [500, None])
def test_an_unhealthy_service_is_stopped_gracefully_and_restarted(world, symptom):
    site = Site(200)
    world.start(f"""
        [service:a]
        command = actor a
        health = http://127.0.0.1:{site.port}/
        health_interval = 20ms
        health_timeout = {"5s" if symptom else "200ms"}
    """)
    world.wait_journal("a start")
    site.wait_requests(4)
    assert world.journal() == ["a start"]
    site.status = symptom
    world.wait_journal("a TERM")
    site.status = 200
    world.wait_journal("a start", 2)
    assert world.journal()[:4] == ["a start", "a TERM", "a exit", "a start"]


def test_health_by_file_asks_only_that_it_exists(world):
    world.write("well", "")
    world.start("""
        [service:a]
        command = actor a sleep:100 note:lived
        health = file:well
        health_interval = 10ms
    """)
    world.wait_journal("a lived")
    assert world.who("start") == ["a"]
    Path("well").unlink()
    world.wait_journal("a TERM")
