"""Cgroups for tests and benchmarks, so that what a killed daemon leaves can be removed."""

import contextlib
import os
import time
from pathlib import Path


def mount_point():
    for line in Path("/proc/self/mounts").read_text().splitlines():
        _, target, kind, *_ = line.split()
        if kind == "cgroup2":
            return Path(target)
    return None


def make(name):
    """Returns a new cgroup below our own, or None where we may not make one."""
    mount = mount_point()
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        if mount and line.startswith("0::/"):
            with contextlib.suppress(OSError):
                cgroup = mount / line.removeprefix("0::/") / name
                cgroup.mkdir()
                return cgroup
    return None


def join(cgroup):
    (cgroup / "cgroup.procs").write_text("0")


def remove(cgroup):
    """Removes it and all below it, once the processes that were killed in it have ended."""
    end = time.monotonic() + 30
    while "populated 1" in (cgroup / "cgroup.events").read_text() and time.monotonic() < end:
        time.sleep(0.005)
    for path, _, _ in os.walk(cgroup, topdown=False):
        os.rmdir(path)
