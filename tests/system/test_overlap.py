"""With `overlap`, a planned restart starts the new run first, and a broken one costs nothing."""

import signal

import pytest

from harness import wait_until
from harness.sections import hook, root, service

RELEASE = "sh release"


def release(world, name, steps="ready"):
    world.write("release", f"exec actor {name} {steps}\n")


def start(world, more="", steps="ready", **keys):
    release(world, "old", steps)
    daemon = world.start(service("web", command=RELEASE, overlap="yes", **keys) + more)
    world.clear_journal()
    return daemon


def begin_overlap(world, daemon):
    """Returns the client, whose new run becomes ready when the gate opens."""
    release(world, "new", "wait:gate ready")
    client = daemon.ctl_spawn("restart", "web")
    world.wait_journal("new start")
    return client


def deploy(world, daemon, how, **options):
    if how != "restart":
        world.write("env", "VERSION=2\n")
    return daemon.ctl(*how.split(), *["web"] * ("restart" in how), **options)


WAYS = ["restart", "reload", "restart --reload"]


@pytest.mark.parametrize("instances", [None, 1])
@pytest.mark.parametrize("how", WAYS)
def test_the_old_run_goes_once_the_new_one_is_ready(world, how, instances):
    world.write("env", "")
    keys = dict(env_file="env", cleanup=hook("tidy"), instances=instances)
    daemon = start(world, service("proxy", needs="web"), **keys)
    release(world, "new")
    deploy(world, daemon, how)
    assert world.journal() == ["new start", "new ready", "old TERM", "old exit"]
    assert daemon.member("web/1" if instances else "web")["restarts"] == 0
    assert daemon.stop() == 0
    assert world.who("TERM") == ["old", "proxy", "new"] and world.who("start").count("tidy") == 1


@pytest.mark.parametrize("how", WAYS)
def test_a_broken_release_costs_nothing(world, backend, how):
    world.write("env", "")
    daemon = start(world, steps="say:serving ready", env_file="env")
    pid = daemon.pid_of("web")
    release(world, "new", "warn:ImportError exit:3")
    complaint = deploy(world, daemon, how, status=1).stderr
    assert "status 3" in complaint and "ImportError" in complaint and "serving" not in complaint
    assert world.journal() == ["new start", "new exit"]
    assert (daemon.pid_of("web"), daemon.state("web")) == (pid, "running")
    daemon.ctl("health")
    release(world, "fixed")
    deploy(world, daemon, how)
    assert world.who("TERM") == ["old"]


def test_the_old_run_s_lines_neither_make_the_new_one_ready_nor_hide_its_error(world):
    world.write("release", "while :; do echo listening; sleep 0.01; done\n")
    daemon = world.start(service("web", command=RELEASE, overlap="yes", ready="log:listening"))
    world.write("release", "echo broken; sleep 0.3; exit 1\n")
    error = daemon.ctl_json("restart", "web", status=1)["error"]
    assert [line["text"] for line in error["lines"]] == ["broken"]


def test_a_new_run_that_is_never_ready_is_stopped(world):
    daemon = start(world)
    world.write("scoped.ini", service("web", "hang", overlap="yes", start_timeout="200ms"))
    assert daemon.ctl_json("reload", status=1)["error"]["code"] == "start_timeout"
    assert world.journal("old") == [] and "retiring" not in daemon.member("web")


def test_both_runs_show_and_the_service_stays_healthy(world):
    daemon = start(world)
    old = daemon.pid_of("web")
    client = begin_overlap(world, daemon)
    new = world.wait_journal("new start").pid
    wait_until(lambda: daemon.pid_of("web") == new)
    assert daemon.member("web")["retiring"]["pid"] == old
    for text in daemon.ctl("status").stdout, daemon.ctl("status", "web").stdout:
        assert f"old run {old} is running" in " ".join(text.split())
    daemon.ctl("health")
    world.open_gate("gate")
    world.expect(client, 0)
    assert f'"pid":{old}' in daemon.ctl("history", "--json", "web").stdout


@pytest.mark.parametrize("end", ["stop", "shutdown", "crash", "upgrade"])
def test_neither_run_is_left_behind(world, backend, end):
    daemon = start(world)
    client = begin_overlap(world, daemon)
    wait_until(lambda: daemon.pid_of("web"))
    if end == "upgrade":
        upgrade = daemon.ctl_spawn("upgrade")
        world.open_gate("gate")
        world.expect(upgrade, 0)
    if end == "crash":
        world.may_leave_sockets = True
        daemon.stop(signal.SIGKILL)
        world.start("[scoped]\n")
    else:
        daemon.ctl(*["stop", "web"] if end == "stop" else ["shutdown"])
    client.wait()
    assert sorted(world.who("exit")) == ["new", "old"]


def test_the_new_run_takes_over_if_the_old_one_dies_meanwhile(world):
    daemon = start(world, steps="ready wait:die exit:1")
    client = begin_overlap(world, daemon)
    world.open_gate("die")
    wait_until(lambda: "retiring" not in daemon.member("web"))
    daemon.ctl("health", status=1)
    world.open_gate("gate")
    assert "its old run: exited with status 1" in world.expect(client, 0).stderr


def test_the_old_run_gets_the_stop_command_and_its_grace(world):
    keys = dict(stop_command="sh -c 'kill -QUIT $SCOPED_PID'", grace="1s")
    daemon = start(world, steps="ready on-stop hang", **keys)
    release(world, "new")
    assert "its old run: did not stop within 1s" in daemon.ctl("restart", "web").stderr
    assert world.who("QUIT") == ["old"]


def test_a_watched_file_deploys_and_a_later_change_overtakes_a_hung_start(world):
    daemon = start(world, watch="release")
    release(world, "hung", "hang")
    world.wait_journal("hung start")
    release(world, "new")
    world.wait_journal("old exit")
    assert world.who("TERM") == ["hung", "old"] and daemon.state("web") == "running"


def test_what_cannot_overlap_is_refused_unless_it_only_inherits_the_key(world):
    own = world.write("own.ini", service("web", overlap="yes", pid_file="web.pid"))
    assert "cannot share a pid_file" in world.run("scoped", "--check", "-c", own, status=2).stderr
    config = root(overlap="yes") + service("a", pid_file="a.pid") + service("b", ready="tcp:[::1]:80")
    advice = world.run("scoped", "--check", "-c", world.write("all.ini", config)).stderr
    assert "new run of b would count as ready" in advice and "run of a" not in advice
