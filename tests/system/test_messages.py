"""What the daemon and scopectl say of an error, for people and for scripts that read text."""

from harness.sections import job, root, service, services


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
