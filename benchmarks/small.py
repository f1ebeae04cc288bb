"""Random instances for the benchmarks of counts and of hardness."""

import numpy as np

from optcensus.problems import LABS, NK, QAP, TSP, MaxCut, MaxSAT

rng = np.random.default_rng(1)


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
    yield from (NK(n, k, seed) for n, k in ((14, 1), (16, 8), (18, 4), (18, 14), (20, 8), (21, 12)))
    yield from (MaxCut(random_graph(20, 0.3)), random_sat(18, 80), random_tsp(10), LABS(13 + seed))
    yield QAP(rng.integers(10, size=(9, 9)), rng.integers(10, size=(9, 9)))
