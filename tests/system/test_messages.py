"""What the daemon and scopectl say of an error, for people and for scripts that read text."""

import re

from harness.sections import job, root, service, services


def quoted(answer):
    return [line["text"] for line in answer["error"]["lines"]]


def test_the_log_gives_an_errors_code_and_phase(world):
    daemon = world.start(service("a", "ready on-stop hang", grace="10ms"))
    daemon.ctl("stop", "a")
    daemon.wait_output("a: did not stop within 10ms, and was killed (grace_exceeded, manual)\n")


def test_exec_names_the_code_of_its_refusal(world):
    daemon = world.start(services("s/a"))
    daemon.ctl("stop", "s")
    refusal = daemon.ctl("exec", "s", "--", "true", status=1)
    assert refusal.stderr == "scopectl: s: is disposed (scope_disposed)\n"


def test_a_failure_quotes_only_the_last_run(world):
    daemon = world.start(wait=False, config="""
        [job:a]
        command = sh -c 'test -e again && echo second || echo first; touch again; exit 1'
        start_retries = 1
        restart_delay = 50ms
    """)
    assert daemon.wait() == 1
    assert "| second" in daemon.stderr
    assert "| first" not in daemon.stderr


def test_health_says_that_a_job_is_still_running(world):
    daemon = world.start(job("a", "wait:go exit:0"), wait=False)
    daemon.wait_state("a", "running")
    assert daemon.ctl("health", status=1).stderr == "scopectl: a is still running\n"


def test_a_failed_start_of_what_runs_only_on_request_leaves_the_tree_healthy(world):
    daemon = world.start(job("a", "exit:1", autostart="no"))
    daemon.ctl("start", "a", status=1)
    daemon.ctl("health")
    daemon.ctl("health", "a", status=1)


def test_a_reload_warns_of_what_it_cannot_change(world):
    daemon = world.start(services("a"))
    world.write("scoped.ini", root(pid_file="pid") + services("a"))
    assert daemon.ctl_json("reload")["warnings"] == [
        "warning: the new pid_file waits for the daemon's next start"
    ]


def test_a_failure_quotes_no_run_from_before_an_upgrade(world):
    daemon = world.start(service("a", "say:hello ready on-stop say:goodbye"))
    daemon.ctl("stop", "a")
    daemon.ctl("upgrade")
    world.write("scoped.ini", service("a", "say:broken exit:1"))
    daemon.ctl("reload")
    assert quoted(daemon.ctl_json("start", "a", status=1)) == ["broken"]


def test_a_failed_reload_quotes_neither_the_run_before_nor_the_rollbacks(world):
    daemon = world.start(service("a", "say:hello ready on-stop say:goodbye"))
    daemon.ctl("upgrade")
    world.write("scoped.ini", service("a", "say:broken exit:1"))
    assert quoted(daemon.ctl_json("reload", status=1)) == ["broken"]
    assert re.findall(r"  \| (.*)", daemon.stderr) == ["broken"]


def test_a_nested_scope_is_not_announced_before_its_turn(world):
    daemon = world.start(services("data/db", "app/web"))
    assert daemon.stop() == 0
    assert re.findall(r"scoped: (\S+): (dispos\w+|stopping)", daemon.stderr) == [
        ("/", "disposing"),
        ("app/web", "stopping"),
        ("app", "disposed"),
        ("data/db", "stopping"),
        ("data", "disposed"),
        ("/", "disposed"),
    ]


def test_the_delay_after_a_log_that_cannot_be_opened_is_the_real_one(world):
    config = service("a", log="/nonexistent/x", start_retries=1, restart_delay="50ms")
    daemon = world.start(config, wait=False)
    assert daemon.wait() == 1
    assert "a: trying again in 50ms\n" in daemon.stderr


def test_the_roots_log_timestamps_puts_a_time_on_the_daemons_lines(world):
    daemon = world.start(services("a"))
    world.write("scoped.ini", root(log_timestamps="yes") + services("a"))
    daemon.ctl("reload")
    assert daemon.stop() == 0
    lines = daemon.stderr.splitlines()
    assert lines[0].startswith("scoped: ")
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:.]{12}Z scoped: /: disposed", lines[-1])


def test_a_signal_that_is_refused_is_not_logged_as_sent(world):
    world.need_root()
    config = service("a", "ready wait:go exit:0", user="nobody", grace="1m")
    daemon = world.start(config, wrapper=("setpriv", "--bounding-set", "-kill"))
    pid = daemon.pid_of("a")
    assert "cannot signal a" in daemon.ctl("signal", "HUP", "a", status=1).stderr
    daemon.ctl("stop", "--no-wait", "a")
    daemon.wait_output(f"a: cannot send SIGTERM to pid {pid}: Operation not permitted")
    assert "sent SIGTERM" not in daemon.stderr
    world.open_gate("go")
