"""supervisor.service, from the package that stands in for supervisord."""

import pytest

PROGRAMS = """
    [program:db]
    command=actor db ready
    priority=1
    startsecs=0
    [program:web]
    command=actor web ready on-stop sleep:500
    startsecs=0
    [program:deaf]
    command=actor deaf ready on-stop hang
    priority=0
    startsecs=0
    stopwaitsecs=1
"""
FILE = "/etc/supervisor/conf.d/test.conf"
STOPPED = ["web TERM", "web exit", "db TERM", "db exit", "deaf TERM"]
KILL = "kill -KILL $(systemctl show --value -p MainPID supervisor)"


@pytest.fixture(scope="module")
def installed(guest, package, pytestconfig):
    main = pytestconfig.getoption("package")
    guest.send({"/root/supervisor.deb": main.with_name(main.name.replace("_", "-supervisor_", 1))})
    guest.run(f"""
        [[ -x /usr/bin/scoped ]] || dpkg -i {package}
        dpkg -i /root/supervisor.deb
        systemctl is-enabled supervisor
        systemctl is-active supervisor
        systemctl stop supervisor
    """)
    yield
    guest.run("dpkg --purge scoped-supervisor")


@pytest.fixture
def supervisor(guest, installed, unit):
    guest.write(FILE, PROGRAMS)
    yield unit
    guest.run(f"systemctl stop supervisor; rm {FILE}")


def wait_ready(unit, count=1):
    for name in "db", "web", "deaf":
        unit.wait_journal(f"{name} ready", count)


def test_reload_a_crash_and_a_stop_each_end_the_programs_in_order(guest, supervisor):
    guest.run("systemctl start supervisor")
    wait_ready(supervisor)
    for count, cause in enumerate(["systemctl reload supervisor", KILL], 2):
        guest.run(cause)
        wait_ready(supervisor, count)
    assert guest.run("supervisorctl status").count("RUNNING") == 3
    guest.run("systemctl stop supervisor")
    assert supervisor.journal("TERM", "exit") == 3 * STOPPED


def test_a_stop_after_the_daemon_is_killed_leaves_nothing(guest, supervisor):
    guest.run("systemctl start supervisor")
    wait_ready(supervisor)
    guest.run(f"{KILL}; systemctl stop supervisor")
    assert supervisor.journal("TERM", "exit") == STOPPED
    assert supervisor.leftovers() == ""


def test_with_a_broken_file_what_a_crash_left_is_killed_and_it_tries_on(guest, supervisor):
    guest.run("systemctl start supervisor")
    wait_ready(supervisor)
    guest.run(f"echo nonsense >{FILE}; {KILL}")
    guest.wait("! pgrep actor && (($(systemctl show --value -p NRestarts supervisor) >= 2))")
    guest.write(FILE, PROGRAMS)
    wait_ready(supervisor, 2)
