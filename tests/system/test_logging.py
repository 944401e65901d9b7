"""Where lines go, and what they look like there."""

import json
import os
import pty
import re
import select
import signal
import socket
import stat
import tty
from pathlib import Path

import pytest

from harness import PATIENCE, wait_until

STAMP = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z"


def job(script, *keys, name="a"):
    return "\n".join([f"[job:{name}]", f"command = sh -c '{script}'", *keys, ""])


def run_alone(world, script, *keys, arguments=(), status=0, **options):
    """Runs a daemon for as long as this one job takes."""
    config = job(script, "role = leader", *keys)
    return world.expect(world.start(config, *arguments, socket=None, **options), status)


def read_until(fd, end):
    seen = b""
    while end not in seen:
        assert select.select([fd], [], [], PATIENCE)[0], f"no {end} in {seen}"
        seen += os.read(fd, 65536)
    return seen


def terminal():
    master, slave = pty.openpty()
    tty.setraw(slave)
    return master, slave


def socket_pair():
    return [end.detach() for end in socket.socketpair()]


@pytest.mark.parametrize("make", [os.pipe, socket_pair, terminal])
def test_lines_are_passed_on_at_once_without_changing_the_flags(world, make, user):
    reader, writer = make()
    world.start(
        """
        [service:app/web]
        command = actor web say:hello wait:go warn:again
        [service:raw]
        command = actor raw wait:later say:untouched
        log = /dev/stdout
        """,
        stdout=writer,
        env={"NO_COLOR": "1"},
    )
    assert read_until(reader, b"\n") == b"app/web | hello\n"
    world.open_gate("go")
    assert read_until(reader, b"\n") == b"app/web | again\n"
    world.open_gate("later")
    assert read_until(reader, b"\n") == b"untouched\n"
    assert os.get_blocking(writer)


def test_a_terminal_gets_colours_but_no_other_control_codes(world):
    master, slave = terminal()
    run_alone(world, r'printf "\033[1mbold\033]0;title\a\n"', stdout=slave)
    seen = read_until(master, b"\n")
    assert re.fullmatch(rb"\x1b\[3\dma \|\x1b\[0m \x1b\[1mbold\\x1b]0;title\\x07\x1b\[0m\n", seen)


def test_paths_on_a_terminal_stay_aligned_after_an_upgrade(world):
    master, slave = terminal()
    config = "[service:a]\ncommand = actor a wait:go say:hello\n[service:longer]\ncommand = actor b"
    daemon = world.start(config, stdout=slave, env={"NO_COLOR": "1"})
    daemon.ctl("upgrade")
    world.open_gate("go")
    assert read_until(master, b"\n") == b"a      | hello\n"


def test_lines_of_busy_services_stay_whole(world):
    names = "abcd"
    jobs = [job(f"seq -f {name}%g 20000 | dd bs=777 status=none", name=name) for name in names]
    daemon = world.start("[scoped]\norder = parallel\n" + "".join(jobs))
    daemon.stop()
    lines = daemon.stdout.splitlines()
    for name in names:
        wanted = [f"{name} | {name}{number}" for number in range(1, 20001)]
        assert [line for line in lines if line[0] == name] == wanted


def test_messages_and_lines_keep_their_order_in_one_file(world):
    with open(world.dir / "both", "wb") as both:
        run_alone(world, "echo one; echo two >&2; printf three; exit 3", status=3, stdout=both,
                  stderr=both)
    assert re.search(r"a \| one\na \| two\na \| three\nscoped: a: .*status 3", world.read("both"))


def test_a_line_without_an_end_appears_while_the_service_runs(world):
    daemon = world.start(
        """
        [service:a]
        command = sh -c 'printf "password: "; exec actor a'
        """
    )
    daemon.wait_output("a | password: \n")


def test_json_holds_binary_and_endless_output(world):
    world.write("bytes", bytes(range(256)) + b"\n" + "é".encode() * 200_000)
    daemon = run_alone(world, "cat bytes >&2", arguments=["--log-format", "json"])
    lines = [json.loads(line) for line in daemon.stdout.split("\n")[:-1]]
    assert {(line["path"], line["stream"]) for line in lines} == {("a", "stderr")}
    assert re.fullmatch(STAMP, lines[0]["time"])
    assert "".join(line["message"] for line in lines[2:]) == "é" * 200_000
    messages = [json.loads(line) for line in daemon.stderr.splitlines()]
    assert any(message.get("path") == "a" and message["level"] == "info" for message in messages)


def test_a_file_gets_every_byte_as_it_was(world):
    content = bytes(range(256)) * 100 + b"\r\n" + b"x" * 300_000 + b"\nno end"
    world.write("bytes", content)
    run_alone(world, "cat bytes", "log = a.log")
    assert (world.dir / "a.log").read_bytes() == content


def test_streams_go_their_own_ways_with_timestamps(world):
    keys = "log = a.log", "log_stderr = console", "log_timestamps = yes"
    daemon = run_alone(world, "echo out; echo err >&2", *keys)
    assert re.fullmatch(f"{STAMP} out\n", world.read("a.log"))
    assert re.fullmatch(rf"{STAMP} a \| err\n", daemon.stdout)


def test_inherit_is_the_daemons_own_stream_and_none_is_nothing(world):
    daemon = run_alone(world, "echo out; echo err >&2", "log = inherit", "log_stderr = none")
    assert daemon.stdout == "out\n"
    assert "err" not in daemon.stderr.split()


@pytest.mark.parametrize("log, shown", [("inherit", "is up\n"), ("none", "")])
def test_readiness_is_seen_in_any_log(world, log, shown):
    daemon = world.start(f"[service:a]\ncommand = actor a 'say:is up'\nready = log:up$\nlog = {log}")
    daemon.stop()
    assert daemon.stdout == shown


def test_last_words_and_hooks_are_the_members(world):
    daemon = world.start(
        """
        [service:a]
        command = actor a on-stop say:goodbye
        cleanup = printf swept
        """
    )
    world.wait_journal("a start")
    daemon.stop()
    assert daemon.stdout == "a | goodbye\na | swept\n"


def test_another_user_can_open_dev_stdout(world):
    world.need_root()
    daemon = run_alone(world, "echo opened >/dev/stdout", f"user = {world.plain.pw_name}")
    assert daemon.stdout == "a | opened\n"


def test_syslog_gets_each_line_and_must_be_there(world):
    world.need_root()
    devices = world.mount_tmpfs("/dev", "64K")
    os.mknod(devices / "null", stat.S_IFCHR | 0o666, os.makedev(1, 3))
    daemon = run_alone(world, "true", "log = syslog", status=None)
    assert daemon.returncode != 0 and "cannot reach syslog at /dev/log" in daemon.stderr
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as server:
        server.bind("/dev/log")
        run_alone(world, "echo one; echo two", "log = syslog")
        for word in b"one", b"two":
            assert re.fullmatch(rb"<30>.{15} a: " + word, server.recv(999, socket.MSG_DONTWAIT))


def rotated(world, name):
    """The file and its backups, oldest first."""
    backups = sorted(world.dir.glob(f"{name}.*"), key=lambda path: -int(path.suffix[1:]))
    return [path.read_bytes() for path in [*backups, world.dir / name]]


def test_a_million_lines_survive_rotation(world):
    run_alone(world, "seq 1000000", "log = a.log", "log_max_size = 64K", "log_backups = 200")
    files = rotated(world, "a.log")
    assert len(files) > 100
    assert all(len(content) <= 65536 and content.endswith(b"\n") for content in files)
    assert b"".join(files).split() == [b"%d" % number for number in range(1, 1_000_001)]


def test_two_services_share_a_file_under_two_names(world):
    (world.dir / "logs").mkdir()
    (world.dir / "alias").symlink_to("logs")
    config = "[scoped]\norder = parallel\nlog_max_size = 32K\nlog_backups = 100\n"
    config += job("seq -f a%g 50000", "log = logs/both", name="a")
    config += job("seq -f b%g 50000", "log = alias/both", name="b")
    world.start(config).stop()
    lines = b"".join(rotated(world, "logs/both")).decode().split()
    for name in "ab":
        wanted = [f"{name}{number}" for number in range(1, 50001)]
        assert [line for line in lines if line[0] == name] == wanted


def test_a_deleted_file_is_made_again_and_a_moved_one_at_sigusr1(world):
    daemon = world.start(
        """
        [service:a]
        command = actor a say:one wait:deleted say:two wait:moved say:three
        log = a.log
        """
    )
    log = world.dir / "a.log"
    wait_until(lambda: world.read(log) == "one\n")
    log.unlink()
    world.open_gate("deleted")
    wait_until(lambda: world.read(log) == "two\n")
    log.rename("old.log")
    daemon.signal(signal.SIGUSR1)
    wait_until(log.exists)
    world.open_gate("moved")
    wait_until(lambda: world.read(log) == "three\n")
    assert world.read("old.log") == "two\n"


def test_only_regular_files_are_rotated(world):
    os.mkfifo("fifo")
    reader = os.open("fifo", os.O_RDONLY | os.O_NONBLOCK)
    keys = "log = /dev/stdout", "log_stderr = fifo", "log_max_size = 1K"
    daemon = run_alone(world, "seq 2000; seq 2000 >&2", *keys)
    assert daemon.stdout.split() == [str(number) for number in range(1, 2001)]
    assert os.read(reader, 65536).decode() == daemon.stdout
    assert Path("fifo").is_fifo() and not Path("fifo.1").exists()


@pytest.fixture
def plant(world):
    """Makes links as the plain user, in a directory `own` of that user's."""
    world.need_root()
    world.write("secret/victim", "precious\n")
    os.mkdir("own")
    os.chown("own", world.plain.pw_uid, world.plain.pw_gid)
    return lambda target, name: world.run("ln", "-s", target, name, user="plain")


@pytest.mark.parametrize(
    "target, link, log",
    [
        ("../secret/victim", "own/a.log", "own/a.log"),
        ("../secret/new", "own/a.log", "own/a.log"),
        ("../secret", "own/logs", "own/logs/victim"),
        ("../secret/victim", None, "own/a.log"),
    ],
)
def test_root_does_not_write_through_a_planted_link(world, plant, target, link, log):
    if link:
        plant(target, link)
    else:
        os.link(world.dir / "own" / target, log)
    daemon = world.expect(world.start(job("echo overwritten", f"log = {log}"), socket=None), 1)
    assert re.search(f"{log}: .*link", daemon.stderr)
    assert os.listdir("secret") == ["victim"] and world.read("secret/victim") == "precious\n"


def test_a_link_that_is_planted_later_is_not_followed_either(world, plant):
    daemon = world.start("[service:a]\ncommand = actor a wait:go say:overwritten\nlog = own/a.log")
    os.unlink("own/a.log")
    plant("../secret/victim", "own/a.log")
    world.open_gate("go")
    daemon.wait_output("symbolic link")
    assert world.read("secret/victim") == "precious\n"


def test_a_users_link_to_a_directory_of_their_own_is_followed(world, plant):
    world.run("mkdir", "own/release", user="plain")
    plant("release", "own/current")
    run_alone(world, "echo fine", "log = own/current/a.log")
    assert world.read("own/release/a.log") == "fine\n"


def test_logs_merges_a_scope_and_follows_it(world):
    daemon = world.start(
        """
        [service:app/a]
        command = actor a say:first open:1 wait:2 say:third wait:3 say:fourth
        log = a.log
        [service:app/b]
        command = actor b wait:go say:second wait:4 say:fifth
        [service:other]
        command = actor other say:elsewhere
        """
    )

    def last_words(text):
        return [line.split()[-1] for line in text.splitlines()]

    for gate, word in ("1", "first"), ("go", "second"), ("2", "third"):
        world.open_gate(gate)
        wait_until(lambda: word in daemon.ctl("logs", "app").stdout)
    assert last_words(daemon.ctl("logs", "app").stdout) == ["first", "second", "third"]
    follower = daemon.ctl_spawn("logs", "-f", "-n", "2", "app")
    for word, gate in ("third", "3"), ("fourth", "4"):
        follower.wait_output(word)
        world.open_gate(gate)
    follower.wait_output("fifth")
    assert last_words(follower.stdout) == ["second", "third", "fourth", "fifth"]
    daemon.stop()
    follower.wait()
