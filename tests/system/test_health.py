"""An answer of success means that what was asked for is so, and every bad state shows its cause."""

import os
import signal

import pytest

from harness import wait_until
from harness.sections import job, scope, service


def metric(daemon, name, path):
    prefix = f'scoped_member_{name}{{path="{path}",'
    lines = daemon.ctl("metrics").stdout.splitlines()
    return [line.split()[-1] for line in lines if line.startswith(prefix)]


def complaint(daemon, *arguments):
    return daemon.ctl("health", *arguments, status=1).stderr


def end_from_outside(daemon, path):
    os.kill(daemon.pid_of(path), signal.SIGTERM)
    daemon.wait_state(path, "done")


@pytest.mark.parametrize("target", ["/", "app", "app/cache"])
def test_a_service_that_has_ended_is_unhealthy_until_it_is_started(world, target):
    daemon = world.start(scope("app") + service("app/cache") + service("app/web") + job("app/setup"))
    end_from_outside(daemon, "app/cache")
    assert "app/cache has ended by itself" in complaint(daemon)
    assert metric(daemon, "healthy", "app/cache") == metric(daemon, "healthy", "/") == ["0"]
    status = daemon.ctl("status").stdout
    assert "unhealthy: has ended by itself" in status and "(1 unhealthy)" in status

    world.clear_journal()
    assert daemon.ctl("start", target).stderr == ""
    assert world.journal() == ["app/cache start", "app/cache ready"]
    assert daemon.ctl("health", "--strict").stderr == ""


def test_a_service_that_is_never_restarted_may_end(world):
    daemon = world.start(service("once", restart="never"))
    end_from_outside(daemon, "once")
    daemon.ctl("health", "--strict")


def test_starting_an_active_scope_cuts_a_back_off_short_and_waits(world):
    world.open_gate("works")
    daemon = world.start(service("worker", "need:works ready", restart_delay="1h"))
    world.close_gate("works")
    os.kill(daemon.pid_of("worker"), signal.SIGKILL)
    daemon.wait_state("worker", "backoff")
    assert "worker: exited with status 1" in daemon.ctl("start", "/", status=1).stderr
    daemon.wait_state("worker", "backoff")
    assert "waiting to be restarted: exited with status 1" in complaint(daemon)
    world.open_gate("works")
    daemon.ctl("start", "/")
    assert daemon.state("worker") == "running"


def test_a_dependent_that_stays_stopped_is_named_everywhere(world):
    daemon = world.start(service("db") + service("web", needs="db") + service("other"))
    assert daemon.ctl("stop", "db").stderr == 'scopectl: also stopped, because of "needs": web\n'
    assert "web is stopped because it needs db" in daemon.ctl("health").stderr
    complaint(daemon, "--strict")

    reason = "is still stopped, although db, which it needs, is up again"
    assert daemon.ctl("start", "db").stderr == f"scopectl: still down: web {reason}\n"
    daemon.ctl("upgrade")
    assert reason in complaint(daemon)
    assert reason in daemon.ctl("status", "web").stdout

    daemon.ctl("stop", "web")
    assert "web is stopped\n" in daemon.ctl("health").stderr


def test_a_failed_recurring_job_counts_against_its_scope_only_with_strict(world):
    daemon = world.start(job("backup", "wait:go need:works exit:0", every="50ms"))
    world.open_gate("go")
    wait_until(lambda: "unhealthy" in daemon.member("backup"), "a run to fail")
    world.close_gate("go")
    daemon.wait_state("backup", "running")
    assert "has failed in its last run: exited with status 1" in complaint(daemon, "backup")
    assert "backup has failed" in complaint(daemon, "--strict")
    assert "not counted without --strict: backup" in daemon.ctl("health").stderr
    assert metric(daemon, "healthy", "/") == ["1"]
    assert metric(daemon, "healthy", "backup") == metric(daemon, "healthy_strict", "/") == ["0"]
    world.open_gate("works")
    world.open_gate("go")
    wait_until(lambda: daemon.call("health", strict=True)["ok"], "a run to succeed")


def test_optional_members_count_only_with_strict(world):
    daemon = world.start(
        service("broken", "exit:3", role="optional", start_retries=0)
        + service("extra", role="optional")
        + service("spare", autostart="no")
    )
    end_from_outside(daemon, "extra")
    assert [each["path"] for each in daemon.call("health")["ignored"]] == ["broken", "extra"]
    assert "broken is failed: exited with status 3" in complaint(daemon, "--strict")


def test_a_service_that_a_full_disk_holds_back_is_unhealthy(world):
    world.mount_tmpfs("disk", "64k")
    log = world.dir / "disk/out.log"
    command = """sh -c 'trap "echo bye; exit" TERM; while :; do printf "%01000d\\n" 0; done'"""
    daemon = world.start(
        service("writer", command=command, ready=None, log=log, grace="100ms", stop_signal="none")
    )
    daemon.ctl("health")
    wait_until(lambda: not daemon.call("health")["ok"], "the stall to count")
    assert f"held back by its log: {log} cannot be written" in complaint(daemon)
    assert "held back" in daemon.ctl("status").stdout
    assert "held back by its log" in daemon.ctl("stop", "writer").stderr
    os.truncate(log, 0)


def test_a_rollback_that_fails_says_so_and_keeps_trying(world):
    def config(version):
        return (
            service("db", f"need:{version} ready", start_retries=0, restart_delay="20ms")
            + service("web", needs="db")
            + service("other", f"ready note:{version}")
        )

    world.open_gate("old")
    daemon = world.start(config("old"))
    world.close_gate("old")
    world.write("scoped.ini", config("new"))
    error = daemon.ctl_json("reload", status=1)["error"]
    assert error["code"] == "rollback_failed"
    assert error["message"].startswith("db: exited with status 1")
    assert error["message"].endswith("still down: db, web")
    assert daemon.state("other") == "running"
    wait_until(lambda: "went back to the old configuration" in daemon.stderr, "the message")
    assert daemon.stderr.count("switched configurations") == 1
    complaint(daemon)

    world.open_gate("old")
    daemon.wait_state("web", "running")
    daemon.ctl("health", "--strict")


def test_a_rolling_restart_without_ready_warns_and_halts_at_a_crash(world):
    # The second cannot stop, and so the third is not reached, before the first has crashed.
    daemon = world.start(
        service("pool/a", "note:up wait:crash exit:1", ready=None, restart_delay="1h")
        + service("pool/b", "ready on-stop wait:go", grace="1h")
        + service("pool/c")
    )
    world.wait_journal("pool/a up")
    last = daemon.pid_of("pool/c")
    client = daemon.ctl_spawn("restart", "--rolling", "pool")
    world.wait_journal("pool/b TERM")
    world.open_gate("crash")
    daemon.wait_state("pool/a", "backoff")
    world.open_gate("go")
    stderr = world.expect(client, 1).stderr
    assert "pool/a: exited with status 1" in stderr
    assert 'warning: without "ready"' in stderr
    assert (daemon.state("pool/b"), daemon.pid_of("pool/c")) == ("running", last)


@pytest.mark.parametrize("pool", [{}, {"instances": 2}])
def test_a_wanted_member_holds_up_only_what_needs_it_and_is_tried_without_end(world, pool):
    limits = {"start_retries": 0, "restart_limit": "1/1h", "restart_delay": "10ms"}
    daemon = world.start(
        service("db")
        + service("worker", "need:works ready", role="wanted", **pool, **limits)
        + service("report", role="wanted", needs="worker")
        + service("web")
    )
    assert (daemon.state("web"), daemon.state("report")) == ("running", "waiting")
    wait_until(lambda: world.who("start").count("worker/1" if pool else "worker") > 3, "several tries")
    assert "worker" in complaint(daemon)
    world.open_gate("works")
    daemon.wait_state("report", "running")
    daemon.ctl("health", "--strict")

    world.close_gate("works")
    assert "exited with status 1" in daemon.ctl("restart", "worker", status=1).stderr
    world.open_gate("works")
    wait_until(lambda: daemon.call("health", strict=True)["ok"], "the worker to come back")
    assert world.who("start").count("db") == 1


def test_starting_a_scope_names_the_wanted_members_that_are_still_down(world):
    daemon = world.start(
        scope("app", autostart="no")
        + job("app/warm", "need:works exit:0", role="wanted", restart_delay="1h")
        + service("app/web")
    )
    assert "still down: app/warm has failed to start" in daemon.ctl("start", "app").stderr
    daemon.ctl("upgrade")
    assert "app/warm" in complaint(daemon)
    world.open_gate("works")
    daemon.ctl("start", "app")
    daemon.ctl("health", "--strict")


def test_a_failed_member_starts_again_at_the_next_save(world):
    source = world.write("source", "")
    daemon = world.start(
        service("web", "need:works ready", role="optional", start_retries=0, watch=source)
    )
    daemon.wait_state("web", "failed")
    world.write("source", "still broken")
    world.wait_journal("web start", 2)
    daemon.wait_state("web", "failed")
    wait_until(lambda: daemon.ctl("upgrade", status=None).stderr == "", "an upgrade")
    world.open_gate("works")
    world.write("source", "mended")
    daemon.wait_state("web", "running")


def test_a_recurring_job_is_not_stopped_before_its_cleanup(world):
    daemon = world.start(
        scope("app")
        + job("app/tick", every="1h", cleanup="actor cleanup exit:0")
        + service("app/web", "ready on-stop wait:go")
    )
    daemon.ctl("run", "app/tick")
    daemon.ctl("stop", "--no-wait", "app")
    world.wait_journal("app/web TERM")
    daemon.wait_state("app/tick", "waiting")
    world.open_gate("go")
    daemon.wait_state("app/tick", "stopped")
    assert "cleanup exit" in world.journal()


@pytest.mark.parametrize("pool", [{}, {"instances": 1}])
@pytest.mark.parametrize("is_stopped", [False, True])
def test_a_start_brings_back_a_need_that_has_ended(world, pool, is_stopped):
    daemon = world.start(
        service("db", **pool) + service("api", needs="db") + service("web", needs="api")
    )
    db = "db/1" if pool else "db"
    os.kill(daemon.pid_of(db), signal.SIGTERM)
    daemon.wait_state(db, "done")
    if is_stopped:
        daemon.ctl("stop", "web")
    daemon.ctl("start", "web")
    assert daemon.state(db) == "running"
    daemon.ctl("health", "--strict")


def test_a_rolling_restart_without_ready_gives_the_first_the_time_to_crash(world):
    command = "sh -c 'test -e broken && exit 1; exec actor w'"
    daemon = world.start(service("w", command=command, ready=None, instances=3))
    world.wait_journal("w start", 3)
    others = [daemon.pid_of("w/2"), daemon.pid_of("w/3")]
    world.write("broken", "")
    assert "w/1: exited with status 1" in daemon.ctl("restart", "--rolling", "w", status=1).stderr
    assert [daemon.pid_of("w/2"), daemon.pid_of("w/3")] == others
