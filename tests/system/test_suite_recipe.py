"""The recipe of docs/test-suite.md lets no run pass without its own server."""

import fcntl
import os
import re
import socket
from pathlib import Path

import pytest

from harness import PATIENCE, SOURCE, free_port, wait_until


@pytest.fixture
def suite(world):
    recipe = re.search(r"```ini\n(.*?)```", (SOURCE / "docs/test-suite.md").read_text(), re.DOTALL)
    file = world.write("test.ini", recipe[1])

    def run(script, port, status):
        command = "scoped", "--quiet", "-c", file, "--", "sh", "-c", script
        return world.run(*command, env={"TEST_PORT": str(port)}, status=status)

    return run


def test_a_passing_run_prints_only_its_own_output(suite):
    result = suite("redis-cli -p $REDIS_PORT get greeting", "auto", status=0)
    assert (result.stdout, result.stderr) == ("hello\n", "")


def test_a_server_that_exits_0_in_mid_run_fails_it(suite):
    result = suite("redis-cli -p $REDIS_PORT shutdown; exec sleep 60", free_port(), status=None)
    assert result.returncode != 0
    assert "redis: failed: exited with status 0" in result.stderr


def test_the_suite_never_runs_where_another_process_holds_the_port(suite):
    with socket.create_server(("127.0.0.1", 0)) as other:
        result = suite("echo ran", other.getsockname()[1], status=1)
    assert result.stdout == ""
    assert f"(pid {os.getpid()})" in result.stderr


@pytest.mark.time_limit(300)
def test_copies_with_real_servers_run_side_by_side_and_leave_nothing(world):
    """SCOPED_TEST_COPIES=20 is the full size, which takes too long for CI."""
    copies = int(os.environ.get("SCOPED_TEST_COPIES", 3))
    guide = (SOURCE / "docs/test-suite.md").read_text()
    file = world.write("stack.ini", re.findall(r"```ini\n(.*?)```", guide, re.DOTALL)[1])
    world.write("suite", """
        redis-cli -p $REDIS_PORT rpush runs $1 >/dev/null
        psql -Xq -c "create table runs as select $1"
        echo $REDIS_PORT $PGPORT $STATE >> all-up
        flock gate true
        redis-cli -p $REDIS_PORT lrange runs 0 -1
        psql -XAtc "table runs"
        """)
    world.write("all-up", "", mode=0o666)
    tmp = world.dir / "tmp"
    tmp.mkdir()
    tmp.chmod(0o1777)
    versions = [path.name for path in Path("/usr/lib/postgresql").glob("*")]
    env = {"TMPDIR": tmp, "PG_VERSION": max(versions, key=float)}
    with open(world.write("gate", "")) as gate:
        fcntl.flock(gate, fcntl.LOCK_EX)
        command = "scoped", "--quiet", "-c", file, "--", "sh", "-e", "suite"
        runs = [world.spawn(*command, number, user="plain", env=env) for number in range(copies)]
        wait_until(
            lambda: world.read("all-up").count("\n") == copies or not all(r.running for r in runs),
            timeout=PATIENCE * copies,
        )
    for number, run in enumerate(runs):
        assert world.expect(run, 0).stdout == f"{number}\n{number}\n"
    assert len(set(world.read("all-up").split())) == 3 * copies
    assert os.listdir(tmp) == []
