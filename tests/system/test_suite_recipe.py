"""The recipe of docs/test-suite.md lets no run pass without its own server."""

import re
import socket

import pytest

from harness import SOURCE
from harness.world import free_port


@pytest.fixture
def suite(world):
    recipe = re.search(r"```ini\n(.*?)```", (SOURCE / "docs/test-suite.md").read_text(), re.DOTALL)
    file = world.write("test.ini", recipe[1])

    def run(script, port, status):
        command = "scoped", "--quiet", "-c", file, "--", "sh", "-c", script
        return world.run(*command, env={"TEST_PORT": str(port)}, status=status)

    return run


def test_a_passing_run_prints_only_its_own_output(suite):
    result = suite("redis-cli -p $REDIS_PORT get greeting", free_port(), status=0)
    assert (result.stdout, result.stderr) == ("hello\n", "")


def test_a_server_that_exits_0_in_mid_run_fails_it(suite):
    result = suite("redis-cli -p $REDIS_PORT shutdown; exec sleep 60", free_port(), status=None)
    assert result.returncode != 0
    assert "redis: failed: exited with status 0" in result.stderr


def test_the_suite_never_runs_where_another_process_holds_the_port(suite):
    with socket.create_server(("127.0.0.1", 0)) as other:
        result = suite("echo ran", other.getsockname()[1], status=1)
    assert result.stdout == ""
    assert "Address already in use" in result.stderr
