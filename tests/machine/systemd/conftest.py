"""Each test gets the package installed, the unit stopped, and no tree declared."""

import pytest

from guest import Guest
from harness import SOURCE

ACTORS = "/var/lib/actors"
DROP_INS = "/run/systemd/system/scoped.service.d"


class Unit:
    """scoped.service, and what its actors record: see tests/system/programs/actor.c."""

    def __init__(self, guest):
        self.guest = guest

    def declare(self, tree):
        self.guest.write("/etc/scoped/conf.d/test.ini", tree)

    def configure(self, keys):
        """Adds a line to [scoped]."""
        self.guest.run(f"sed -i '/^\\[scoped\\]/a {keys}' /etc/scoped/scoped.ini")

    def override(self, settings):
        """Adds lines to [Service], as `systemctl edit` does."""
        self.guest.write(f"{DROP_INS}/test.conf", f"[Service]\n{settings}\n")
        self.guest.run("systemctl daemon-reload")

    def start(self, tree):
        self.declare(tree)
        self.guest.run("systemctl start scoped")

    def show(self, name):
        return self.guest.run(f"systemctl show --value -p {name} scoped")

    def journal(self, *events):
        """Lines like "db TERM", in order."""
        records = (line.split()[2:] for line in self.guest.run(f"cat {ACTORS}/journal").split("\n"))
        return [" ".join(record) for record in records if record and record[1] in events]

    def wait_journal(self, line, count=1):
        self.guest.wait(f"(($(grep -c ' {line}$' {ACTORS}/journal) >= {count}))")

    def open_gate(self, name):
        self.guest.run(f": >{ACTORS}/{name}")

    def leftovers(self):
        return self.guest.run("""
            for name in actor scoped supervisor; do pgrep -a $name || :; done
            find /sys/fs/cgroup /run -maxdepth 2 -name 'scoped.s*' ! -path '/run/systemd/*'
        """)


@pytest.fixture(scope="session")
def package():
    """The path in the guest."""
    return "/root/scoped.deb"


@pytest.fixture(scope="session")
def guest(pytestconfig, package):
    option = pytestconfig.getoption
    with Guest("systemd", keep=option("keep")) as guest:
        actor = option("build") / "tests/system/programs/actor"
        guest.send({package: option("package"), "/usr/local/libexec/actor": actor,
                    "/root/scoped.ini": SOURCE / "etc/scoped.ini"})
        guest.write("/usr/local/bin/actor",
                    f'#!/bin/sh\nACTOR_DIR={ACTORS} exec /usr/local/libexec/actor "$@"\n')
        guest.run(f"chmod +x /usr/local/bin/actor; dpkg --force-confnew -i {package}")
        yield guest


@pytest.fixture
def unit(guest, package):
    guest.run(f"""
        [[ -x /usr/bin/scoped ]] || dpkg -i {package}
        cp /root/scoped.ini /etc/scoped/
        rm -rf /etc/scoped/conf.d/* {ACTORS}
        install -d -m 1777 {ACTORS}
        install -m 666 /dev/null {ACTORS}/journal
        [[ ! -e {DROP_INS} ]] || {{ rm -r {DROP_INS}; systemctl daemon-reload; }}
    """)
    unit = Unit(guest)
    yield unit
    guest.run("systemctl stop scoped || :; systemctl reset-failed")
    assert unit.leftovers() == ""


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call(item):
    """Shows the end of the system's journal beside a failure."""
    if (yield).excinfo and "guest" in item.funcargs:
        _, log = item.funcargs["guest"].attempt("journalctl -n 50 -o short-monotonic")
        item.add_report_section("call", "journalctl", log)
