"""Sizes that do not fit 32 bits."""

import os

from harness.sections import job

GIB = 1 << 30


def run(world, **keys):
    assert world.start(job("a", role="leader", **keys), wait=False).wait() == 0


def sparse(world, size):
    path = world.write("big.log", "")
    with open(path, "r+b") as log:
        log.seek(size - 1)
        log.write(b"\n")
    return path


def test_a_log_grows_past_4_gib(world):
    log = sparse(world, 4 * GIB - 1)
    run(world, command="echo more", log=log, log_max_size="5G")
    assert os.path.getsize(log) == 4 * GIB + 4


def test_a_log_is_rotated_at_5_gib(world):
    log = sparse(world, 5 * GIB - 1)
    run(world, command="echo more", log=log, log_max_size="5G")
    assert (log.read_text(), os.path.getsize(f"{log}.1")) == ("more\n", 5 * GIB - 1)


def test_a_limit_of_5_gib_arrives_whole(world):
    run(world, command="prlimit --fsize --output SOFT --noheadings", rlimit="fsize=5G", log="limit")
    assert int(world.read("limit")) == 5 * GIB
