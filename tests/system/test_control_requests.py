"""The protocol as a person with socat meets it."""

import json
import re
import signal
import socket

import pytest
from harness import SOURCE, wait_until
from harness.sections import job, scope, service, services

TREE = service("data/db") + service("app/web") + service("app/api/worker") + service("cron/worker")


def error_of(answer):
    assert (answer["ok"], answer["version"]) == (False, 1)
    return answer["error"]["code"], answer["error"]["message"]


def test_status_is_flat_and_in_start_order(world):
    daemon = world.start(TREE + service("later", autostart="no"))
    members = daemon.call("status")["members"]
    assert [each["path"] for each in members] == (
        "/ data data/db app app/web app/api app/api/worker cron cron/worker later".split()
    )
    web = {**members[4], "uptime_ms": 0}
    pid = world.wait_journal("app/web start").pid
    assert web == dict(path="app/web", kind="service", state="running", pid=pid, restarts=0, uptime_ms=0)
    assert members[-1] == dict(path="later", kind="service", state="stopped", pid=None, restarts=0)
    assert [each["path"] for each in daemon.call("status", path="data")["members"]] == ["data", "data/db"]


def test_the_status_of_one_member_goes_into_detail(world):
    daemon = world.start(service("db", "say:hello ready"))
    daemon.call("signal", path="db", signal="KILL")
    pid = world.wait_journal("db ready", 2).pid
    wait_until(lambda: len(daemon.call("status", path="db")["members"][0]["lines"]) == 2)
    (db,) = daemon.call("status", path="db")["members"]
    assert (db["restarts"], db["last_exit"]) == (1, {"signal": signal.SIGKILL})
    assert [(each["pid"], each["name"], each["main"]) for each in db["processes"]] == [(pid, "actor", True)]
    assert db["memory_bytes"] == db["processes"][0]["memory_bytes"] > 100_000
    assert re.fullmatch(r".*scoped\.ini:\d+", db["origin"])


def test_paths_are_found_by_their_end_or_suggested(world):
    daemon = world.start(TREE + service("web"))
    for typed, path in [
        ("db", "data/db"),
        ("web", "web"),
        ("/app/web/", "app/web"),
        ("api/", "app/api"),
        ("api/worker", "app/api/worker"),
    ]:
        assert daemon.call("status", path=typed)["members"][0]["path"] == path
    code, message = error_of(daemon.call("stop", path="worker"))
    assert code == "ambiguous_path" and "app/api/worker, cron/worker" in message
    code, message = error_of(daemon.call("stop", paths=["web", "dbb"]))
    assert code == "no_such_path" and 'did you mean "data/db"' in message
    for typed in "", "ata/db", "//":
        assert error_of(daemon.call("stop", path=typed))[0] == "no_such_path"
    assert world.who("TERM") == []


def test_wrong_requests_are_named_and_the_connection_goes_on(world):
    daemon = world.start(service("db"))
    with daemon.connect() as connection:
        for request, code, words in [
            (b"status\n", "bad_request", "one line of JSON"),
            (b"\xff\x00\xfe\n", "bad_request", "one line of JSON"),
            (b"[" * 5000 + b"\n", "bad_request", "8 levels"),
            (b'{"command": "stop", "command": "status"}\n', "bad_request", "duplicate"),
            ([], "bad_request", "an object"),
            ({"command": 1}, "bad_request", "an object"),
            ({"command": "statsu"}, "unknown_command", 'did you mean "status"'),
            ({"command": "stop"}, "bad_request", 'needs "paths"'),
            ({"command": "stop", "paths": []}, "bad_request", "at least one"),
            ({"command": "stop", "paths": [1]}, "bad_request", "a path"),
            ({"command": "stop", "path": "db", "paths": "db"}, "bad_request", "not both"),
            ({"command": "stop", "path": "db", "graec": 1}, "bad_request", 'did you mean "grace"'),
            ({"command": "stop", "path": "db", "grace": -1}, "bad_request", "a duration"),
            ({"command": "stop", "path": "db", "grace": 1e300}, "bad_request", "a duration"),
            ({"command": "signal", "path": "db", "signal": 0}, "bad_request", "a signal"),
            ({"command": "signal", "path": "db", "signal": 2**32 + 9}, "bad_request", "a signal"),
            ({"command": "wait", "path": "db", "state": "active"}, "bad_request", "stopped, waiting"),
            ({"command": "with", "path": "db", "file": "f", "argv": ["true"]},
             "bad_request", "needs a scope"),
            ({"command": "exec", "path": "/", "argv": []}, "bad_request", "a program"),
            ({"command": "exec", "path": "/", "argv": [[0]]}, "bad_request", "strings"),
        ]:
            connection.send(request)
            refusal = error_of(connection.receive())
            assert refusal[0] == code and words in refusal[1], request
    assert daemon.state("db") == "running"


def test_requests_are_answered_in_order_after_a_half_close(world):
    daemon = world.start(service("db", "ready on-stop wait:go"))
    with daemon.connect() as connection:
        connection.send(b'{"command": "stop", "path": "db"}\r\n\n{"command": "status", "path": "db"}')
        connection.socket.shutdown(socket.SHUT_WR)
        world.wait_journal("db TERM")
        assert daemon.member("db")["waiting"]["left_ms"] > 0
        world.open_gate("go")
        assert connection.receive() == dict(ok=True, version=1, errors=[])
        assert connection.receive()["members"][0]["state"] == "stopped"
        assert connection.receive() is None


def test_socat_gets_the_answer_to_a_shutdown(world):
    daemon = world.start(service("db", "ready on-stop hang"))
    argv = "socat", "-t", "20", "-", f"UNIX-CONNECT:{daemon.socket}"
    answer = json.loads(world.run(*argv, input='{"command": "shutdown", "grace": 0.05}\n').stdout)
    (error,) = answer["errors"]
    assert answer["ok"] and (error["path"], error["code"], error["phase"]) == ("db", "grace_exceeded", "manual")
    assert daemon.wait() == 0


def test_a_stop_goes_on_when_its_client_has_gone(world):
    daemon = world.start(services("a", "b"))
    with daemon.connect() as connection:
        connection.send({"command": "stop", "paths": ["a", "b"]})
    daemon.wait_state("a", "stopped")
    wait_until(lambda: daemon.call("metrics")["clients"] == 1, "the client to be forgotten")


def test_a_failed_start_has_its_lines_apart_from_the_rollbacks_errors(world):
    daemon = world.start(
        scope("app", autostart="no")
        + service("app/db", cleanup="false")
        + job("app/migrate", "say:connecting warn:no-such-table exit:3")
    )
    answer = daemon.call("start", path="app")
    assert error_of(answer) == ("exited", "app/migrate: exited with status 3")
    assert [line["text"] for line in answer["error"]["lines"]] == ["connecting", "no-such-table"]
    assert [(each["path"], each["code"], each["phase"]) for each in answer["errors"]] == [
        ("app/db", "cleanup_failed", "rollback")
    ]


def test_a_failed_reload_shows_the_lines_of_the_version_that_failed(world):
    daemon = world.start(service("web", "say:old ready"))
    world.write("scoped.ini", service("web", "say:broken exit:1"))
    answer = daemon.call("reload")
    assert [line["text"] for line in answer["error"]["lines"]] == ["broken"]
    assert answer["changes"] == [
        dict(path="web", kind="service", change="restart", keys=["command"])
    ]


def test_wait_ends_by_the_state_a_timeout_or_the_daemons_exit(world):
    daemon = world.start(service("db"))
    assert daemon.call("wait", path="db", state="running")["state"] == "running"
    assert error_of(daemon.call("wait", path="db", state="failed", timeout="10ms"))[0] == "timeout"
    with daemon.connect() as passing, daemon.connect() as vain:
        passing.send({"command": "wait", "path": "db", "state": "stopping"})
        vain.send({"command": "wait", "path": "db", "state": "done"})
        daemon.call("status")
        assert daemon.stop() == 0
        assert passing.receive()["state"] == "stopping"
        assert error_of(vain.receive())[0] == "cancelled"


def test_signal_counts_and_refuses_what_does_not_run(world):
    daemon = world.start(services("pool/a", "pool/b") + service("idle", autostart="no"))
    assert daemon.call("signal", path="pool", signal="sigusr2")["signalled"] == 2
    wait_until(lambda: sorted(world.who("USR2")) == ["pool/a", "pool/b"])
    assert error_of(daemon.call("signal", path="idle", signal=15))[0] == "not_running"


def test_events_follow_one_scope_to_its_end(world):
    daemon = world.start(service("app/web") + service("other"))
    pid = daemon.pid_of("app/web")
    with daemon.connect() as follower:
        follower.send({"command": "events", "path": "app"})
        assert follower.receive()["ok"]
        assert daemon.call("shutdown")["ok"]
        events = list(iter(follower.receive, None))
    assert daemon.wait() == 0
    assert {each["path"] for each in events} == {"app", "app/web"}
    assert [
        (each["event"], each.get("state") or each["pid"]) for each in events if each["path"] == "app/web"
    ] == [("signalled", pid), ("state", "stopping"), ("exited", pid), ("state", "stopped")]


def test_logs_of_a_scope_are_merged_and_followed(world):
    daemon = world.start(
        service("app/a", "ready say:one wait:2 say:three")
        + service("app/b", "ready wait:1 say:two wait:3 say:four")
        + service("other", "say:elsewhere ready")
    )
    for count in 1, 2:
        wait_until(lambda: len(daemon.call("logs", path="app")["lines"]) == count)
        world.open_gate(str(count))
    wait_until(lambda: len(daemon.call("logs", path="app")["lines"]) == 3)
    with daemon.connect() as follower:
        follower.send({"command": "logs", "path": "app", "lines": 2, "follow": True})
        lines = follower.receive()["lines"]
        world.open_gate("3")
        lines.append(follower.receive())
    assert [(each["path"], each["text"]) for each in lines] == [
        ("app/b", "two"), ("app/a", "three"), ("app/b", "four")
    ]


def test_a_slow_follower_is_told_exactly_what_it_lost(world):
    total = 60_000
    daemon = world.start(f"[job:flood]\ncommand = seq {total}\nautostart = no\nlog = flood.log\n")
    with daemon.connect() as follower:
        follower.send({"command": "logs", "follow": True})
        assert follower.receive()["lines"] == []
        assert daemon.call("start", path="flood")["ok"]
        seen = lost = 0
        while seen + lost < total:
            item = follower.receive()
            lost += item.get("lost", 0)
            if "text" in item:
                seen += 1
                assert int(item["text"]) == seen + lost
    assert seen + lost == total and seen > 0 and lost > 0


def test_inspect_lists_what_is_owned(world):
    watched = world.write("watched", "")
    daemon = world.start(
        "[service:web]\ncommand = sh -c 'actor child & exec actor web'\n"
        "listen = unix:web.sock\nwatch = watched\nlog = web.log\n"
        + job("tick", "exit:0", every="1h")
    )
    pids = [world.wait_journal(f"{name} start").pid for name in ("web", "child")]
    members = {each["path"]: each for each in daemon.call("inspect")["members"]}
    assert [each["pid"] for each in members["web"]["processes"]] == pids
    assert {each["type"]: each["name"] for each in members["web"]["resources"]} == dict(
        socket=f"unix:{world.dir}/web.sock", watcher=str(watched), log=f"{world.dir}/web.log"
    )
    (timer,) = members["tick"]["resources"]
    assert timer["name"] == "every" and 3_000_000 < timer["left_ms"] <= 3_600_000


def test_the_timeline_has_the_moments_of_a_start_and_a_stop(world):
    daemon = world.start(service("app/db", "sleep:20 ready") + service("app/web"))
    daemon.call("stop", path="app")
    answer = daemon.call("timeline", path="app")
    _, db, web = answer["members"]
    moments = [db["started_us"] + 20_000, db["ready_us"], web["started_us"], web["ready_us"]]
    moments += [web["signalled_us"], web["gone_us"], db["signalled_us"], db["gone_us"], answer["now_us"]]
    assert moments == sorted(moments) and db["tier"] < web["tier"]


@pytest.mark.parametrize("source, pattern", [
    ("control/commands/*.c", r'\.name = "(\w+)"'),
    ("control/call.c", r'\{"(\w+)", TAKES_'),
    ("protocol/names.[ch]", r'(?:FAULT_\w+\] =|REFUSAL_\w+) "(\w+)"'),
    ("control/**/*.c", r'json_writer_\w+\([\w>.&-]+, "(\w+)"'),
], ids=["commands", "request fields", "codes", "answer fields"])
def test_the_manual_has_every_name(source, pattern):
    manual = (SOURCE / "docs/protocol.md").read_text()
    names = {name for path in (SOURCE / "src").glob(source) for name in re.findall(pattern, path.read_text())}
    assert len(names) > 10
    assert {name for name in names if not re.search(rf'[`"]{name}[`"]|### {name}\b', manual)} == set()
