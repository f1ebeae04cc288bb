"""How accurate the sampled count is, and how often classification is right."""

import csv
import math
import time

import numpy as np
import polars as pl
from scipy.stats import spearmanr

import optcensus as oc
from common import public, table
from optcensus.problems import LABS, NK, QAP, TSP, MaxCut, MaxSAT, VertexCover

rng = np.random.default_rng(1)


def load(name):
    return oc.problems.load(name if ":" in name else public(f"data/{name}"))


def random_graph(n, density):
    upper = np.triu(rng.random((n, n)) < density, 1)
    return (upper + upper.T).astype(int)


def random_tsp(n):
    cities = rng.random((n, 2))
    return TSP(np.round(1000 * np.linalg.norm(cities[:, None] - cities, axis=2)))


def random_sat(n, clauses):
    return MaxSAT(
        [(rng.choice(n, 3, replace=False) + 1) * rng.choice([-1, 1], 3) for _ in range(clauses)], variables=n
    )


def small_instances(seed):
    """Small enough for exact basin shares."""
    yield from (NK(n, k, seed) for n, k in ((14, 1), (18, 4), (20, 8), (22, 12)))
    yield from (
        MaxCut(random_graph(20, 0.3)),
        random_sat(18, 80),
        random_sat(22, 40),
        random_tsp(10),
        LABS(15 + 2 * seed),
    )
    yield QAP(rng.integers(10, size=(9, 9)), rng.integers(10, size=(9, 9)))


with public("reference/true_counts.csv").open() as file:
    truths = {row["instance"]: int(row["local_optima"]) for row in csv.DictReader(file)}
row = table("sampled at the defaults", "seconds", "count / truth", "lower bound / truth")
labs = []
for name, truth in truths.items():
    started, count = time.perf_counter(), oc.count_optima(load(name), "sample", seed=1)
    figures = time.perf_counter() - started, count.count / truth, count.lower_bound / truth
    labs.append(figures) if name.startswith("labs") else row(name.rpartition("/")[2], *figures)
row("LABS 7 to 24, the worst", *max(labs, key=lambda figures: abs(math.log(figures[1]))))

row = table("no known count", "count", "95% interval, as multiples of it", "reliable")
for name in ("dimacs/MANN_a27.clq", "dimacs/gen200_p0.9_44.clq", "labs:64", "nk:100,4"):
    count = oc.count_optima(load(name), "sample", seed=1)
    row(
        name.rpartition("/")[2],
        f"{count.count:.2e}",
        f"{count.low / count.count:.2f} to {count.high / count.count:.2f}",
        str(count.reliable),
    )

instances = [problem for seed in range(4) for problem in small_instances(seed)]
exact = [oc.count_optima(problem, basins=True) for problem in instances]
instances += [
    VertexCover(random_graph(n, p), complement=True)
    for n in (70, 90, 110, 130)
    for p in (0.3, 0.5, 0.7, 0.75, 0.8)
]
instances += [load(name) for name in truths if name.startswith("dimacs")]
exact += [oc.count_optima(problem, "exact") for problem in instances[len(exact) :]]

outcomes = []
for problem, truth in zip(instances[:60], exact, strict=False):
    for seed in range(4):
        count = oc.count_optima(problem, "sample", seed=seed, precision=0.15, seconds=2)
        outcomes.append(
            (count.low <= truth.count <= count.high, count.lower_bound <= truth.count, count.reliable)
        )
table("sampled counts, at precision 0.15", "interval covers", "lower bound holds", "reliable")(
    len(outcomes), *(f"{share:.1%}" for share in np.mean(outcomes, axis=0))
)

named = {str(number): problem for number, problem in enumerate(instances)}
true_class = np.searchsorted([100, 10**4, 10**6], [truth.count for truth in exact], side="right")
logs = pl.concat(
    oc.solve(problem, oc.stop.MaxRuns(10_000), seed=1).optima.select("hits", instance=pl.lit(name))
    for name, problem in named.items()
)
runs_to_best = []
for problem, truth in zip(instances[:40], exact, strict=False):
    values = truth.basins["value"]
    runs_to_best.append(
        1
        / truth.basins.filter(values == (values.max() if problem.maximize else values.min()))[
            "basin_share"
        ].sum()
    )
print(f"\n{len(instances)} instances; in each class: {np.bincount(true_class).tolist()}.")
row = table(
    "evidence",
    "hardness right",
    "at_least too high",
    "rank correlation with runs to the global optimum, on 40",
)
for label, source in (("the problem", named), ("10,000 logged runs", logs)):
    classes = oc.classify(source, seed=1).sort(pl.col("instance").cast(int))
    guess, floor = (classes[column].to_physical().to_numpy() for column in ("hardness", "at_least"))
    row(
        label,
        f"{np.mean(guess == true_class):.1%}",
        f"{np.mean(floor > true_class):.1%}",
        spearmanr(guess[:40], runs_to_best).statistic,
    )
