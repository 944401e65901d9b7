"""`needs` holds in a reload, in its rollback and in its dry run."""

import pytest
from harness.sections import job, root, scope, service

NEW = "note:new ready"


def changes(answer):
    return [f"{each['change']} {each['path']}" for each in answer["changes"]]


def reload(world, daemon, config, **options):
    world.write("scoped.ini", config)
    world.clear_journal()
    return daemon.ctl_json("reload", **options)


@pytest.mark.parametrize("order", ["sequential", "parallel"])
def test_dependents_stop_before_and_start_after(world, order):
    rest = (
        service("web", "ready on-stop sleep:20", needs="db")
        + service("edge", needs="web")
        + service("idle", needs="db", autostart="no")
        + service("bystander")
    )
    daemon = world.start(root(order=order) + service("db") + rest)
    new = root(order=order) + service("db", "sleep:20 ready") + rest
    world.write("scoped.ini", new)
    expected = ["restart db", "restart web", "restart edge"]
    assert changes(daemon.ctl_json("reload", "--dry-run")) == expected
    assert world.who("TERM") == []
    assert changes(reload(world, daemon, new)) == expected
    assert world.journal() == [
        *(f"{name} {event}" for name in ("edge", "web", "db") for event in ("TERM", "exit")),
        *(f"{name} {event}" for name in ("db", "web", "edge") for event in ("start", "ready")),
    ]


def test_a_dependent_comes_back_when_its_new_need_fails(world):
    web = service("web", needs="db")
    daemon = world.start(service("db") + web)
    assert reload(world, daemon, service("db", "exit:3") + web, status=1)["error"]["path"] == "db"
    assert world.who("TERM") == ["web", "db"]
    assert world.who("ready") == ["db", "web"]
    assert daemon.state("web") == "running"


@pytest.mark.parametrize("app", [scope("app", needs="db"), scope("app")])
def test_a_rollback_stops_the_dependents_again(world, app):
    def config(steps):
        return service("db", steps) + app + service("app/a", steps, needs="db")

    daemon = world.start(config("ready") + service("web", needs="app"))
    reload(world, daemon, config(NEW) + service("web", needs="app") + job("bad", "exit:1"), status=1)
    assert world.who("TERM") == ["web", "app/a", "db"] * 2
    assert world.who("ready") == ["db", "app/a", "web"] * 2


def test_a_dependent_that_fails_rolls_the_reload_back(world):
    web = service("web", "need:works ready", needs="db")
    world.open_gate("works")
    daemon = world.start(service("db", "open:works ready") + web)
    world.close_gate("works")
    assert reload(world, daemon, service("db", NEW) + web, status=1)["error"]["path"] == "web"
    assert [daemon.state(path) for path in ("db", "web")] == ["running", "running"]


@pytest.mark.parametrize("before, after", [(2, 2), (None, 2)])
def test_what_needs_a_pool_is_restarted_with_it(world, before, after):
    web = service("web", needs="db")
    daemon = world.start(service("db", **({"instances": before} if before else {})) + web)
    reload(world, daemon, service("db", NEW, instances=after) + web)
    assert world.journal()[:2] == ["web TERM", "web exit"]
    assert world.journal()[-2:] == ["web start", "web ready"]


def test_a_need_that_only_the_new_file_names_counts(world):
    daemon = world.start(service("db") + service("web"))
    reload(world, daemon, service("db", NEW) + service("web", needs="db"))
    assert (world.who("TERM"), world.who("ready")) == (["web", "db"], ["db", "web"])


def test_what_a_needed_scope_can_do_without_restarts_alone(world):
    def config(steps):
        extra = service("data/extra", steps, role="optional")
        return service("data/db") + extra + service("web", needs="data")

    daemon = world.start(config("ready"))
    assert changes(reload(world, daemon, config(NEW))) == ["restart data/extra"]
    assert world.who("TERM") == ["data/extra"]
