"""The daemon runs out of something, or out of time, and can still tear down."""

import os
import resource
import signal

import pytest

from harness import wait_until
from harness.process import state
from harness.sections import job, root, service, services

REVERSE = ["c TERM", "c exit", "b TERM", "b exit", "a TERM", "a exit"]


def take_away(daemon, limit, soft):
    """Returns the limits to give back."""
    return resource.prlimit(daemon.pid, limit, (soft, resource.prlimit(daemon.pid, limit)[1]))


def descriptors(daemon):
    return {int(name) for name in os.listdir(f"/proc/{daemon.pid}/fd")}


@pytest.mark.parametrize("pid1", [False, True])
def test_without_descriptors_the_whole_tree_still_stops(world, backend, pid1):
    escaping = "sh -c 'escape setsid orphan -- actor child ready; exec actor d ready'"
    daemon = world.start(services("a", "b", "c") + service("d", command=escaping), pid1=pid1)
    world.wait_journal("child ready")
    hogs = [daemon.connect() for _ in range(20)]
    take_away(daemon, resource.RLIMIT_NOFILE, max(descriptors(daemon)) + 1)
    hogs += [daemon.connect() for _ in range(20)]
    assert daemon.stop() == 0
    assert world.journal("TERM", "exit")[-8:] == ["child TERM", "child exit", *REVERSE]


def test_without_descriptors_a_restart_says_why_and_comes_later(world, backend):
    daemon = world.start(services("a", "b", "c"))
    victim = daemon.pid_of("b")
    limits = take_away(daemon, resource.RLIMIT_NOFILE, 3)
    os.kill(victim, signal.SIGKILL)
    daemon.wait_output("Too many open files")
    resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE, limits)
    world.wait_journal("b ready", 2)
    assert daemon.stop() == 0
    assert world.journal("TERM", "exit") == REVERSE


def test_without_pids_one_start_fails_and_the_rest_goes_on(world, backend):
    config = services("a", "b", "c") + service("late", autostart="no")
    world.env["ASAN_OPTIONS"] += ":detect_leaks=0"  # that check needs a pid too
    daemon = world.start(config, user="plain")
    limit = f"--pid={daemon.pid}", "--nproc=1:"
    world.run("prlimit", *limit, user="plain")
    assert "Resource temporarily unavailable" in daemon.ctl("start", "late", status=1).stderr
    assert daemon.state("/") == "active"
    assert daemon.stop() == 0
    assert world.journal("TERM", "exit") == REVERSE


def test_a_full_disk_under_the_socket_and_the_logs(world, backend):
    disk = world.mount_tmpfs("disk", "256k")
    config = root(log="disk/log") + service("a", "say:hello ready") + services("b", "c")
    daemon = world.start(config, socket="disk/control.sock")
    with pytest.raises(OSError), open(disk / "filler", "wb", buffering=0) as filler:
        while True:
            filler.write(bytes(4096))
    daemon.ctl("restart", "a")
    world.clear_journal()
    assert daemon.stop() == 0
    assert world.journal("TERM", "exit") == REVERSE


@pytest.mark.parametrize("hours", [-24, 24])
def test_a_step_of_the_clock_neither_cuts_nor_stretches_the_grace(world, hours):
    clock = world.dir / "clock"
    clock.symlink_to("0")
    env = {
        "LD_PRELOAD": world.programs / "false_clock.so",
        "FALSE_CLOCK": clock,
        "ASAN_OPTIONS": world.env["ASAN_OPTIONS"] + ":verify_asan_link_order=0",
    }
    config = root(env="LD_PRELOAD=") + service("a") + service("b", "ready on-stop hang", grace="1s")
    daemon = world.start(config, env=env)
    daemon.signal(signal.SIGTERM)
    asked = world.wait_journal("b TERM")
    (world.dir / "stepped").symlink_to(str(hours * 3600 * 10**6))
    (world.dir / "stepped").rename(clock)
    daemon.call("status")  # wakes it, so that it sees the step
    assert daemon.wait() == 0
    assert world.wait_journal("a TERM").time - asked.time > 0.5


def test_a_pause_past_the_deadlines_blames_nobody_who_was_in_time(world, backend):
    config = (
        service("a", "ready on-stop wait:paused", grace="300ms")
        + service("b", "wait:paused ready", start_timeout="300ms", autostart="no")
        + job("tick", every="50ms")
    )
    daemon = world.start(config)
    with daemon.connect() as stop, daemon.connect() as start:
        stop.send({"command": "stop", "paths": ["a"]})
        start.send({"command": "start", "paths": ["b"]})
        world.wait_journal("a TERM")
        world.wait_journal("b start")
        daemon.signal(signal.SIGSTOP)
        wait_until(lambda: state(daemon.pid) == "T")
        in_time = "did not stop" not in daemon.stderr and "not ready" not in daemon.stderr
        world.open_gate("paused")
        if in_time:
            gone = world.wait_journal("a exit")
            wait_until(lambda: state(gone.pid) == "Z")
            world.wait_journal("b ready")
        world.run("actor", "pause", "sleep:400", "exit:0")
        daemon.signal(signal.SIGCONT)
        answers = stop.receive(), start.receive()
    if not in_time:
        pytest.skip("this machine was too slow to pause the daemon before its deadlines")
    assert answers[0]["errors"] == [] and answers[1]["ok"]


@pytest.mark.parametrize("containment", ["auto", "cgroup", "tracking"])
def test_with_few_descriptors_it_works_or_refuses_to_start(world, containment):
    if containment == "cgroup":
        world.backend = "cgroup"
    config = root(containment=containment) + service("a")
    worked = []
    for limit in range(6, 34):
        world.clear_journal()
        daemon = world.start(config, wrapper=["prlimit", f"--nofile={limit}"], wait=False)
        wait_until(lambda: not daemon.running or world.journal("ready"), f"a start with {limit}")
        if daemon.running:
            daemon.wait_state("/", "active")
            daemon.ctl("restart", "a")
            assert daemon.stop() == 0
            worked.append(limit)
        else:
            assert daemon.wait() != 0 and world.journal() == []
            assert "Too many open files" in daemon.stderr and "started" not in daemon.stderr, limit
    assert worked and worked == list(range(worked[0], 34))
