"""Our supervisord and supervisorctl, each against Debian's."""

import io
import os
import re
import signal
import subprocess
import xmlrpc.client
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import free_port, wait_until
from harness.tmux import Tmux

stock = pytest.importorskip("supervisor.supervisorctl", reason="needs Debian's supervisor")
from supervisor.options import ClientOptions  # noqa: E402
from supervisor.xmlrpc import SupervisorTransport  # noqa: E402

SERVER = """
    [supervisord]
    logfile=%(here)s/main.log
    pidfile=%(here)s/daemon.pid
    childlogdir=%(here)s
    [unix_http_server]
    file=%(here)s/http.sock
    [rpcinterface:supervisor]
    supervisor.rpcinterface_factory=supervisor.rpcinterface:make_main_rpcinterface
    [supervisorctl]
    serverurl=unix://%(here)s/http.sock
    [program:web]
    command=sh -c 'trap "" USR1; echo hello; echo trouble >&2; exec sleep 1000'
    startsecs=0
    [program:echo]
    command=cat
    startsecs=0
"""
LASTING = "command=env --ignore-signal=USR1 sleep 1000\n    startsecs=0"
PROGRAMS = f"""
    [include]
    files=more.conf
    [program:pool]
    {LASTING}
    numprocs=2
    process_name=%(program_name)s_%(process_num)02d
    priority=5
    [group:app]
    programs=one,two
    [program:one]
    {LASTING}
    [program:two]
    {LASTING}
    [program:manual]
    {LASTING}
    autostart=false
    [program:silent]
    {LASTING}
    autostart=false
    stdout_logfile=NONE
    [program:once]
    command=true
    startsecs=0
    [program:broken]
    command=false
    startsecs=30
    startretries=0
    [program:missing]
    command=/no/such/program
    autostart=false
    [program:forbidden]
    command=/etc/passwd
    autostart=false
"""
EDITS = {
    "1": f"    [program:extra]\n    {LASTING}\n    [program:changed]\n    {LASTING}\n",
    "2": f"    [program:fresh]\n    {LASTING}\n    [program:changed]\n    {LASTING}\n    umask=077\n",
    "3": "[program:fresh]\nstartsecs=0\n",
}
MASKS = [
    (r"/tmp/\S*?/work/\w+", "HERE"),
    (r"---supervisor-\w+\.log", ".log"),
    (r"pid \d+, uptime [\d:]+", "pid N, uptime T"),
    (r"(?m)^[1-9]\d*$|^\d+\.\d+\.\d+$", "N"),
    (r"'(pid|start|stop|now)': [1-9]\d*", r"'\1': N"),
    (r"[A-Z][a-z]{2} \d\d \d\d:\d\d [AP]M", "DATE"),
    # The help that follows these, and the wording of an error in the file, are each program's own.
    (r"(?s)^(Error: (\w+ requires a|\w+ accepts|too)[^\n]*|ERROR: no process name supplied).*", r"\1"),
    (r"(?s)(CANT_REREAD|INCORRECT_PARAMETERS).*", r"\1"),
]


class Site:
    """A running supervisord, "stock" or "ours", in a folder of its own."""

    def __init__(self, world, server, name="site", text=SERVER):
        self.world, self.name = world, name
        self.file = world.write(f"{name}/supervisord.conf", text)
        self.edit("1")
        self.daemon = world.spawn(program(world, server, "supervisord"), "-n", "-s", "-c", self.file)
        self.url = f"unix://{self.file.parent}/http.sock"
        wait_until(lambda: self.stock("version")[1] == 0, "the server")

    def edit(self, number):
        self.world.write(f"{self.name}/more.conf", EDITS[number])

    def stock(self, line):
        """In this process, since the real command spends a quarter of a second on starting."""
        options, output = ClientOptions(), io.StringIO()
        options.realize(["-c", str(self.file), *line.split()], doc="")
        controller = stock.Controller(options, stdout=output)
        controller.onecmd(line)
        return output.getvalue(), controller.exitstatus

    def command(self, *words):
        return [program(self.world, "ours", "supervisorctl"), "-c", self.file, *words]

    def ours(self, line):
        done = subprocess.run(self.command(*line.split()), capture_output=True, text=True,
                              env=self.world.env, check=False)
        return done.stdout + done.stderr, done.returncode

    def evaluate(self, expression):
        transport = SupervisorTransport(serverurl=self.url)
        proxy = xmlrpc.client.ServerProxy("http://localhost", transport=transport)
        try:
            result = eval(expression, {"s": proxy.supervisor, "system": proxy.system})
            return repr(in_fixed_order(result)), 0
        except xmlrpc.client.Fault as fault:
            return fault.faultString, fault.faultCode
        finally:
            transport.close()

    def wait(self, name, text):
        lines = [f"status {name}"] if text.isupper() else [f"tail {name}", f"tail {name} stderr"]
        wait_until(lambda: any(text in self.stock(line)[0] for line in lines), f"{name}: {text}")

    def stop(self):
        assert self.daemon.stop() == 0


def program(world, whose, name):
    return f"/usr/bin/{name}" if whose == "stock" else world.programs / "libexec" / name


def in_fixed_order(result):
    """A struct's members have no order, and a group's results come as its processes finish."""
    if isinstance(result, dict):
        return dict(sorted(result.items()))
    if isinstance(result, list):
        items = [in_fixed_order(item) for item in result]
        return sorted(items, key=repr) if "'status'" in repr(items) else items
    return result


def converse(site, client):
    transcript = []
    for line in (Path(__file__).parent / "conversation.txt").read_text().splitlines():
        verb, _, rest = line.partition(" ")
        if verb == "until":
            site.wait(*rest.split())
        elif verb == "edit":
            site.edit(rest)
        elif verb != "#":
            text, status = site.evaluate(rest) if verb == ">>>" else getattr(site, client)(line)
            for pattern, mask in MASKS:
                text = re.sub(pattern, mask, text)
            if verb in ("start", "stop", "restart", "clear"):
                text = "\n".join(sorted(text.splitlines()))
            transcript.append(f"{line} => {status}: {text}")
    assert site.daemon.wait() == 0
    return transcript


@pytest.mark.time_limit(180)
def test_one_conversation_is_the_same_with_each_server_and_client(world):
    pairs = [(server, client) for server in ("stock", "ours") for client in ("stock", "ours")]
    sites = [Site(world, server, f"{server}_{client}", SERVER + PROGRAMS) for server, client in pairs]
    with ThreadPoolExecutor(len(pairs)) as pool:
        expected, *others = pool.map(converse, sites, [client for _, client in pairs])
    assert len(expected) >= 150
    differences = [f"{pair}\n- {want}\n+ {got}" for pair, other in zip(pairs[1:], others)
                   for want, got in zip(expected, other, strict=True) if want != got]
    assert not differences, "\n".join(differences)


@pytest.fixture(params=["stock", "ours"])
def site(request, world):
    site = Site(world, request.param)
    site.wait("web", "hello")
    site.wait("echo", "RUNNING")
    return site


def test_tail_follows_a_log_until_ctrl_c(world, site):
    tail = world.spawn(*site.command("tail", "-f", "echo"))
    site.evaluate("s.sendProcessStdin('echo', 'first\\n')")
    tail.wait_output("first")
    site.evaluate("s.sendProcessStdin('echo', 'second\\n')")
    tail.wait_output("second")
    assert tail.stop(signal.SIGINT) == 0
    assert tail.stdout == "==> Press Ctrl-C to exit <==\nfirst\nsecond\n\n"
    main = world.spawn(*site.command("maintail", "-f"))
    main.wait_output("spawned: 'echo'")
    assert main.stop(signal.SIGINT) == 0
    site.stop()


def test_fg_passes_lines_both_ways(world, site):
    reader, writer = os.pipe()
    fg = world.spawn(*site.command("fg", "echo"), stdin=reader)
    os.write(writer, b"one\ntwo\n")
    fg.wait_output("one\ntwo\n")
    os.close(writer)
    assert fg.wait() == 0 and fg.stdout.endswith("Exiting foreground\n")
    site.stop()


def test_the_prompt_runs_status_and_asks_before_a_shutdown(world, site):
    typed = "stop echo\n\nshutdown\nn\nstatus echo\nshutdown\ny\n"
    text = world.run(*site.command("-r", "history"), input=typed).stdout
    assert re.fullmatch(r"echo +RUNNING .*\nweb +RUNNING .*\nsupervisor> echo: stopped\n"
                        r"supervisor> supervisor> Really .* y/N\? supervisor> echo +STOPPED .*\n"
                        r"supervisor> Really .* y/N\? Shut down\nsupervisor> \n", text)
    assert world.read("history") == "stop echo\nshutdown\nstatus echo\nshutdown\n"
    assert site.daemon.wait() == 0


def test_the_prompt_completes_commands_and_names(world):
    site = Site(world, "ours")
    with Tmux(world) as terminal:
        terminal.enter(" ".join(map(str, site.command())))
        terminal.wait_for("^supervisor>")
        terminal.press("sto", "Tab", "ec", "Tab", "Enter")
        terminal.wait_for("^echo: stopped")
        terminal.press("C-d")
        terminal.wait_for(r"^ready\$$")
    site.stop()


@pytest.mark.parametrize("server", ["stock", "ours"])
def test_credentials_come_from_the_file_or_the_options(world, server):
    port = free_port()
    inet = f"    [inet_http_server]\n    port=127.0.0.1:{port}\n    username=ü\n    password=a:b\n"
    site = Site(world, server, text=SERVER + inet)
    url = ["-s", f"http://localhost:{port}"]
    refused = world.run(*site.command(*url, "--user", "ü", "-p", "wrong", "status"), status=1)
    assert refused.stdout.startswith("Server requires authentication\n")
    world.run(*site.command(*url, "--user", "ü", "--pass=a:b", "pid"))
    world.write("supervisord.conf", f"[supervisorctl]\nserverurl={url[1]}\nusername=ü\npassword=%(ENV_P)s\n")
    found = world.run(site.command()[0], "pid", env={"P": "a:b"})
    assert found.stdout == f"{site.daemon.pid}\n"
    site.stop()


@pytest.mark.parametrize("url", ["unix:///run/none.sock", "http://127.0.0.1:9"])
@pytest.mark.parametrize("command", ["status", "start a", "shutdown"])
def test_without_a_server_it_answers_as_the_stock_client(world, url, command):
    world.need_namespaces()
    file = world.write("client.conf", f"[supervisorctl]\nserverurl={url}\n")
    theirs, ours = (world.run(program(world, whose, "supervisorctl"), "-c", file, *command.split(),
                              status=None) for whose in ("stock", "ours"))
    assert (ours.stdout, ours.returncode) == (theirs.stdout, theirs.returncode)


def test_a_file_without_its_section_is_refused(world):
    file = world.write("client.conf", "[supervisord]\n")
    refused = world.run(program(world, "ours", "supervisorctl"), "-c", file, "status", status=2)
    assert f"Error: {file}: there is no [supervisorctl] section" in refused.stderr
