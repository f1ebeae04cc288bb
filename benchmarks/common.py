"""What the benchmarks share: the public data, a stopwatch, and a table."""

import json
import math
import os
import sys
import time
from pathlib import Path

import numpy as np

import optcensus as oc

# Public instances are not shipped. docs/benchmarks.md says what this folder should hold.
ROOT = Path(os.environ.get("OPTCENSUS_DATA", Path(__file__).resolve().parents[2] / "shared"))


def public(name):
    if not (ROOT / name).exists():
        sys.exit(f"{name} is missing: set OPTCENSUS_DATA to the folder of public instances")
    return ROOT / name


def basin_distributions():
    """Each name, with its basin shares and its reference figures."""
    for name, entry in json.loads(public("reference/basins.json").read_text()).items():
        shares = np.array(entry["basin_shares"])
        yield name, shares / shares.sum(), entry


def fastest(work, repeats=3):
    """The least time, in seconds, of several calls."""

    def timed():
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return min(timed() for _ in range(repeats))


def seconds_per_run(problem, workers=1, **options):
    """Of a whole solve that lasts about half a second, tallying included."""
    runs = oc.solve(problem, oc.stop.TimeLimit(0.5), seed=0, workers=workers, **options).runs
    return fastest(lambda: oc.solve(problem, oc.stop.MaxRuns(runs), seed=1, workers=workers, **options)) / runs


def geometric_mean(values):
    return math.exp(np.mean(np.log(values)))


def table(*heading):
    """Prints the head of a Markdown table, and returns a function that prints a row."""

    def row(*cells):
        texts = (f"{c:,.0f}" if isinstance(c, int | float) and abs(c) >= 100 else f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells)
        print("| " + " | ".join(texts) + " |", flush=True)

    print()
    row(*heading)
    print("|---" * len(heading) + "|")
    return row
