"""The installed unit through the life of a machine."""

import json

import pytest

from harness.sections import service, services

TREE = service("db") + service("app/worker") + service("app/web", "ready on-stop sleep:500")
STARTED = ["db start", "app/worker start", "app/web start"]
STOPPED = ["app/web TERM", "app/web exit", "app/worker TERM", "app/worker exit", "db TERM",
           "db exit"]


def test_start_reload_and_stop(guest, unit):
    assert guest.run("stat -f -c %T /sys/fs/cgroup") == "cgroup2fs"
    unit.start(TREE)
    assert unit.journal("ready") == ["db ready", "app/worker ready", "app/web ready"]
    assert json.loads(guest.run("scopectl status --json"))["containment"] == "cgroup"

    unit.declare(TREE + service("late"))
    guest.run("systemctl reload scoped")
    assert unit.journal("start") == [*STARTED, "late start"]

    unit.declare("nonsense")
    assert guest.attempt("systemctl reload scoped")[0] != 0
    assert unit.show("ActiveState") == "active"

    guest.run("systemctl stop scoped")
    assert unit.journal("TERM", "exit") == ["late TERM", "late exit", *STOPPED]
    assert unit.show("Result") == "success"


def test_poweroff_stops_in_reverse_and_the_next_boot_starts_again(guest, unit):
    unit.declare(TREE)
    guest.run("systemctl enable --now scoped")
    guest.power_off()
    guest.boot()
    guest.wait("systemctl is-active scoped")
    guest.run("systemctl disable scoped")
    assert unit.journal("start", "TERM", "exit") == STARTED + STOPPED + STARTED


@pytest.mark.parametrize("containment", ["cgroup", "tracking"])
def test_the_services_of_a_killed_daemon_stop_in_order_and_start_again(guest, unit, containment):
    unit.configure(f"containment = {containment}")
    unit.start(TREE)
    guest.run(f"kill -KILL {unit.show('MainPID')}")
    unit.wait_journal("app/web ready", count=2)
    assert unit.journal("start", "TERM", "exit") == STARTED + STOPPED + STARTED


def test_a_stop_after_the_daemon_is_killed_leaves_nothing(guest, unit):
    unit.override("RestartSec=1h")
    unit.start(service("deaf", "ready on-stop hang", grace="1s") + TREE)
    guest.run(f"kill -KILL {unit.show('MainPID')}; systemctl stop scoped")
    assert unit.journal("TERM", "exit") == [*STOPPED, "deaf TERM"]
    assert unit.leftovers() == ""


def test_what_a_killed_daemon_left_no_record_of_is_killed(guest, unit):
    unit.override("Restart=no")
    unit.configure("socket = none")
    unit.start(TREE)
    guest.run(f"kill -KILL {unit.show('MainPID')}")
    guest.wait("systemctl is-failed scoped && ! pgrep actor")
    guest.run("systemctl stop scoped")


def test_a_root_that_keeps_failing_is_started_until_it_works(guest, unit):
    # So that the default limit of five starts would be reached, however slow this machine is.
    guest.write("/run/systemd/system.conf.d/test.conf",
                "[Manager]\nDefaultStartLimitIntervalSec=1h\n")
    guest.run("systemctl daemon-reload; rm /run/systemd/system.conf.d/test.conf")
    unit.declare(service("app", "need:fixed ready", restart="never"))
    assert guest.attempt("systemctl start scoped")[0] != 0
    unit.wait_journal("app start", count=7)
    unit.open_gate("fixed")
    guest.wait("systemctl is-active scoped")
    guest.run("systemctl daemon-reload")


def test_a_leader_that_exits_2_is_started_again(unit):
    unit.declare(service("app", "ready exit:2", role="leader"))
    unit.guest.attempt("systemctl start scoped")
    unit.wait_journal("app start", count=2)


def test_a_wrong_configuration_is_not_tried_again(guest, unit):
    unit.declare("[service:app]\ncomand = true\n")
    assert guest.attempt("systemctl start scoped")[0] != 0
    assert (unit.show("SubState"), unit.show("ExecMainStatus")) == ("failed", "2")
    guest.wait("journalctl -u scoped -n 20 | grep 'test.ini:2'")


def test_the_watchdog_spares_a_daemon_that_works_and_replaces_one_that_hangs(guest, unit):
    unit.override("WatchdogSec=10s\nTimeoutAbortSec=1h")
    unit.start(TREE)
    pid, pings = unit.show("MainPID"), set()
    while len(pings) < 4:
        pings.add(unit.show("WatchdogTimestampMonotonic"))
        assert unit.show("MainPID") == pid
    guest.run(f"kill -STOP {pid}")
    unit.wait_journal("app/web ready", count=2)
    assert unit.journal("start", "TERM", "exit") == STARTED + STOPPED + STARTED


def test_one_service_is_killed_for_lack_of_memory_and_the_others_run_on(guest, unit):
    unit.override("MemoryMax=60M")
    unit.start(services("db", "web") + service(
        "hog", command="tail /dev/zero", ready="started", autostart="no", restart="never",
        role="optional"))
    guest.attempt("scopectl start hog")
    guest.wait("grep '^oom_kill 1' /sys/fs/cgroup/system.slice/scoped.service/memory.events")
    guest.wait("scopectl status hog | grep failed")
    assert unit.show("ActiveState") == "active"
    assert unit.journal("start", "TERM") == ["db start", "web start"]
    assert guest.run("pgrep -c actor") == "2"


def test_a_user_has_a_unit_of_their_own(guest, unit):
    guest.run("id ann || useradd --create-home --uid 2000 ann; systemctl start user@2000")
    guest.write("/home/ann/.config/scoped/scoped.ini", TREE)
    ann = "setpriv --reuid ann --regid ann --clear-groups env XDG_RUNTIME_DIR=/run/user/2000"
    guest.run(f"{ann} systemctl --user start scoped")
    assert json.loads(guest.run(f"{ann} scopectl status --json"))["containment"] == "cgroup"
    guest.run(f"{ann} systemctl --user reload scoped")
    guest.run(f"kill -KILL $({ann} systemctl --user show --value -p MainPID scoped)")
    unit.wait_journal("app/web ready", count=2)
    guest.run("systemctl stop user@2000")
    assert unit.journal("start", "TERM", "exit") == 2 * (STARTED + STOPPED)
