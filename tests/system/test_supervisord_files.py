"""scoped reads a supervisord file as the installed supervisord does, and converts it faithfully."""

import json
import os
import pwd
import random
import re
import shlex
import textwrap
from unittest import mock

import pytest

options = pytest.importorskip("supervisor.options")
datatypes = pytest.importorskip("supervisor.datatypes")

ENV = {"WORDS": "one 'two three'", "COUNT": "2", "ODD": "$HOME %(x)s é", "EMPTY": ""}
RESTART = {
    datatypes.RestartUnconditionally: "always",
    datatypes.RestartWhenExitUnexpected: "on-failure",
    False: "never",
}
COMPARED = "argv directory user env autostart restart stop_signal grace_ms".split()


def reference(world, path):
    """What supervisord would run, in start order; None if it refuses the file."""
    with mock.patch.dict(os.environ, world.env | ENV, clear=True):
        server = options.ServerOptions()
    server.here = str(path.parent)
    try:
        groups = server.read_config(str(path)).process_group_configs
    except ValueError:
        return None
    return [
        (each.name if [group.name] == names else f"{group.name}/{each.name}", describe(each))
        for group in groups
        for names in [[each.name for each in group.process_configs]]
        for each in sorted(group.process_configs, key=lambda each: each.priority)
    ]


def describe(process):
    try:
        argv = shlex.split(process.command)
    except ValueError:
        argv = []
    return {
        "argv": argv if argv and argv[0] else ["false"],
        "directory": process.directory,
        "user": None if process.uid is None else pwd.getpwuid(process.uid).pw_name,
        "env": process.environment,
        "autostart": process.autostart,
        "restart": RESTART[process.autorestart],
        "stop_signal": int(process.stopsignal),
        "grace_ms": process.stopwaitsecs * 1000,
    }


def scoped(world, flag, path, status=0):
    return world.run("scoped", flag, "-c", path, env=ENV, status=status)


def services(dump):
    members = json.loads(dump.stdout)["members"]
    return [
        (member["path"], {key: member[key] for key in COMPARED})
        for member in members
        if member["kind"] == "service"
    ]


def without_origins(dump):
    members = json.loads(dump.stdout)["members"]
    return [{key: each[key] for key in each.keys() - {"file", "line"}} for each in members]


def assert_converts(world, path):
    native = world.write("elsewhere/native.ini", scoped(world, "--convert", path).stdout.encode())
    again = world.run("scoped", "--dump", "-c", native)
    assert again.stderr == ""
    assert without_origins(again) == without_origins(scoped(world, "--dump", path))


def write(world, text):
    text = textwrap.dedent(text)
    header = "" if "[supervisord]" in text else "\n[supervisord]\nnodaemon=true\n"
    return world.write("supervisord.conf", (text + header).encode())


FILES = {
    "habits": """
        [program:a] ; a comment
          Command: run --x=1;2 a#b  # a comment
          AUTOSTART : No
          command = run again
              # inside a value
              --long ; a comment

              --after-a-blank
        [program:b] junk
        command=sh -c "x;y ;z #w"
        [program:a]
        stopsignal=int\r
        stopwaitsecs=1_0\r
        [program:c]
        command=run\u00a0x\u00a0; a comment after a no-break space
        """,
    "defaults": """
        [supervisord]
        directory=/
        [DEFAULT]
        autorestart=true
        directory=/srv/%(program_name)s/
        [program:a]
        command=a
        [program:b]
        command=b
        autorestart=Unexpected
        directory=./b/../c
        user=nobody
        [program:c]
        command=c
        autorestart=0
        directory=/srv/./c
        stopsignal=9
        stopwaitsecs=0
        exitcodes=
        """,
    "commands": r"""
        [program:a]
        command=a "b \"c\" \$d \\" 'e\f' g\ h "" $HOME ${X} | && > ~ * i"j"'k' 100%%
        [program:b]
        command=%(ENV_WORDS)s "%(ENV_ODD)s" %(ENV_EMPTY)s %(here)s %(host_node_name)s “curly”
        [program:c]
        command=sh -c 'one
            two'
        [program:d]
        command=unclosed "quote
        [program:e]
        command=
        """,
    "environments": r"""
        [supervisord]
        nodaemon=true
        environment=SHARED="from the top",BOTH=top,PERCENT="%%%%",WAIT=7,PATH="/x:%(ENV_PATH)s"
        [program:a]
        command=a %(ENV_SHARED)s %(ENV_BOTH)s %(ENV_PATH)s
        environment=BOTH='own', DISPLAY=:1,
            BACK="a\b",QUOTE='say "x" now',COMMA="a,b",NONE="",ODD="%(ENV_ODD)s",
            a.b-c=1,TWICE=1,TWICE=2,SPACE=" x ",LINES="a
            b",LAST=/a/b,
        [program:b]
        command=b
        environment=A=1;B=2,WAIT=8
        stopwaitsecs=%(ENV_WAIT)s
        directory=/%(ENV_WAIT)s
        """,
    "pools": """
        [program:w]
        command=w %(process_num)d/%(numprocs)s %(process_num)-+4x| %(group_name)6.1s %(here)r
        process_name=%(program_name)s_%(process_num)03d
        numprocs=%(ENV_COUNT)s
        numprocs_start=9
        environment=N="%(process_num)s"
        directory=/w/%(ENV_N)s
        [program:renamed]
        command=r
        process_name=other
        [program:nobody]
        command=n
        numprocs=0
        """,
    "groups": """
        [program:z]
        command=z
        priority=-5
        [group:one]
        programs=c, b,a
        priority=20
        [group:two]
        programs=a
        priority=10
        [group:empty]
        [program:a]
        command=a %(group_name)s
        priority=1
        [program:b]
        command=b
        [program:c]
        command=c
        [program:Y]
        command=y
        [program:x]
        command=x
        [eventlistener:l]
        command=l
        events=tick_5, PROCESS_STATE
        [fcgi-program:f]
        command=f
        socket=unix:///tmp/%(program_name)s.sock
        socket_mode=0660
        [fcgi-program:g]
        command=g
        socket=tcp://localhost:9000
        """,
    "names": """
        [program: padded ]
        command=a
        [program:é@host.example+1]
        command=b
        [program:a,b=c(d)[e]$f'g"h#i;j*]
        command=c
        [program:-dash]
        command=d
        [program:.hidden]
        command=e
        """,
    "logs": """
        [program:a]
        command=a
        stdout_logfile=%(here)s/a $b.log
        stdout_logfile_maxbytes=1kb
        stdout_logfile_backups=0
        stderr_logfile=syslog
        stdout_events_enabled=true
        [program:b]
        command=b
        stdout_logfile=NONE
        stderr_logfile=console
        umask=0o27
        startsecs=99999999999999999999
        startretries=99999999999999999999
        """,
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_read_as_supervisord_reads_it(world, name):
    path = write(world, FILES[name])
    assert services(scoped(world, "--dump", path)) == reference(world, path)
    assert_converts(world, path)


def test_included_files_merge_and_know_where_they_are(world):
    world.write("conf.d/2.conf", "[program:a]\nautostart=no\n[program:b]\ncommand=%(here)s/2\n")
    world.write("conf.d/1.conf", "[program:b]\ncommand=1\n[include]\nfiles=../nested.ini\n")
    world.write("conf.d/.hidden.conf", "[program:hidden]\ncommand=x\n")
    world.write("conf.d/folder.conf/x", "")
    (world.dir / "conf.d/gone.conf").symlink_to("nowhere")
    world.write("nested.ini", "[program:nested]\ncommand=x\n")
    path = write(world, "[program:a]\ncommand=%(here)s/a\n[include]\nfiles=conf.d/*.conf\n none")
    dump = scoped(world, "--dump", path)
    assert services(dump) == reference(world, path)
    for warning in "1.conf:4: warning: files is ignored", "gone.conf is skipped", "matches none":
        assert warning in dump.stderr
    assert_converts(world, path)


def random_program(chance, number):
    def text(*pieces):
        return "".join(chance.choices(pieces, k=chance.randint(1, 7)))

    odd = "\\", '"', "'", " ", ";", "#", "$x", "%%", "é", "\t", "\n ", "=", ",", "a", "b"
    values = "a", "/b:1", '"c d"', "'e,f'", '""', '"\\"', "'\"'", "g'h", '"$i"'
    pairs = (f"{name}={chance.choice(values)}" for name in chance.sample("ABC", 2))
    environment = text(*odd) if chance.random() < 0.1 else chance.choice(",, ;").join(pairs)
    return f"[program:p{number}]\ncommand=x{text(*odd)}{text(*odd)}\nenvironment={environment}\n"


def test_random_quoting_is_read_as_supervisord_reads_it(world):
    chance, accepted, refused = random.Random(7), [], []
    for number in range(400):
        program = random_program(chance, number)
        read = reference(world, write(world, program))
        if read is None:
            refused.append(program)
        elif all(name.isascii() and name.isalnum() for name in read[0][1]["env"]):
            accepted.append(program)  # a variable with a name like ";" is left out, with a warning
    assert len(accepted) > 200 and len(refused) > 20

    path = write(world, "".join(accepted))
    assert services(scoped(world, "--dump", path)) == reference(world, path)
    assert_converts(world, path)
    errors = scoped(world, "--dump", write(world, "".join(refused)), status=2).stderr
    assert len(re.findall(r":\d+: environment: ", errors)) == len(refused)


@pytest.mark.parametrize(
    "lines, message",
    [
        ("command=date +%Y", r':3: command: "%Y" is no expansion.*write %%'),
        ("command=%(ENV_UNSET)s", r":3: .*\$UNSET, which is not set"),
        ("command=%(program)s", r":3: .*no %\(program\)s.*program_name"),
        ("numprocs=2", r":3: .*process_name must contain"),
        ("autorestart=sometimes", r":3: .*true, false or unexpected"),
        ("startsecs=1.5", r":3: .*whole number"),
        ("stopsignal=STOPP", r":3: .*not a signal"),
        ("exitcodes=0 2", r":3: .*with commas"),
        ("stdout_logfile_maxbytes=1M", r":3: .*a size like"),
        ("environment=A=b@c", r":3: environment: .*needs quotes"),
        ("process_name=a b", r":3: .*has a space"),
        ("just words", r":3: expected \[section] or key=value"),
        ("[program:b]", r":3: \[program:b] has no command"),
        ("[group:g]\nprograms=a,x", r":4: .*no \[program:x]"),
        ("[eventlistener:l]\ncommand=l\nevents=TIKC", r":5: .*TIKC.*TICK"),
        ("[fcgi-program:f]\ncommand=f\nsocket=9000", r":5: .*tcp://HOST:PORT"),
    ],
)
def test_what_supervisord_refuses_is_refused_with_its_line(world, lines, message):
    path = write(world, f"[program:a]\ncommand=a\n{lines}\n")
    assert reference(world, path) is None
    assert re.search(message, scoped(world, "--dump", path, status=2).stderr)


def test_what_has_no_effect_gets_one_warning_and_a_comment(world):
    path = world.write("supervisord.conf", """
        [supervisord]
        nodaemon=false
        logfile=/var/log/supervisord.log
        [inet_http_server]
        port=9001
        password=secret
        [rpcinterface:supervisor]
        [program:w]
        command=date +%s
        numprocs=3
        process_name=%(process_num)s
        autorestar=true
        [Program:b]
        [eventlistener:l]
        command=l
        events=PROCESS_LOG
        result_handler=plugin:handler
        """)
    warnings = scoped(world, "--dump", path).stderr.splitlines()
    lines = [int(re.search(r":(\d+): warning: ", warning)[1]) for warning in warnings]
    assert lines == [2, 3, 4, 7, 9, 12, 13, 17]
    assert "did you mean autorestart?" in warnings[5]
    converted = scoped(world, "--convert", path).stdout
    comments = " ".join(re.findall(r"^; +(.*)", converted, re.MULTILINE))
    for warning in warnings:
        assert warning.partition(": warning: ")[2] in comments


def test_a_native_file_includes_a_fragment_without_taking_its_defaults(world):
    world.write("old.conf", "[program:old]\ncommand=old\n")
    path = world.write("new.ini", """
        [scoped]
        include = old.conf
        restart = always
        [service:new]
        command = new
        """)
    dump = dict(services(scoped(world, "--dump", path)))
    settings = {name: (it["grace_ms"], it["restart"], it["directory"]) for name, it in dump.items()}
    assert settings == {"new": (5000, "always", str(world.dir)), "old": (10000, "on-failure", None)}


@pytest.mark.parametrize("count, word", [(10**12, "x"), (90000, "x" * 100000)], ids=["many", "big"])
def test_a_pool_past_the_limits_is_refused(world, count, word):
    text = f"[program:a]\ncommand={word}\nprocess_name=%(process_num)s\nnumprocs={count}\n"
    assert "more than" in scoped(world, "--dump", write(world, text), status=2).stderr
