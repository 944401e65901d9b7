"""Commands from members and their hooks, which could only wait for their own caller."""

import json

import pytest
from harness import wait_until
from harness.sections import job, root, scope, service, services


def call(world, command, then="true", name="answer"):
    """A command line that calls scopectl the first time it runs, and keeps the answer."""
    world.write(
        f"{name}.sh",
        f"""
        trap '' TERM
        if mkdir {name}.once; then scopectl {command} >{name}.tmp; mv {name}.tmp {name}; fi
        trap - TERM
        exec {then}
        """,
    )
    return f"sh {name}.sh"


def answer(world, name="answer"):
    """The error code; or for a success, "ok" or "no_wait"."""
    wait_until(lambda: world.read(name), "the answer")
    got = json.loads(world.read(name))
    if not got["ok"]:
        return got["error"]["code"]
    return "no_wait" if got.get("no_wait") else "ok"


STUCK_AT_BOOT = [
    *("start later", "restart later", "start manual", "start /", "start caller"),
    *("wait later running", "wait / active", "wait caller stopped", "upgrade"),
]
REST = service("later") + service("manual", autostart="no", needs="later")


@pytest.mark.parametrize("command", STUCK_AT_BOOT)
def test_a_boot_job_cannot_wait_for_what_comes_after_it(world, backend, command):
    daemon = world.start(job("caller", command=call(world, f"--json {command}")) + REST)
    assert answer(world) == "would_deadlock"
    assert json.loads(world.read("answer"))["error"]["path"] == "caller"
    assert [daemon.state(path) for path in ("later", "manual")] == ["running", "stopped"]


@pytest.mark.parametrize("command", ["start later", "wait caller running", "upgrade"])
def test_nor_can_a_service_that_is_not_ready(world, command):
    script = call(world, f"--json {command}", then="actor caller ready")
    world.start(service("caller", command=script) + REST)
    assert answer(world) == "would_deadlock"


def test_nor_can_its_probe(world, backend):
    world.start(service("caller", ready="exec:" + call(world, "--json start later")) + REST)
    assert answer(world) == "would_deadlock"


def test_nor_can_an_orphan_of_a_boot_job(world, backend):
    orphan = call(world, "--json start later", then="touch done")
    world.write("job.sh", f"(setsid {orphan} &); exec actor caller wait:done exit:0")
    world.start(job("caller", command="sh job.sh") + REST)
    assert answer(world) == "would_deadlock"


@pytest.mark.parametrize("through", ["exec /", "with empty.ini"])
def test_nor_can_a_command_that_it_runs(world, through):
    world.write("empty.ini", service("helper"))
    script = call(world, f"{through} -- scopectl --json start later")
    world.start(job("caller", command=script) + REST)
    assert answer(world) == "would_deadlock"


@pytest.mark.parametrize("command", ["start spare", "restart early", "stop early", "reload"])
def test_what_does_not_wait_for_a_boot_job_works(world, command):
    spare = service("spare", "sleep:150 ready", autostart="no")
    early = service("early", "sleep:50 ready on-stop sleep:50")
    world.start(early + job("caller", command=call(world, f"--json {command}")) + spare)
    assert answer(world) == "ok"


def test_a_running_service_may_wait_for_the_boot(world):
    script = call(world, "--json wait / active", then="actor caller")
    world.start(
        service("caller", command=script, ready=None) + service("later", "sleep:300 ready")
    )
    assert answer(world) == "ok"


def test_two_jobs_cannot_wait_for_each_other(world):
    world.start(
        root(order="parallel")
        + job("a", command=call(world, "--json wait b done", name="a"))
        + job("b", command=call(world, "--json wait a done", name="b"))
    )
    assert sorted([answer(world, "a"), answer(world, "b")]) == ["ok", "would_deadlock"]


def test_a_reload_by_a_boot_job_goes_on_with_the_boot(world):
    config = job("caller", command="sh job.sh")
    world.write("new.ini", config + service("added"))
    world.write("job.sh", "cp new.ini scoped.ini; exec " + call(world, "--json reload"))
    daemon = world.start(config)
    assert answer(world) == "no_wait"
    assert daemon.state("added") == "running"


def test_a_reload_cannot_wait_for_the_start_of_its_caller(world):
    daemon = world.start(job("caller", command=call(world, "--json reload"), autostart="no"))
    world.write("scoped.ini", world.read("scoped.ini") + service("added"))
    daemon.ctl("start", "caller")
    assert answer(world) == "would_deadlock"
    assert daemon.state("added") is None


@pytest.mark.parametrize(
    "command, state",
    [("stop app/caller", "stopped"), ("stop db", "stopped"), ("restart app", "done")],
)
def test_a_command_that_stops_its_caller_is_answered_at_once(world, backend, command, state):
    script = call(world, f"--json {command}")
    caller = service("app/caller", command=script, ready=None, needs="db", grace="10m")
    daemon = world.start(service("db") + caller, wait=False)
    assert answer(world) == "no_wait"
    daemon.wait_state("app/caller", state)


@pytest.mark.parametrize("key", ["command", "cleanup", "on_error"])
def test_a_shutdown_from_within_does_not_wait(world, key):
    keys = {key: call(world, "--json shutdown")}
    above, own = (keys, {}) if key == "on_error" else ({}, keys)
    caller = service("caller", "exit:1", role="optional", **own)
    daemon = world.start(root(grace="10m", **above) + caller, wait=False)
    assert daemon.wait() == 0
    assert answer(world) == "no_wait"


@pytest.mark.parametrize("key", ["stop_command", "cleanup", "on_dispose"])
@pytest.mark.parametrize(
    "command, expected",
    [
        ("stop app", "no_wait"),
        ("stop db", "would_deadlock"),
        ("start db", "would_deadlock"),
        ("restart db", "would_deadlock"),
        ("wait db stopped", "would_deadlock"),
        ("upgrade", "would_deadlock"),
        ("reload", "no_wait"),
        ("start spare", "ok"),
    ],
)
def test_a_hook_of_a_stop(world, key, command, expected):
    keys = {key: call(world, f"--json {command}", then="touch end"), "grace": "10m"}
    on_scope = key == "on_dispose"
    daemon = world.start(
        services("db")
        + scope("app", needs="db", **(keys if on_scope else {}))
        + service("app/web", "ready wait:end exit:0" if key == "stop_command" else "ready",
                  **({} if on_scope else keys))
        + service("spare", "sleep:30 ready", autostart="no")
    )
    daemon.ctl("stop", "db")
    assert answer(world) == expected
    assert daemon.state("db") == "stopped"
