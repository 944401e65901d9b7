"""The XML-RPC interface of our supervisord: beside Debian's, and under its real clients."""

import hashlib
import json
import os
import re
import shutil
import signal
import xmlrpc.client
from urllib.request import urlopen

import pytest

from harness import Connection, children, free_port, wait_until
from harness.gateway import Endpoint, basic, need_gateway
from harness.process import describe

DEBIANS = "/usr/bin/supervisord"
RPC_INTERFACE = """
[rpcinterface:supervisor]
supervisor.rpcinterface_factory = supervisor.rpcinterface:make_main_rpcinterface
"""
HEADER = """
[supervisord]
nodaemon = true
silent = true
identifier = ours&theirs
logfile = %(here)s/main.log
childlogdir = %(here)s
[unix_http_server]
file = %(here)s/http.sock
[supervisorctl]
serverurl = unix://%(here)s/http.sock
"""


def program(name, command, **keys):
    keys = {"command": command, "startsecs": 0, "stdout_logfile": f"%(here)s/{name}.log"} | keys
    keys.setdefault("stderr_logfile", "NONE")
    return f"[program:{name}]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())


class Supervisord(Endpoint):
    """Use it in a `with`, which shuts it down."""

    def __init__(self, world, programs, executable=None, header=HEADER + RPC_INTERFACE):
        need_gateway(world)
        super().__init__(world.dir / "http.sock")
        self.config = world.write("supervisord.conf", header + programs)
        self.process = world.spawn(executable or world.programs / "libexec/supervisord", "-c", self.config)
        wait_until(self.answers, "the HTTP server")

    def answers(self):
        assert self.process.running, self.process.stderr
        try:
            return self.request("/RPC2").status
        except (FileNotFoundError, ConnectionError):
            return False

    def await_state(self, name, state):
        wait_until(lambda: self.call("getProcessInfo", name)["statename"] == state, f"{name} {state}")

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        if not failure:
            assert (self.process.stop() if self.process.running else self.process.wait()) == 0


def masked(value):
    if isinstance(value, dict):
        varying = "pid", "start", "stop", "now"
        return {key: bool(each) if key in varying else masked(each) for key, each in value.items()}
    if isinstance(value, (list, tuple)):
        return type(value)(map(masked, value))
    if isinstance(value, str):
        return re.sub(r"pid \d+, uptime 0:\d\d:\d\d|\w{3} \d\d \d\d:\d\d [AP]M", "...", value)
    return value


CAST = (
    program("talker", "sh -c 'printf 0123456789; printf oops >&2; exec sleep 600'",
            stderr_logfile="%(here)s/talker.err", priority=5)
    + program("cat", "cat", priority=7)
    + program("one", "sleep 600", stdout_logfile="NONE", priority=2)
    + program("two", "sleep 600", autostart="false", startsecs=1, priority=1)
    + "[group:pair]\nprograms = one,two\npriority = 3\n"
    + program("missing", "/no/such/file", autostart="false", priority=10)
    + program("folder", "/etc", autostart="false", priority=11)
    + program("dies", "false", autostart="false", startsecs=60, startretries=0, priority=12)
    + program("stubborn", "actor stubborn on-stop wait:never", autostart="false", stopwaitsecs=1,
              priority=13)
)
RANGES = [(0, 0), (3, 4), (3, 100), (10, 0), (99, 5), (-4, 0), (-99, 0), (-4, 1), (0, -1), ("2", "2")]


def converse(world, executable):
    """Returns each call with its masked result."""
    said = []
    for log in world.dir.glob("*.log"):
        log.unlink()
    world.write("talker.err", "")
    world.clear_journal()
    with Supervisord(world, CAST, executable) as server:

        def say(method, *params):
            said.append((method, params, masked(server.call(method, *params))))

        for name in "talker", "cat", "pair:one":
            server.await_state(name, "RUNNING")
        wait_until(lambda: world.read("talker.log") and world.read("talker.err"), "its output")
        assert server.call("getPID") == server.process.pid

        say("system.listMethods")
        for method in server.call("system.listMethods"):
            say("system.methodSignature", method)
            say(method, 1, 2, 3, 4)
            assert server.call("system.methodHelp", method)
        for method in "system.methodHelp", "system.methodSignature":
            say(method, "supervisor.nothing")
        for method in "nothing", "other.getState", "supervisor.getState.x", "_update", "stopProcess":
            say(method)
        for method in "APIVersion", "Version", "SupervisorVersion", "Identification", "State":
            say(f"get{method}")
        say("getAllProcessInfo")
        say("getAllConfigInfo")

        for name in "nobody", "one", "pair:three", "nogroup:*", "":
            for method in "getProcessInfo", "startProcess", "stopProcess", "clearProcessLogs":
                say(method, name)
            for method in "startProcessGroup", "stopProcessGroup", "removeProcessGroup":
                say(method, name)
            say("signalProcess", name, "HUP")
            say("sendProcessStdin", name, "text")
            say("readProcessLog", name, 0, 0)
            say("tailProcessLog", name, 0, 0)
        for name in "pair:*", "pair:", "talker:talker":
            say("getProcessInfo", name)
        say("clearProcessLogs", "pair:*")

        for offset, length in RANGES:
            say("readProcessStdoutLog", "talker", offset, length)
            say("tailProcessStdoutLog", "talker", offset, length)
        for name in "talker", "pair:one", "pair:two":
            for method in "readProcessLog", "readProcessStderrLog", "tailProcessLog", "tailProcessStderrLog":
                say(method, name, 0, 3)
        say("readMainLog", -1, 1)
        wait_until(lambda: "spawned: 'cat'" in server.call("readLog", 0, 0), "the main log")
        for path in "talker", "talker/stderr", "talker/other", "pair:one", "pair:two", "nobody":
            with server.open(f"/logtail/{path}") as stream:
                said.append((path, stream.status, stream.status == 200 and stream.read(4)))
        with server.open("/mainlogtail") as stream:
            assert any(b"spawned: " in line for line in stream)
        say("clearLog")
        assert "spawned: " not in server.call("readLog", 0, 0)

        say("sendProcessStdin", "cat", "<ä>\n")
        wait_until(lambda: world.read("cat.log"), "the echo")
        say("readProcessLog", "cat", 0, 0)
        say("sendProcessStdin", "pair:two", "text")
        said.append(server.call("sendProcessStdin", "cat", ["text"])[0])
        say("sendRemoteCommEvent", "type", "data")
        say("clearProcessLog", "cat")
        say("readProcessLog", "cat", 0, 0)
        say("clearAllProcessLogs")
        say("readProcessLog", "talker", 0, 0)

        for name in "cat", "missing", "folder", "dies":
            say("startProcess", name)
        server.await_state("dies", "FATAL")
        say("stopProcess", "dies")
        say("getAllProcessInfo")
        for name in "CONT", "sigcont", "18", 18, "NOPE", "0", "99":
            say("signalProcess", "cat", name)
            say("signalProcess", "dies", name)
            say("signalProcessGroup", "pair", name)
        say("signalProcess", "pair:*", "CONT")
        say("signalAllProcesses", "CONT")
        say("startProcess", "pair:*")
        say("startProcessGroup", "pair")
        say("stopProcess", "pair:one")
        say("stopProcess", "pair:one")
        say("getProcessInfo", "pair:one")
        say("stopProcessGroup", "pair")
        say("startProcessGroup", "pair", False)
        server.await_state("pair:two", "RUNNING")
        say("startProcess", "stubborn")
        world.wait_journal("stubborn start")
        say("stopProcess", "stubborn")
        say("getProcessInfo", "stubborn")
        say("system.multicall", [
            {"methodName": "supervisor.stopProcess", "params": ["cat"]},
            {"methodName": "supervisor.getProcessInfo", "params": ["cat"]},
            {"methodName": "supervisor.stopProcess", "params": ["cat"]},
            {"methodName": "supervisor.getVersion"},
            {"methodName": "supervisor.nothing"},
            {"methodName": "system.multicall", "params": [[]]},
            {"params": []},
        ])
        say("system.multicall", [])
        said.append(sorted(server.call("stopAllProcesses"), key=str))
        said.append(sorted(server.call("startAllProcesses"), key=str))
        server.await_state("dies", "FATAL")

        say("reloadConfig")
        kept = CAST.replace("[program:folder]", "[program:fresh]").replace("= cat", "= cat -u")
        world.write("supervisord.conf", HEADER + RPC_INTERFACE + kept)
        say("addProcessGroup", "fresh")
        say("reloadConfig")
        for group in "fresh", "fresh", "cat":
            say("addProcessGroup", group)
        for group in "cat", "folder", "folder":
            say("removeProcessGroup", group)
        say("reloadConfig")
        world.write("supervisord.conf", "[program:broken]")
        said.append(server.call("reloadConfig")[0])
        world.wait_journal("stubborn start", 2)
        say("shutdown")
        assert server.process.wait() == 0
    return said


@pytest.mark.time_limit(120)
def test_every_method_answers_as_debians_supervisord_does(world):
    theirs, ours = converse(world, DEBIANS), converse(world, None)
    assert len(ours) == len(theirs) > 250
    differing = [f"ours:   {our}\ntheirs: {their}" for our, their in zip(ours, theirs) if our != their]
    assert not differing, "\n".join(differing)


def test_it_answers_until_the_last_program_has_stopped(world):
    slow = program("slow", "actor slow on-stop wait:gate", stopwaitsecs=600)
    with Supervisord(world, slow) as server:
        world.wait_journal("slow start")
        server.process.signal(signal.SIGTERM)
        world.wait_journal("slow TERM")
        assert server.call("getState") == (6, "SHUTDOWN_STATE")
        world.open_gate("gate")
        assert server.process.wait() == 0


def test_restart_answers_first_and_reads_the_file_again(world):
    with Supervisord(world, program("old", "actor old")) as server:
        world.write("supervisord.conf", HEADER + RPC_INTERFACE + program("new", "actor new"))
        assert server.call("restart") is True
        world.wait_journal("new start")
        wait_until(server.answers, "the HTTP server")
        assert [each["name"] for each in server.call("getAllProcessInfo")] == ["new"]


def test_each_server_has_its_own_rules_of_access(world):
    port, digest = free_port(), hashlib.sha1(b"pw").hexdigest()
    header = HEADER.replace("[supervisorctl]", "chmod = 0760\n[supervisorctl]")
    header += f"[inet_http_server]\nport = 127.0.0.1:{port}\nusername = ann\npassword = {{SHA}}{digest}\n"
    with Supervisord(world, "", header=header) as server:
        inet = Endpoint(("127.0.0.1", port), basic("ann", "pw"))
        assert os.stat(server.address).st_mode & 0o777 == 0o760
        for path in "/", "/RPC2", "/health", "/metrics", "/mainlogtail":
            assert inet.request(path, authorized=False).status == 401
        (gateway,) = children(server.process.pid)
        with Connection(describe(gateway).split(" -s ")[1].split()[0]) as control:
            control.send({"command": "restrict"})
            control.send({"command": "supervisord", "method": "getServers"})
            assert control.receive()["ok"]
            assert control.receive()["error"]["code"] == "permission_denied"
        # The file has no [rpcinterface:supervisor].
        assert inet.call("getState") == server.call("getState") == (1, "UNKNOWN_METHOD")
        assert len(inet.call("system.listMethods")) == 4


def test_a_group_larger_than_the_limit_on_queries_starts_and_stops(world):
    pool = program("pool", "sleep 600", numprocs=150, process_name="%(process_num)03d",
                   autostart="false", stdout_logfile="NONE")
    with Supervisord(world, pool) as server:
        for method, state in ("startProcessGroup", "RUNNING"), ("stopProcessGroup", "STOPPED"):
            assert [each["status"] for each in server.call(method, "pool")] == [80] * 150
            assert {each["statename"] for each in server.call("getAllProcessInfo")} == {state}


def test_a_listener_calls_back_to_restart_a_program(world):
    world.write("listener.py", """
        import os
        from supervisor import childutils

        server = childutils.getRPCInterface(os.environ)
        while True:
            _, payload = childutils.listener.wait()
            name = payload.split("\\n")[1]
            server.supervisor.stopProcess(name)
            server.supervisor.startProcess(name)
            childutils.listener.ok()
    """)
    listener = "[eventlistener:guard]\ncommand = /usr/bin/python3 listener.py\n"
    listener += "events = REMOTE_COMMUNICATION\nstartsecs = 0\n"
    with Supervisord(world, listener + program("web", "actor web")) as server:
        for count in 1, 2:
            world.wait_journal("web start", count)
            assert server.call("sendRemoteCommEvent", "restart", "web") is True
        world.wait_journal("web start", 3)
        assert world.journal("TERM") == ["web TERM"] * 2


def test_pythons_client_keeps_its_connection(world):
    port = free_port()
    with Supervisord(world, f"[inet_http_server]\nport = 127.0.0.1:{port}\n"):
        with xmlrpc.client.ServerProxy(f"http://127.0.0.1:{port}/RPC2") as proxy:
            sockets = set()
            for _ in range(3):
                assert proxy.supervisor.getIdentification() == "ours&theirs"
                sockets.add(proxy("transport").make_connection(f"127.0.0.1:{port}").sock)
            assert len(sockets) == 1 and None not in sockets


@pytest.mark.skipif(not shutil.which("prometheus-node-exporter"), reason="needs node_exporter")
def test_node_exporter_collects_the_processes(world):
    port = free_port()
    programs = program("web", "actor web") + program("idle", "true", autostart="false")
    with Supervisord(world, programs) as server:
        server.await_state("web", "RUNNING")
        exporter = world.spawn(
            "prometheus-node-exporter", f"--web.listen-address=127.0.0.1:{port}",
            "--collector.disable-defaults", "--collector.supervisord",
            f"--collector.supervisord.url=unix://{server.address}",
        )
        exporter.wait_output("Listening on")
        with urlopen(f"http://127.0.0.1:{port}/metrics") as response:
            text = response.read().decode()
        exporter.stop()
        assert 'node_scrape_collector_success{collector="supervisord"} 1\n' in text
        assert 'node_supervisord_state{group="web",name="web"} 20\n' in text
        assert 'node_supervisord_state{group="idle",name="idle"} 0\n' in text


@pytest.mark.recipes
@pytest.mark.time_limit(240)
@pytest.mark.parametrize("client", ["/usr/bin/supervisorctl", "ours"])
def test_ansibles_module_adds_steers_and_removes_a_program(world, client):
    client = str(world.programs / "libexec/supervisorctl") if client == "ours" else client
    module = "ansible_collections.community.general.plugins.modules.supervisorctl"
    with Supervisord(world, "") as server:

        def changes(state, **more):
            task = dict(name="web", state=state, config=str(server.config), supervisorctl_path=client)
            arguments = world.write("task.json", json.dumps({"ANSIBLE_MODULE_ARGS": task | more}))
            return json.loads(world.run("python3", "-m", module, arguments).stdout)["changed"]

        world.write("supervisord.conf", HEADER + RPC_INTERFACE + program("web", "actor web"))
        assert changes("present") and not changes("present")
        server.await_state("web", "RUNNING")
        assert not changes("started") and changes("restarted")
        world.wait_journal("web start", 2)
        assert changes("signalled", signal="CONT")
        assert changes("stopped") and not changes("stopped")
        world.write("supervisord.conf", HEADER + RPC_INTERFACE)
        assert changes("absent")
        assert server.call("getAllProcessInfo") == []
