"""`run` runs a job now, shows its output and exits with its status."""

import pytest

from harness.sections import job, service

KINDS = {
    "scheduled": dict(cron="0 3 1 1 *"),
    "schedule off": dict(cron="0 3 1 1 *", autostart="no"),
    "by hand": dict(autostart="no"),
    "done": {},
}
SCRIPT = "sh -c 'echo out; echo err >&2; exit $(cat status)'"


@pytest.mark.parametrize("kind", KINDS)
def test_the_client_gets_the_output_and_the_status_and_the_tree_stays_up(world, kind):
    world.write("status", "0")
    backup = job("backup", command=SCRIPT, log="out.log", log_stderr="err.log", **KINDS[kind])
    daemon = world.start(backup + service("web"))
    for status in 0, 7, 0:
        world.write("status", str(status))
        client = daemon.ctl("run", "backup", status=status)
        assert client.stdout == "out\n"
        assert client.stderr.startswith("err\n") and client.stderr.count("err\n") == 1
    assert world.journal("web") == ["web start", "web ready"]
    ends_as = {"scheduled": "waiting", "schedule off": "stopped"}.get(kind, "done")
    daemon.wait_state("backup", ends_as)


def test_a_run_under_way_is_not_doubled(world):
    daemon = world.start(job("backup", "say:one wait:gate exit:0", every="1h"))
    first = daemon.ctl_spawn("run", "backup")
    world.wait_journal("backup start")
    with daemon.connect() as second:
        second.send({"command": "run", "path": "backup"})
        daemon.members()
        world.open_gate("gate")
        assert second.receive()["text"] == "one"
        assert second.receive()["exit_status"] == 0
    assert world.expect(first, 0).stdout == "one\n"
    assert world.journal() == ["backup start", "backup exit"] * 2


def test_a_run_that_is_stopped_or_cannot_begin_fails(world):
    missing = job("missing", command="/nowhere", every="1h")
    daemon = world.start(job("backup", "hang", every="1h") + missing + service("web"))
    client = daemon.ctl_spawn("run", "backup")
    world.wait_journal("backup start")
    daemon.ctl("stop", "backup")
    assert "was stopped" in world.expect(client, 1).stderr
    assert "/nowhere" in daemon.ctl("run", "missing", status=127).stderr
    assert "is a service" in daemon.ctl("run", "web", status=2).stderr
