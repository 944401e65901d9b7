"""`exec SERVICE`, `shutdown --no-wait`, `--quiet`, and the metrics that alerts are built on."""

import re
import time

from harness.process import wait_until
from harness.sections import job, service, services


def metric(daemon, name, path):
    found = re.search(rf'^{name}{{path="{path}".*}} (.*)', daemon.ctl("metrics").stdout, re.M)
    return found and float(found[1])


def test_exec_takes_the_settings_of_a_service(world):
    world.write("home/file", "")
    daemon = world.start(service("s/a", directory="home", env="WHO=a", instances=2))
    daemon.ctl("stop", "s/a/2")
    result = daemon.ctl("exec", "s/a/2", "--", "sh", "-c", "echo $WHO $SCOPED_INSTANCE; ls")
    assert result.stdout == "a 2\nfile\n"


def test_shutdown_need_not_wait(world):
    daemon = world.start(service("a", "ready on-stop wait:go", grace="1m"))
    daemon.ctl("shutdown", "--no-wait")
    daemon.wait_state("a", "stopping")
    world.open_gate("go")
    assert daemon.wait() == 0


def test_a_quiet_with_shows_the_members_lines_only_after_a_failure(world):
    daemon = world.start(services("a"))
    file = world.write("test.ini", service("db", "say:listening ready"))
    passed = daemon.ctl("with", "--quiet", file, "--", "echo", "ok")
    assert (passed.stdout, passed.stderr) == ("ok\n", "")
    failed = daemon.ctl("with", "--quiet", file, "--", "false", status=1)
    assert failed.stderr == "with-2/db | listening\n"


def test_metrics_have_a_jobs_last_success_and_status(world):
    success, status = "scoped_job_last_success_timestamp_seconds", "scoped_job_last_exit_status"
    daemon = world.start(job("a", "need:good exit:0", every="20ms"))
    wait_until(lambda: metric(daemon, status, "a") == 1)
    assert metric(daemon, success, "a") == 0
    began = time.time()
    world.open_gate("good")
    wait_until(lambda: metric(daemon, status, "a") == 0)
    assert began - 1 < metric(daemon, success, "a") <= time.time()


def test_the_cpu_counter_keeps_the_time_of_what_has_ended(world):
    name = "scoped_member_cpu_seconds_total"
    world.write("run", "(sh -c 'until test -e enough; do :; done' &); exec actor a ready")
    daemon = world.start(service("a", command="sh run"))
    seen = wait_until(lambda: (value := metric(daemon, name, "a")) >= 0.05 and value)
    world.open_gate("enough")
    wait_until(lambda: metric(daemon, "scoped_member_processes", "a") == 1)
    assert metric(daemon, name, "a") >= seen
    daemon.ctl("restart", "a")
    daemon.ctl("upgrade")
    assert metric(daemon, name, "a") >= seen


def test_a_quiet_daemon_shows_the_members_lines_only_after_a_failure(world):
    config = service("db", "say:listening ready") + service("a", "warn:up ready", log="inherit")
    quiet = "scoped", "--quiet", "-c", world.write("test.ini", config), "--"
    passed = world.run(*quiet, "echo", "ok")
    assert (passed.stdout, passed.stderr) == ("ok\n", "")
    failed = world.run(*quiet, "sh", "-c", "exit 3", status=3)
    assert (failed.stdout, failed.stderr) == ("", "scoped: db:   | listening\nscoped: a:   | up\n")


def test_a_quiet_daemon_quotes_a_member_that_fails_once(world):
    file = world.write("test.ini", service("db", "say:broken exit:1"))
    failed = world.run("scoped", "--quiet", "-c", file, "--", "echo", "ok", status=1)
    assert (failed.stdout, failed.stderr.count("| broken")) == ("", 1)
