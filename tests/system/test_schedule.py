"""`every` and `cron`, also under a wall clock that steps."""

import os
import time
from datetime import datetime

from harness import wait_until

CENTRAL_EUROPE = "CET-1CEST,M3.5.0,M10.5.0/3"


class Clock:
    """A daemon with a false wall clock, which lies in the future, and one job."""

    def __init__(self, world, moment, schedule, zone="UTC0"):
        self.world = world
        self.set(moment)
        env = {
            "LD_PRELOAD": world.programs / "false_clock.so",
            "FALSE_CLOCK": world.dir / "clock",
            "TZ": zone,
            "ASAN_OPTIONS": world.env["ASAN_OPTIONS"] + ":verify_asan_link_order=0",
        }
        config = f"[job:a]\ncommand = actor a exit:0\nenv = LD_PRELOAD=\n{schedule}"
        self.daemon = world.start(config, env=env)

    def set(self, moment):
        self.shift = datetime.fromisoformat(moment).timestamp() - time.time()
        os.symlink(str(round(self.shift * 1e6)), "next-clock")
        os.rename("next-clock", "clock")

    def is_due_at(self, moment):
        member = self.daemon.member("a")
        due = time.time() + self.shift + member.get("next_run_ms", 0) / 1000
        return not member["pid"] and abs(due - datetime.fromisoformat(moment).timestamp()) < 5

    def expect(self, runs, then):
        """Asking wakes the daemon, as the kernel does at a real step."""
        wait_until(lambda: self.is_due_at(then) and self.runs() >= runs, f"a next run at {then}")
        assert self.runs() == runs

    def step(self, moment):
        """For a step that has no visible effect: libev compares its clocks twice a second."""
        self.set(moment)
        end = time.monotonic() + 0.6
        wait_until(lambda: self.daemon.members() and time.monotonic() > end)

    def runs(self):
        return len(self.world.who("exit"))


def test_every_recurs_without_overlap_and_ends_with_its_scope(world):
    daemon = world.start("""
        [job:timed/slow]
        command = actor slow sleep:60 exit:0
        every = 20ms
        [job:witness]
        command = actor witness exit:0
        every = 20ms
    """)
    world.wait_journal("slow exit", 3)
    assert world.journal("slow")[:6] == ["slow start", "slow exit"] * 3
    daemon.ctl("stop", "timed")
    world.clear_journal()
    world.wait_journal("witness exit", 5)
    assert world.journal("slow") == []


def test_a_run_that_fails_leaves_the_scope_alone(world):
    daemon = world.start("[job:a]\ncommand = actor a exit:3\nevery = 20ms")
    world.wait_journal("a exit", 3)
    assert daemon.state("/") == "active"


def test_every_ignores_the_wall_clock(world):
    clock = Clock(world, "2071-01-01T12:00Z", "every = 1h")
    for moment in "2071-01-02T12:00Z", "2070-12-31T12:00Z":
        clock.step(moment)
        assert 3500_000 < clock.daemon.member("a")["next_run_ms"] <= 3600_000
    assert clock.runs() == 0


def test_cron_runs_on_the_minute(world):
    clock = Clock(world, "2071-01-01T11:59:50Z", "cron = 0 12 * * *")
    clock.expect(0, then="2071-01-01T12:00Z")
    clock.step("2071-01-01T11:59:58.8Z")
    world.wait_journal("a exit")  # with nobody to wake the daemon
    assert time.time() + clock.shift >= datetime.fromisoformat("2071-01-01T12:00Z").timestamp()
    clock.expect(1, then="2071-01-02T12:00Z")


def test_a_step_forward_causes_one_run_and_a_step_back_none(world):
    clock = Clock(world, "2071-01-01T12:00:10Z", "cron = * * * * *")
    clock.set("2071-01-01T14:00:10Z")
    clock.expect(1, then="2071-01-01T14:01Z")
    clock.step("2071-01-01T13:59:10Z")
    clock.expect(1, then="2071-01-01T14:01Z")
    clock.daemon.ctl("upgrade")
    clock.expect(1, then="2071-01-01T14:01Z")


def test_a_clock_that_was_far_ahead_does_not_silence_the_job(world):
    clock = Clock(world, "2072-01-01T12:00:10Z", "cron = * * * * *")
    clock.set("2072-01-01T12:01:10Z")
    clock.expect(1, then="2072-01-01T12:02Z")
    clock.set("2071-01-01T12:00:10Z")
    clock.expect(1, then="2071-01-01T12:01Z")


def test_a_time_that_daylight_saving_repeats_runs_once(world):
    clock = Clock(world, "2071-10-25T02:00+02:00", "cron = 30 2 * * *", CENTRAL_EUROPE)
    clock.set("2071-10-25T02:30:10+02:00")
    clock.expect(1, then="2071-10-26T02:30+01:00")


def test_a_time_that_daylight_saving_skips_runs_at_the_jump(world):
    clock = Clock(world, "2071-03-29T01:00+01:00", "cron = 30 2 * * *", CENTRAL_EUROPE)
    clock.expect(0, then="2071-03-29T03:00+02:00")
    clock.set("2071-03-29T03:00:10+02:00")
    clock.expect(1, then="2071-03-30T02:30+02:00")


def test_a_reload_changes_the_schedule(world):
    clock = Clock(world, "2071-01-01T12:00:10Z", "cron = 0 13 * * *")
    world.write("scoped.ini", world.read("scoped.ini").replace("0 13", "0 15"))
    clock.daemon.ctl("reload")
    clock.expect(0, then="2071-01-01T15:00Z")


def test_reboot_runs_once_at_the_start_and_may_fail(world):
    daemon = world.start("[job:a]\ncommand = actor a exit:1\ncron = @reboot\n[service:b]\ncommand = actor b")
    world.wait_journal("b start")
    assert world.who("start") == ["a", "b"] and daemon.state("/") == "active"


def test_a_step_longer_than_its_field_is_taken_with_a_warning(world):
    config = world.write("c.ini", "[job:a]\ncommand = true\ncron = */90 * * * *")
    assert "c.ini:3: warning: cron: a step" in world.run("scoped", "--check", "-c", config).stderr
