"""One file runs under scoped and under the installed supervisord, and both must do the same."""

import os
import re
import resource
import shutil
import signal
import socket
from pathlib import Path
from urllib.request import urlopen

import pytest

from harness import alive, free_port, wait_until

HEADER = """
        [supervisord]
        nodaemon=true
        silent=true
        pidfile=%(here)s/daemon.pid
"""

# Appends each event to the file that it is given. If a file "reject" exists, it rejects one.
RECORDER = r"""
    echo READY
    while read -r header; do
        name=${header#*eventname:}
        payload=$(head -c "${header##*len:}" | tr '\n' '~')
        echo "${name%% *} $payload" >> "$1"
        if rm reject 2> /dev/null; then printf 'RESULT 4\nFAIL'; else printf 'RESULT 2\nOK'; fi
        echo READY
    done
"""


def recorder(events, name="recorder"):
    return f"""
        [eventlistener:{name}]
        command=sh recorder.sh events
        events={events}
        startsecs=0
        buffer_size=100
    """


def start(world, program, text, **options):
    world.write("recorder.sh", RECORDER)
    path = world.write("supervisord.conf", HEADER + text)
    if program == "scoped":
        return world.start(path, "-n", **options)
    if not shutil.which(program):
        pytest.skip("needs supervisord")
    return world.spawn(program, "-n", "-c", path, env={"TMPDIR": world.dir}, **options)


@pytest.fixture(params=["scoped", "supervisord"])
def run(request, world):
    return lambda text, **options: start(world, request.param, text, **options)


def events(world, name=None):
    lines = re.sub(r"pid:[1-9]\d*", "pid:N", world.read("events")).splitlines()
    names = f"processname:{name} groupname:{name} "
    return [line.replace(names, "") for line in lines if not name or names in line]


def fetch(port):
    try:
        with urlopen(f"http://127.0.0.1:{port}/") as answer:
            return answer.read().decode()
    except OSError:
        return None


@pytest.mark.parametrize("processes", ["", "numprocs=2\n        process_name=%(process_num)s"])
def test_priority_gives_the_place_of_a_program_that_is_started_by_hand(world, processes):
    daemon = start(
        world,
        "scoped",
        f"""
        [program:app]
        command=actor app ready
        priority=20
        startsecs=0
        [program:cache]
        command=actor cache ready
        priority=10
        startsecs=0
        autostart=false
        {processes}
        """,
    )
    caches = ["cache/0", "cache/1"] if processes else ["cache"]
    daemon.ctl("start", *caches)
    world.wait_journal("app ready")
    world.wait_journal("cache ready", len(caches))
    assert daemon.stop() == 0
    assert world.who("TERM") == ["app"] + ["cache"] * len(caches)


def test_nginx_and_a_pool_start_by_priority_and_stop_in_reverse(world, run):
    port = free_port()
    temporary = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    world.write("nginx.conf", f"""
        pid nginx.pid;
        events {{}}
        http {{
            access_log off;
            {" ".join(f"{kind}_temp_path {kind};" for kind in temporary)}
            server {{ listen 127.0.0.1:{port}; return 200 hello; }}
        }}
        """)
    daemon = run(recorder("PROCESS_STATE_STARTING") + """
        [program:nginx]
        command=nginx -p %(here)s -e stderr -c nginx.conf -g 'daemon off;'
        stopsignal=QUIT
        [program:worker]
        command=actor worker%(process_num)s
        process_name=%(program_name)s_%(process_num)02d
        numprocs=2
        priority=20
        startsecs=600
        stopsignal=INT
        [program:db]
        command=actor db
        priority=10
        """)
    assert wait_until(lambda: fetch(port)) == "hello"
    wait_until(lambda: len(world.who("start")) == 3 and len(events(world)) == 5)
    started = [re.search(r"processname:(\S+)", line)[1] for line in events(world)]
    assert [name.split("_")[0] for name in started] == "recorder db worker worker nginx".split()

    nginx = int(wait_until(lambda: world.read("nginx.pid")))
    assert daemon.stop() == 0
    assert not alive(nginx)
    stops = world.journal("INT", "TERM", "exit")
    assert sorted(stops[:4]) == ["worker0 INT", "worker0 exit", "worker1 INT", "worker1 exit"]
    assert stops[4:] == ["db TERM", "db exit"]


def test_a_listener_stops_the_daemon_when_a_program_is_fatal(world, run):
    daemon = run("""
        [eventlistener:exit]
        command=sh -c 'echo READY; read line < /dev/stdin
            [ $(cat daemon.pid) = $PPID ] && kill -QUIT $PPID'
        events=PROCESS_STATE_FATAL
        startsecs=0
        [program:broken]
        command=actor broken wait:break exit:1
        startsecs=600
        startretries=0
        [program:healthy]
        command=actor healthy
        """)
    world.wait_journal("healthy start")
    world.open_gate("break")
    assert daemon.wait() == 0
    assert world.journal("healthy") == ["healthy start", "healthy TERM", "healthy exit"]
    assert not (world.dir / "daemon.pid").exists()


def test_listeners_hear_the_same_states(world, run):
    daemon = run(recorder("PROCESS_STATE") + """
        [program:early]
        command=true
        startsecs=600
        startretries=1
        [program:missing]
        command=/no/such/program
        startretries=0
        [program:once]
        command=actor once wait:go exit:3
        exitcodes=0,3
        [program:crash]
        command=actor crash wait:go exit:4
        autorestart=false
        """)
    wait_until(lambda: len(events(world, "once")) == len(events(world, "crash")) == 2)
    world.open_gate("go")
    wait_until(lambda: len(events(world)) == 2 + 5 + 3 + 3 + 3)
    assert daemon.stop() == 0

    def states(name):
        return [line.removeprefix("PROCESS_STATE_") for line in events(world, name)]

    first = "STARTING from_state:STOPPED tries:0"
    backoff = "BACKOFF from_state:STARTING tries:"
    assert states("early") == [
        first, backoff + "1", "STARTING from_state:BACKOFF tries:1", backoff + "2",
        "FATAL from_state:BACKOFF",
    ]
    assert states("missing") == [first, backoff + "1", "FATAL from_state:BACKOFF"]
    running = [first, "RUNNING from_state:STARTING pid:N"]
    assert states("once") == [*running, "EXITED from_state:RUNNING expected:1 pid:N"]
    assert states("crash") == [*running, "EXITED from_state:RUNNING expected:0 pid:N"]


def test_output_reaches_dev_stdout_and_a_listener_that_first_rejects_it(world, run):
    world.write("reject", "")
    daemon = run(recorder("PROCESS_LOG") + """
        [program:a]
        command=actor a warn:raw say:hello
        stdout_logfile=NONE
        stdout_events_enabled=true
        stderr_logfile=/dev/stdout
        stderr_logfile_maxbytes=0
        """)
    wait_until(lambda: len(events(world)) == 2)
    assert daemon.stop() == 0
    assert events(world, "a") == ["PROCESS_LOG_STDOUT pid:N channel:stdout~hello~"] * 2
    assert daemon.stdout == "raw\n"


def test_a_program_gets_the_same_surroundings(world, run):
    user = world.plain.pw_name
    (world.dir / "cwd").mkdir()
    (world.dir / "cwd").chmod(0o777)
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    daemon = run(f"""
        minfds=1500
        environment=SHARED="top"
        [group:g]
        programs=a
        [program:a]
        command=sh -c 'id -un; pwd; umask; ulimit -n; echo $HOME $SHARED $OWN $SUPERVISOR_ENABLED
            timeout 0.1 cat; echo stdin $?
            echo $SUPERVISOR_GROUP_NAME:$SUPERVISOR_PROCESS_NAME >&2; exec actor a'
        environment=OWN="$1"
        user={user}
        umask=027
        redirect_stderr=true
        stdout_logfile=a.log
        """, cwd=world.dir / "cwd",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (1024, hard)))
    world.wait_journal("a start")
    wait_until(lambda: "g:a" in world.read("cwd/a.log"))
    (world.dir / "cwd/a.log").rename("old.log")
    daemon.signal(signal.SIGUSR2)
    wait_until((world.dir / "cwd/a.log").exists)
    assert daemon.stop() == 0
    assert world.read("old.log").splitlines() == [
        user, f"{world.dir}/cwd", "0027", "1500", f"{world.dir} top $1 1", "stdin 124", "g:a",
    ]


def test_the_daemon_becomes_its_user(world, run):
    world.need_root()
    daemon = run("""
        user=nobody
        [program:a]
        command=actor a
        """)
    for pid in world.wait_journal("a start").pid, daemon.pid:
        uids = re.search(r"^Uid:(.*)", Path(f"/proc/{pid}/status").read_text(), re.MULTILINE)[1]
        assert uids.split() == [str(world.plain.pw_uid)] * 4
    assert daemon.stop() == 0


def test_a_fastcgi_pool_shares_a_socket_on_stdin(world, run):
    world.may_leave_sockets = True  # supervisord does
    world.write("serve.py", """
        import os, socket
        client, _ = socket.socket(fileno=0).accept()
        client.sendall(os.environ["SUPERVISOR_PROCESS_NAME"].encode())
        os.execvp("sleep", ["sleep", "60"])
        """)
    daemon = run("""
        [fcgi-program:app]
        command=python3 -S serve.py
        socket=unix://%(here)s/%(program_name)s.sock
        socket_mode=0640
        process_name=n%(process_num)s
        numprocs=2
        """)

    def ask():
        with socket.socket(socket.AF_UNIX) as client:
            return client.connect_ex(str(world.dir / "app.sock")) == 0 and client.recv(10)

    assert {wait_until(ask), wait_until(ask)} == {b"n0", b"n1"}
    assert (world.dir / "app.sock").stat().st_mode & 0o777 == 0o640
    assert daemon.stop() == 0


# The rest is about scoped alone.


def test_the_daemon_stays_when_every_program_has_failed(world):
    daemon = start(world, "scoped", """
        pidfile=/proc/none/daemon.pid
        [group:g]
        programs=a
        [program:a]
        command=false
        startretries=0
        """)
    daemon.wait_state("g/a", "failed")
    assert (daemon.state("/"), daemon.state("g")) == ("active", "active")


def test_each_retry_of_a_start_waits_longer(world):
    daemon = world.start("""
        [service:a]
        command = actor a exit:1
        role = optional
        ready = delay:1h
        start_retries = 3
        retry_delay = 50ms
        restart_delay = 1h
        """)
    daemon.wait_state("a", "failed")
    starts = [record.time for record in world.records() if record.event == "start"]
    waits = [later - earlier for earlier, later in zip(starts, starts[1:])]
    assert all(wait >= least for wait, least in zip(waits, (0.05, 0.1, 0.15), strict=True))


def test_a_listener_hears_the_last_program_stop(world):
    daemon = start(world, "scoped", recorder("PROCESS_STATE_STOPPED,SUPERVISOR_STATE_CHANGE") + """
        [program:a]
        command=actor a
        """)
    wait_until(lambda: events(world))
    assert daemon.stop() == 0
    assert [line.split()[0] for line in events(world)] == [
        "SUPERVISOR_STATE_CHANGE_RUNNING",
        "SUPERVISOR_STATE_CHANGE_STOPPING",
        "PROCESS_STATE_STOPPED",
    ]


def test_a_listener_outlasts_an_upgrade_and_hears_of_a_reload(world):
    text = recorder("PROCESS_GROUP,PROCESS_STATE_EXITED") + """
        [program:a]
        command=actor a
        startsecs=0
        autorestart=false
        """
    daemon = start(world, "scoped", text)
    wait_until(lambda: len(events(world)) == 2)
    listener = daemon.pid_of("recorder")
    daemon.ctl("upgrade")
    daemon.ctl("exec", "/", "--", "true")
    os.kill(daemon.pid_of("a"), signal.SIGKILL)
    daemon.wait_state("a", "failed")
    world.write("supervisord.conf", HEADER + text.replace("program:a", "program:b"))
    daemon.ctl("reload")

    wait_until(lambda: len(events(world)) == 5)
    assert daemon.pid_of("recorder") == listener
    assert events(world, "a") == ["PROCESS_STATE_EXITED from_state:RUNNING expected:0 pid:N"]
    assert sorted(events(world)[3:]) == [
        "PROCESS_GROUP_ADDED groupname:b~",
        "PROCESS_GROUP_REMOVED groupname:a~",
    ]


def test_a_pool_of_listeners_passes_on_what_one_of_them_drops(world):
    world.write("listen.sh", """
        [ "$1" = 1 ] && { until [ -e dropped ]; do sleep 0.01; done; exec sh recorder.sh events; }
        echo READY; read -r header; echo "$header" > dropped
        """)
    daemon = start(world, "scoped", """
        [eventlistener:pool]
        command=sh listen.sh %(process_num)s
        process_name=%(process_num)s
        numprocs=2
        events=PROCESS_GROUP_ADDED
        startsecs=0
        """)
    wait_until(lambda: events(world))
    assert daemon.stop() == 0
    assert events(world) == ["PROCESS_GROUP_ADDED groupname:pool~"]
    assert world.read("dropped") == (
        "ver:3.0 server:supervisor serial:0 pool:pool poolserial:0 "
        "eventname:PROCESS_GROUP_ADDED len:15\n"
    )


def test_bad_listeners_are_reported_and_hold_nothing_up(world):
    daemon = start(world, "scoped", """
        [eventlistener:chatty]
        command=actor chatty say:hello
        events=TICK_5
        [eventlistener:deaf]
        command=actor deaf say:READY
        events=PROCESS_LOG
        buffer_size=1
        startsecs=0
        [program:flood]
        command=sh -c 'seq 100000; exec actor flood'
        stdout_logfile=NONE
        stdout_events_enabled=true
        """)
    world.wait_journal("flood start")
    daemon.wait_output("gets no more events")
    daemon.wait_output("events are lost")
    assert daemon.stop() == 0
    assert daemon.stderr.count("events are lost") <= 2
