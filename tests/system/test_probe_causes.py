"""A probe says why it failed, and when it passes for the wrong reason."""

import socket
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

from harness.sections import service

EARLY = "a: warning: its ready probe passed before it was run"


def test_a_failed_start_quotes_the_end_of_an_exec_probes_output(world):
    world.write("probe", "seq 100000; echo 'password authentication failed' >&2; exit 2")
    config = service("a", ready="exec:sh probe", start_timeout="2s")
    daemon = world.start(config, wait=False)
    assert daemon.wait() == 1
    assert "exited with status 2: " in daemon.stderr
    assert " 99999 100000 password authentication failed)" in daemon.stderr
    assert daemon.stdout == ""


def test_a_health_probes_output_stays_text(world):
    world.write("probe", r"printf 'no\033[2Jroom\n'; exit 1")
    daemon = world.start(service("a", health="exec:sh probe", health_interval="10ms"), wait=False)
    daemon.wait_output("exited with status 1: no [2Jroom (unhealthy")


def test_a_tcp_probe_that_passes_before_the_run_draws_a_warning(world):
    with socket.create_server(("127.0.0.1", 0)) as other:
        daemon = world.start(service("a", ready=f"tcp:127.0.0.1:{other.getsockname()[1]}"))
        daemon.wait_output(EARLY)


@pytest.mark.parametrize("first_status", [200, 502])
def test_an_http_probe_draws_it_only_if_it_passes(world, first_status):
    statuses = [first_status]

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(statuses.pop() if statuses else 200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as other:
        Thread(target=other.serve_forever, args=(0.01,), daemon=True).start()
        daemon = world.start(service("a", ready=f"http://127.0.0.1:{other.server_port}/"))
        daemon.wait_output("a: ready after")
        other.shutdown()
    assert (EARLY in daemon.stderr) == (first_status == 200)
