"""`scopectl attach`, on real terminals."""

import fcntl
import os
import select
import signal
import struct
import sys
import termios

import pytest

from harness import alive, wait_until
from harness.tmux import Tmux

DETACH = "\x1d"
# It says what it has read, so that no test mistakes the terminal's echo for the program.
PARROT = """
    trap 'echo interrupted' INT
    trap 'echo "size $(stty size)"' WINCH
    printf 'first\\nprompt> '
    while :; do
        read -r line || continue
        case $line in
        quit) exit 3 ;;
        flood) yes ;;
        count) seq 1000000; echo counted ;;
        screen) printf '\\033[?1049h\\033[?25lfull screen' ;;
        *) echo "read $line" ;;
        esac
    done"""


def start(world, keys="tty = yes", text=PARROT, root=""):
    world.write("program", text)
    keys += "\nlog = app.log\nlog_max_size = 0\nrestart = never\nrole = optional\n"
    daemon = world.start(f"{root}[service:app]\ncommand = sh program\n{keys}")
    wait_until(lambda: world.read("app.log"), "its first output")
    return daemon


class Attached:
    """scopectl with a terminal of its own, whose other side is ours."""

    def __init__(self, world, daemon, *arguments):
        self.master, self.slave = os.openpty()
        self.resize(24, 80)
        self.modes = termios.tcgetattr(self.slave)
        self.seen = b""
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), self.slave)
        command = ["scopectl", "-s", daemon.socket, "attach", *arguments, "app"]
        self.process = world.spawn("setsid", "--ctty", *command, start_new_session=False, **streams)
        self.wait_for("Ctrl-] detaches")

    def resize(self, rows, columns):
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def type(self, text):
        os.write(self.master, text.encode("latin-1"))

    def wait_for(self, text):
        def arrived():
            while text.encode() not in self.seen and select.select([self.master], [], [], 0.01)[0]:
                self.seen = self.seen[-4096:] + os.read(self.master, 1 << 16)
            return text.encode() in self.seen

        wait_until(arrived, f"{text!r} on the terminal")

    @property
    def is_restored(self):
        return termios.tcgetattr(self.slave) == self.modes

    def assert_ended(self, status):
        assert self.process.wait() == status
        assert self.is_restored


@pytest.mark.parametrize("keys", ["tty = yes", "stdin = open"])
def test_replay_typing_ctrl_c_and_detach(world, user, keys):
    daemon = start(world, keys)
    pid = daemon.pid_of("app")
    client = Attached(world, daemon)
    client.wait_for("first\r\nprompt> ")
    assert not client.is_restored
    client.type("one\r")
    client.wait_for("read one\r\n")
    client.type("\x03")
    client.wait_for("interrupted")
    client.type("two\r" + DETACH)
    client.assert_ended(0)
    wait_until(lambda: "read two\n" in world.read("app.log"), "what was typed just before Ctrl-]")
    assert daemon.pid_of("app") == pid


def test_the_size_of_the_window_follows(world):
    client = Attached(world, start(world))
    client.resize(50, 132)
    client.wait_for("size 50 132")


@pytest.mark.parametrize("name", ["TERM", "HUP", "INT", "USR1"])
def test_a_signal_leaves_the_terminal_and_the_screen_as_they_were(world, name):
    daemon = start(world)
    client = Attached(world, daemon)
    client.type("screen\r")
    client.wait_for("full screen")
    client.process.signal(signal.Signals["SIG" + name])
    client.assert_ended(-signal.Signals["SIG" + name])
    client.wait_for("\033[?1049l\033[0m\033[?25h")
    assert daemon.state("app") == "running"


def test_it_ends_with_the_program(world):
    client = Attached(world, start(world))
    client.type("quit\r")
    client.wait_for("app has exited with status 3")
    client.assert_ended(0)


def test_it_ends_with_a_daemon_that_is_killed(world):
    daemon = start(world)
    client, pid = Attached(world, daemon), daemon.pid_of("app")
    daemon.kill()
    client.wait_for("went away")
    client.assert_ended(5)
    wait_until(lambda: not alive(pid), "the hang-up of the program")
    start(world)


@pytest.mark.parametrize("keys", ["tty = yes", "stdin = open"])
def test_it_goes_on_through_an_upgrade(world, keys):
    daemon = start(world, keys)
    client = Attached(world, daemon)
    daemon.ctl("upgrade")
    client.type("after\r")
    client.wait_for("read after\r\n")
    Attached(world, daemon).wait_for("first\r\n")
    wait_until(lambda: b"read after\n" in (world.dir / "app.log").read_bytes())


def test_a_stalled_or_killed_client_holds_nothing_up(world):
    daemon = start(world)
    stalled, killed = Attached(world, daemon), Attached(world, daemon)
    stalled.type("count\r")
    killed.process.kill()
    wait_until(lambda: world.read("app.log").endswith("1000000\ncounted\n"), "all of the output")
    assert daemon.state("app") == "running"
    stalled.wait_for("output came faster than it was read")


def test_ctrl_c_gets_through_a_flood_that_is_not_being_read(world):
    daemon = start(world)
    with daemon.connect() as client:
        client.send({"command": "attach", "path": "app"})
        client.send({"input": "flood\r"})
        wait_until(lambda: (world.dir / "app.log").stat().st_size > 1 << 20, "the flood")
        client.send({"input": "\x03"})
        wait_until(lambda: "interrupted" in world.read("app.log")[-100:], "the interrupt")


def test_piped_input_arrives_whole_and_its_end_detaches(world):
    daemon = start(world, "stdin = open", "echo copying; exec cat > copy")
    data = bytes(range(256)) * 1000
    with open(world.write("data", data)) as source:
        assert daemon.ctl("attach", "app", stdin=source).stdout == "copying\n"
    wait_until(lambda: (world.dir / "copy").read_bytes() == data, "the copy")
    assert daemon.state("app") == "running"


def test_input_that_cannot_be_delivered_is_an_error(world):
    daemon = start(world, "stdin = open", "exec <&-; echo closed; exec sleep 600")
    with open(world.write("data", "hello\n")) as source:
        said = daemon.ctl("attach", "app", stdin=source, status=1).stderr
    assert "app has closed its stdin" in said


def test_the_replay_has_the_last_lines_and_asks_the_terminal_nothing(world):
    daemon = start(world, text="printf 'one\\ntwo\\nth\\033[6nree\\n'; exec sleep 600")
    wait_until(lambda: "ree\n" in world.read("app.log"))
    assert daemon.ctl("attach", "-n", "2", "app").stdout == "two\nthree\n"


def test_the_replay_keeps_a_newline_that_came_late(world):
    daemon = start(world)
    wait_until(lambda: "prompt> " in world.read("app.log"))
    with open(world.write("data", b"\n")) as source:
        daemon.ctl("attach", "app", stdin=source)
    wait_until(lambda: "read \n" in world.read("app.log"))
    assert daemon.ctl("attach", "app").stdout == "first\nprompt> \nread \n"
    daemon.ctl("upgrade")
    assert daemon.ctl("attach", "app").stdout == "first\nprompt> \nread \n"


def test_refusals_say_what_is_missing(world):
    daemon = world.start(
        """
        [service:plain]
        command = sleep 600
        [service:idle]
        command = sleep 600
        tty = yes
        autostart = no
        [service:itself]
        command = sh -c 'scopectl attach itself; exec sleep 600'
        tty = yes
        log = itself.log"""
    )
    assert 'needs "tty = yes" or "stdin = open"' in daemon.ctl("attach", "plain", status=1).stderr
    assert "idle is not running" in daemon.ctl("attach", "idle", status=1).stderr
    assert "is a scope" in daemon.ctl("attach", "/", status=1).stderr
    wait_until(lambda: "\n" in world.read("itself.log"), "its refusal")
    assert "cannot attach to itself" in world.read("itself.log")


def test_socket_group_and_restricted_connections_may_not_attach(world):
    world.need_root()
    group = world.run("id", "-gn", user="plain").stdout.strip()
    daemon = start(world, root=f"[scoped]\nsocket_group = {group}\n")
    world.run("scopectl", "-s", daemon.socket, "status", user="plain")
    said = world.run("scopectl", "-s", daemon.socket, "attach", "app", user="plain", status=1)
    assert "members of socket_group may only look" in said.stderr
    with daemon.connect() as client:
        client.send({"command": "restrict"})
        client.receive()
        client.send({"command": "attach", "path": "app"})
        assert client.receive()["error"]["code"] == "permission_denied"


def test_a_web_service_stops_in_pdb_is_stepped_and_runs_on(world):
    world.write(
        "web.py",
        """
        from http.server import BaseHTTPRequestHandler, HTTPServer
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                answer = 6
                if self.path == "/stop":
                    breakpoint()
                answer *= 7
                self.wfile.write(b"HTTP/1.0 200 OK\\r\\n\\r\\n%d" % answer)
        server = HTTPServer(("127.0.0.1", 0), Handler)
        print("port", server.server_port)
        server.serve_forever()""",
    )
    daemon = start(world, text=f"exec {sys.executable} web.py")
    wait_until(lambda: "\n" in world.read("app.log"))
    url = "http://127.0.0.1:" + world.read("app.log").split()[1]
    fetch = "import sys, urllib.request; print(urllib.request.urlopen(sys.argv[1]).read())"
    get = [sys.executable, "-c", fetch]
    request, pid = world.spawn(*get, url + "/stop"), daemon.pid_of("app")
    wait_until(lambda: "(Pdb)" in world.read("app.log"), "the prompt")
    with Tmux(world) as tmux:
        tmux.enter("scopectl attach app")
        tmux.wait_for(r"^-> answer \*= 7\n\(Pdb\)$")
        tmux.enter("next")
        tmux.wait_for(r"^-> self.wfile.write.*\n\(Pdb\)$")
        tmux.enter("p answer")
        tmux.wait_for(r"^42\n\(Pdb\)$")
        tmux.enter("continue")
        tmux.press("C-]")
        tmux.wait_for(r"^scopectl: detached from app, which runs on\nready\$$")
    assert request.wait() == 0 and "42" in request.stdout
    assert "42" in world.run(*get, url).stdout
    assert daemon.pid_of("app") == pid
