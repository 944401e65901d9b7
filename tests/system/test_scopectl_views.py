"""What scopectl prints for people, and for Prometheus, outside a terminal."""

import os
import re
import signal
import subprocess
import unicodedata
from xml.etree import ElementTree

import pytest
from harness import SOURCE, wait_until
from harness.gateway import Gateway
from harness.sections import job, root, scope, service, services

HOSTILE_NAME = "<b>&'é\"漢"
HOSTILE = f"""
[service:{HOSTILE_NAME}]
command = sh -c 'printf "a\\033]0;title\\007\\033[2J\\302\\233\\377\\000z\\n"; exec sleep 300' $X
ready = log:a
"""
SVG = "{http://www.w3.org/2000/svg}"


def columns(line):
    return sum(2 if unicodedata.east_asian_width(each) == "W" else 1 for each in line)


def rows(text):
    return {line.split()[0]: line.split()[1:] for line in text.splitlines() if line}


def test_status_shows_what_is_up_and_what_is_stuck(world):
    config = service("data/db") + job("data/seed") + service("app/web", "wait:go ready")
    daemon = world.start(config + service("app/worker"), wait=False)
    daemon.wait_state("app/web", "starting")
    wait_until(lambda: daemon.pid_of("app/web"))
    text = daemon.ctl("status").stdout
    state, pid, uptime, restarts = rows(text)["data/db"]
    assert (state, int(pid), restarts) == ("running", daemon.pid_of("data/db"), "0")
    assert re.fullmatch(r"\d+s", uptime)
    assert re.search(r"^    app/web +starting.*\s+waiting for notify, 1m\d+s left$", text, re.M)
    assert re.search(r"^    app/worker +waiting.*\s+waiting for app/web to be ready$", text, re.M)
    assert "1 starting, 1 waiting, 1 running, 1 done" in text
    assert daemon.call("status")["containment"] in text
    assert "\x1b" not in text and text.isascii()


def test_status_tells_of_a_crash_loop_and_of_changed_files(world):
    daemon = world.start(service("web", restart_delay="1h"))
    os.kill(daemon.pid_of("web"), signal.SIGKILL)
    daemon.wait_state("web", "backoff")
    assert re.search(r"killed by SIGKILL; waiting for its next try", daemon.ctl("status").stdout)
    world.write("scoped.ini", service("web"))
    assert "The files on disk differ" in daemon.ctl("status").stdout


def test_status_gives_the_cause_of_a_failure_and_not_only_the_exit(world):
    slow = service("slow", "on-stop hang", start_timeout="10ms", grace="10ms", role="optional")
    daemon = world.start(slow + service("lost", command="nonesuch", role="optional"))
    text = " ".join(daemon.ctl("status").stdout.split())
    assert re.search(r"slow failed - - 0 was not ready within 10ms.* lost failed .*nonesuch", text)
    assert re.search(r"Failed: \d+s ago: was not ready", daemon.ctl("status", "slow").stdout)
    assert daemon.member("slow")["last_failure"]["code"] == "start_timeout"


def test_status_fits_80_columns_whatever_the_names(world):
    deep = "/".join(f"level{number}" for number in range(30))
    config = services(f"{deep}/leaf", "x" * 100 + "-1", "漢" * 50)
    daemon = world.start(config + service("stuck", ready="file:/" + "y" * 150), wait=False)
    daemon.wait_state("stuck", "starting")
    wait_until(lambda: daemon.pid_of("stuck"))
    text = daemon.ctl("status").stdout
    assert rows(text)["leaf"][0] == "running"
    assert re.search(r"\.\.\.x+-1 +running", text) and text.count("y") >= 150
    for lines in text, daemon.ctl("status", "stuck").stdout, daemon.ctl("timeline").stdout:
        assert max(map(columns, lines.splitlines())) <= 80


def test_status_of_one_member_adds_its_processes_and_last_words(world):
    script = "sleep 300 & echo 'first words'; exec actor web ready"
    daemon = world.start(service("app/web", command=f'sh -c "{script}"'))
    os.kill(daemon.pid_of("app/web"), signal.SIGKILL)
    world.wait_journal("web ready", 2)
    wait_until(lambda: "sleep  " in daemon.ctl("status", "web").stdout, "the child's exec")
    text = daemon.ctl("status", "web").stdout
    assert re.search(rf"{daemon.pid_of('app/web')} +actor +[\d.]+[KM] .* main", text)
    assert re.search(r"Memory: [\d.]+[KM]\n", text) and "scoped.ini:1" in text
    assert "Restarts: 1" in text and "Last exit: was killed by SIGKILL" in text
    assert re.search(r"^\d\d:\d\d:\d\d\.\d{3} first words$", text, re.M)


def test_a_failed_start_shows_the_cause_and_the_last_lines(world):
    daemon = world.start(service("web", "warn:no-config exit:3", autostart="no"))
    result = daemon.ctl("start", "web", status=1)
    assert "exited with status 3" in result.stderr and "web | no-config" in result.stderr
    assert result.stdout == ""


def test_a_stop_is_silent_unless_something_went_wrong(world):
    daemon = world.start(service("calm") + service("stubborn", "ready on-stop hang"))
    calm = daemon.ctl("stop", "calm")
    assert calm.stdout + calm.stderr == ""
    assert "grace_exceeded" in daemon.ctl("stop", "--grace=10ms", "stubborn").stderr


def test_health_and_wait_answer_by_their_status(world):
    daemon = world.start(service("web", restart_delay="1h"))
    assert daemon.ctl("health").stdout == "healthy\n"
    daemon.ctl("wait", "--timeout", "10ms", "web", "backoff", status=1)
    daemon.ctl("signal", "KILL", "web")
    daemon.ctl("wait", "web", "backoff")
    assert "web" in daemon.ctl("health", status=1).stderr


def test_reload_lists_its_changes_or_the_errors(world):
    daemon = world.start(services("old", "kept"))
    assert daemon.ctl("reload").stdout == "nothing to change\n"
    world.write("scoped.ini", services("kept", "new"))
    assert daemon.ctl("reload", "--dry-run").stdout.split() == ["remove", "old", "add", "new"]
    world.write("scoped.ini", "[service:kept]\ncomand = x\n")
    assert "scoped.ini:2: " in daemon.ctl("reload", status=1).stderr


def test_logs_name_the_member_only_where_there_can_be_several(world):
    config = service("app/web", "say:one say:two ready wait:go say:three")
    daemon = world.start(config + service("app/worker", "say:job ready"))
    wait_until(lambda: "job" in daemon.ctl("logs").stdout)
    assert daemon.ctl("logs", "web").stdout == "one\ntwo\n"
    assert daemon.ctl("logs", "-n2", "app").stdout == "app/web    | two\napp/worker | job\n"
    follower = daemon.ctl_spawn("logs", "-fn1", "web")
    follower.wait_output("two")
    world.open_gate("go")
    follower.wait_output("three")
    daemon.stop()
    assert world.expect(follower, 0).stdout == "two\nthree\n"


def test_a_follower_ends_when_its_reader_does(world):
    daemon = world.start(service("web", "say:one ready"))
    follower = daemon.ctl_spawn("logs", "-f", "web", stdout=subprocess.PIPE)
    assert follower.popen.stdout.readline() == b"one\n"
    follower.popen.stdout.close()
    assert follower.wait() == 0


def test_events_read_as_sentences(world):
    daemon = world.start(service("web", "ready on-stop hang"))
    pid = daemon.pid_of("web")
    follower = daemon.ctl_spawn("events", "web")
    wait_until(lambda: daemon.ctl("signal", "USR1", "web") and follower.stdout, "a first event")
    daemon.ctl("stop", "--grace", "10ms", "web")
    follower.wait_output("web: stopping -> stopped")
    for words in f"pid {pid} was sent SIGTERM", f"pid {pid} was killed by SIGKILL", "error: ":
        assert f" web: {words}" in follower.stdout
    daemon.stop()
    assert follower.wait() == 0


def test_inspect_lists_what_is_owned_and_who_made_it(world):
    daemon = world.start(service("web", listen="unix:web.sock") + job("tick", every="1h"))
    text = daemon.ctl("inspect").stdout
    assert re.search(rf"process +{daemon.pid_of('web')} +actor", text)
    assert re.search(r"socket +unix:.*web\.sock", text) and re.search(r"timer .*due in 59m", text)
    assert re.search(r"from +.*scoped\.ini:1\n  command +actor web ready", text)


def test_the_timeline_marks_the_slowest_chain(world):
    config = scope("data", order="parallel") + service("data/fast")
    config += service("data/slow", "wait:go ready") + service("web")
    daemon = world.start(config, wait=False)
    daemon.wait_state("data/fast", "running")
    assert re.search(r"data/slow .* not yet", daemon.ctl("timeline").stdout)
    world.open_gate("go")
    daemon.wait_state("/", "active")
    daemon.ctl("stop", "web")
    start, stop = daemon.ctl("timeline").stdout.split("Stop: ")
    assert re.findall(r"^\* (\S+) .*#$", start, re.M) == ["data/slow", "web"]
    assert re.findall(r"^\* (\S+) .*#$", stop, re.M) == ["web"]

    drawing = ElementTree.fromstring(daemon.ctl("timeline", "--svg").stdout)
    bars = [(g.find(SVG + "text").text, g.find(SVG + "rect")) for g in drawing.iter(SVG + "g")]
    chain = [(path, bar) for path, bar in bars if bar.get("class") == "slowest"]
    assert [path for path, _ in chain] == ["data/slow", "web", "web"]
    assert float(chain[0][1].get("x")) < float(chain[1][1].get("x"))


def test_hostile_names_and_output_stay_text(world):
    daemon = world.start(root(env="X=${ESCAPE}") + HOSTILE, env={"ESCAPE": "\x1b[1m"})
    views = [["status"], ["status", HOSTILE_NAME], ["logs"], ["inspect"], ["timeline"]]
    for view in views:
        text = daemon.ctl(*view).stdout
        assert HOSTILE_NAME in text and not re.search("[\0-\x09\x0b-\x1f\x7f-\x9f]", text)
    line = daemon.ctl("logs", HOSTILE_NAME).stdout
    assert line == "a\\x1b]0;title\\x07\\x1b[2J\\xc2\\x9b\ufffd\\x00z\n"
    drawing = ElementTree.fromstring(daemon.ctl("timeline", "--svg").stdout)
    assert HOSTILE_NAME in [each.text for each in drawing.iter(SVG + "text")]


def test_metrics_follow_the_tree_and_the_manual(world):
    daemon = world.start(service("web") + service("idle", autostart="no"))
    os.kill(daemon.pid_of("web"), signal.SIGKILL)
    world.wait_journal("web ready", 2)
    daemon.wait_state("web", "running")
    text = daemon.ctl("metrics").stdout
    samples = dict(line.split() for line in text.splitlines() if line[0] != "#")
    web = '{path="web",kind="service"'
    assert samples[f"scoped_member_restarts_total{web}}}"] == "1"
    assert samples[f'scoped_member_state{web},state="running"}}'] == "1"
    assert samples[f'scoped_member_state{web},state="failed"}}'] == "0"
    assert int(samples[f"scoped_member_resident_memory_bytes{web}}}"]) > 100_000
    assert 0 <= float(samples["scoped_uptime_seconds"]) < 60
    manual = (SOURCE / "man/scopectl.1").read_text()
    assert re.findall(r"# TYPE (\w+)", text) == re.findall(r"\.It Sy (\w+)", manual)


@pytest.mark.recipes
def test_metrics_pass_promtool(world):
    daemon = world.start(root(env="X=") + HOSTILE + job("app/seed"))
    with Gateway(world) as gateway:
        for text in daemon.ctl("metrics").stdout, gateway.request("/metrics").text:
            assert 'path="' + HOSTILE_NAME.replace('"', '\\"') + '"' in text
            world.run("/usr/bin/promtool", "check", "metrics", input=text)
