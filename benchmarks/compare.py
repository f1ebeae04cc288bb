"""`compare` on simulated logs: false winners in fair races, and the rounds that a true one needs."""

import numpy as np
import polars as pl

import optcensus as oc
from common import table

RACES, RUNS, PILOT = 200, 2000, 3


def steady(rng, runs=RUNS):
    return rng.random(runs), np.ones(runs)


def slow_when_good(rng):
    values = rng.random(RUNS)
    return values, np.where(values < 0.2, 4.0, 1.0) * rng.uniform(0.9, 1.1, RUNS)


def quick_when_good(rng):
    values = rng.random(RUNS)
    return values, -np.log1p(-values)


def a_little_quicker(rng):
    """The least of 0.91 uniform numbers, in 0.91 seconds."""
    return rng.beta(1, 0.91, RUNS), np.full(RUNS, 0.91)


def long_runs(rng, worth=5):
    return rng.random((RUNS // 5, worth)).min(axis=1), np.full(RUNS // 5, 5.0)


def race(runs):
    frames = (
        pl.DataFrame({"solver": str(at), "cost": values, "seconds": seconds})
        for at, (values, seconds) in enumerate(runs)
    )
    return oc.compare(pl.concat(frames), by="solver")


def by_a_pilot(runs):
    """The other way: a pilot fixes each solver's runs for a round, and those are then compared as one run."""
    means = [seconds[:PILOT].mean() for _, seconds in runs]
    sizes = [round(max(means) / mean) for mean in means]
    bests = [
        values[PILOT:][: (len(values) - PILOT) // size * size].reshape(-1, size).min(axis=1)
        for (values, _), size in zip(runs, sizes, strict=True)
    ]
    return race([(values, np.ones(len(values))) for values in bests])


rng = np.random.default_rng(1)
row = table("fair race", "mean rounds", "a solver was called beaten", "if a pilot fixes the runs of a round")
for name, solvers in {
    "Two alike": [steady] * 2,
    "Three alike": [steady] * 3,
    "Two alike, whose good runs are slow": [slow_when_good] * 2,
    "Three alike, whose good runs are quick": [quick_when_good] * 3,
    "Short runs, and long ones that are five of those": [steady, long_runs],
    "As efficient, but one's runs are 9% shorter": [steady, a_little_quicker],
}.items():
    logs = [[solver(rng) for solver in solvers] for _ in range(RACES)]
    ours, others = [race(runs) for runs in logs], [by_a_pilot(runs) for runs in logs]
    shares = (np.mean([each.table["beaten_by"].count() > 0 for each in races]) for races in (ours, others))
    row(name, np.mean([each.rounds for each in ours]), *(f"{share:.1%}" for share in shares))

row = table("the long runs are as efficient, times", "found", "rounds: median", "90th percentile")
for times in (2, 4, 10):
    races = [race([steady(rng), long_runs(rng, 5 * times)]) for _ in range(RACES)]
    rounds = [each.rounds for each in races]
    row(times, f"{np.mean([each.winner == '1' for each in races]):.1%}", *np.quantile(rounds, [0.5, 0.9]))
