"""The kernel enforces the limits, and services see them."""

import json

import pytest

from harness.sections import job, scope, service

HOG = """perl -e 'select undef, undef, undef, 0.1 until -e "/var/lib/actors/eat";
    unlink "/var/lib/actors/eat"; push @all, "x" x 1e6 for 1 .. 200; sleep 300'""".replace("\n", "")
SPINNER = "perl -e '1 while time < $^T + 300'"
FORKER = "perl -e 'for (1 .. 20) { last if (fork // 1) == 0 } sleep 300'"
MIB = 1 << 20


def members(guest):
    answer = json.loads(guest.run("scopectl inspect --json"))
    return {member["path"]: member for member in answer["members"]}


def seen_by(guest, path, file):
    """What the service finds in its own cgroup."""
    pid = members(guest)[path]["processes"][0]["pid"]
    return guest.run(f"cat /sys/fs/cgroup$(cut -d: -f3 /proc/{pid}/cgroup)/{file}")


def test_limits_hold_through_an_upgrade_and_are_shown(guest, unit):
    unit.start(service("db") + scope("app", memory_max="48M", pids_max=50) + service("app/calm")
               + service("app/hog", command=HOG, ready=None)
               + service("app/forker", command=FORKER, ready=None, pids_max=5)
               + service("spinner", command=SPINNER, ready=None, cpu_max="5%"))
    guest.run("scopectl upgrade")
    unit.open_gate("eat")
    guest.wait("scopectl status app/hog --json | grep oom_killed")
    assert "(memory_max = 48M of app)" in guest.run("scopectl status app/hog --json")
    guest.wait("scopectl metrics | grep '^scoped_member_cpu_throttled.* [0-9.]*[1-9]'")
    found = members(guest)
    assert 0 < found["app"]["memory_charged_bytes"] <= found["app"]["memory_max_bytes"] == 48 * MIB
    assert found["app/forker"]["pids"] == found["app/forker"]["process_count"] == 5
    assert "pids 5 of 5" in guest.run("scopectl inspect app/forker")
    assert seen_by(guest, "spinner", "cpu.max") == "5000 100000"
    assert unit.journal("start", "TERM") == ["db start", "app/calm start"]

    guest.run("scopectl stop app")
    assert guest.run("find /sys/fs/cgroup/system.slice/scoped.service -name '_app-*'") == ""


def test_a_reload_changes_a_limit_in_place_and_restarts_for_a_first_one(guest, unit):
    unit.start(service("a") + service("app/b"))
    for limit in 64, 128:
        unit.declare(service("a") + scope("app", memory_max=f"{limit}M") + service("app/b"))
        guest.run("systemctl reload scoped")
        assert seen_by(guest, "app/b", "memory.max") == str(limit * MIB)
        assert unit.journal("start") == ["a start", "app/b start", "app/b start"]


def test_limited_services_of_a_killed_daemon_stop_in_order_and_start_again(guest, unit):
    unit.start(service("db", memory_max="64M") + scope("app", pids_max=9) + service("app/web"))
    guest.run(f"kill -KILL {unit.show('MainPID')}")
    unit.wait_journal("app/web ready", count=2)
    assert unit.journal("start", "TERM") == ["db start", "app/web start", "app/web TERM", "db TERM",
                                             "db start", "app/web start"]


def test_a_limit_too_small_to_exec_in_does_not_kill_the_daemon(guest, unit):
    unit.start(service("db") + service("tiny", command="perl -e1", memory_max="64K", autostart="no"))
    pid = unit.show("MainPID")
    assert guest.attempt("scopectl start tiny")[0] == 1
    assert unit.show("MainPID") == pid and unit.journal("start", "TERM") == ["db start"]


def test_java_sizes_its_heap_by_the_limit_of_the_unit(guest, unit):
    unit.override("MemoryMax=256M\nTimeoutStartSec=5min")
    unit.start(job("java", command="java -XX:+PrintFlagsFinal -version", log="/run/java.log"))
    heap = guest.run("awk '$2 == \"MaxHeapSize\" { print $4 }' /run/java.log; rm /run/java.log")
    assert 100 * MIB < int(heap) <= 128 * MIB  # half of a small limit, and not a quarter of all


def test_services_of_the_release_run_on_when_limits_arrive(guest, unit, package, request):
    if not (released := request.config.getoption("released_package")):
        pytest.skip("there is no git history that holds the release")
    guest.send({"/root/released.deb": released})
    guest.run("dpkg -i /root/released.deb")
    unit.start(service("db"))
    guest.run(f"dpkg -i {package}; scopectl upgrade")
    unit.declare(service("db") + service("web", memory_max="64M"))
    guest.run("scopectl reload")
    assert seen_by(guest, "web", "memory.max") == str(64 * MIB)
    guest.run("systemctl stop scoped")
    assert unit.journal("start", "TERM") == ["db start", "web start", "web TERM", "db TERM"]
