"""scoped-gateway as a server: access, privileges, limits and probes."""

import hashlib
import os
import re
import resource
import signal
import socket
import xmlrpc.client
from pathlib import Path

import pytest

from harness import children, free_port, wait_until
from harness.gateway import Endpoint, Gateway, basic, need_gateway
from harness.sections import service, services

GET_STATE = xmlrpc.client.dumps((), "supervisor.getState").encode()
RUNNING = {"statecode": 1, "statename": "RUNNING"}


@pytest.fixture(autouse=True)
def built(world):
    need_gateway(world)


def status_with(gateway, headers, path="/RPC2"):
    return gateway.request(path, GET_STATE, headers, authorized=False).status


def test_a_token_is_taken_in_three_ways_and_nothing_else_is(world):
    world.start(service("web"))
    with Gateway(world) as gateway:
        token = gateway.token
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[0-9a-f]{32}", gateway.url)
        assert status_with(gateway, {}, f"/RPC2?token={token}") == 200
        assert status_with(gateway, {"Authorization": f"Bearer {token}"}) == 200
        assert status_with(gateway, basic("anybody", token)) == 200
        for wrong in "", token[:-1], token + "0":
            assert status_with(gateway, {}, f"/RPC2?token={wrong}") == 401
            assert status_with(gateway, {"Authorization": f"Bearer {wrong}"}) == 401
            assert status_with(gateway, basic(token, wrong)) == 401
        for path in "/", "/nowhere", "/logtail/web", "/mainlogtail", "/health/../RPC2":
            assert gateway.request(path, authorized=False).status == 401


@pytest.mark.parametrize("password", ["p:ä", "x" * 55, "x" * 56, "x" * 64, "x" * 200], ids=len)
def test_a_password_may_be_stored_as_its_sha1(world, password):
    world.start(service("web"))
    digest = hashlib.sha1(password.encode()).hexdigest()
    for stored in password, "{SHA}" + digest:
        with Gateway(world, "--password-file", world.write("secret", f"ann:{stored}\n")) as gateway:
            assert gateway.token is None
            assert status_with(gateway, basic("ann", password)) == 200
            for user, wrong in ("bob", password), ("ann", password[:-1]), ("ann", "{SHA}" + digest):
                assert status_with(gateway, basic(user, wrong)) == 401
            assert gateway.request("/").headers["WWW-Authenticate"].startswith("Basic ")


def test_a_browser_cannot_act_for_another_site(world):
    world.start(service("web"))
    with Gateway(world) as gateway:
        for headers, status in [
            ({"Origin": "http://localhost"}, 200),
            ({"Origin": "https://proxy.test", "Sec-Fetch-Site": "same-origin"}, 200),
            ({"Origin": "http://localhost:81"}, 403),
            ({"Origin": "null"}, 403),
            ({"Sec-Fetch-Site": "same-site"}, 403),
            ({"Host": "rebound.test", "Origin": "http://rebound.test"}, 403),
        ]:
            assert gateway.request("/RPC2", GET_STATE, headers).status == status, headers


def test_probes_need_nothing_and_follow_the_daemon(world):
    with Gateway(world) as gateway:

        def probe(path):
            reply = gateway.request(path, authorized=False)
            return reply.status, reply.text

        assert probe("/health") == probe("/metrics") == (503, "unhealthy\n")
        daemon = world.start(service("web", "ready", restart="always", restart_delay="1h"))
        assert probe("/health") == (200, "healthy\n")
        status, text = probe("/metrics")
        assert status == 200
        assert 'scoped_member_state{path="web",kind="service",state="running"} 1\n' in text
        daemon.ctl("upgrade")
        os.kill(daemon.pid_of("web"), signal.SIGKILL)
        daemon.wait_state("web", "backoff")
        assert probe("/health") == (503, "unhealthy\n")
        assert daemon.stop() == 0
        assert gateway.call("getState")[0] == 6


def test_it_is_a_service_of_its_own_tree_and_answers_the_shutdown(world, user):
    secret, port = world.write("secret", "ann:pw"), free_port()
    command = f"scoped-gateway --listen tcp:localhost:{port} --password-file {secret}"
    daemon = world.start(service("gateway", command=command) + service("web"))
    endpoint = Endpoint(("127.0.0.1", port), basic("ann", "pw"))
    assert endpoint.call("stopProcess", "web") is True
    assert endpoint.call("startProcess", "web") is True
    assert endpoint.call("shutdown") is True
    assert daemon.wait() == 0


def test_what_reads_the_network_has_no_privilege(world):
    world.need_root()
    log = world.write("private.log", "for root\n", mode=0o600)
    world.start(service("web", log=log))
    with Gateway(world) as gateway:
        assert gateway.call("readProcessLog", "web", 0, 0) == "for root\n"
        server = Path(f"/proc/{gateway.process.pid}")
        status = " ".join((server / "status").read_text().split())
        for field in "Uid: 65534 65534 65534", "Gid: 65534 65534 65534", "NoNewPrivs: 1":
            assert field in status
        assert "CapPrm: 0000000000000000" in status
        (broker,) = children(gateway.process.pid)
        network = (server / "net/tcp").read_text()
        for fd in Path(f"/proc/{broker}/fd").iterdir():
            inode = re.fullmatch(r"socket:\[(\d+)]", os.readlink(fd))
            assert not inode or f" {inode[1]} " not in network


def test_a_restricted_connection_runs_no_command_even_after_an_upgrade(world):
    daemon = world.start(service("web"))
    with daemon.connect() as connection:

        def ask(command, **fields):
            connection.send({"command": command, **fields})
            return connection.receive().get("error", {}).get("code")

        assert ask("restrict") is None
        daemon.ctl("upgrade")
        assert ask("exec", path="/", argv=["true"]) == "permission_denied"
        assert ask("with", file=str(world.dir / "scoped.ini"), argv=["true"]) == "permission_denied"
        assert ask("stop", path="web") is None


def test_read_only_changes_nothing(world):
    daemon = world.start(service("web"))
    with Gateway(world, "--read-only") as gateway:
        refusal = 30, "FAILED: the gateway is read-only"
        assert gateway.call("getState") == RUNNING
        assert gateway.call("stopProcess", "web") == gateway.call("shutdown") == refusal
        assert gateway.call("signalProcess", "web", "TERM") == refusal
        wrapped = gateway.call("system.multicall", [{"methodName": "supervisor.stopAllProcesses"}])
        assert wrapped == [{"faultCode": 30, "faultString": refusal[1]}]
    assert daemon.state("web") == "running"


def test_a_unix_socket_replaces_only_a_stale_one_and_is_removed(world):
    world.start(service("web"))
    path = world.dir / "http.sock"
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind(str(path))
    with Gateway(world, listen=f"unix:{path}") as gateway:
        second = world.run("scoped-gateway", "-s", world.socket, f"--listen=unix:{path}", status=1)
        assert re.search("Address (already )?in use", second.stderr)  # glibc, or musl
        assert gateway.call("getState") == RUNNING
    assert not path.exists()


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("", "--listen is missing"),
        ("--listen 9001", "expected tcp:HOST:PORT or unix:PATH"),
        ("--listen tcp:localhost:65536", "expected tcp:HOST:PORT or unix:PATH"),
        ("--listen unix:a --listen unix:b", "--listen is given twice"),
        ("--listen unix:a --password-file missing", "cannot read missing"),
        ("--listen unix:a --password-file journal", "journal:1: expected one line, user:password"),
    ],
)
def test_a_wrong_command_line_is_explained(world, arguments, message):
    result = world.run("scoped-gateway", "-s", world.socket, *arguments.split(), status=2)
    assert message in result.stderr


def test_what_is_past_a_limit_is_refused(world):
    world.start(service("web"))
    with Gateway(world) as gateway:
        with gateway.connect() as client:  # the body need not come
            client.sendall(b"POST /RPC2 HTTP/1.1\r\nContent-Length: 262145\r\n\r\n")
            assert client.recv(12) == b"HTTP/1.1 413"
        with gateway.connect() as client:
            client.sendall(b"GET /health HTTP/1.1\r\nLong: " + b"x" * 16384 + b"\r\n\r\n")
            assert client.recv(12) == b"HTTP/1.1 400"
        for body, message in [
            (b"<a>" * 33, "nested too deeply"),
            (b'<!DOCTYPE a [<!ENTITY e "x">]><methodName>&e;</methodName>', "DOCTYPE"),
            (GET_STATE[:-5], "line 6"),
            (b"<methodCall/>", "no methodName"),
            (b"<value><int>1x</int></value>", "not of its type"),
        ]:
            reply = gateway.request("/RPC2", body)
            assert reply.status == 400 and message in reply.text
        assert gateway.request("/RPC2").status == 400
        assert gateway.call("getState") == RUNNING


def test_slow_clients_hold_up_nobody_and_are_closed(world):
    world.start(services("web") + service("slow", "ready on-stop wait:gate"))
    with Gateway(world) as gateway:
        body = xmlrpc.client.dumps(("slow",), "supervisor.stopProcess").encode()
        with gateway.connect() as served:
            head = f"POST /RPC2?token={gateway.token} HTTP/1.0\r\nContent-Length: {len(body)}"
            served.sendall(head.encode() + b"\r\n\r\n" + body)
            served.shutdown(socket.SHUT_WR)
            world.wait_journal("slow TERM")
            crowd = [gateway.connect() for _ in range(300)]
            crowd[-1].sendall(b"POST /RPC2 HTTP/1.1\r\nContent-")
            assert gateway.call("getState") == RUNNING
            assert crowd[0].recv(1) == b""
            world.open_gate("gate")
            assert b"<boolean>1</boolean>" in served.makefile("rb").read()
        assert [client.recv(1) for client in crowd] == [b""] * 300


def test_a_crowd_cannot_use_up_the_descriptors(world):
    world.start(service("web"))
    few = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))}
    with Gateway(world, **few) as gateway:
        crowd = [gateway.connect() for _ in range(200)]
        assert crowd[-17].recv(1) == b""
        assert gateway.call("getState") == RUNNING
        assert gateway.process.stderr == ""


def test_a_client_that_leaves_a_stream_leaves_nothing_behind(world):
    world.need_root()
    world.start(service("web", log=world.write("web.log", "hello\n")))
    with Gateway(world) as gateway:

        def open_files():
            folder = Path(f"/proc/{gateway.process.pid}/fd")
            return [str(fd.resolve()) for fd in folder.iterdir()]

        with gateway.open("/logtail/web") as stream:
            assert stream.read(6) == b"hello\n"
            assert str(world.dir / "web.log") in open_files()
        wait_until(lambda: str(world.dir / "web.log") not in open_files(), "the log to be closed")
