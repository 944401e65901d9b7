"""scopectl's command line: help, mistakes, exit statuses, and how it finds the daemon."""

import json
import re
import socket

import pytest
from harness import SOURCE
from harness.sections import root, service, services


def offered(world, *words):
    lines = world.run("scopectl", "--complete", *words).stdout.splitlines()
    return [line.split("\t")[0] for line in lines[1:]]


def synopses_in_the_manual():
    """Each command's line, reduced from mdoc to the form of a usage message."""
    manual = (SOURCE / "man/scopectl.1").read_text()
    commands = manual[manual.index(".Sh COMMANDS"):manual.index(".Sh METRICS")]
    for line in re.findall(r"^\.It Ic (.*)", commands, re.MULTILINE):
        line = re.sub(r"Op (.*)", r"[\1]", re.sub(r"Oo (.*?) Oc", r"[\1]", line))
        yield line.replace("Fl ", "-").replace("Ar ", "").replace(" ...", "...")


def test_the_manual_has_every_command_with_its_flags_and_operands(world):
    usages = []
    for name in offered(world, ""):
        usage = world.run("scopectl", name, "--help").stdout.splitlines()[0]
        without_json = "attach", "down", "exec", "top", "up", "web", "with"
        assert ("[--json]" in usage) == (name not in without_json)
        usages.append(usage.removeprefix("Usage: scopectl ").replace(" [--json]", ""))
    assert len(usages) == 25
    assert sorted(synopses_in_the_manual()) == sorted(usages)


def test_the_manual_names_every_long_flag(world):
    manual = (SOURCE / "man/scopectl.1").read_text()
    flags = {flag for name in offered(world, "") for flag in offered(world, name, "--")}
    assert flags - {"--"} == {"-" + name for name in re.findall(r"Fl (-[a-z-]+)", manual)}


def test_help_and_version_need_no_daemon_and_fit_80_columns(world):
    for words in [[], *([name] for name in offered(world, ""))]:
        text = world.run("scopectl", *words, "--help").stdout
        assert max(map(len, text.splitlines())) <= 80
    assert world.run("scopectl", "help", "stop").stdout.startswith("Usage: scopectl stop ")
    assert re.fullmatch(r"scopectl [\d.]+\n", world.run("scopectl", "top", "--version").stdout)


MISTAKES = {
    "": "Commands:",
    "stauts": 'did you mean "status"?',
    "tail web": 'did you mean "logs"?',
    "stop --grase 1 web": "did you mean --grace?",
    "stop -grace 1 web": "did you mean --grace?",
    "start --grace 1 web": "unknown option --grace",
    "stop --gra 1 web": "unknown option --gra",
    "stop --grace -- web": "--grace needs a value",
    "logs -fx": "unknown option -x",
    "stop web --grace": "--grace needs a value",
    "stop --grace soon web": '"soon" is not a duration',
    "stop --no-wait=yes web": "--no-wait takes no value",
    "stop": "stop needs a PATH",
    "status a b": '"b" is one argument too many',
    "signal HUPP web": 'did you mean "HUP"?',
    "signal HUP": "signal needs a PATH",
    "wait web runing": 'did you mean "running"?',
    "logs -n -1": '"-1" is not a whole number',
    "exec app ls": 'put -- before the command "ls"',
    "exec app --": "exec needs a COMMAND",
    "--json top": "top has no --json",
    "timeline --svg --json": "not both",
    "-c missing.ini status": "missing.ini",
    "\x1b[2J": r"\x1b[2J",
}


def test_a_mistake_is_named_and_exits_2(world):
    for line, complaint in MISTAKES.items():
        result = world.run("scopectl", *line.split(), status=2)
        assert complaint in result.stderr and result.stdout == ""


def test_an_empty_path_does_not_mean_the_root(world):
    daemon = world.start(service("web"))
    assert "a path is empty" in daemon.ctl("stop", "", status=2).stderr
    assert daemon.state("web") == "running"


def test_without_a_daemon_it_exits_5(world):
    assert "nowhere.sock" in world.run("scopectl", "-s", "nowhere.sock", "status", status=5).stderr
    refusal = world.run("scopectl", "-s", "nowhere.sock", "health", "--json", status=5).stdout
    assert json.loads(refusal)["error"]["code"] == "no_daemon"


def test_a_wrong_path_exits_4_with_a_suggestion(world):
    daemon = world.start(services("app/web", "old/web", "app/worker"))
    assert "app/worker" in daemon.ctl("stop", "wroker", status=4).stderr
    assert daemon.ctl_json("status", "web", status=4)["error"]["code"] == "ambiguous_path"
    daemon.ctl("stop", "worker")
    assert world.who("TERM") == ["app/worker"]


def test_the_socket_comes_from_a_flag_then_a_file_then_the_environment(world):
    world.start(root(socket="control.sock") + service("web"), socket=None).wait_output("web")
    world.wait_journal("web ready")
    world.write("scoped.ini", "[scoped]\nsocket = control.sock\n[service:x]\ncomand = y\n")
    world.write("none.ini", root(socket="none"))
    right, wrong = {"SCOPED_SOCKET": world.socket}, {"SCOPED_SOCKET": "nowhere"}
    world.run("scopectl", "status", env=right)
    world.run("scopectl", "status", env=wrong, status=5)
    world.run("scopectl", "-c", "scoped.ini", "status", env=wrong)
    world.run("scopectl", "status", "-c", "none.ini", f"--socket={world.socket}", env=wrong)
    assert "none" in world.run("scopectl", "-cnone.ini", "status", env=right, status=5).stderr


def test_it_finds_a_daemon_on_the_default_socket(world, user):
    world.need_namespaces()
    if user == "plain":
        world.need_root()  # only then is /run the test's own
    env = {"XDG_RUNTIME_DIR": world.dir}
    world.start(service("web"), socket=None, env=env)
    world.wait_journal("web ready")
    assert "web" in world.run("scopectl", "status", env=env).stdout


def test_json_is_the_daemons_answer_for_every_command(world):
    daemon = world.start(service("web"))
    lines = ["status", "health", "inspect", "timeline", "metrics", "logs", "signal USR1 web"]
    lines += ["wait web running", "stop web", "start web", "restart web", "reload", "shutdown"]
    for line in lines:
        result = daemon.ctl(*line.split(), "--json")
        assert result.stdout.startswith('{"ok":true,"version":1') and result.stderr == ""
        assert result.stdout.count("\n") == 1 and json.loads(result.stdout)
    assert daemon.returncode == 0


def test_output_that_cannot_be_written_is_a_failure(world):
    daemon = world.start(service("web"))
    with open("/dev/full", "wb") as full:
        assert "No space left" in daemon.ctl("status", stdout=full, status=1).stderr


@pytest.mark.parametrize("answer, status, complaint", [
    (b"", 5, "went away without an answer"),
    (b'{"ok":true,"members":[{"path":', 5, "went away without an answer"),
    (b'{"ok":true,"members":[{"path":}]}\n', 1, "cannot understand"),
    (b"HTTP/1.1 400 Bad Request\r\n", 1, "cannot understand"),
])
def test_a_broken_answer_is_an_error(world, answer, status, complaint):
    with socket.socket(socket.AF_UNIX) as server:
        server.bind("other.sock")
        server.listen()
        client = world.spawn("scopectl", "-s", "other.sock", "status")
        with server.accept()[0] as peer:
            peer.recv(4096)
            peer.sendall(answer)
    (world.dir / "other.sock").unlink()
    assert complaint in world.expect(client, status).stderr
