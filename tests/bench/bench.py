"""A black-box benchmark of the process supervisors on PATH, as ratios to the floor.

Every trial has a PID namespace and a cgroup of its own, so nothing outlives it. Configuration and
state are on a private tmpfs; captured logs go to a file under TMPDIR.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import cgroups
from scenarios import Result, summary
from supervisors import ADAPTERS, INITS

LIFECYCLE = ("start", "stop", "mem", "idle", "restart", "status")
METRICS = (*LIFECYCLE, "teardown", "log", "chain", "init", "upgrade", "behaviour")
PEERS = list(dict.fromkeys([*ADAPTERS, *INITS]))
Row = dict[str, list[float | str]]  # a column's samples


def run_isolated(root: Path, **job: Any) -> Result:
    unshare = ["unshare", "--pid", "--kill-child", "--mount-proc"]
    unshare += ["--map-root-user"] if os.geteuid() else []
    with tempfile.TemporaryDirectory(dir=root) as directory:
        argv = [*unshare, sys.executable, Path(__file__).resolve().with_name("scenarios.py"),
                json.dumps({**job, "bin": str(root), "dir": directory})]
        cgroup = cgroups.make(root.name)
        try:
            done = subprocess.run(argv, cwd=directory, stdin=subprocess.DEVNULL,
                                  stdout=subprocess.PIPE,
                                  preexec_fn=cgroup and (lambda: cgroups.join(cgroup)))
        finally:
            if cgroup:
                cgroups.remove(cgroup)
    return json.loads(done.stdout) if done.returncode == 0 else {"error": "trial crashed"}


def plan(args: argparse.Namespace, peers: list[str]) -> list[tuple[str, int, str, str]]:
    """(trial, n, variant, peer) in running order: peers take turns within every run."""
    def offering(feature: str) -> list[str]:
        return [p for p in peers if feature in ADAPTERS[p].offers]

    each, once = [], []
    if set(args.metrics) & set(LIFECYCLE):
        each += [("lifecycle", n, "", p) for n in args.n for p in peers]
    if "teardown" in args.metrics:
        each += [("teardown", n, "", p) for n in args.n for p in peers]
    if "log" in args.metrics:
        each += [("log", 0, v, p) for v in ("raw", "stamped") for p in offering(v)]
    if "chain" in args.metrics:
        each += [("chain", n, "", p) for n in args.n for p in offering("chain")]
        once += [("chain_order", n, "", p) for n in args.n for p in offering("chain")]
    if "init" in args.metrics:
        each += [("init", 0, "", p) for p, words in INITS.items()
                 if p in args.only and all(map(shutil.which, words[:1]))]
    if "upgrade" in args.metrics:
        each += [("upgrade", 0, str(n), p) for n in args.members for p in offering("upgrade")]
    if "behaviour" in args.metrics:
        probes = [("escape", ""), ("stubborn", ""), ("crash", "top"), ("crash", "all"),
                  ("clogged", "at-start"), ("clogged", "later")]
        once += [(trial, 0, v, p) for trial, v in probes for p in peers
                 if not p.startswith("floor")]
    return each * args.runs + once


def cell(column: str, row: Row, floor: Row) -> str:
    value = summary(row.get(column) or ["-"])
    if isinstance(value, str):
        return value
    text = f"{value:.{0 if value >= 100 or value.is_integer() else 2}f}"
    base = summary(floor.get(column) or ["-"])
    if row is floor or isinstance(base, str) or not column.endswith(("_ms", "_per_s")):
        return text
    return f"{text} ({value / base:.2f}x)"


def print_table(title: str, peers: dict[str, Row]) -> None:
    columns = list(dict.fromkeys(column for row in peers.values() for column in row))
    rows = [[title, *columns]]
    for peer, row in peers.items():
        rows.append([peer, *(cell(column, row, peers.get("floor", {})) for column in columns)])
    widths = [max(map(len, column)) for column in zip(*rows)]
    print(*("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), "", sep="\n")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--only", type=lambda text: text.split(","), default=PEERS,
                        help=f"any of {', '.join(PEERS)}; floor and scoped are all of their rows")
    parser.add_argument("--metrics", type=lambda text: text.split(","), default=list(METRICS),
                        help=f"any of {', '.join(METRICS)}")
    parser.add_argument("--n", type=lambda text: [int(n) for n in text.split(",")], default=[100],
                        help="numbers of services, such as 100,1000")
    parser.add_argument("--members", type=lambda text: [int(n) for n in text.split(",")],
                        default=[50_000, 99_990], help="sizes of the tree that is upgraded")
    parser.add_argument("--runs", type=int, default=5, help="each figure is the median of so many")
    parser.add_argument("--timeout", type=int, default=30, help="seconds allowed for each step")
    parser.add_argument("--json", action="store_true", help="print every sample as JSON")
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if unknown := (set(args.only) - set(PEERS)) | (set(args.metrics) - set(METRICS)):
        parser.error("unknown: " + ", ".join(sorted(unknown)))
    return args


def available_peers(wanted: list[str]) -> list[str]:
    peers = []
    for peer, adapter in ADAPTERS.items():
        if peer not in wanted and peer.split("-")[0] not in wanted:
            continue
        if all(map(shutil.which, adapter.needs)):
            peers.append(peer)
        else:
            print(f"skipping {peer}: needs {', '.join(adapter.needs)} on PATH", file=sys.stderr)
    return peers


def main() -> None:
    args = parse_arguments()
    os.environ["PATH"] = f"{args.build}:{os.environ['PATH']}"
    samples: dict[str, dict[str, Row]] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    with tempfile.TemporaryDirectory(prefix="scoped-bench-") as directory:
        for program in "floor", "probe", "spew":  # near the root, to fit a #! line
            shutil.copy(args.build / "tests/bench" / program, directory)
        os.sync()  # until then, the pages of a program that was just written count as dirty
        for trial, n, variant, peer in plan(args, available_peers(args.only)):
            title = f"{trial} {f'n={n}' if n else variant}".strip()
            result = run_isolated(Path(directory), trial=trial, n=n, variant=variant, peer=peer,
                                  metrics=args.metrics, timeout=args.timeout)
            print(title, peer, result, file=sys.stderr)
            for column, value in result.items():
                samples[title][peer][column].append(value)
    if args.json:
        print(json.dumps(samples))
    else:
        for title, peers in samples.items():
            print_table(title, peers)


if __name__ == "__main__":
    main()
