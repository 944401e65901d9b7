"""`scale` changes the size of a pool, and nothing else."""

import pytest

from harness.sections import root, scope, service


def pids(daemon):
    return {path: member["pid"] for path, member in daemon.members().items() if member["pid"]}


def test_a_pool_grows_from_nothing_and_shrinks_to_nothing(world):
    daemon = world.start(service("web", instances=0) + service("proxy", needs="web"))
    proxy = pids(daemon)
    assert list(proxy) == ["proxy"]
    daemon.ctl("scale", "web", "1")
    first = pids(daemon)
    assert daemon.ctl("scale", "web", "3").stdout.split() == ["add", "web/2", "add", "web/3"]
    assert sorted(world.who("ready")) == ["proxy", "web/1", "web/2", "web/3"]
    daemon.ctl("scale", "web", "1")
    assert pids(daemon) == first
    daemon.ctl("scale", "web", "0")
    assert pids(daemon) == proxy
    assert daemon.member("web")["instances"] == 0
    daemon.ctl("health")


@pytest.mark.parametrize("upgraded", [False, True])
def test_it_applies_nothing_from_the_disk(world, upgraded):
    world.write("env", "WORD=old\n")
    world.write("parts/web.ini", service("web", "note:${WORD} ready", instances=1))
    daemon = world.start(root(include="parts/*.ini", env_file="env") + service("db"))
    before = pids(daemon)
    world.write("env", "WORD=new\n")
    world.write("parts/more.ini", service("more"))
    world.write("scoped.ini", "nonsense")
    if upgraded:
        daemon.ctl("upgrade")
    daemon.ctl("scale", "web", "2")
    assert pids(daemon) == before | {"web/2": daemon.pid_of("web/2")}
    assert world.who("old") == ["web/1", "web/2"]
    assert daemon.call("status")["config_changed"]


def test_the_size_holds_until_the_file_names_another(world):
    daemon = world.start(service("web", instances=1))
    daemon.ctl("scale", "web", "3")
    before = pids(daemon)
    daemon.ctl("upgrade")
    world.write("scoped.ini", service("web", instances=1) + service("db"))
    assert daemon.ctl("reload").stdout.split() == ["add", "db"]
    assert pids(daemon).items() > before.items()
    for size in 2, 1:
        world.write("scoped.ini", service("web", instances=size))
        daemon.ctl("reload")
        assert len(pids(daemon)) == size


def test_the_size_outlasts_a_restart_for_a_watched_env_file(world):
    world.write("env", "WORD=old\n")
    watcher = service("db", "note:${WORD} ready", env_file="env", watch="env")
    daemon = world.start(service("web", instances=1) + watcher)
    daemon.ctl("scale", "web", "2")
    world.write("env", "WORD=new\n")
    world.wait_journal("db new")
    assert daemon.ctl_json("reload")["changes"] == []


def test_instances_that_fail_are_rolled_back_with_the_size(world):
    world.open_gate("gate")
    daemon = world.start(service("web", "need:gate ready", instances=1))
    before = pids(daemon)
    world.close_gate("gate")
    daemon.ctl("scale", "web", "3", status=1)
    assert pids(daemon) == before
    assert daemon.ctl_json("reload")["changes"] == []


def test_one_that_has_to_wait_does_not_undo_the_one_before(world):
    config = "".join(service(name, "wait:gate ready", instances=0) for name in "abc")
    daemon = world.start(config)
    with daemon.connect() as a, daemon.connect() as b, daemon.connect() as c:
        for name, connection in ("a", a), ("b", b), ("c", c):
            connection.send({"command": "scale", "path": name, "instances": 1})
            daemon.members()
        world.open_gate("gate")
        assert [each.receive()["ok"] for each in (a, b, c)] == [True] * 3
    assert list(pids(daemon)) == ["a/1", "b/1", "c/1"]


def test_refusals_name_their_cause(world):
    config = service("web", instances=2) + service("db", needs="web/2") + scope("empty")
    daemon = world.start(config)
    for path in "db", "empty", "/":
        assert "is not a pool" in daemon.ctl("scale", path, "2", status=2).stderr
    assert "its pool is web" in daemon.ctl("scale", "web/1", "2", status=2).stderr
    assert "no member 'web/2'" in daemon.ctl("scale", "web", "1", status=1).stderr
    assert "limit" in daemon.ctl("scale", "web", "999999999", status=1).stderr


def test_the_keys_of_an_empty_pool_are_checked(world):
    config = world.write("bad.ini", service("web", instances=0, grace="soon"))
    assert "bad.ini:5: grace" in world.run("scoped", "--check", "-c", config, status=2).stderr
