"""The daemon as a process: its signals, its exit status, and what its children inherit."""

import os
import resource
import signal
from pathlib import Path

import pytest

from harness import wait_until
from harness.sections import hook, job, root, service, services


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGQUIT])
def test_a_stop_signal_disposes_the_root(world, number):
    assert world.start(services("a", "b")).stop(number) == 0
    assert world.who("TERM") == ["b", "a"]


def test_a_further_sigterm_changes_nothing(world):
    daemon = world.start(service("a") + service("b", "ready on-stop wait:go", grace="1h"))
    daemon.signal(signal.SIGTERM)
    world.wait_journal("b TERM")
    daemon.signal(signal.SIGTERM)
    assert daemon.state("b") == "stopping"
    world.open_gate("go")
    assert daemon.wait() == 0
    assert world.journal("TERM", "exit") == ["b TERM", "b exit", "a TERM", "a exit"]


def test_a_further_sigint_kills_what_remains(world):
    stubborn = "ready on-stop hang"
    daemon = world.start(root(grace="1h") + service("a", stubborn) + service("b", stubborn))
    daemon.signal(signal.SIGINT)
    world.wait_journal("b TERM")
    assert daemon.stop(signal.SIGINT) == 0
    assert world.who("exit") == []


def test_a_signal_to_the_whole_process_group_reaches_only_the_daemon(world):
    daemon = world.start(services("a", "b"))
    os.killpg(daemon.pid, signal.SIGINT)
    assert daemon.wait() == 0
    assert world.journal("INT", "TERM") == ["b TERM", "a TERM"]


@pytest.mark.parametrize(
    "stop_on, ignored", [("INT", signal.SIGTERM), ("none", signal.SIGINT), ("USR2", signal.SIGQUIT)]
)
def test_a_signal_that_stop_on_leaves_out_is_ignored(world, stop_on, ignored):
    daemon = world.start(root(stop_on=stop_on) + service("a"))
    daemon.signal(ignored)
    daemon.ctl("restart", "a")
    assert daemon.state("/") == "active"
    if stop_on == "none":
        daemon.ctl("shutdown")
    else:
        daemon.signal(signal.Signals["SIG" + stop_on])
    assert daemon.wait() == 0


def test_a_stop_signal_that_the_parent_blocked_and_ignored_still_works(world):
    def hinder():
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM, signal.SIGCHLD])

    assert world.start(job("j") + service("a"), preexec_fn=hinder).stop() == 0
    assert world.journal("a")[-1] == "a exit"


def test_it_runs_on_when_no_member_does(world):
    daemon = world.start(job("j") + service("a"))
    daemon.ctl("stop", "a")
    assert [daemon.state(path) for path in ("/", "j", "a")] == ["active", "done", "stopped"]
    daemon.ctl("shutdown")
    assert daemon.wait() == 0


def test_it_says_what_starts_and_ends_on_stderr_and_keeps_stdout_for_the_services(world):
    daemon = world.start(service("app/web", "say:hello ready on-stop exit:7"))
    pid = daemon.pid_of("app/web")
    assert daemon.stop() == 0
    lines = [line for line in daemon.stderr.splitlines() if "app/web" in line]
    assert str(pid) in lines[0] and len(lines) >= 2
    assert [line.split()[-1] for line in daemon.stdout.splitlines()] == ["hello"]


def test_the_pid_file_lasts_as_long_as_the_daemon(world):
    daemon = world.start(root(pid_file="daemon.pid") + service("a"))
    assert world.read("daemon.pid") == f"{daemon.pid}\n"
    assert daemon.stop() == 0
    assert not Path("daemon.pid").exists()


def test_a_second_daemon_exits_1_and_touches_nothing_of_the_first(world):
    first = world.start(root(pid_file="daemon.pid") + service("a"))
    assert world.start(Path("scoped.ini"), wait=False).wait() == 1
    assert world.read("daemon.pid") == f"{first.pid}\n"
    assert first.state("a") == "running"
    assert world.journal() == ["a start", "a ready"]


def test_a_wrong_file_starts_nothing_and_exits_2(world):
    daemon = world.start(service("a") + service("b", restrat="always"), wait=False)
    assert daemon.wait() == 2
    assert "scoped.ini:7: " in daemon.stderr and "restart" in daemon.stderr
    assert world.journal() == []


def test_a_cleanup_that_fails_makes_the_exit_status_1(world):
    assert world.start(service("a", cleanup=hook("tidy", "exit:3"))).stop() == 1


@pytest.mark.parametrize(
    "command, status",
    [
        ("true", 0),
        ("sh -c 'exit 42'", 42),
        ("sh -c 'kill -USR1 $$'", 128 + signal.SIGUSR1),
        ("/etc/passwd", 126),
        ("no-such-program", 127),
    ],
)
@pytest.mark.parametrize("section", [job, service])
def test_the_exit_status_is_that_of_the_leader(world, section, command, status):
    leader = section("leader", command=command, role="leader", ready=None)
    assert world.start(service("db") + leader, wait=False).wait() == status
    assert world.journal() == ["db start", "db ready", "db TERM", "db exit"]


def test_a_child_starts_with_default_signals_and_only_its_standard_streams(world):
    def hinder():
        signal.signal(signal.SIGUSR2, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGWINCH])

    with open("/etc/passwd") as stray:
        daemon = world.start(
            service("a", command="sleep 60", ready=None),
            preexec_fn=hinder,
            pass_fds=[stray.fileno()],
            stdin=stray,
        )
    process = Path(f"/proc/{daemon.pid_of('a')}")
    status = dict(line.split(":") for line in (process / "status").read_text().splitlines())
    assert int(status["SigIgn"], 16) == int(status["SigBlk"], 16) == 0
    assert os.readlink(process / "fd/0") == "/dev/null"
    wait_until(lambda: sorted(os.listdir(process / "fd")) == ["0", "1", "2"], "the loader to end")


def test_a_child_gets_its_environment_directory_umask_priority_and_limits(world):
    world.write("sub/vars.env", "FROM_FILE=1\n")
    report = "pwd; umask; nice; ulimit -n; echo $A $B $FROM_FILE $SCOPED_PATH $SCOPED_SOCKET"
    world.start(
        root(env=["A=root", "B=root"], rlimit="nofile=123", umask="027")
        + job(
            "s/j",
            command=f"sh -c '({report}) > report'",
            env="B=own",
            env_file="sub/vars.env",
            directory="sub",
            nice=19,
        )
    )
    assert world.read("sub/report").splitlines() == [
        str(world.dir / "sub"),
        "0027",
        "19",
        "123",
        f"root own 1 s/j {world.socket}",
    ]


def test_a_child_gets_the_descriptor_limit_that_the_daemon_was_given(world):
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    world.start(
        job("j", command="sh -c 'ulimit -n > limit'"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (200, hard)),
    )
    assert world.read("limit") == "200\n"


def test_user_sets_the_groups_and_the_variables_too(world):
    world.need_root()
    plain = world.plain
    command = "sh -c 'echo $(id -u) $(id -G) $HOME $USER $LOGNAME > identity'"
    world.start(job("j", command=command, user=plain.pw_name), extra_groups=[0, 4])
    expected = [plain.pw_uid, plain.pw_gid, plain.pw_dir, plain.pw_name, plain.pw_name]
    assert world.read("identity").split() == list(map(str, expected))
