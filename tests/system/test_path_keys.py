"""Every key that takes a path, under a root daemon, with a link that a plain user has planted."""

import os
import re

import pytest
from harness.sections import root, service
from harness.world import SOURCE

FAILS_SOON = {"start_timeout": "300ms", "start_retries": 0}
SICKENS_SOON = {"health_interval": "20ms", "health_failures": 1}
REFUSED = "another user's symbolic link"
PROBE_REFUSED = "it leads through a link that user"

# app/run leads to secret/, which only root may enter. A row is a configuration, and what the
# daemon must say of it.
ROWS = {
    "KEY_DIRECTORY": (service("a", directory="app/run", user="nobody"), "Permission denied"),
    "KEY_ENV_FILE": (service("a", env_file="app/run/file", user="nobody"), REFUSED),
    "KEY_ENV_FILE_OPTIONAL": (
        service("a", env_file_optional="app/run/file", user="nobody"),
        REFUSED,
    ),
    "KEY_READY": (service("a", ready="file:app/run/file", **FAILS_SOON), PROBE_REFUSED),
    "KEY_HEALTH": (service("a", health="unix:app/run/new", **SICKENS_SOON), PROBE_REFUSED),
    "KEY_PID_FILE": (
        service("a", "exit:0", ready=None, pid_file="app/run/file", **FAILS_SOON),
        REFUSED,
    ),
    "KEY_MKDIR": (service("a", mkdir="app/run/new/deep", user="nobody"), REFUSED),
    "KEY_LOG": (service("a", log="app/run/file"), REFUSED),
    "KEY_LOG_STDERR": (service("a", log_stderr="app/run/new"), REFUSED),
    "KEY_LISTEN": (service("a", listen="unix:app/run/new"), REFUSED),
    "KEY_WATCH": (service("a", watch="app/run/file"), REFUSED),
    "KEY_SOCKET": (root(socket="app/run/new") + service("a"), REFUSED),
    "KEY_INCLUDE": (root(include="app/run/file") + service("a", user="nobody"), REFUSED),
    "KEY_DAEMON_PID_FILE": (root(pid_file="app/run/file") + service("a"), REFUSED),
}

# A new type of value takes a path until it is listed here. Commands run with the member's rights.
TYPES_WITHOUT_PATHS = """boolean codes command commands count cron delay duration env events group
    instances keyword log_owner memory mode nice owner
    percent ports rate rlimits scratch signal signals size user""".split()
KEYS_WITHOUT_PATHS = ["KEY_NEEDS", "KEY_WATCH_IGNORE"]


def test_every_key_that_takes_a_path_has_a_row():
    table = (SOURCE / "src/spec/keys.def").read_text()
    keys = re.findall(r'(KEY_\w+), "\w+",\s+value_(\w+)', table)
    keys += [(key, "keyword") for key in re.findall(r"(?m)^KEYWORD\w*\(.*?(KEY_\w+)", table)]
    assert len(keys) == len(re.findall(r"(?m)^(?:PARSE|\w*KEY\w*)\(", table))
    with_paths = {key for key, kind in keys if kind not in TYPES_WITHOUT_PATHS}
    assert with_paths - set(KEYS_WITHOUT_PATHS) == set(ROWS)


@pytest.mark.parametrize("key", ROWS)
def test_a_users_link_does_not_lead_root_into_its_own_directory(world, key):
    world.need_root()
    os.chmod(".", 0o755)
    world.write("secret/file", "# precious\n", mode=0o600).parent.chmod(0o700)
    os.mkdir("app")
    os.chown("app", world.plain.pw_uid, world.plain.pw_gid)
    world.run("ln", "-s", "../secret", "app/run", user="plain")

    config, complaint = ROWS[key]
    socket = None if key == "KEY_SOCKET" else "control.sock"
    daemon = world.start(config, socket=socket, wait=False)
    daemon.wait_output(complaint)
    daemon.popen.terminate()  # it may be exiting already
    daemon.wait()
    assert key == "KEY_DIRECTORY" or f"user {world.plain.pw_uid}" in daemon.stderr
    assert os.listdir("secret") == ["file"] and world.read("secret/file") == "# precious\n"
