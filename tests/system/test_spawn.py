"""What a new process is given, and what happens when it cannot be run."""

import fcntl
import os
import resource
import signal
from pathlib import Path

import pytest
from harness import children, wait_until


def status_of(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return {name: value.split() for name, value in (line.split(":", 1) for line in lines)}


def environment_of(pid):
    variables = Path(f"/proc/{pid}/environ").read_text().split("\0")[:-1]
    names = [variable.split("=")[0] for variable in variables]
    assert len(names) == len(set(names))
    return dict(variable.split("=", 1) for variable in variables)


def sleeper(daemon):
    """The pid of the service "a", once its sleep has closed what it opens to start."""
    pid = daemon.pid_of("a")
    wait_until(lambda: status_of(pid)["State"][0] == "S")
    return pid


def failure_of(world, settings, **options):
    daemon = world.start(f"[service:a]\n{settings}", wait=False, **options)
    assert daemon.wait() == 1
    assert world.journal() == []
    return daemon.stderr


@pytest.mark.parametrize("wrapper", [(), ("refuse", "clone3,close_range")], ids=["new", "old"])
def test_a_child_starts_clean(world, backend, wrapper):
    def spoil():
        signal.signal(signal.SIGUSR2, signal.SIG_IGN)
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
        resource.setrlimit(resource.RLIMIT_NOFILE, (200, 900))

    with open(world.write("inherited", "")) as inherited:
        daemon = world.start(
            "[service:a]\ncommand = sleep 300",
            wrapper=wrapper,
            preexec_fn=spoil,
            pass_fds=[inherited.fileno()],
            env={"LISTEN_FDNAMES": "ours", "WATCHDOG_PID": 1, "SCOPED_INSTANCE": 7, "KEPT": "yes"},
        )
    pid = sleeper(daemon)
    assert sorted(os.listdir(f"/proc/{pid}/fd")) == ["0", "1", "2"]
    assert os.readlink(f"/proc/{pid}/fd/0") == "/dev/null"
    assert int(status_of(pid)["SigBlk"][0], 16) == int(status_of(pid)["SigIgn"][0], 16) == 0
    assert os.getsid(pid) == pid
    assert resource.prlimit(pid, resource.RLIMIT_NOFILE) == (200, 900)
    assert resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE) == (900, 900)
    assert environment_of(pid)["KEPT"] == "yes"
    assert not {"LISTEN_FDNAMES", "WATCHDOG_PID", "SCOPED_INSTANCE"} & set(environment_of(pid))


def test_settings_reach_the_child(world):
    (world.dir / "home").mkdir()
    daemon = world.start(
        """
        [service:a]
        command = sleep 300
        directory = home
        umask = 027
        nice = 19
        rlimit = nofile=77
        env = LANG=C
        """
    )
    pid = sleeper(daemon)
    assert os.readlink(f"/proc/{pid}/cwd") == str(world.dir / "home")
    assert status_of(pid)["Umask"] == ["0027"]
    assert os.getpriority(os.PRIO_PROCESS, pid) == 19
    assert resource.prlimit(pid, resource.RLIMIT_NOFILE)[0] == 77
    assert environment_of(pid)["LANG"] == "C"


def test_the_program_is_sought_in_the_childs_own_path(world):
    world.write("first/tool", "not to be run")
    world.write("second/tool", f"#!/bin/sh\nexec {world.programs}/actor second\n", mode=0o755)
    world.start(f"[service:a]\ncommand = tool\nenv = PATH={world.dir}/first:{world.dir}/second")
    world.wait_journal("second start")


@pytest.mark.parametrize(
    "program, status, reason",
    [
        ("no-such-program", 127, "not found in PATH"),
        ("./missing", 127, "No such file or directory"),
        ("./plain-file", 126, "Permission denied"),
        ("./no-first-line", 126, "a script needs a #! line"),
        ("./no-interpreter", 127, "the interpreter that it names is missing"),
    ],
)
def test_a_program_that_cannot_be_run(world, program, status, reason):
    world.write("plain-file", "")
    world.write("no-first-line", "echo hello\n", mode=0o755)
    world.write("no-interpreter", "#!/no/such/shell\n", mode=0o755)
    stderr = world.run("scoped", "--", program, status=status).stderr
    assert f"cannot run {program}" in stderr and reason in stderr


def test_a_missing_directory_is_named(world):
    (world.dir / "d").mkdir()
    daemon = world.start("[service:a]\ncommand = actor a\ndirectory = d\nautostart = no")
    (world.dir / "d").rmdir()
    refusal = daemon.ctl("start", "a", status=1)
    assert f"in directory {world.dir}/d: No such file" in refusal.stdout + refusal.stderr


def test_a_user_keeps_nothing_of_root(world, backend):
    keep_all = ("setpriv", "--groups=4,5", "--inh-caps=+kill", "--ambient-caps=+kill",
                "--securebits=+no_setuid_fixup")
    plain = world.plain
    config = f"[service:a]\ncommand = sleep 300\nuser = {plain.pw_name}"
    pid = sleeper(world.start(config, user="root", wrapper=keep_all))
    status = status_of(pid)
    assert status["Uid"] == [str(plain.pw_uid)] * 4
    assert status["Gid"] == [str(plain.pw_gid)] * 4
    assert set(map(int, status["Groups"])) == set(os.getgrouplist(plain.pw_name, plain.pw_gid))
    assert [int(status[f"Cap{kind}"][0], 16) for kind in ("Inh", "Prm", "Eff", "Amb")] == [0] * 4
    assert sorted(os.listdir(f"/proc/{pid}/fd")) == ["0", "1", "2"]
    names = [environment_of(pid)[name] for name in ("HOME", "USER", "LOGNAME")]
    assert names == [plain.pw_dir, plain.pw_name, plain.pw_name]


@pytest.mark.parametrize(
    "settings, uid, gid",
    [("user = 4711", 4711, 4711), ("user = 4711\ngroup = 12", 4711, 12), ("group = 12", 0, 12)],
)
def test_ids_without_names(world, settings, uid, gid):
    config = f"[service:a]\ncommand = sleep 300\n{settings}"
    status = status_of(sleeper(world.start(config, user="root", extra_groups=[4])))
    assert (status["Uid"], status["Gid"]) == ([str(uid)] * 4, [str(gid)] * 4)
    assert status["Groups"] == []


@pytest.mark.parametrize("call", ["setgroups", "setresgid", "setresuid", "capset"])
def test_nothing_runs_if_a_step_of_the_drop_fails(world, call):
    settings = f"command = actor a\nuser = {world.plain.pw_name}"
    stderr = failure_of(world, settings, user="root", wrapper=("refuse", call))
    assert "Operation not permitted" in stderr


def test_a_plain_user_may_name_itself_and_no_other(world):
    assert "as user root" in failure_of(world, "command = actor a\nuser = root", user="plain")
    world.start(f"[service:a]\ncommand = actor a\nuser = {world.plain.pw_name}", user="plain")
    world.wait_journal("a start")


def test_children_that_are_stuck_before_their_exec_hold_nothing_up(world, backend):
    """Opening a file waits for whoever has a lease on it."""
    program = world.write("leased", "#!/bin/sh\nexec actor stuck\n", mode=0o755)
    signal.signal(signal.SIGIO, signal.SIG_IGN)
    with open(program) as lease:
        fcntl.fcntl(lease, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        daemon = world.start(
            """
            [scoped]
            order = parallel
            grace = 50ms
            [service:stuck]
            command = ./leased
            instances = 4
            [service:free]
            command = actor free
            autostart = no
            """,
            wait=False,
        )
        wait_until(lambda: len(children(daemon.pid)) == 4)
        daemon.ctl("start", "free")
        world.wait_journal("free start")
        assert daemon.stop() in (0, 1)
    assert world.who("start") == ["free"]
