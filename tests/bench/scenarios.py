"""What is measured. Each scenario runs as PID 1 of a namespace, with its job as the argument."""

import json
import os
import resource
import select
import shutil
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any

from supervisors import INITS
from trial import EXIT, GRANDCHILD, START, TERM, Trial, exits, now, proc_sum, until

SETTLE = 2.3  # seconds; longer than any peer's "died too young" window
LOG_LINES = 2_560_000  # of 100 bytes
INIT_CALLS = 200
POOL_SIZE = 10_000  # members, with the pool's own scope
Result = dict[str, float | str]


def summary(values: list[float | str]) -> float | str:
    """The median; words (verdicts and failures) take precedence over numbers."""
    words = sorted({v for v in values if isinstance(v, str)})
    return " | ".join(words) if words else median(float(v) for v in values)


def lifecycle(job: dict[str, Any]) -> Result:
    t, want = Trial(job, job["n"]), job["metrics"]
    out: Result = {"start_ms": t.start()}
    time.sleep(SETTLE)
    own = t.own_pids()
    if "mem" in want:
        out["processes"] = len(own)
        out["pss_kb"] = proc_sum(own, "smaps_rollup", "Pss")
        out["dirty_kb"] = proc_sum(own, "smaps_rollup", "Private_Dirty")
        out["pagetables_kb"] = proc_sum(own, "status", "VmPTE")
    if "idle" in want:
        keys = ("voluntary_ctxt_switches", "nonvoluntary_ctxt_switches")
        before = proc_sum(own, "task/*/status", *keys)
        time.sleep(5)
        out["wakeups_5s"] = proc_sum(own, "task/*/status", *keys) - before
    if "status" in want:
        out["status_ms"] = summary([t.cli(t.peer.status(), t.n, t.timeout) for _ in range(3)])
    if "restart" in want:
        victims = t.events(START)[::-(-t.n // 3)]
        out["restart_ms"] = summary([t.restart(victim, t.timeout) for victim in victims])
        time.sleep(1.1)  # runsv pauses for 1 s after a service younger than that exits
    if "stop" in want:
        out["stop_ms"] = t.timed_stop()
    return out


def teardown(job: dict[str, Any]) -> Result:
    """Until the last service has ended. "stop" also waits for the supervisor to clean up."""
    t = Trial(job, job["n"])
    t.start()
    time.sleep(SETTLE)
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    first, *others = (os.pidfd_open(event.pid) for event in t.events(START))
    alone, together = select.poll(), select.poll()
    alone.register(first)
    for pidfd in first, *others:
        together.register(pidfd)
    began = t.ask_to_stop()
    alone.poll(t.timeout * 1e3)  # it is among the last to end, so we seldom compete for a core
    while len(together.poll(0)) <= len(others):
        if now() - began > t.timeout * 1e3:
            raise TimeoutError("some services did not end")
        time.sleep(0.0005)
    return {"gone_ms": now() - began}


def chain(job: dict[str, Any]) -> Result:
    t = Trial(job, job["n"], ordered=True)
    start = t.start()
    time.sleep(0.3)
    return {"start_ms": start, "stop_ms": t.timed_stop()}


def chain_order(job: dict[str, Any]) -> Result:
    t = Trial(job, job["n"], "linger", ordered=True)
    t.start()
    time.sleep(0.3)
    t.stop(t.timeout)
    began, term, gone = ({e.name: e.ms for e in t.events(k)} for k in (START, TERM, EXIT))
    pairs = list(zip(t.names, t.names[1:]))
    held = [b in gone and gone[b] < term[a] for a, b in pairs if a in term]
    return {"starts_in_order": f"{sum(began[a] < began[b] for a, b in pairs)}/{len(pairs)}",
            "stops_in_order": f"{sum(held)}/{len(held)}"}


def log(job: dict[str, Any]) -> Result:
    file = Path(job["dir"], "logs", "current")
    file.parent.mkdir()
    t = Trial(job, 1, str(LOG_LINES), "spew", log=file, stamped=job["variant"] == "stamped")

    def complete() -> bool:
        with suppress(OSError), file.open("rb") as f:
            f.seek(-4, os.SEEK_END)
            return f.read() == b"END\n"
        return False

    t.start()
    time.sleep(0.3)
    own = t.own_pids()
    cpu, began = proc_sum(own, "task/*/schedstat"), now()
    os.kill(t.events(START)[0].pid, signal.SIGUSR1)
    if not until(complete, t.timeout, 0.002):
        raise TimeoutError("last line never arrived")
    took, cpu = now() - began, proc_sum(own, "task/*/schedstat") - cpu
    lines = sum(f.read_bytes().count(b"\n") for f in (file, *file.parent.glob("@*")))
    return {"mb_per_s": LOG_LINES / 10 / took, "cpu_s_per_gb": cpu / (LOG_LINES * 100),
            "lost_lines": LOG_LINES - lines}


def init(job: dict[str, Any]) -> Result:
    """The time from start to end around `true`, and the memory while a command runs."""
    t, before = Trial({**job, "peer": "floor"}, 1), INITS[job["peer"]]
    true = shutil.which("true") or "true"
    out: Result = {"run_ms": summary([t.cli([*before, true], 0, 5) for _ in range(INIT_CALLS)])}
    if before:
        t.peer.argv = [*before, str(t.peer.setup.program), *t.peer.setup.services.values()]
        t.start()
        time.sleep(0.3)
        out["pss_kb"] = proc_sum([t.pid], "smaps_rollup", "Pss")
        out["dirty_kb"] = proc_sum([t.pid], "smaps_rollup", "Private_Dirty")
    return out


def memory_kb(pids: list[int]) -> int:
    """Their anonymous memory, and the memory files that they hold, each counted once."""
    anonymous, files = 0, {}
    for pid in pids:
        with suppress(OSError):
            anonymous += proc_sum([pid], "status", "RssAnon")
            for link in Path(f"/proc/{pid}/fd").iterdir():
                if os.readlink(link).startswith("/memfd:"):
                    files[link.stat().st_ino] = link.stat().st_size
            for line in Path(f"/proc/{pid}/maps").read_text().splitlines():
                if "/memfd:" in line:
                    start, end = (int(address, 16) for address in line.split()[0].split("-"))
                    files[int(line.split()[4])] = end - start
    return anonymous + sum(files.values()) // 1024


def cpu_ms(pid: int) -> float:
    """Its own, and that of the children that it has reaped."""
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:15]
    return sum(map(int, ticks)) * 1e3 / os.sysconf("SC_CLK_TCK")


def upgrade(job: dict[str, Any]) -> Result:
    """One service runs. The other members are declared and stopped, which costs no pids."""
    t, members = Trial(job, 1), int(job["variant"])
    with (t.home / "conf").open("a") as conf:
        for pool, first in enumerate(range(0, members, POOL_SIZE)):
            conf.write(f"\n[service:pool{pool}]\ncommand = sleep 1000\nautostart = no\n"
                       f"instances = {min(POOL_SIZE, members - first) - 1}\n")
    t.start()
    t.cli(["scopectl", "-s", t.peer.socket, "wait", "/", "active"], 0, t.timeout)
    before = peak = memory_kb([t.pid])
    cpu = cpu_ms(t.pid)
    client, began = t.spawn(["scopectl", "-s", t.peer.socket, "upgrade"], t.output)
    while not exits(client, 0.005):
        peak = max(peak, memory_kb([pid for pid in t.own_pids() if pid != client]))
        if now() - began > t.timeout * 1e3:
            raise TimeoutError("the upgrade did not end")
    took = now() - began
    if os.waitpid(client, 0)[1]:
        return {"error": (t.home / "output").read_text().strip()[-100:]}
    return {"upgrade_ms": took, "cpu_us_per_member": (cpu_ms(t.pid) - cpu) * 1e3 / members,
            "before_kb": before, "peak_kb": peak, "peak_ratio": peak / before,
            "after_kb": memory_kb([t.pid])}


def escape(job: dict[str, Any]) -> Result:
    t = Trial(job, 2, "escape")
    t.start()
    time.sleep(SETTLE)
    t.cli(t.peer.stop_one(t.names[0]), 0, 15)
    time.sleep(1)

    def verdict(name: str) -> str:
        if any(e.name == name for e in t.alive(START)):
            return "service not stopped"
        return "survives" if any(e.name == name for e in t.alive(GRANDCHILD)) else "gone"

    first = verdict(t.names[0])
    t.ask_to_stop()
    ended = exits(t.pid, 15)
    time.sleep(1)
    return {"after_stop": first, "after_exit": verdict(t.names[1]) if ended else "never exits"}


def stubborn(job: dict[str, Any]) -> Result:
    t = Trial(job, 1, "stubborn")
    t.start()
    time.sleep(SETTLE)
    t.ask_to_stop()
    killed = exits(t.events(START)[0].pid, 12)
    return {"term_to_kill_ms": now() - t.events(TERM)[0].ms if killed else "alive after 12s"}


def crash(job: dict[str, Any]) -> Result:
    t = Trial(job, 3)
    t.start()
    time.sleep(SETTLE)
    for pid in sorted(t.own_pids()) if job["variant"] == "all" else [t.pid]:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    time.sleep(0.5)
    lingering = len(t.alive(START))
    pid, _ = t.spawn(t.peer.argv, t.output)
    return {"lingering": f"{lingering}/3", "new_instance": "exits" if exits(pid, 2.5) else "runs",
            "then_running": f"{len(t.alive(START))}/3"}


def clogged(job: dict[str, Any]) -> Result:
    t = Trial(job, 3)
    _unread, t.output = os.pipe()

    def clog() -> None:  # through a second open file, so that the supervisor's stays blocking
        fd = os.open(f"/proc/self/fd/{t.output}", os.O_WRONLY | os.O_NONBLOCK)
        with suppress(BlockingIOError):
            while True:
                os.write(fd, b"x")

    if job["variant"] == "at-start":
        clog()
    t.timeout = 4
    t.start()
    time.sleep(SETTLE)
    clog()
    return {"restart_ms": t.restart(t.events(START)[0], 3),
            "status_ms": t.cli(t.peer.status(), 3, 3), "stop_ms": t.timed_stop()}


TRIALS = {
    trial.__name__: trial
    for trial in (lifecycle, teardown, chain, chain_order, log, init, upgrade, escape, stubborn,
                  crash, clogged)
}


def main(job: dict[str, Any]) -> None:
    if os.getpid() != 1:  # trials treat every process they can see as their own
        sys.exit("a trial must be PID 1 of its own namespace")
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGCHLD])
    try:
        print(json.dumps(TRIALS[job["trial"]](job)))
    except TimeoutError as error:
        print(json.dumps({"error": str(error)}))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
