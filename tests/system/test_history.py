"""`history`: why each run began and how it ended."""

import time

from harness.process import wait_until
from harness.sections import job, service, services

CRASH = "echo >> runs; echo run $(wc -l < runs); kill -SEGV $$"


def runs(daemon, path):
    return daemon.call("history", path=path)["members"][0]["runs"]


def wait_runs(daemon, path, count):
    return wait_until(lambda: len(found := runs(daemon, path)) >= count and found, "runs")


def texts(run):
    return [line["text"] for line in run["lines"]]


def test_each_crash_is_kept_with_its_own_lines_up_to_twenty(world):
    world.write("crash", CRASH)
    daemon = world.start("[service:a]\ncommand = sh crash\nrestart_delay = 5ms\n", wait=False)
    wait_until(lambda: world.read("runs").count("\n") > 25)
    daemon.ctl("stop", "a")
    kept = runs(daemon, "a")
    assert len(kept) == 20
    first = int(texts(kept[0])[0].split()[1])
    assert first > 5
    for number, run in enumerate(kept[:-1], first):
        assert (run["reason"], run["exit"]) == ("restart", {"signal": 11})
        assert (run["error"]["code"], texts(run)) == ("exited", [f"run {number}"])
    assert "SIGSEGV" in (shown := daemon.ctl("history").stdout)
    assert f"      | run {first}\n" in shown


def test_it_says_why_runs_began_and_were_stopped(world):
    began = time.time()
    daemon = world.start(service("a", watch="code"))
    daemon.ctl("restart", "a")
    world.write("scoped.ini", service("a", watch="code", env="X=1"))
    daemon.ctl("reload")
    world.write("code", "")
    kept = wait_runs(daemon, "a", 4)
    assert [(run["reason"], run.get("stopped_by"), run["running"]) for run in kept] == [
        ("scope", "manual", False),
        ("request", "reload", False),
        ("reload", "watch", False),
        ("watch", None, True),
    ]
    assert kept[3]["file"] == str(world.dir / "code")
    assert began - 1 < kept[0]["time_ms"] / 1000 < time.time()
    assert not any("lines" in run for run in kept)
    daemon.wait_output(f"a: stopping since {world.dir}/code has changed")


def test_a_job_names_its_schedule_and_its_file(world):
    daemon = world.start(job("a", every="20ms") + job("b", watch="code"))
    assert wait_runs(daemon, "a", 1)[0]["reason"] == "schedule"
    world.write("code", "")
    daemon.wait_output(f"since {world.dir}/code has changed")


def test_a_timeout_and_a_missing_program_are_runs_with_a_cause(world):
    daemon = world.start(
        service("slow", "say:hi hang", start_timeout="1s", autostart="no")
        + service("missing", command="/nonexistent", autostart="no")
    )
    daemon.ctl("start", "slow", status=1)
    daemon.ctl("start", "missing", status=1)
    [slow], [missing] = runs(daemon, "slow"), runs(daemon, "missing")
    assert (slow["error"]["code"], slow["stopped_by"]) == ("start_timeout", "failure")
    assert (missing["error"]["code"], missing["running"]) == ("spawn_failed", False)
    assert "exit" not in missing


def test_history_survives_an_upgrade(world):
    daemon = world.start(services("a") + job("b", "say:oops exit:3", autostart="no"))
    daemon.ctl("restart", "a")
    daemon.ctl("start", "b", status=1)
    ended, failed = runs(daemon, "a")[0], runs(daemon, "b")
    daemon.ctl("upgrade")
    assert (runs(daemon, "a")[0], runs(daemon, "b")) == (ended, failed)
    assert texts(failed[0]) == ["oops"]
    assert runs(daemon, "a")[1]["reason"] == "request"
