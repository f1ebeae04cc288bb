"""How far each estimator is from the true count, which is how the recommended one was chosen."""

import numpy as np
import polars as pl

import optcensus as oc
from common import public, table
from optcensus.estimation.schema import ESTIMATORS

problems = [oc.problems.LABS(n) for n in (12, 15, 18, 21, 24)]
problems += [oc.problems.NK(n, k, seed=n) for n, k in ((15, 2), (15, 6), (15, 12), (20, 4), (22, 10))]
files = ["johnson8-4-4", "hamming6-4", "MANN_a9", "brock200_2", "johnson16-2-4"]
files = [f"dimacs/{name}.clq" for name in files] + ["sat/uf20-01.cnf", "sat/uf20-02.cnf"]
files += ["landscapes/Westmann2024.csv", "landscapes/Bendixsen2019_hdv.csv"]
problems += [oc.problems.load(public(f"data/{name}")) for name in files]
names = ["lower_bound", "equal_basin_mle", "bootstrap", *ESTIMATORS, "estimate"]

samples = []
for problem in problems:
    truth = oc.count_optima(problem, "exact", seconds=600).count
    for runs in (100, 1000, 10_000):
        for seed in range(5):
            optima = oc.solve(problem, oc.stop.MaxRuns(runs), seed=seed).optima
            samples.append(oc.estimate(optima.select("hits")).select("runs", pl.col(names) / truth))
ratios = pl.concat(samples)

print(f"{len(problems)} landscapes, 5 samples of each size. Geometric means of the factor of error.")
row = table("estimator", "100 runs", "1,000 runs", "10,000 runs", "all", "too low", "undefined")
for name in names:
    # Where an estimator is undefined, a user is left with the lower bound.
    logs = ratios.select("runs", log=pl.col(name).fill_null(pl.col("lower_bound")).log())
    factors = [np.exp(part["log"].abs().mean()) for part in [*logs.partition_by("runs"), logs]]
    row(name, *factors, f"{(logs['log'] < 0).mean():.0%}", f"{ratios[name].is_null().mean():.0%}")
