"""Release 0.1.0, which `scripts/test release` builds from the history, beside the present code."""

import os
from pathlib import Path

import pytest

from .world import SOURCE

RELEASE = "0.1.0"
BUILT = SOURCE / f"build-{RELEASE}"
STORED = SOURCE / "tests/system/released"

# They measure, or are prose for a person. Only their type is promised.
VARYING = {"cpu_ms", "memory_bytes", "clients", "release", "message", "for"}
VARYING |= {"age_ms", "left_ms", "next_run_ms", "uptime_ms", "now_us"}


def differences(old, new, varying=frozenset(), at=""):
    """Where `new` breaks what the JSON value `old` promised. Fields and resources may be added."""
    name = at.rpartition(".")[2]
    if type(old) is not type(new):
        return [f"{at}: {old!r} is now {new!r}"]
    if name in varying:
        return []
    if isinstance(old, dict):
        found = [f"{at}.{key} is gone" for key in old if key not in new]
        for key in old.keys() & new.keys():
            found += differences(old[key], new[key], varying, f"{at}.{key}")
        return found
    if name == "resources":
        lost = (each for each in old if all(differences(each, other, varying) for other in new))
        return [f"{at}: {each} is gone" for each in lost]
    if isinstance(old, list) and len(old) == len(new):
        labels = (a.get("path", n) if isinstance(a, dict) else n for n, a in enumerate(old))
        pairs = zip(labels, old, new)
        return [each for n, a, b in pairs for each in differences(a, b, varying, f"{at}[{n}]")]
    return [] if old == new else [f"{at}: {old!r} is now {new!r}"]


class Installation:
    """A folder at the head of the world's PATH. It holds the release until `move_up`."""

    def __init__(self, world):
        if not (BUILT / "scopectl").exists():
            pytest.skip(f"needs release {RELEASE}, which `scripts/test release` builds")
        self.world = world
        self.old, self.new, self.bin = world.dir / "old", world.programs, world.dir / "bin"
        self._copy(BUILT, self.old)
        self.install(self.old)
        world.env["PATH"] = f"{self.bin}:{world.env['PATH']}"

    def _copy(self, source, target):
        for name in "scoped", "scopectl":
            program = (source / name).read_bytes()
            self.world.write(target / f"{name}.new", program, mode=0o755).rename(target / name)

    def install(self, source):
        """Replaces the programs as a package manager would."""
        self._copy(source, self.bin)

    def move_up(self, daemon):
        """Installs the present programs, and has the new scopectl upgrade the old daemon."""
        __tracebackhide__ = True
        assert daemon.call("status")["release"] == RELEASE
        self.install(self.new)
        daemon.ctl("upgrade")
        assert daemon.call("status")["release"] != RELEASE
        assert os.path.samefile(Path(f"/proc/{daemon.pid}/exe"), self.bin / "scoped")
