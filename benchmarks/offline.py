"""`estimate` on large logs, beside a bare polars group-by."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import optcensus as oc
from common import race, table

SCAN = """
import re, sys, polars as pl, optcensus as oc
oc.estimate(pl.scan_parquet(sys.argv[1]), "optimum", "instance")
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def log(rows, is_text):
    """1,000 groups, interleaved, each with 1,000 optima of uneven basins."""
    rng = np.random.default_rng(1)
    frame = pl.DataFrame(
        {"instance": rng.integers(1000, size=rows), "optimum": (1000 * rng.random(rows) ** 3).astype(int)}
    )
    return frame.select(pl.all().cast(pl.String).str.zfill(16)) if is_text else frame


def bare(frame):
    return frame.group_by("instance", "optimum").len()


estimate = partial(oc.estimate, optimum="optimum", by="instance")
row = table("columns", "10 million rows, s", "time / group-by's", "time / that of a million rows")
for is_text in (False, True):
    small, large = log(10**6, is_text), log(10**7, is_text)
    ours, peer, tenth = race(partial(estimate, large), partial(bare, large), partial(estimate, small))
    row("text" if is_text else "integers", ours, ours / peer, ours / tenth)

row = table("rows in a lazy Parquet scan", "peak memory, MB")
with tempfile.TemporaryDirectory() as folder:
    path, part = Path(folder) / "runs.parquet", log(10**7, False).lazy()
    for copies in (1, 10):
        pl.concat([part] * copies).sink_parquet(path)
        row(copies * 10**7, int(subprocess.check_output([sys.executable, "-c", SCAN, path])) / 1000)
