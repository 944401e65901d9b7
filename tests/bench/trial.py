"""One supervisor with its services, and the clocks and counters that are held to it."""

import os
import select
import shutil
import signal
import struct
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Callable, NamedTuple

from supervisors import ADAPTERS, Setup

RECORD = struct.Struct("16siiq")  # see record.c
START, TERM, EXIT, GRANDCHILD = range(4)


def now() -> float:
    return time.monotonic_ns() / 1e6  # ms, on the probes' clock


def until(condition: Callable[[], object], seconds: float, step: float = 0.005) -> bool:
    deadline = now() + seconds * 1e3
    while now() < deadline:
        time.sleep(step)
        if condition():
            return True
    return False


def exits(pid: int, seconds: float) -> bool:
    """Whether `pid` is dead (zombies are) or dies within `seconds`."""
    try:
        fd = os.pidfd_open(pid)
    except ProcessLookupError:
        return True
    with open(fd, "rb") as pidfd:
        return bool(select.select([pidfd], [], [], seconds)[0])


def all_pids() -> list[int]:
    return [int(p) for p in os.listdir("/proc") if p.isdigit() and int(p) != os.getpid()]


def proc_sum(pids: list[int], pattern: str, *keys: str) -> int:
    """Sums the `key: number` lines (or, without keys, the first number) of /proc/PID/pattern."""
    rows = (line.split() for pid in pids for path in Path(f"/proc/{pid}").glob(pattern)
            for line in path.read_text().splitlines())
    return sum(int(r[1] if keys else r[0]) for r in rows if not keys or r[0][:-1] in keys)


class Event(NamedTuple):
    name: str
    pid: int
    ms: float


class Trial:
    """One supervisor with its services. Lives in PID 1 of a private namespace."""

    def __init__(self, job: dict[str, Any], n: int, mode: str = "plain", program: str = "probe",
                 **options: Any) -> None:
        self.n, self.timeout, self.home = n, job["timeout"], Path(job["dir"], "run")
        self.home.mkdir()
        subprocess.run(["mount", "-t", "tmpfs", "bench", self.home], check=True)
        self.file = self.home / "events"
        self.file.touch()
        services = {f"s{i:04}": f"{mode},s{i:04},{self.file}" for i in range(n)}
        self.names = list(services)
        setup = Setup(Path(job["bin"], program), services, **options)
        self.peer = ADAPTERS[job["peer"]](self.home, setup)
        self.output = os.open(self.home / "output", os.O_WRONLY | os.O_CREAT | os.O_APPEND)

    def spawn(self, argv: list[str], output: int) -> tuple[int, float]:
        path, began = shutil.which(argv[0]) or argv[0], now()
        actions = [(os.POSIX_SPAWN_DUP2, output, fd) for fd in (1, 2)]
        return os.posix_spawn(path, argv, self.peer.env, file_actions=actions, setsid=True,
                              setsigmask=(), setsigdef=(signal.SIGPIPE, signal.SIGXFSZ)), began

    def events(self, kind: int) -> list[Event]:
        return [Event(name.rstrip(b"\0").decode(), pid, ns / 1e6)
                for name, event, pid, ns in RECORD.iter_unpack(self.file.read_bytes())
                if event == kind]

    def started(self, count: int) -> bool:  # the size test keeps polling cheap
        return self.file.stat().st_size >= count * RECORD.size and len(self.events(START)) >= count

    def alive(self, kind: int) -> list[Event]:
        return [e for e in self.events(kind) if not exits(e.pid, 0)]

    def own_pids(self) -> list[int]:
        probes = {e.pid for e in self.events(START)}
        return [pid for pid in all_pids() if pid not in probes and not exits(pid, 0)]

    def start(self) -> float:
        self.pid, began = self.spawn(self.peer.argv, self.output)
        until(lambda: self.started(self.n) or exits(self.pid, 0), self.timeout, 0.02)
        if not self.started(self.n):
            said = (self.home / "output").read_text().strip()[-100:]
            raise TimeoutError(f"{len(self.events(START))}/{self.n} started {said!r}")
        return max(e.ms for e in self.events(START)) - began

    def ask_to_stop(self) -> float:
        began = now()
        os.kill(self.pid, self.peer.stop_signal)
        return began

    def stop(self, seconds: float) -> float | None:
        """Milliseconds until the namespace is empty; None if that takes over `seconds`."""
        began = self.ask_to_stop()
        try:
            while (left := seconds - (now() - began) / 1e3) > 0:
                if os.waitpid(-1, os.WNOHANG)[0] == 0:
                    signal.sigtimedwait([signal.SIGCHLD], left)
        except ChildProcessError:
            return now() - began
        return None

    def timed_stop(self) -> float | str:
        return self.stop(self.timeout) or f">{self.timeout}s, {len(self.events(TERM))} stopped"

    def cli(self, argv: list[str], lines: int, seconds: float) -> float | str:
        """Wall time of a command that must succeed and print at least `lines` lines."""
        with tempfile.TemporaryFile(dir=self.home) as out:
            pid, began = self.spawn(argv, out.fileno())
            if not exits(pid, seconds):
                os.kill(pid, signal.SIGKILL)
                return "hangs"
            took, code = now() - began, os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
            out.seek(0)
            got = len(out.readlines())
        return took if code == 0 and got >= lines else f"exit {code}, {got} lines"

    def restart(self, victim: Event, seconds: float) -> float | str:
        count, began = len(self.events(START)), now()
        os.kill(victim.pid, signal.SIGKILL)
        if not until(lambda: self.started(count + 1), seconds, 0.05):
            return "no restart"
        return self.events(START)[-1].ms - began
