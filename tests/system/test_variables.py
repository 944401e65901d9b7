"""What the daemon hands to its children, and what it keeps for them."""

import json
import os

from harness import wait_until


def test_children_learn_who_they_are(world):
    world.write("tell.sh", "env | grep -E '^(SCOPED_[PSI]|NOTIFY|LISTEN|WATCHDOG)' | sort >$1")
    inherited = dict(SCOPED_INSTANCE=9, SCOPED_PID=9, LISTEN_FDS=9, WATCHDOG_USEC=9)
    config = """
        [job:app/lone]
        command = sh tell.sh lone
        [job:app/pool]
        command = sh tell.sh pool-${SCOPED_INSTANCE}
        instances = 2
    """
    world.start(config, env=inherited)
    socket = f"SCOPED_SOCKET={world.socket}"
    assert world.read("lone").split() == ["SCOPED_PATH=app/lone", socket]
    assert world.read("pool-2").split() == ["SCOPED_INSTANCE=2", "SCOPED_PATH=app/pool/2", socket]


def test_stop_command_gets_the_pid_as_a_word_and_as_a_variable(world):
    daemon = world.start("""
        [service:a]
        command = actor a
        stop_command = sh -c 'test "$0" = "pid=$SCOPED_PID" && kill -INT $SCOPED_PID' pid=$SCOPED_PID
    """)
    world.wait_journal("a start")
    assert daemon.stop() == 0
    assert world.journal() == ["a start", "a INT", "a exit"]


def test_on_error_reads_the_error_as_json(world):
    world.start("""
        [scope:app]
        on_error = sh -c 'cat >draft && mv draft error'
        [service:app/a]
        command = './no "such" program'
        role = optional
    """)
    error = json.loads(wait_until(lambda: world.read("error")))
    assert 'no "such" program' in error.pop("message")
    assert error == {"path": "app/a", "code": "spawn_failed", "phase": "failure", "final": True}


def test_a_plain_service_costs_no_descriptor(world, backend):
    daemon = world.start("[service:a]\ncommand = actor a\nlog = none\ninstances = 100")
    assert len(os.listdir(f"/proc/{daemon.pid}/fd")) < 30
