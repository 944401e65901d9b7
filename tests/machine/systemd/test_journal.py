"""What reaches journald."""

import json

from harness.sections import job, service


def test_the_lines_of_a_service_are_found_by_its_path(guest, unit):
    guest.write("/root/talk", r"printf '  one\nMESSAGE=two\n'; echo three >&2")
    unit.start(job("app/talk", command="sh /root/talk", log="journal")
               + service("db", "say:4 ready"))
    run = f"_SYSTEMD_INVOCATION_ID={unit.show('InvocationID')}"
    guest.wait(f"journalctl {run} -t app/talk | grep three")
    entries = guest.run(f"journalctl {run} -t app/talk -o json").split("\n")
    assert [json.loads(entry)["MESSAGE"] for entry in entries] == ["  one", "MESSAGE=two", "three"]
    guest.wait(f"journalctl {run} -t scoped | grep 'db | 4'")


def test_a_chatty_service_does_not_silence_the_daemon(guest, unit):
    # The same as the default of 10,000 lines in 30 s, for a machine that cannot write so many.
    guest.write("/run/systemd/journald.conf.d/test.conf",
                "[Journal]\nRateLimitIntervalSec=1h\nRateLimitBurst=50\n")
    guest.run("systemctl restart systemd-journald")
    try:
        unit.start(job("chat", command="seq 500") + job("chatter", command="seq 500", log="journal")
                   + service("quiet"))
        run = f"_SYSTEMD_INVOCATION_ID={unit.show('InvocationID')}"
        guest.run("scopectl stop quiet")
        guest.wait(f"journalctl {run} -t scoped | grep 'quiet: stopped'")
        guest.wait(f"(($(journalctl {run} -t chatter | wc -l) == 500))")
    finally:
        guest.run("rm /run/systemd/journald.conf.d/test.conf; systemctl restart systemd-journald")
