"""XML-RPC for a daemon that runs under its own name."""

import os
import re
from resource import RLIMIT_NOFILE, setrlimit

import pytest

from harness.gateway import Gateway
from harness.sections import job, scope, service

TREE = scope("app") + service("app/db") + service("app/web") + job("seed")


def outcomes(*names):
    return [{"name": name, "group": "app", "status": 80, "description": "OK"} for name in names]


def test_the_stock_supervisorctl_steers_a_native_tree(world):
    daemon = world.start(TREE + service("broken", "exit:3", autostart="no", restart="never"))
    with Gateway(world, listen="unix:http.sock") as gateway:
        url = f"unix://{world.dir}/http.sock"
        world.write("ctl.conf", f"[supervisorctl]\nserverurl={url}\nusername=a\npassword={gateway.token}")

        def ctl(*words, status=0):
            return world.run("/usr/bin/supervisorctl", "-c", "ctl.conf", *words, status=status).stdout

        rows = [line.split()[:2] for line in ctl("status", status=3).splitlines()]
        assert rows == [
            ["app:db", "RUNNING"], ["app:web", "RUNNING"], ["broken", "STOPPED"], ["seed", "EXITED"]
        ]
        assert ctl("restart", "app:web") == "app:web: stopped\napp:web: started\n"
        assert ctl("pid", "app:web") == f"{daemon.pid_of('app/web')}\n"
        assert ctl("start", "broken", status=7) == "broken: ERROR (spawn error)\n"
        assert ctl("shutdown") == "Shut down\n"
        assert daemon.wait() in (0, 1)


def test_a_group_is_a_scope_and_stops_in_reverse(world):
    daemon = world.start(TREE)
    with Gateway(world) as gateway:
        info = gateway.call("getProcessInfo", "app:db")
        assert re.fullmatch(rf"pid {daemon.pid_of('app/db')}, uptime 0:00:\d\d", info["description"])
        assert gateway.call("startProcess", "app:db") == (60, "ALREADY_STARTED: app:db")
        assert gateway.call("stopProcess", "app:*") == outcomes("db", "web")
        assert world.who("TERM") == ["app/web", "app/db"]
        assert gateway.call("signalProcess", "app:db", "HUP") == (70, "NOT_RUNNING: app:db")
        assert gateway.call("signalProcess", "app:db", "NOPE") == (11, "BAD_SIGNAL: NOPE")
        assert gateway.call("startProcess", "app:db", False) is True
        daemon.wait_state("app/db", "running")
        assert gateway.call("startProcessGroup", "app") == outcomes("web")
        assert gateway.call("stopProcess", "<&>") == (10, "BAD_NAME: <&>")
        assert gateway.call("reloadConfig")[1].endswith("runs as supervisord; use scopectl")


def test_log_bytes_stay_text(world):
    log = world.write("web.log", b"</string>&amp;]]>\r\n\x1b[0m\0\xff\xc3\xa4\xef\xbf\xbf")
    world.start(service("web", log=log))
    with Gateway(world) as gateway:
        text = gateway.call("readProcessLog", "web", 0, 0)
        assert text == "</string>&amp;]]>\r\n\ufffd[0m\ufffd\ufffdä\ufffd"
        os.truncate(log, 65 << 20)
        assert gateway.call("readProcessLog", "web", 0, 0)[1].endswith("at most 64 MiB of logs")


@pytest.mark.parametrize("change", ["rotate", "truncate"])
def test_a_tail_follows_its_file(world, change):
    log = world.write("web.log", "x" * 2000 + "end\n")
    world.start(service("web", log=log))
    with Gateway(world) as gateway:
        with gateway.open("/logtail/web%3Aweb/stdout") as stream:
            assert stream.headers["Transfer-Encoding"] == "chunked"
            assert stream.readline() == b"x" * 1020 + b"end\n"
            if change == "rotate":
                with open(log, "a") as old:
                    old.write("last\n")
                log.rename("web.log.1")
            log.write_text("new\n")
            assert stream.readline() == (b"last\n" if change == "rotate" else b"==> File truncated <==\n")
            assert stream.readline() == b"new\n"
        for path in "/logtail/nobody", "/logtail/web/stderr", f"/logtail/{log}", "/mainlogtail":
            assert gateway.request(path).status == 404


def test_a_start_that_cannot_be_passed_on_is_a_fault_even_if_nobody_waits(world):
    daemon = world.start("".join(service(f"s{number}", autostart="no") for number in range(40)))
    with Gateway(world, preexec_fn=lambda: setrlimit(RLIMIT_NOFILE, (32, 32))) as gateway:
        results = gateway.call("startAllProcesses", False)
        assert {each["status"] for each in results} == {80, 30}
        for each in results:
            daemon.wait_state(each["name"], "running" if each["status"] == 80 else "stopped")
