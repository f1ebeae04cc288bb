"""The production-line model against an event simulation, on the example lines."""

import sys
from pathlib import Path

import numpy as np

import optcensus as oc
from common import table

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))
from line_simulation import simulate  # noqa: E402

print("Errors of the model with every buffer at 10%, 50% and 100% of its largest capacity.")
row = table("line", "throughput", "levels, mean error as a share of capacity", "worst level")
for path in sorted((ROOT / "examples" / "lines").glob("*.toml")):
    line, flows, levels = oc.problems.Line.read(path), [], []
    for share in (0.1, 0.5, 1):
        capacities = [max(1, round(share * buffer.max_capacity)) for buffer in line.buffers]
        throughput, means = simulate(line, capacities, 100_000, seed=1)
        flows.append(f"{line.throughput(capacities) / throughput - 1:+.1%}")
        levels += list(abs(line.mean_levels(capacities) - means) / capacities)
    row(path.stem, ", ".join(flows), f"{np.mean(levels):.1%}", f"{max(levels):.1%}")
