"""The program `supervisord`: its command line, its log, its signals, and its side of XML-RPC."""

import os
import re
import signal
import socket
import textwrap
from pathlib import Path

import pytest

from harness import alive, children, free_port, wait_until
from harness.gateway import Endpoint, need_gateway

SERVER = """
[unix_http_server]
file=%(here)s/http.sock
[rpcinterface:supervisor]
supervisor.rpcinterface_factory=supervisor.rpcinterface:make_main_rpcinterface
"""
LISTENER = """
    while echo READY && read -r header; do
        { echo "$header"; head -c "${header##*len:}"; echo; } >>events
        printf 'RESULT 2\\nOK'
    done
"""


def program(name, steps="", *keys):
    return "\n".join([f"[program:{name}]", f"command=actor {name} {steps}", "startsecs=0", *keys, ""])


class Supervisord:
    def __init__(self, world):
        self.world, self.process = world, None
        self.path = world.programs / "libexec/supervisord"
        self.call = Endpoint(world.dir / "http.sock").call
        world.env["TMPDIR"] = str(world.dir)

    def write(self, programs, keys="", server=SERVER):
        if server:
            need_gateway(self.world)
        text = f"[supervisord]\n{keys}\n{server}{textwrap.dedent(programs)}"
        return self.world.write("supervisord.conf", text)

    def run(self, *arguments, **options):
        return self.world.run(self.path, *arguments, **options)

    def start(self, programs, *arguments, keys="", server=SERVER, **options):
        """In the foreground."""
        self.write(programs, keys, server)
        self.process = self.world.spawn(self.path, "-n", *arguments, **options)
        wait_until(lambda: self.world.read("supervisord.pid") or not self.process.running)
        assert self.process.running, self.process.stderr

    def lines(self, name="supervisord.log"):
        """Without times, and with N for pids."""
        text = re.sub(r"(?m)^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d{3} ", "", self.world.read(name))
        return re.sub(r"(pid |' \()\d+", r"\1N", text).splitlines()

    def wait_line(self, line, count=1):
        wait_until(lambda: self.lines().count(line) >= count, line)

    def info(self, name):
        return self.call("getProcessInfo", name)

    def wait_state(self, name, state):
        wait_until(lambda: self.info(name)["statename"] == state, f"{name} to be {state}")
        return self.info(name)


@pytest.fixture
def supervisord(world):
    ours, check_that_nothing_is_left = Supervisord(world), world.finish

    def finish():
        if ours.process and ours.process.running:
            assert ours.process.stop() == 0
        check_that_nothing_is_left()

    world.finish = finish
    return ours


def stop_by_pid_file(world, name="supervisord.pid"):
    pid = int(world.read(name))
    os.kill(pid, signal.SIGTERM)
    wait_until(lambda: not alive(pid))
    assert not (world.dir / name).exists()


def test_it_finds_its_file_and_returns_from_the_background_with_all_spawned(world, supervisord):
    (world.dir / "place").mkdir()
    command = "command=sh -c 'echo $PWD $(umask) $SUPERVISOR_SERVER_URL; exec cat'"
    supervisord.write(f"[program:a]\n{command}\nstdout_logfile=a.log\nstartsecs=500", "umask=027")
    started = supervisord.run("-d", "place")
    assert (started.stdout, started.stderr) == ("", "")
    assert "INFO spawned: 'a' with pid N" in supervisord.lines()
    pid = int(world.read("supervisord.pid"))
    assert supervisord.call("getPID") == pid == os.getsid(pid)
    assert Path(f"/proc/{pid}/comm").read_text() == "supervisord\n"
    assert [each["name"] for each in supervisord.call("getAllProcessInfo")] == ["a"]
    wait_until(lambda: world.read("place/a.log"))
    assert world.read("place/a.log") == f"{world.dir}/place 0027 unix://{world.dir}/http.sock\n"
    assert supervisord.call("reloadConfig") == [[[], [], []]]
    stop_by_pid_file(world)


def test_options_replace_keys_and_may_be_shortened(world, supervisord):
    supervisord.start(program("a", "exit:3", "autorestart=false"), "--loglev=warn", "-sl", "my.log",
                      "--ident", "100%", keys="loglevel=debug\nidentifier=other")
    wait_until(lambda: "WARN exited: a (exit status 3; not expected)" in supervisord.lines("my.log"))
    assert {line.split()[0] for line in supervisord.lines("my.log")} <= {"WARN", "CRIT"}
    assert supervisord.call("getIdentification") == "100%"
    assert supervisord.process.stdout == ""
    assert supervisord.run("-v").stdout == "4.2.5\n"


@pytest.mark.parametrize("arguments, keys, cause", [
    (["-x"], "", "option -x not recognized"),
    (["--logfile"], "", "option --logfile requires argument"),
    (["start"], "", "positional arguments are not supported: ['start']"),
    (["-c", "gone.conf"], "", "could not find config file gone.conf"),
    (["-c", "journal"], "", ".ini file does not include supervisord section"),
    (["-e", "loud"], "", 'loglevel: "loud" is not critical'),
    (["-u", "nobody-here"], "", "nobody-here"),
    (["-l", "."], "", "cannot open the log"),
    ([], "logfile=/no/such/x", "conf:2: The directory named as part of the path /no/such/x"),
    ([], "childlogdir=/no/such", "/no/such is not an existing directory"),
    ([], "minfds=2000000000", "minfds is 2000000000, but"),
    ([], "[inet_http_server]\nport=web", '"web" is not PORT or HOST:PORT'),
    ([], "[inet_http_server]\nport=127.0.0.1:1\nusername=a", "incomplete authentication"),
])
def test_a_start_that_cannot_work_says_why_and_runs_nothing(world, supervisord, arguments, keys, cause):
    supervisord.write(program("a"), keys, server="")
    error = supervisord.run(*arguments, status=2).stderr
    assert error.startswith("Error: ") and cause in error
    assert world.journal() == []


def test_a_taken_address_fails_the_start_and_leaves_the_others_files(world, supervisord):
    supervisord.start(program("a"))
    world.wait_journal("a start")
    logs = sorted(world.dir.glob("a-*.log"))
    for arguments in [], ["-i", "another"]:
        assert "Another program is already listening" in supervisord.run(*arguments, status=2).stderr
    assert int(world.read("supervisord.pid")) == supervisord.call("getPID")
    assert (world.journal(), sorted(world.dir.glob("a-*.log"))) == (["a start"], logs)


def test_the_main_log_has_the_lines_that_people_grep_for(world, supervisord):
    supervisord.start(program("done", "exit:0") + program("stubborn", "on-stop hang", "stopwaitsecs=0")
                      + "[program:quick]\ncommand=false\nstartsecs=500\nstartretries=0\n"
                      + "[program:missing]\ncommand=nothing-here\nstartretries=0\n"
                      + "[program:empty]\ncommand=\nstartretries=0\n", server="")
    for line in [
        "INFO supervisord started with pid N",
        "INFO spawned: 'done' with pid N",
        "INFO success: done entered RUNNING state, process has stayed up for > than 0 seconds (startsecs)",
        "INFO exited: done (exit status 0; expected)",
        "WARN exited: quick (exit status 1; not expected)",
        "INFO gave up: quick entered FATAL state, too many start retries too quickly",
        "INFO spawnerr: can't find command 'nothing-here'",
        "INFO spawnerr: command is empty",
    ]:
        supervisord.wait_line(line)
    world.wait_journal("stubborn start")
    supervisord.wait_line("INFO spawned: 'stubborn' with pid N")
    assert supervisord.process.stop(signal.SIGQUIT) == 0
    assert supervisord.lines()[-4:] == [
        "WARN received SIGQUIT indicating exit request",
        "INFO waiting for stubborn to die",
        "WARN killing 'stubborn' (N) with SIGKILL",
        "WARN stopped: stubborn (terminated by SIGKILL)",
    ]
    assert supervisord.process.stdout == world.read("supervisord.log")


def test_a_program_that_is_stopped_while_it_is_spawned_counts_as_stopped(world, supervisord):
    keys = "command=sleep 500\nnumprocs=100\nprocess_name=p%(process_num)d\n"
    first = "[program:first]\ncommand=sh -c 'kill $PPID; exec cat'\n"
    supervisord.write(f"{first}[program:p]\n{keys}", server="")
    supervisord.run("-n")
    words = [line.split()[1] for line in supervisord.lines()]
    assert "exited:" not in words and words.count("spawned:") == words.count("stopped:") > 0


def test_sighup_stops_all_in_reverse_and_starts_the_new_file(world, supervisord, backend, user):
    limit = "[program:limit]\ncommand=sh -c 'ulimit -n >>limits'\nstartsecs=0\n"
    supervisord.start(program("a") + program("b") + limit)
    world.wait_journal("a start"), world.wait_journal("b start")
    wait_until(lambda: world.read("limits"))
    supervisord.write(program("a") + program("c") + limit)
    supervisord.process.signal(signal.SIGHUP)
    world.wait_journal("a start", 2), world.wait_journal("c start")
    assert world.journal("TERM", "exit") == ["b TERM", "b exit", "a TERM", "a exit"]
    assert supervisord.call("getPID") == supervisord.process.pid
    wait_until(lambda: len(world.read("limits").split()) == 2)
    assert len(set(world.read("limits").split())) == 1


def test_sigusr2_opens_the_logs_again_and_the_main_log_rotates(world, supervisord):
    supervisord.start(program("a"), keys="logfile_maxbytes=200\nlogfile_backups=1")
    world.wait_journal("a start")
    wait_until(lambda: "success: a" in world.read("supervisord.log"))
    assert [path.name for path in world.dir.glob("supervisord.log.*")] == ["supervisord.log.1"]
    os.rename("supervisord.log", "moved")
    supervisord.process.signal(signal.SIGUSR2)
    wait_until((world.dir / "supervisord.log").exists)


def test_the_gateway_comes_back_and_answers_until_the_last_program_is_gone(world, supervisord):
    supervisord.start(program("a", "on-stop wait:gate"))
    actor = world.wait_journal("a start").pid
    [gateway] = set(children(supervisord.process.pid)) - {actor}
    os.kill(gateway, signal.SIGKILL)

    def is_back():
        with socket.socket(socket.AF_UNIX) as probe:
            return not alive(gateway) and probe.connect_ex("http.sock") == 0

    supervisord.wait_line("ERRO scoped-gateway was killed by SIGKILL")
    wait_until(is_back)
    assert supervisord.call("shutdown") is True
    world.wait_journal("a TERM")
    supervisord.process.signal(signal.SIGINT)
    supervisord.wait_line("WARN received SIGINT indicating exit request")
    assert supervisord.call("getState") == (6, "SHUTDOWN_STATE")
    world.open_gate("gate")
    assert supervisord.process.wait() == 0
    assert world.journal()[-1] == "a exit"


def test_a_reread_applies_nothing_and_a_group_comes_and_goes_alone(world, supervisord):
    slow = "[program:slow]\ncommand=actor slow\nstartsecs=500\nautostart=false\n"
    supervisord.start(program("kept") + program("edited") + program("dropped") + slow)
    assert supervisord.call("startProcess", "slow", False) is True
    wait_until(lambda: len(world.who("start")) == 4)
    world.clear_journal()
    new = "[program:new]\ncommand=actor new\nstartsecs=500\npriority=1\n"
    supervisord.write(program("kept") + program("edited", "note:edit") + slow + new)
    assert supervisord.call("addProcessGroup", "new") == (10, "BAD_NAME: new")
    assert supervisord.call("reloadConfig") == [[["new"], ["edited"], ["dropped"]]]
    assert supervisord.call("removeProcessGroup", "dropped") == (91, "STILL_RUNNING: dropped")
    assert supervisord.call("addProcessGroup", "new") is True
    assert supervisord.call("addProcessGroup", "new") == (90, "ALREADY_ADDED: new")
    world.wait_journal("new start")
    assert supervisord.call("stopProcess", "dropped") is True
    assert supervisord.call("removeProcessGroup", "dropped") is True
    assert world.journal() == ["new start", "dropped TERM", "dropped exit"]
    assert supervisord.call("reloadConfig") == [[[], ["edited"], []]]

    supervisord.write("[program:bad]\n")
    assert supervisord.call("reloadConfig")[0] == 92
    assert supervisord.process.stop() == 0
    assert world.who("TERM")[1:] == ["slow", "kept", "edited", "new"]


def test_a_group_that_cannot_start_is_added_all_the_same(world, supervisord):
    supervisord.start("")
    supervisord.write("[program:a]\ncommand=/no/such\nstartretries=0")
    supervisord.call("reloadConfig")
    assert supervisord.call("addProcessGroup", "a") is True
    assert supervisord.wait_state("a", "FATAL")["spawnerr"] == "can't find command '/no/such'"
    assert supervisord.call("startProcess", "a") == (20, "NO_FILE: can't find command '/no/such'")


def test_an_add_does_not_mind_that_another_programs_log_is_lost(world, supervisord):
    (world.dir / "logs").mkdir()
    supervisord.start(program("a", "", "stdout_logfile=logs/a"))
    world.wait_journal("a start")
    supervisord.write(program("b"))
    supervisord.call("reloadConfig")
    os.rename("logs", "moved")
    assert supervisord.call("addProcessGroup", "b") is True
    world.wait_journal("b start")
    assert world.journal() == ["a start", "b start"]


def test_it_prints_what_supervisor_stdout_would(world, supervisord):
    supervisord.start(program("a", "say:hello warn:quiet", "stdout_events_enabled=true") + textwrap.dedent("""
        [eventlistener:stdout]
        command=sh -c 'echo READY; exec cat'
        events=PROCESS_LOG
        result_handler=supervisor_stdout:event_handler
    """), "-s", server="")
    supervisord.process.wait_output("hello")
    assert supervisord.process.stop() == 0
    assert supervisord.process.stdout == "a stdout | hello\n"


def test_it_writes_a_pid_file_that_was_made_for_it(world, supervisord):
    world.need_root()
    os.chown(world.write("roots/pid", ""), world.plain.pw_uid, -1)
    supervisord.write("", server="")
    supervisord.run("-j", "roots/pid", user="plain")
    pid = int(world.read("roots/pid"))
    os.kill(pid, signal.SIGTERM)
    wait_until(lambda: not alive(pid))


def test_a_program_is_tried_until_its_directory_appears(world, supervisord):
    keys = "directory=%(here)s/late", "autorestart=true", "startretries=0", "stderr_logfile=err"
    supervisord.start(program("a", "", *keys))
    supervisord.wait_line("WARN exited: a (exit status 127; not expected)", 3)
    assert world.read("err").startswith(f"supervisor: couldn't chdir to {world.dir}/late: ENOENT\n")
    (world.dir / "late").mkdir()
    world.wait_journal("a start")


def test_stdin_takes_more_than_a_pipe_holds_and_logs_can_be_cleared(world, supervisord):
    command = "command=sh -c 'until test -e gate; do sleep 0.01; done; exec cat'"
    supervisord.start(f"[program:a]\n{command}\nstartsecs=0\nstdout_logfile=out")
    supervisord.wait_state("a", "RUNNING")
    text = "größer\n" * 20000
    assert supervisord.call("sendProcessStdin", "a", text) is True
    world.open_gate("gate")
    wait_until(lambda: world.read("out") == text)
    assert supervisord.call("clearProcessLogs", "a") is supervisord.call("clearLog") is True
    assert world.read("out") == world.read("supervisord.log") == ""
    supervisord.call("sendProcessStdin", "a", "more\n")
    wait_until(lambda: world.read("out") == "more\n")


def test_listeners_get_remote_and_captured_events_and_none_of_the_gateway(world, supervisord):
    world.write("listener", LISTENER)
    world.write("said", b"a<!--XSUPERVISOR:BEGIN-->secret<!--XSUPERVISOR:END-->\x1b[1mb\r\n")
    supervisord.start("""
        [eventlistener:ear]
        command=sh listener
        events=PROCESS_COMMUNICATION,REMOTE_COMMUNICATION,PROCESS_GROUP,PROCESS_STATE,PROCESS_LOG
        buffer_size=50
        startsecs=0
        stdout_logfile=ear.log
        [program:a]
        command=cat said -
        stdout_capture_maxbytes=4
        stdout_events_enabled=true
        stdout_logfile=a.log
    """, "-t", "-i", "mine")
    wait_until(lambda: world.read("a.log") == "ab\n")  # as Python reads CRLF
    assert supervisord.call("sendRemoteCommEvent", "kind", "data") is True
    wait_until(lambda: "type:kind\ndata\n" in world.read("events"))
    events = world.read("events")
    assert re.search(r"COMMUNICATION_STDOUT len:\d+\nprocessname:a groupname:a pid:\d+\ncret\n", events)
    assert (world.dir / "events").read_bytes().count(b" channel:stdout\nab\r\n\n") == 1
    assert events.startswith("ver:3.0 server:mine ") and "gateway" not in events
    wait_until(lambda: world.read("ear.log").startswith("READY\nRESULT 2\nOKREADY\n"))


def test_a_fastcgi_program_that_is_not_started_has_no_socket(world, supervisord):
    keys = "socket=unix://%(here)s/f.sock", "autostart=false"
    supervisord.start(program("a", "", *keys).replace("program", "fcgi-program") + program("b"))
    world.wait_journal("b start")
    assert not os.path.exists("f.sock")
    assert supervisord.call("startProcess", "a") is True
    assert os.path.exists("f.sock")


def test_debug_shows_output_that_has_no_log_and_syslog_need_not_listen(world, supervisord):
    keys = "stdout_logfile=NONE", "stdout_syslog=true", "serverurl=http://elsewhere"
    supervisord.start(program("a", "say:hello warn:oops", "stderr_logfile=NONE", *keys), "-e", "debug", server="")
    supervisord.process.wait_output("DEBG 'a' stdout output:\nhello\n")
    supervisord.process.wait_output("DEBG 'a' stderr output:\noops\n")
    environment = Path(f"/proc/{world.wait_journal('a start').pid}/environ").read_text()
    assert "SUPERVISOR_SERVER_URL=http://elsewhere" in environment.split("\0")


@pytest.mark.parametrize("arguments, kept", [([], False), (["-k"], True)])
def test_auto_logs_are_private_and_those_of_earlier_runs_go(world, supervisord, arguments, kept):
    old, others = (world.write(f"x-stdout---{name}-abc.log.1", "") for name in ("supervisor", "other"))
    supervisord.start(program("a", "say:hello"), *arguments)
    log = Path(supervisord.info("a")["stdout_logfile"])
    assert re.fullmatch(rf"{world.dir}/a-stdout---supervisor-\w{{8}}\.log", str(log))
    wait_until(lambda: log.read_text() == "hello\n")
    assert (log.stat().st_mode & 0o777, old.exists(), others.exists()) == (0o600, kept, True)


def test_it_becomes_the_user_and_serves_a_port_with_a_password(world, supervisord):
    world.need_root()
    port = free_port()
    server = f"{SERVER}[inet_http_server]\nport=127.0.0.1:{port}\nusername=u\npassword=p\n"
    supervisord.start(program("a"), "-u", world.plain.pw_name, server=server)
    assert os.stat(f"/proc/{world.wait_journal('a start').pid}").st_uid == world.plain.pw_uid
    assert os.stat("supervisord.log").st_uid == os.stat("http.sock").st_uid == world.plain.pw_uid
    assert Endpoint(("127.0.0.1", port)).request("/RPC2", b"").status == 401


def test_a_start_after_a_crash_stops_what_was_left(world, supervisord):
    supervisord.start(program("a"))
    first = world.wait_journal("a start").pid
    supervisord.process.kill()
    os.unlink("supervisord.pid")
    supervisord.start(program("a"))
    assert world.wait_journal("a start", 2).pid == supervisord.wait_state("a", "RUNNING")["pid"]
    assert not alive(first)


def test_recover_stops_what_a_crash_left_in_reverse_and_starts_nothing(world, supervisord):
    supervisord.start(program("a") + program("b", "on-stop sleep:50"))
    world.wait_journal("a start"), world.wait_journal("b start")
    supervisord.run("--recover", status=1)
    assert world.journal("TERM") == []
    supervisord.process.kill()
    supervisord.process.wait()
    world.clear_journal()
    supervisord.run("--recover")
    assert world.journal() == ["b TERM", "b exit", "a TERM", "a exit"]
    assert supervisord.run("--recover").stderr == ""
