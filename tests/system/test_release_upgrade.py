"""The present daemon takes over from release 0.1.0: by an upgrade, and after its crash."""

import json
import os
import re
import shutil
import signal
import socket
from pathlib import Path

import pytest

from harness import alive, descendants, free_port, wait_until
from harness.released import STORED, VARYING, differences
from harness.sections import job, root, scope, service, services

pytestmark = pytest.mark.release

# Groups of actors of shop.ini, in the order in which they end.
SHOP_STOPS = [
    {"debug"}, {"stammer"}, {"escaper"}, {"orphan"}, {"forking"}, {"proxy"}, {"web1", "web2"},
    {"app-dispose"}, {"cache"}, {"db"}, {"data-cleanup"}, {"setup-first"}, {"setup-last"},
]
HOOKS = {"app-dispose", "data-cleanup", "setup-first", "setup-last"}


def in_groups(names, groups):
    """The names, cut into sets as long as the groups, and whatever is over."""
    names = list(names)
    return [{names.pop(0) for _ in group if names} for group in groups] + names


def crash(daemon, path):
    pid = daemon.pid_of(path)
    os.kill(pid, signal.SIGKILL)
    wait_for_new_run(daemon, path, pid)


def wait_for_new_run(daemon, path, pid):
    wait_until(lambda: daemon.pid_of(path) not in (pid, None), f"a new run of {path}")
    daemon.wait_state(path, "running")


def open_shop(world):
    """Starts shop.ini, and gives it a past."""
    world.env["SHOP_PORT"] = free_port()
    world.write("shop.env", "export QUOTED='two\nlines'\n")
    world.write("proxy.conf", "one")
    daemon = world.start((STORED / "shop.ini").read_bytes())
    cache = daemon.pid_of("data/cache")
    crash(daemon, "data/db")
    wait_for_new_run(daemon, "data/cache", cache)
    world.open_gate("tire")
    daemon.wait_state("resting", "backoff")
    daemon.wait_state("paused", "running")
    daemon.ctl("stop", "paused")
    daemon.ctl("start", "debug")
    for name in "orphan", "escaper", "forking":
        world.wait_journal(f"{name} start")
    wait_until(lambda: world.read("db.err") == "warm\nwarm\n", "db's lines")
    wait_until(lambda: world.read("errors").count("\n") == 3, "on_error")
    wait_until(lambda: not daemon.call("inspect")["members"][0]["processes"], "its end")
    return daemon


def picture(daemon):
    views = {view: daemon.call(view) for view in ("status", "inspect", "timeline", "logs")}
    for member in views["inspect"]["members"]:
        if member["path"] == "stammer":  # its children come and go
            member["processes"] = [each for each in member["processes"] if each["main"]]
            member["process_count"] = len(member["processes"])
    return views


def connect(family, address):
    with socket.socket(family) as client:
        client.connect(address)


def variables(pid):
    return set(Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"))


def listening(pid):
    return [os.readlink(f"/proc/{pid}/fd/{fd}") for fd in (3, 4)]


def test_an_upgrade_changes_nothing_that_can_be_seen(world, released, backend, user):
    daemon = open_shop(world)
    before = picture(daemon)
    world.clear_journal()
    released.move_up(daemon)
    assert differences(before, picture(daemon), VARYING) == []
    daemon.ctl("upgrade")
    assert differences(before, picture(daemon), VARYING) == []
    assert 3_500_000 < daemon.member("hourly")["next_run_ms"] < 3_600_000
    assert 3_500_000 < daemon.member("resting")["waiting"]["left_ms"] < 3_600_000

    # So each setting means what the present code would read from the file.
    assert daemon.call("reload")["changes"] == []
    assert world.journal() == []

    world.open_gate("talk")
    world.wait_journal("stammer start")
    assert daemon.stop() == 0
    assert in_groups(world.who("exit"), SHOP_STOPS) == SHOP_STOPS
    assert world.who("INT") == ["db"] and world.who("QUIT") == ["proxy"]
    assert not Path("scoped.pid").exists() and not Path("control.sock.state").exists()


def test_every_resource_works_after_an_upgrade(world, released, backend, user):
    daemon = open_shop(world)
    web = daemon.pid_of("app/web/1")
    sockets, environment = listening(web), variables(web)
    released.move_up(daemon)

    world.open_gate("talk")
    wait_until(lambda: world.read("db.log") == "accepting\naccepting\nafter\n", "db's line")
    wait_until(lambda: Path("stammer.log").read_bytes() == b"half \xffwhole\n", "the whole line")

    crash(daemon, "app/web/1")
    web = daemon.pid_of("app/web/1")
    assert listening(web) == sockets
    connect(socket.AF_INET, ("127.0.0.1", world.env["SHOP_PORT"]))
    assert re.search(r"Max open files +512 ", Path(f"/proc/{web}/limits").read_text())
    assert "Umask:\t0027" in Path(f"/proc/{web}/status").read_text()
    lost = environment - variables(web)
    of_one_run = {b"LISTEN_PID", b"WATCHDOG_PID", b"SCOPED_MARK", b"NOTIFY_SOCKET"}
    assert {each.partition(b"=")[0] for each in lost} <= of_one_run

    proxy = daemon.pid_of("app/proxy")
    world.write("proxy.conf", "two")
    wait_for_new_run(daemon, "app/proxy", proxy)

    cache = daemon.pid_of("data/cache")
    world.close_gate("cache.ok")
    wait_for_new_run(daemon, "data/cache", cache)
    wait_until(lambda: '"unhealthy"' in world.read("errors"), "on_error")

    crash(daemon, "forking")
    crash(daemon, "data/db")
    assert daemon.member("data/db")["restarts"] == 2

    connect(socket.AF_UNIX, "standby.sock")
    daemon.wait_state("standby", "running")

    orphan = world.wait_journal("orphan start").pid
    daemon.ctl("stop", "escaper")
    assert not alive(orphan)

    world.close_gate("tire")
    daemon.ctl("start", "paused", "resting")
    assert daemon.state("paused") == daemon.state("resting") == "running"


def test_the_released_clients_go_on_through_an_upgrade(world, released, backend):
    daemon = world.start(service("app/db", "say:before ready wait:go say:after"))
    world.write("test.ini", service("cache"))
    logs, events = daemon.ctl_spawn("logs", "-f", "db"), daemon.ctl_spawn("events", "--json")
    waiter = daemon.ctl_spawn("wait", "--timeout", "1m", "db", "stopped")
    inner = daemon.ctl_spawn("exec", "app", "--", *"actor inner wait:go say:piped exit:5".split())
    outer = daemon.ctl_spawn("with", "test.ini", "--", "actor", "outer")
    for name in "inner", "outer":
        world.wait_journal(f"{name} start")
    logs.wait_output("before")
    events.wait_output('"ok"')
    wait_until(lambda: daemon.call("metrics")["clients"] == 6, "the clients")
    with daemon.connect() as halfway:
        halfway.send(b'{"command": "sta')
        released.move_up(daemon)
        halfway.send(b'tus"}\n')
        assert halfway.receive()["members"]

    world.open_gate("go")
    assert inner.wait() == 5 and inner.stdout == "piped\n"
    outer.signal(signal.SIGUSR1)
    world.wait_journal("outer USR1")
    outer.kill()
    world.wait_journal("cache exit")
    assert world.who("exit") == ["inner", "outer", "cache"]
    assert waiter.running
    daemon.ctl("stop", "db")
    assert waiter.wait() == 0
    assert daemon.ctl("exec", "/", "--", "printenv", "SCOPED_PATH").stdout == "exec-3\n"
    assert daemon.stop() == 0
    logs.wait(), events.wait()
    assert logs.stdout == "before\nafter\n"
    heard = [json.loads(line) for line in events.stdout.splitlines()]
    assert any(each.get("path") == "app/db" and each.get("event") == "exited" for each in heard)


def test_the_released_scopectl_can_ask_for_the_upgrade(world, released):
    daemon = world.start(service("db"))
    released.install(released.new)
    answer = world.run(released.old / "scopectl", "-s", daemon.socket, "upgrade", "--json").stdout
    assert json.loads(answer)["release"] == world.run("scoped", "-V").stdout.split()[-1]


def test_no_line_is_lost_in_a_rotating_file_or_a_stalled_console(world, released):
    counter = "sh -c 'i=0; while [ ! -e enough ]; do echo $((i += 1)); done; echo end'"
    config = f"[service:file]\ncommand = {counter}\nlog = n.log\nlog_max_size = 256K\n"
    config += f"log_backups = 1000\n[service:console]\ncommand = {counter}\n"
    reader, writer = os.pipe()
    daemon = world.start(config, stdout=writer)
    os.close(writer)
    wait_until(Path("n.log.1").exists, "a rotation")
    released.move_up(daemon)
    rotations = len(list(Path().glob("n.log.*")))
    wait_until(Path(f"n.log.{rotations + 1}").exists, "another rotation")
    world.open_gate("enough")
    with open(reader) as console:
        shown = list(iter(lambda: console.readline().split()[-1], "end"))
        wait_until(lambda: world.read("n.log").endswith("end\n"), "the last line")
        assert daemon.stop() == 0
    backups = sorted(Path().glob("n.log.*"), key=lambda path: -int(path.suffix[1:]))
    written = "".join(map(world.read, [*backups, "n.log"])).split()[:-1]
    for lines in shown, written:
        assert lines and lines == [str(number + 1) for number in range(len(lines))]


def test_timers_and_counts_run_on(world, released):
    daemon = world.start(
        job("often", every="30ms") + service("frail", restart_limit="2/1h", role="optional")
    )
    crash(daemon, "frail")
    released.move_up(daemon)
    world.wait_journal("often start", world.who("start").count("often") + 2)
    crash(daemon, "frail")
    os.kill(daemon.pid_of("frail"), signal.SIGKILL)
    daemon.wait_state("frail", "failed")
    assert daemon.member("frail")["last_failure"]["code"] == "restart_limit"


def test_a_service_still_reaches_its_notify_socket(world, released, backend):
    world.write("talker.py", """
        import os, signal, socket
        def say(text):
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as out:
                out.sendto(text, os.environ["NOTIFY_SOCKET"].replace("@", "\\0"))
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
        for text in b"STATUS=one\\nREADY=1", b"STATUS=two", b"WATCHDOG=trigger":
            say(text)
            signal.sigwait([signal.SIGUSR1])
    """)
    daemon = world.start(service("talker", command="python3 -S talker.py", watchdog="1h"))
    pid = daemon.pid_of("talker")
    released.move_up(daemon)
    assert daemon.member("talker")["status_text"] == "one"
    os.kill(pid, signal.SIGUSR1)
    wait_until(lambda: daemon.member("talker")["status_text"] == "two", "the new status")
    os.kill(pid, signal.SIGUSR1)
    wait_for_new_run(daemon, "talker", pid)
    assert daemon.member("talker")["last_failure"]["code"] == "watchdog"


def test_a_supervisord_file_and_its_listener_go_on(world, released, backend):
    daemon = world.start(Path(shutil.copy(STORED / "supervisord.conf", world.dir)))
    wait_until(lambda: world.read("events").count("RUNNING") == 6, "the events of the start")
    wait_until(lambda: len(world.who("start")) == 4 and world.read("db.log"), "the programs")
    before = daemon.call("status")
    released.move_up(daemon)
    assert differences(before, daemon.call("status"), VARYING) == []
    assert daemon.call("reload")["changes"] == []

    daemon.ctl("restart", "php")
    wait_until(lambda: world.read("events").count("processname:php") == 3, "the next events")
    serials = [int(number) for number in re.findall(r"poolserial:(\d+)", world.read("events"))]
    assert serials == list(range(8))
    assert os.readlink(f"/proc/{daemon.pid_of('php')}/fd/0").startswith("socket:")
    assert not Path("stdin").exists()
    world.wait_journal("php start", 2)
    world.clear_journal()
    assert daemon.stop() == 0
    order = [{"php"}, {"worker0", "worker1"}, {"db"}]
    assert in_groups(world.who("exit"), order) == order


def test_pid_1_keeps_its_command_and_its_flags(world, released):
    flags = "--trace", "--log-format", "json", "--grace", "9s"
    command = "--", "actor", "main", "wait:go", "exit:6"
    daemon = world.start(service("db"), *flags, *command, pid1=True, wait=False)
    world.wait_journal("main start")
    released.move_up(daemon)
    daemon.signal(signal.SIGHUP)
    world.wait_journal("main HUP")
    said = len(daemon.stderr)
    world.open_gate("go")
    assert daemon.wait() == 6
    assert world.who("exit") == ["main", "db"]
    assert any(json.loads(line).get("path") == "db" for line in daemon.stderr[said:].splitlines())


def test_the_users_of_the_daemon_its_socket_and_a_service_are_kept(world, released):
    world.need_root()
    daemon = world.start(root(socket_group=world.plain.pw_gid) + service("db", user="nobody"))
    released.move_up(daemon)
    daemon.ctl("status", user="plain")
    refusal = daemon.ctl_json("stop", "db", user="plain", status=1)
    assert refusal["error"]["code"] == "permission_denied"
    daemon.ctl("restart", "db")
    assert Path(f"/proc/{daemon.pid_of('db')}").stat().st_uid == world.plain.pw_uid
    assert daemon.stop() == 0

    released.install(released.old)
    daemon = world.start(root(daemon_user="nobody") + service("db"))
    released.move_up(daemon)
    uids = re.search("Uid:(.*)", Path(f"/proc/{daemon.pid}/status").read_text())[1].split()
    assert set(uids) == {str(world.plain.pw_uid)}


def test_a_tree_that_was_reloaded_is_taken_over_whatever_is_on_disk(world, released):
    daemon = world.start(services("a", "gone", "c"))
    world.write("scoped.ini", service("c") + scope("s") + services("s/new", "a"))
    daemon.ctl("reload")
    world.write("scoped.ini", "broken by now")
    released.move_up(daemon)
    assert daemon.call("status")["config_changed"]
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.who("exit") == ["a", "s/new", "c"]


def test_a_member_that_the_release_had_moved_gets_its_place_back(world, released):
    on_request = service("first", autostart="no") + service("second", autostart="no")
    daemon = world.start(services("cache", "app") + on_request + service("third", autostart="no"))
    daemon.ctl("start", "second")
    daemon.ctl("stop", "cache")
    daemon.ctl("start", "cache")
    daemon.ctl("start", "first")
    released.move_up(daemon)
    daemon.ctl("start", "third")
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.who("exit") == ["third", "first", "second", "app", "cache"]


@pytest.mark.parametrize("upgraded", [False, True], ids=["as released", "after an upgrade"])
def test_what_a_killed_daemon_left_stops_in_reverse(world, released, backend, user, upgraded):
    daemon = open_shop(world)
    world.open_gate("talk")
    world.wait_journal("stammer start")
    wait_until(lambda: "after" in world.read("db.log"), "db to have said all")
    if upgraded:
        released.move_up(daemon)
    left = descendants(daemon.pid)
    daemon.kill()
    world.clear_journal()
    world.close_gate("tire")
    released.install(released.new)

    daemon = world.start(world.dir / "scoped.ini")
    assert not any(map(alive, left)) and "ignoring" not in daemon.stderr
    recovery = [each for each in world.records() if each.pid in left]
    assert world.records()[: len(recovery)] == recovery, "something started too early"
    order = [group for group in SHOP_STOPS if not group & HOOKS]
    assert in_groups((each.name for each in recovery if each.event == "exit"), order) == order
    assert world.who("INT") == ["db"]


def test_the_released_grace_bounds_the_recovery(world, released, backend):
    daemon = world.start(service("old", "ready on-stop hang", grace="100ms"))
    old = daemon.pid_of("old")
    daemon.kill()
    released.install(released.new)
    world.start(root(grace="1m") + service("new"))
    assert not alive(old)


def test_a_running_released_daemon_is_left_alone(world, released, backend):
    daemon = world.start(service("db"))
    released.install(released.new)
    assert world.start(world.dir / "scoped.ini", wait=False).wait() == 1
    assert daemon.state("db") == "running" and world.journal() == ["db start", "db ready"]


def test_a_released_daemon_that_lost_its_socket_is_left_alone(world, released, backend):
    daemon = world.start(service("db"))
    world.socket.unlink()
    released.install(released.new)
    second = world.start(service("db"), wait=False)
    assert second.wait() == 1 and "another daemon is already running" in second.stderr
    assert daemon.running and world.journal() == ["db start", "db ready"]


def test_an_upgrade_takes_the_lock_and_repairs_the_released_state_file(world, released, backend):
    daemon = world.start(services("db", "web"))
    state_file = Path(f"{world.socket}.state")
    state_file.write_bytes(b"")  # as a full disk left it
    released.move_up(daemon)
    assert state_file.stat().st_size > 0

    daemon.signal(signal.SIGSTOP)
    world.socket.unlink()
    state_file.unlink()
    second = world.start(services("db", "web"), wait=False)
    assert second.wait() == 1 and "another daemon is already running" in second.stderr
    daemon.signal(signal.SIGCONT)
    daemon.wait_state("/", "active")
    daemon.kill()
    world.clear_journal()
    world.start(services("db", "web"))
    assert world.journal()[:5] == ["web TERM", "web exit", "db TERM", "db exit", "db start"]
