"""`reload PATH` has a service reload itself."""

import pytest

from harness import wait_until
from harness.sections import hook, service

NOTIFIER = """
    import os, signal, socket, time
    def say(text):
        address = os.environ["NOTIFY_SOCKET"].replace("@", "\\0")
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM).sendto(text.encode(), address)
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    say("READY=1")
    while signal.sigwait([signal.SIGHUP]):
        say("RELOADING=1\\nSTATUS=reloading")
        while not os.path.exists("gate"):
            time.sleep(0.01)
        say("READY=1")
"""


def test_the_signal_goes_to_each_instance_that_runs_and_nothing_restarts(world):
    daemon = world.start(service("web", instances=3, reload_signal="HUP", ready="started"))
    for number in "123":
        world.wait_journal(f"web/{number} ready")
    daemon.ctl("stop", "web/2")
    daemon.ctl("reload", "web")
    world.wait_journal("web/1 HUP")
    world.wait_journal("web/3 HUP")
    assert len(world.who("start")) == 3 and len(world.who("HUP")) == 2


def test_the_command_knows_the_pid_and_a_silent_service_counts_as_reloaded(world):
    daemon = world.start(service("web", reload_command="sh -c 'kill -HUP $SCOPED_PID'"))
    daemon.ctl("reload", "web")
    world.wait_journal("web HUP")


def test_a_command_that_fails_is_shown_and_holds_back_the_signal(world):
    command = hook("check", "warn:typo exit:3")
    daemon = world.start(service("web", reload_command=command, reload_signal="HUP"))
    error = daemon.ctl_json("reload", "web", status=1)["error"]
    assert error["code"] == "reload_failed" and "status 3" in error["message"]
    assert "typo" in [line["text"] for line in error["lines"]]
    assert daemon.state("web") == "running"
    assert daemon.stop() == 0
    assert world.who("HUP") == []


@pytest.mark.parametrize("end", ["ready", "stop", "crash"])
def test_it_waits_for_a_service_that_says_reloading(world, end):
    world.write("server.py", NOTIFIER)
    daemon = world.start(service("web", command="python3 server.py", reload_signal="HUP"))
    client = daemon.ctl_spawn("reload", "web")
    wait_until(lambda: daemon.member("web").get("waiting", {}).get("for") == "READY=1")
    assert client.running
    if end == "ready":
        world.open_gate("gate")
    else:
        daemon.ctl(*(["stop"] if end == "stop" else ["signal", "KILL"]), "web")
    world.expect(client, 0 if end == "ready" else 1)
    assert end == "ready" or "during its reload" in client.stderr


def test_a_stop_does_not_wait_for_a_command_that_hangs(world):
    daemon = world.start(service("web", reload_command=hook("slow", "hang")))
    client = daemon.ctl_spawn("reload", "web")
    world.wait_journal("slow start")
    daemon.ctl("stop", "web")
    assert "reload_failed" in world.expect(client, 1).stderr


def test_refusals_name_their_cause(world):
    daemon = world.start(service("plain") + service("off", autostart="no", reload_signal="HUP"))
    assert "no reload_signal or reload_command" in daemon.ctl("reload", "plain", status=1).stderr
    assert "not running" in daemon.ctl("reload", "off", status=1).stderr
    daemon.ctl("reload", "--dry-run", "off", status=2)
