"""scoped as PID 1, and around one command."""

import os
import signal

import pytest
from harness import children, wait_until


def test_pid_1_reaps_orphans_of_anyone(world, backend, user):
    script = "for i in 1 2 3 4 5; do escape orphan -- actor orphan exit:0; done; exec actor a"
    daemon = world.start(f"[service:a]\ncommand = sh -c '{script}'", pid1=True)
    world.wait_journal("orphan exit", count=5), world.wait_journal("a start")
    wait_until(lambda: len(children(daemon.pid)) == 1)
    assert daemon.stop() == 0


def test_pid_1_gives_every_descendant_its_grace(world, backend, user):
    ghost = f"escape unmark clearenv orphan setsid -- {world.programs}/actor ghost on-stop sleep:50"
    script = f"{ghost} & exec actor command wait:go exit:3"
    daemon = world.start(None, "--", "sh", "-c", script, pid1=True, socket=None)
    world.wait_journal("ghost start")
    world.open_gate("go")
    assert daemon.wait() == 3
    assert world.who("exit") == ["command", "ghost"]


@pytest.mark.parametrize("hidden", ["/run /tmp", "/run /tmp /proc /dev /sys"])
def test_pid_1_on_a_bare_read_only_root(world, hidden):
    world.need_root(), world.need_namespaces()
    if "/proc" in hidden and b"__asan_init" in (world.programs / "scoped").read_bytes():
        pytest.skip("the sanitizers need /proc")
    world.write(
        "a.sh",
        """
        escape orphan -- actor child on-stop sleep:20
        escape orphan setsid -- actor daemon on-stop sleep:20
        exec actor a
        """,
    )
    world.write("scoped.ini", "[service:a]\ncommand = sh a.sh")
    script = f"""
        set -e
        mount --rbind {world.dir} /mnt && mount --rbind {world.programs} /srv && cd /mnt
        for path in {hidden}; do mount -n -t tmpfs -o ro none $path; done
        export PATH=/srv:$PATH ACTOR_DIR=/mnt
        exec chroot --userspec=4711:4711 --skip-chdir / scoped -c /mnt/scoped.ini
        """
    namespace = world.spawn("unshare", "--pid", "--fork", "--kill-child", "--mount-proc",
                            "sh", "-c", script)
    for name in "a", "child", "daemon":
        world.wait_journal(f"{name} start")
    os.kill(children(namespace.pid)[0], signal.SIGTERM)
    assert namespace.wait() == 0
    assert world.who("exit")[0] == "a"
    assert sorted(world.who("exit")) == ["a", "child", "daemon"]


@pytest.mark.parametrize("pid1", [False, True], ids=["child", "pid1"])
@pytest.mark.parametrize("script, status", [("exit 0", 0), ("exit 42", 42), ("kill -9 $$", 137)])
def test_the_status_is_the_commands(world, pid1, script, status):
    assert world.start(None, "--", "sh", "-c", script, pid1=pid1, socket=None).wait() == status


def test_the_command_has_the_streams(world):
    result = world.run("scoped", "--", "sh", "-c", "cat; echo to-stderr >&2", input="to-stdout")
    assert (result.stdout, result.stderr) == ("to-stdout", "to-stderr\n")


@pytest.mark.parametrize("pid1", [False, True], ids=["child", "pid1"])
def test_signals_reach_the_command_as_themselves(world, pid1):
    daemon = world.start(None, "--", "actor", "c", "on-stop", "exit:9", pid1=pid1, socket=None)
    world.wait_journal("c start")
    for name in "HUP", "USR1", "USR2", "WINCH", "INT":
        daemon.signal(signal.Signals[f"SIG{name}"])
        world.wait_journal(f"c {name}")
    assert daemon.wait() == 9


def test_a_tree_around_a_command_leaves_nothing(world, backend, user):
    script = "escape orphan setsid -- actor left open:up & exec actor suite wait:up exit:5"
    config = "[service:db]\ncommand = actor db ready\nready = notify"
    assert world.start(config, "--", "sh", "-c", script, socket=None).wait() == 5
    assert world.who("exit") == ["suite", "left", "db"]


def test_the_command_alone_gets_the_inherited_descriptors(world):
    world.write("s.ini", "[job:a]\ncommand = sh -c '! test -e /dev/fd/7'")
    script = "scoped -c s.ini -- cat <(echo x) /dev/fd/7 7< <(echo y)"
    assert world.run("bash", "-c", script).stdout == "x\ny\n"


def test_the_daemon_keeps_no_copy_of_what_the_command_closes(world):
    reading, writing = os.pipe()
    script = f"exec {writing}>&-; exec actor main"
    daemon = world.start(None, "--", "bash", "-c", script, socket=None, pass_fds=[writing])
    os.close(writing)
    assert os.read(reading, 1) == b""
    world.wait_journal("main start")
    assert daemon.running


def test_sockets_from_systemd_reach_the_command(world):
    tell = "test $LISTEN_PID = $$ && echo $LISTEN_FDS $LISTEN_FDNAMES && cat <&3"
    script = f"echo x | LISTEN_FDS=1 LISTEN_FDNAMES=web sh -c 'LISTEN_PID=$$ exec \"$@\" 3<&0' sh scoped -- sh -c '{tell}'"
    assert world.run("sh", "-c", script).stdout == "1 web\nx\n"


def test_pwd_names_the_directory_of_the_member(world):
    config = world.write("app/s.ini", "[job:a]\ncommand = printenv PWD\nrole = leader")
    daemon = world.run("scoped", "-c", config, "-s", "none", env={"PWD": world.dir})
    assert daemon.stdout == f"a | {config.parent}\n"
