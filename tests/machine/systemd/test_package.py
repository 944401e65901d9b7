"""The package's own scripts, with systemd to act on."""

import json

import pytest

from harness.sections import service, services

# It numbers the requests in its log, so that a lost line or a restart shows.
SERVER = """
use IO::Socket::INET;
$| = 1;
$SIG{PIPE} = "IGNORE";
$server = IO::Socket::INET->new(LocalAddr => "127.0.0.1:7000", Listen => 9, ReuseAddr => 1) or die;
while ($client = $server->accept) {
    print ++$count, "\\n" if <$client>;
    print $client "\\n";
}
"""
CLIENT = """
use IO::Socket::INET;
until (-e "/run/enough") {
    $server = IO::Socket::INET->new("127.0.0.1:7000") or die;
    print $server "\\n";
    <$server> or die;
    select undef, undef, undef, 0.1;
}
"""


def test_an_upgrade_from_the_release_under_load_restarts_nothing(guest, unit, package, request):
    if not (released := request.config.getoption("released_package")):
        pytest.skip("there is no git history that holds the release")
    guest.send({"/root/released.deb": released})
    guest.write("/root/server.pl", SERVER)
    guest.write("/root/client.pl", CLIENT)
    guest.run("systemctl stop client || :; rm -f /run/enough /var/log/server")
    guest.run("dpkg -i /root/released.deb")
    unit.start(services("db", "app") + service("server", command="perl /root/server.pl",
                                               ready="tcp:127.0.0.1:7000", log="/var/log/server"))
    guest.run("systemd-run --unit=client --remain-after-exit perl /root/client.pl")
    guest.wait("test -s /var/log/server")
    pid = unit.show("MainPID")

    def release():
        return json.loads(guest.run("scopectl status --json"))["release"]

    guest.run(f"dpkg -i {package}")
    assert release() == "0.1.0"
    guest.run("scopectl upgrade")
    assert release() == guest.run("scoped --version").split()[1] != "0.1.0"
    guest.wait(f"(($(wc -l </var/log/server) > {guest.run('wc -l </var/log/server')} + 3))")
    guest.run(": >/run/enough")
    guest.wait("systemctl show -p SubState client | grep -v =running")
    assert guest.run("systemctl show --value -p Result client; systemctl stop client") == "success"
    assert unit.show("MainPID") == pid

    guest.run("systemctl stop scoped")
    assert unit.journal("start", "TERM") == ["db start", "app start", "app TERM", "db TERM"]
    numbers = guest.run("cat /var/log/server").split()
    assert numbers == [str(number + 1) for number in range(len(numbers))]


def test_remove_stops_the_tree_and_purge_takes_the_rest(guest, unit):
    unit.declare(services("db", "app"))
    guest.run("systemctl enable --now scoped; dpkg --remove scoped")
    assert unit.journal("TERM", "exit") == ["app TERM", "app exit", "db TERM", "db exit"]
    assert unit.leftovers() == ""
    guest.run("test -e /etc/scoped/scoped.ini; rm /etc/scoped/conf.d/*; dpkg --purge scoped")
    assert guest.run("find /etc /lib/systemd/ /usr/bin -name '*scoped*'") == ""
