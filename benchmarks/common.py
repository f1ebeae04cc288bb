"""What the benchmarks share: the public data, a stopwatch, a server, and a table."""

import json
import math
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import optcensus as oc

# Public instances are not shipped. README.md, beside this file, says what this folder should hold.
ROOT = Path(os.environ.get("OPTCENSUS_DATA", Path(__file__).resolve().parents[2] / "shared"))


def public(name):
    if not (ROOT / name).exists():
        sys.exit(f"{name} is missing: set OPTCENSUS_DATA to the folder of public instances")
    return ROOT / name


def reference(name):
    """A file that ships with the project."""
    return Path(__file__).resolve().parents[1] / "tests" / "data" / name


def basin_distributions():
    """Each name, with its basin shares and its reference figures."""
    for name, entry in json.loads(reference("reference/basins.json").read_text()).items():
        shares = np.array(entry["basin_shares"])
        yield name, shares / shares.sum(), entry


def race(*works, rounds=5):
    """The least time, in seconds, of each. They take turns, so that a busy spell slows all alike."""

    def timed(work):
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return [
        min(times) for times in zip(*([timed(work) for work in works] for _ in range(rounds)), strict=True)
    ]


def restarts(problem, seconds=0.25):
    """A number of runs that takes about this long, and a whole solve of that many on some threads."""
    runs = oc.solve(problem, oc.stop.TimeLimit(seconds), seed=0, workers=1, ties="first").runs
    return runs, lambda workers=1: oc.solve(
        problem, oc.stop.MaxRuns(runs), seed=1, workers=workers, ties="first"
    )


def geometric_mean(values):
    return math.exp(np.mean(np.log(values)))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def start_server(port, database):
    command = [sys.executable, "-m", "optcensus", "serve", "--port", str(port), "--db", database]
    process = subprocess.Popen(command, stdout=subprocess.PIPE)
    process.stdout.readline()
    return process


def table(*heading):
    """Prints the head of a Markdown table, and returns a function that prints a row."""

    def row(*cells):
        texts = (
            f"{c:,.0f}"
            if isinstance(c, int | float) and abs(c) >= 100
            else f"{c:.3g}"
            if isinstance(c, float)
            else str(c)
            for c in cells
        )
        print("| " + " | ".join(texts) + " |", flush=True)

    print()
    row(*heading)
    print("|---" * len(heading) + "|")
    return row
