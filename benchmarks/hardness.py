"""Whether classes and efforts are right, against descents from every start of each instance."""

import numpy as np
import polars as pl
from scipy.stats import spearmanr

import optcensus as oc
from common import table
from small import small_instances

problems = {str(n): p for n, p in enumerate(p for seed in range(8) for p in small_instances(seed))}
counts, efforts = [], []
for problem in problems.values():
    truth = oc.count_optima(problem, basins=True)
    values = truth.basins["value"]
    best = truth.basins.filter(values == (values.max() if problem.maximize else values.min()))
    counts.append(truth.count)
    efforts.append(1 / best["basin_share"].sum())
efforts, classes = np.array(efforts), np.searchsorted([100, 10**4, 10**6], counts, side="right")
is_hard = efforts >= np.quantile(efforts, 2 / 3)
print(f"{len(problems)} instances; the hard third needs {efforts[is_hard].min():.0f} runs or more.")


def log_of(runs):
    optima = {
        name: oc.solve(problem, oc.stop.MaxRuns(runs), seed=1).optima for name, problem in problems.items()
    }
    return pl.concat(
        rows.select(
            "hits",
            instance=pl.lit(name),
            optimum=pl.int_range(pl.len()),
            value=pl.col("value").cast(float) * (-1 if problems[name].maximize else 1),
        )
        for name, rows in optima.items()
    )


row = table(
    "evidence",
    "class right",
    "at_least too high",
    "effort: rank correlation",
    "on the hard third",
    "count: rank correlation",
)
for label, source in [
    ("1,000 logged runs", log_of(1000)),
    ("10,000 logged runs", log_of(10_000)),
    ("the problem", problems),
]:
    rows = oc.classify(source, seed=1).sort(pl.col("instance").cast(int))
    guess, floor = (rows[column].to_physical().to_numpy() for column in ("hardness", "at_least"))
    effort = rows["effort"].to_numpy()
    row(
        label,
        # With the problem at hand these are counted exactly, so there is nothing to test.
        "" if source is problems else f"{np.mean(guess == classes):.0%}",
        "" if source is problems else f"{np.mean(floor > classes):.0%}",
        spearmanr(effort, efforts).statistic,
        spearmanr(effort[is_hard], efforts[is_hard]).statistic,
        spearmanr(rows["log10"], efforts).statistic,
    )
