"""A restart after the files have changed: its warning, `--reload`, and the plan of a reload."""

import pytest

from harness.sections import service, services

TREE = service("db") + service("web", needs="db") + service("other")


def test_a_restart_warns_only_where_the_files_differ_for_what_it_restarts(world):
    daemon = world.start(TREE)
    world.write("scoped.ini", TREE.replace("needs = db", "needs = db\nenv = A=1"))
    assert daemon.ctl("restart", "other").stderr == ""
    for path in "web", "db":
        assert "have changed for web, and" in daemon.ctl("restart", path).stderr
    world.write("scoped.ini", "nonsense")
    assert "have errors" in daemon.ctl("restart", "web").stderr


def test_a_restart_warns_of_a_changed_env_file_and_reload_applies_it(world):
    world.write("vars", "A=old")
    command = "sh -c 'printenv A >> seen; exec actor a ready'"
    daemon = world.start(service("a", command=command, env_file="vars"))
    world.write("vars", "A=newer")
    assert "restart --reload" in daemon.ctl("restart", "a").stderr
    assert daemon.ctl("restart", "--reload", "a").stderr == ""
    assert world.read("seen").split() == ["old", "old", "newer"]


@pytest.mark.parametrize("changed", [None, "db", "web"])
@pytest.mark.parametrize("target, restarted", [("db", ["db", "web"]), ("/", ["db", "web", "other"])])
def test_with_reload_each_is_restarted_exactly_once(world, changed, target, restarted):
    daemon = world.start(TREE)
    world.write("scoped.ini", TREE.replace(f"actor {changed} ", f"actor {changed} note:new "))
    world.clear_journal()
    daemon.ctl("restart", "--reload", target)
    assert (world.who("exit"), world.who("ready")) == (restarted[::-1], restarted)
    assert world.who("new") == ([changed] if changed else [])


def test_with_reload_a_stopped_target_starts(world):
    daemon = world.start(services("s/a"))
    daemon.ctl("stop", "s")
    daemon.ctl("restart", "--reload", "s/a")
    assert daemon.state("s/a") == "running"


def test_with_reload_a_failure_puts_the_old_settings_back(world):
    daemon = world.start(TREE)
    world.write("scoped.ini", TREE.replace("actor db ready", "actor db exit:1"))
    daemon.ctl("restart", "--reload", "db", status=1)
    assert (daemon.state("db"), daemon.state("web")) == ("running", "running")
    runs = daemon.call("history", path="db")["members"][0]["runs"]
    assert [run["reason"] for run in runs] == ["scope", "reload", "rollback"]


def test_with_reload_a_target_that_the_files_have_lost_changes_nothing(world):
    daemon = world.start(services("a", "b"))
    world.write("scoped.ini", services("b"))
    assert "have no service a" in daemon.ctl("restart", "--reload", "a", status=4).stderr
    assert daemon.state("a") == "running"


def test_the_plan_names_the_keys_and_restarts_nothing_that_stays_stopped(world):
    daemon = world.start(TREE)
    daemon.ctl("stop", "other")
    world.write(
        "scoped.ini",
        service("db", env="A=1", nice=1, log_timestamps="yes", grace="1s")
        + service("web", needs="db")
        + service("other", env="A=1"),
    )
    assert daemon.ctl("reload", "--dry-run").stdout.splitlines() == [
        "restart  db (nice, env)",
        "restart  web (with what it needs)",
        "update   other",
    ]
    daemon.ctl("reload")
    assert daemon.state("other") == "stopped"
