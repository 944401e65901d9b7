"""Sockets that the daemon holds for its services."""

import os
import signal
import socket
import stat
from pathlib import Path

import pytest
from harness import PATIENCE, free_port, wait_until

# Tells each client its pid and which descriptor it came through.
SERVER = """
    import contextlib, os, select, socket, sys
    assert os.environ["LISTEN_PID"] == str(os.getpid())
    doors = [socket.socket(fileno=3 + n) for n in range(int(os.environ["LISTEN_FDS"]))]
    while True:
        for door in select.select(doors, [], [])[0]:
            with door.accept()[0] as client:
                with contextlib.suppress(BrokenPipeError):  # a probe
                    client.sendall(b"%d %d" % (os.getpid(), door.fileno()))
            if "once" in sys.argv:
                sys.exit()
"""


def config(*addresses, command="python3 server.py", keys=""):
    listen = "".join(f"listen = {address}\n" for address in addresses)
    return f"[service:a]\ncommand = {command}\n{listen}{keys}"


def start(world, *addresses, wait=True, **settings):
    world.write("server.py", SERVER)
    return world.start(config(*addresses, **settings), wait=wait)


def connect(to):
    client = socket.socket(socket.AF_UNIX if isinstance(to, str) else socket.AF_INET)
    client.settimeout(PATIENCE)
    try:
        client.connect(to if isinstance(to, str) else ("127.0.0.1", to))
    except OSError:
        client.close()
        raise
    return client


def answer(client):
    with client:
        return tuple(map(int, client.recv(100).split()))


def ask(to):
    return answer(connect(to))


@pytest.mark.parametrize(
    "keys, names",
    [("", "a:a"), ("instances = 1", "a:a"), ("env = LISTEN_FDNAMES=http:admin", "http:admin")],
)
def test_sockets_bear_the_name_of_their_service_unless_it_names_them(world, keys, names):
    command = "sh -c 'echo \"<$LISTEN_FDNAMES>\"; exec actor a'"
    start(world, "unix:a.sock", "unix:b.sock", command=command, keys=keys).wait_output(f"<{names}>")


def test_sockets_are_passed_in_order_and_closed_with_the_member(world):
    port = free_port()
    daemon = start(world, f"tcp:127.0.0.1:{port}", "unix:a.sock")
    pid = daemon.pid_of("a")
    assert (ask(port), ask("a.sock")) == ((pid, 3), (pid, 4))
    assert stat.S_IMODE(os.stat("a.sock").st_mode) == 0o666
    daemon.ctl("stop", "a")
    assert not Path("a.sock").exists()
    with pytest.raises(ConnectionRefusedError):
        connect(port)
    daemon.ctl("start", "a")
    assert ask(port) == (daemon.pid_of("a"), 3)


def test_a_client_waits_through_a_crash(world):
    command = "sh -c 'actor gate wait:go exit:0; exec python3 server.py'"
    world.open_gate("go")
    start(world, "unix:a.sock", command=command)
    first, _ = ask("a.sock")
    world.close_gate("go")
    os.kill(first, signal.SIGKILL)
    world.wait_journal("gate start", 2)
    client = connect("a.sock")
    world.open_gate("go")
    assert answer(client)[0] != first


def test_a_socket_that_a_run_has_shut_down_listens_for_the_next(world):
    port = free_port()
    world.write("shut.py", "import socket; socket.socket(fileno=3).shutdown(socket.SHUT_RDWR)")
    world.write("a.sh", """
        test -e shut || { touch shut; python3 shut.py; exit 1; }
        actor second exit:0
        exec python3 server.py
    """)
    daemon = start(world, f"tcp:127.0.0.1:{port}", command="sh a.sh")
    world.wait_journal("second start")
    assert ask(port) == (daemon.pid_of("a"), 3)


def test_instances_share_one_socket_until_the_last_has_gone(world):
    daemon = start(world, "unix:a.sock", keys="instances = 2")
    daemon.ctl("stop", "a/1")
    assert ask("a.sock")[0] == daemon.pid_of("a/2")
    daemon.ctl("stop", "a/2")
    assert not Path("a.sock").exists()


def test_each_first_connection_starts_a_member_that_stands_by(world):
    daemon = start(world, "unix:a.sock", command="python3 server.py once", keys="autostart = no")
    wait_until(lambda: daemon.member("a").get("standby"))
    assert daemon.pid_of("a") is None
    pids = {ask("a.sock")[0] for _ in range(3)}
    assert len(pids) == 3


def test_a_connection_starts_a_whole_pool(world):
    daemon = start(world, "unix:a.sock", keys="autostart = no\ninstances = 2")
    assert daemon.pid_of("a/1") is None
    pid, _ = ask("a.sock")
    daemon.wait_state("a", "active")
    assert pid in (daemon.pid_of("a/1"), daemon.pid_of("a/2"))


def test_a_member_still_stands_by_after_an_upgrade(world):
    port = free_port()
    daemon = start(world, f"tcp:127.0.0.1:{port}", "unix:a.sock", keys="autostart = no")
    daemon.ctl("upgrade")
    assert ask(port) == (daemon.pid_of("a"), 3)


def test_a_reload_keeps_the_waiting_clients_of_a_socket_that_stays(world):
    port = free_port()
    daemon = start(world, f"tcp:127.0.0.1:{port}", "unix:old.sock", command="actor a")
    client = connect(port)
    world.write("scoped.ini", config("unix:new.sock", f"tcp:localhost:{port}"))
    daemon.ctl("reload")
    assert answer(client) == (daemon.pid_of("a"), 4)
    assert not Path("old.sock").exists()


def test_a_reload_can_widen_an_address_and_still_shares_it_with_nobody(world):
    world.need_namespaces()
    port = free_port()
    daemon = start(world, f"tcp:127.0.0.1:{port}")
    world.write("scoped.ini", config(f"tcp:0.0.0.0:{port}"))
    daemon.ctl("reload")
    assert answer(socket.create_connection(("127.0.0.2", port))) == (daemon.pid_of("a"), 3)
    with socket.socket() as rival, pytest.raises(OSError, match="in use"):
        rival.bind(("127.0.0.1", port))


def test_a_reload_changes_the_mode_and_owner_of_a_socket_that_stays(world):
    daemon = start(world, "unix:a.sock", command="actor a")
    before = os.stat("a.sock")
    keys = f"listen_mode = 0640\nlisten_owner = {world.plain.pw_name}"
    world.write("scoped.ini", config("unix:a.sock", command="actor a", keys=keys))
    daemon.ctl("reload")
    after = os.stat("a.sock")
    assert after.st_ino == before.st_ino
    assert (stat.S_IMODE(after.st_mode), after.st_uid) == (0o640, world.plain.pw_uid)


def test_a_stale_socket_file_is_replaced(world):
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind("a.sock")
    daemon = start(world, "unix:a.sock")
    assert ask("a.sock")[0] == daemon.pid_of("a")


def test_a_file_that_took_its_place_is_not_removed(world):
    daemon = start(world, "unix:a.sock", command="actor a")
    world.write("other", "mine").rename("a.sock")
    assert daemon.stop() == 0
    assert world.read("a.sock") == "mine"


@pytest.mark.parametrize(
    "address, reason",
    [
        ("unix:file", "not a socket"),
        ("unix:live.sock", "in use"),
        ("unix:no/such.sock", "No such file"),
        ("tcp:127.0.0.1:{port}", "in use"),
    ],
)
def test_an_address_that_cannot_be_had_fails_the_start_and_harms_nothing(world, address, reason):
    world.write("file", "mine")
    with socket.create_server(("127.0.0.1", 0)) as tcp, socket.socket(socket.AF_UNIX) as live:
        live.bind("live.sock")
        live.listen()
        address = address.format(port=tcp.getsockname()[1])
        daemon = start(world, "unix:first.sock", address, command="actor a", wait=False)
        assert daemon.wait() == 1
        connect("live.sock").close()
    Path("live.sock").unlink()
    assert "cannot listen on" in daemon.stderr and reason in daemon.stderr
    assert world.read("file") == "mine" and world.journal() == []


def test_a_unix_socket_needs_no_proc(world):
    world.need_root(), world.need_namespaces()
    if b"__asan_init" in (world.programs / "scoped").read_bytes():
        pytest.skip("the sanitizers need /proc")
    (world.dir / "private").mkdir(mode=0o755)
    hide = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none /proc && exec "$@"', "sh"]
    world.start(config("unix:private/a.sock", command="actor a"), wrapper=hide)
    assert stat.S_IMODE((world.dir / "private/a.sock").stat().st_mode) == 0o666


def test_an_abstract_socket_has_no_file_and_can_be_probed(world):
    address = f"unix:@{world.dir.parent.name}"
    daemon = start(world, address, keys=f"ready = {address}")
    daemon.ctl("upgrade")
    assert answer(connect(f"\0{world.dir.parent.name}")) == (daemon.pid_of("a"), 3)
    assert not list(world.dir.glob("@*"))


def test_a_run_gets_a_socket_that_blocks_unless_another_is_using_it(world):
    world.write("server.py", """
        import os, signal
        print("blocks", os.get_blocking(3), os.environ["LISTEN_FDNAMES"], flush=True)
        os.set_blocking(3, False)
        print("set", flush=True)
        signal.pause()
    """)
    one = config("unix:s", keys="ready = log:set\n")
    daemon = world.start(one + one.replace(":a]", ":b:c]"))
    daemon.ctl("restart", "a")
    daemon.ctl("stop", "b:c")
    daemon.ctl("restart", "a")
    wait_until(lambda: daemon.stdout.count("| set") == 4)
    said = [line.split("blocks ")[1] for line in daemon.stdout.splitlines() if "blocks" in line]
    assert said == ["True a", "False b_c", "False a", "True a"]
