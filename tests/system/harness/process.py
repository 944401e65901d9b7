"""Processes that a test started, and ways to look at others."""

import os
import subprocess
import time
from pathlib import Path
from signal import SIGKILL, SIGTERM

SLOWNESS = int(os.environ.get("SCOPED_TEST_SLOWNESS", "1"))  # of an emulated machine
PATIENCE = 20 * SLOWNESS  # seconds; only a test that fails waits so long


def wait_until(condition, what=None, timeout=PATIENCE):
    """Returns the first true value of condition()."""
    __tracebackhide__ = True
    end, pause = time.monotonic() + timeout, 0.001
    while not (value := condition()):
        if time.monotonic() > end:
            raise AssertionError(f"waited {timeout} s in vain for {what or 'a condition'}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.025)
    return value


def _stat(pid):
    """The fields of /proc/PID/stat that follow the name, or None."""
    try:
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].decode().split()
    except OSError:
        return None


def state(pid):
    """The kernel's letter for the process, or None if there is none."""
    fields = _stat(pid)
    return fields[0] if fields else None


def alive(pid):
    return state(pid) not in (None, "Z", "X")


def _family():
    family = {}
    for pid in sorted(int(name) for name in os.listdir("/proc") if name.isdigit()):
        if fields := _stat(pid):
            family.setdefault(int(fields[1]), []).append(pid)
    return family


def children(pid):
    return _family().get(pid, [])


def descendants(pid):
    family = _family()
    found = list(family.get(pid, []))
    for child in found:
        found += family.get(child, [])
    return found


def describe(pid):
    try:
        command = Path(f"/proc/{pid}/cmdline").read_text(errors="replace").replace("\0", " ")
    except OSError:
        command = ""
    return f"{pid} ({state(pid)}) {command}"


class Process:
    """A program whose output goes to files, unless `stdout` or `stderr` say otherwise."""

    def __init__(self, argv, output, **options):
        self.argv = argv
        self._out, self._err = output.with_suffix(".out"), output.with_suffix(".err")
        with open(self._out, "ab") as out, open(self._err, "ab") as err:
            defaults = dict(stdin=subprocess.DEVNULL, stdout=out, stderr=err)
            self.popen = subprocess.Popen(argv, **defaults | options)
        self.pid = self.popen.pid

    def __repr__(self):
        return f"<{' '.join(self.argv)}: status {self.returncode}>"

    @property
    def stdout(self):
        """All that it has printed so far."""
        return self._out.read_bytes().decode(errors="replace")

    @property
    def stderr(self):
        return self._err.read_bytes().decode(errors="replace")

    @property
    def returncode(self):
        """None while it runs; the negated number of a signal that killed it."""
        return self.popen.poll()

    @property
    def running(self):
        return self.returncode is None

    def signal(self, number):
        assert self.running, f"{self} has ended"
        os.kill(self.pid, number)

    def wait(self, timeout=PATIENCE):
        """Returns its exit status."""
        __tracebackhide__ = True
        wait_until(lambda: not self.running, f"the end of {self}", timeout)
        return self.returncode

    def stop(self, number=SIGTERM):
        """Signals it, and returns its exit status."""
        self.signal(number)
        return self.wait()

    def kill(self):
        return self.stop(SIGKILL)

    def wait_output(self, text):
        """Waits until either stream holds `text`."""
        __tracebackhide__ = True
        wait_until(lambda: text in self.stdout or text in self.stderr, f"{text!r} from {self}")
