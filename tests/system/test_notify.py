"""ready = notify and watchdog, against real senders."""

import array
import os
import signal
import socket
from pathlib import Path

import pytest
from harness import PATIENCE, alive, free_port, wait_until

# Sends each of its arguments as a datagram; "wait:GATE" waits instead.
SENDER = """
    import os, socket, sys, time
    out = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    for word in sys.argv[1:]:
        if word.startswith("wait:"):
            while not os.path.exists(word[5:]):
                time.sleep(0.005)
        else:
            out.sendto(word.encode(), os.environ["NOTIFY_SOCKET"])
"""


def start_script(world, script, keys="", **options):
    world.write("send.py", SENDER)
    world.write("service.sh", script)
    config = f"[service:a]\ncommand = sh service.sh\nready = notify\n{keys}"
    return world.start(config, **options)


def wait_status(daemon, text):
    daemon.wait_state("a", "starting", "running")
    wait_until(lambda: daemon.member("a").get("status_text") == text, f"the status {text!r}")


def environment(pid):
    entries = Path(f"/proc/{pid}/environ").read_text().split("\0")[:-1]
    return dict(entry.split("=", 1) for entry in entries)


def test_systemd_notify_is_heard_and_its_barrier_answered(world, backend, user):
    daemon = start_script(
        world, "systemd-notify --ready --status='all well' && exec actor a note:notified"
    )
    world.wait_journal("a notified")
    assert daemon.member("a")["status_text"] == "all well"


def test_redis_says_when_it_is_ready(world):
    port = free_port()
    world.start(f"""
        [service:redis]
        command = redis-server --bind 127.0.0.1 --port {port} --save '' --supervised systemd
        ready = notify
        [job:ping]
        command = redis-cli -e -p {port} ping
    """).wait_output("PONG")


def test_it_needs_nothing_writable(world):
    world.need_root()
    remount = 'mount -o remount,bind,ro / && mount -o remount,bind,ro /run && exec "$@"'
    config = """
        [service:a]
        command = sh -c 'systemd-notify --ready && exec sleep 300'
        ready = notify
        [job:b]
        command = sh -c 'test ! -w / && echo heard on a read-only root'
    """
    wrapper = "unshare", "--mount", "sh", "-c", remount, "sh"
    world.start(config, socket=None, pid1=True, wrapper=wrapper).wait_output("b | heard")


def test_another_user_is_heard_also_through_a_helper_that_is_gone(world, backend):
    world.need_root()
    script = """
        actor gate wait:go exit:0
        python3 send.py READY=1
        exec actor a
    """
    daemon = start_script(world, script, f"user = {world.plain.pw_name}", wait=False)
    world.wait_journal("gate start")
    daemon.wait_state("a", "starting")
    wait_until(lambda: daemon.pid_of("a"))
    daemon.signal(signal.SIGSTOP)
    world.open_gate("go")
    world.wait_journal("a start")
    daemon.signal(signal.SIGCONT)
    daemon.wait_state("a", "running")


def test_a_process_that_is_not_its_own_is_not_believed(world, backend):
    script = "exec python3 send.py STATUS=one wait:go STATUS=two wait:end"
    daemon = start_script(world, script, wait=False)
    wait_status(daemon, "one")
    address = environment(daemon.pid_of("a"))["NOTIFY_SOCKET"]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as stranger:
        stranger.sendto(b"READY=1", address)
    world.open_gate("go")
    wait_status(daemon, "two")
    assert daemon.state("a") == "starting"


def test_descriptors_that_are_sent_are_closed(world):
    daemon = world.start("[service:a]\ncommand = actor a ready\nready = notify")
    address = environment(daemon.pid_of("a"))["NOTIFY_SOCKET"]
    near, far = socket.socketpair()
    with near, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        rights = socket.SOL_SOCKET, socket.SCM_RIGHTS, array.array("i", [far.fileno()] * 20)
        sender.sendmsg([b"FDSTORE=1"], [rights], 0, address)
        far.close()
        near.settimeout(PATIENCE)
        assert near.recv(1) == b""


def test_mainpid_hands_over_to_a_child(world, backend):
    script = """
        actor child &
        exec python3 send.py MAINPID=$! READY=1
    """
    daemon = start_script(world, script)
    child = world.wait_journal("child start").pid
    wait_until(lambda: daemon.pid_of("a") == child)
    assert daemon.member("a")["restarts"] == 0
    os.kill(child, signal.SIGKILL)
    world.wait_journal("child start", 2)


def test_mainpid_cannot_name_another_process(world, backend):
    bystander = world.spawn("actor", "bystander")
    daemon = start_script(world, f"exec python3 send.py MAINPID={bystander.pid} READY=1 wait:end")
    assert daemon.pid_of("a") != bystander.pid
    assert daemon.stop() == 0
    assert alive(bystander.pid) and world.who("TERM") == []
    bystander.kill()


def test_extend_timeout_gives_a_start_more_time(world):
    script = "exec python3 send.py EXTEND_TIMEOUT_USEC=600000000 STATUS=slow wait:end"
    daemon = start_script(world, script, "start_timeout = 30s", wait=False)
    wait_status(daemon, "slow")
    assert 500_000 < daemon.member("a")["waiting"]["left_ms"] <= 600_000


def test_the_watchdog_spares_a_service_until_it_falls_silent(world):
    script = """
        systemd-notify --ready
        actor clock sleep:1500 open:silence exit:0 &
        until [ -e silence ]; do systemd-notify WATCHDOG=1; sleep 0.05; done
        exec actor a
    """
    daemon = start_script(world, script, "watchdog = 1s\nrestart = never")
    variables = environment(pid := daemon.pid_of("a"))
    assert (variables["WATCHDOG_USEC"], variables["WATCHDOG_PID"]) == ("1000000", str(pid))
    assert daemon.wait() == 1
    assert "a start" in world.journal()
    assert "watchdog" in daemon.stderr.lower()


@pytest.mark.parametrize("message", ["WATCHDOG_USEC=600000000", "WATCHDOG_USEC=0", "STOPPING=1"])
def test_a_service_changes_its_watchdog_and_an_upgrade_keeps_that(world, message):
    script = f"exec python3 send.py {message} READY=1 wait:go WATCHDOG=1 STATUS=fed wait:end"
    daemon = start_script(world, script, "watchdog = 50ms")
    daemon.ctl("upgrade")
    world.open_gate("go")
    wait_status(daemon, "fed")
    world.run("sleep", 0.2)
    assert (daemon.state("a"), daemon.member("a")["restarts"]) == ("running", 0)


def test_the_socket_has_a_path_that_goes_with_the_run_or_after_a_crash(world, user):
    def address(daemon):
        return Path(environment(daemon.pid_of("a"))["NOTIFY_SOCKET"])

    config = "[service:a]\ncommand = actor a ready\nready = notify"
    daemon = world.start(config)
    first = address(daemon)
    assert first.is_socket()
    daemon.ctl("restart", "a")
    second = address(daemon)
    assert second.is_socket() and not first.exists()
    daemon.kill()
    assert address(world.start(config)).is_socket() and not second.exists()


@pytest.mark.parametrize("keys", ["watchdog = 1h", ""])
def test_a_service_can_set_off_its_watchdog_for_one_run(world, keys):
    script = """
        [ -e go ] && exec python3 send.py READY=1 STATUS=well wait:end
        exec python3 send.py READY=1 wait:go WATCHDOG=trigger WATCHDOG=1 wait:end
    """
    daemon = start_script(world, script, keys)
    world.open_gate("go")
    wait_status(daemon, "well")
    member = daemon.member("a")
    assert (member["state"], member["restarts"]) == ("running", 1)
    assert member["last_failure"]["code"] == "watchdog"
    assert member["last_failure"]["message"] == "sent WATCHDOG=trigger"


def test_a_daemon_that_was_paused_reads_the_heartbeats_before_it_judges(world):
    script = "exec python3 send.py READY=1 wait:paused WATCHDOG=1 STATUS=alive wait:end"
    daemon = start_script(world, script, "watchdog = 1s")
    daemon.signal(signal.SIGSTOP)
    world.open_gate("paused")
    world.run("sleep", 1.2)
    daemon.signal(signal.SIGCONT)
    wait_status(daemon, "alive")
    assert daemon.member("a")["restarts"] == 0


def test_notifications_go_on_after_an_upgrade(world):
    script = "exec python3 send.py STATUS=before READY=1 wait:go STATUS=after wait:end"
    daemon = start_script(world, script)
    daemon.ctl("upgrade")
    assert daemon.member("a")["status_text"] == "before"
    world.open_gate("go")
    wait_status(daemon, "after")
