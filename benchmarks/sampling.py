"""Counts at the default ten seconds, against known truths, over several seeds.

Name parts to run only those.
"""

import math
import sys
import time

import numpy as np

import optcensus as oc
from common import public, table
from optcensus.problems import NK, TSP, MaxCut, VertexCover
from small import small_instances

SEEDS = range(3)
RING = [(i, (i + 1) % 1000) for i in range(1000)]
rng = np.random.default_rng(1)


def load(name):
    return oc.problems.load(public(f"data/{name}"))


def known():
    """The truths are closed forms, or come from other programs."""
    angles = np.exp(1j * np.sort(rng.uniform(0, 2 * np.pi, 40)))
    weights = rng.permutation(1000) + 1
    lightest = ((weights < np.roll(weights, 1)) & (weights < np.roll(weights, -1))).sum()
    yield "Max-Cut, ring of 1,000", MaxCut(RING), 1000 * math.log((1 + 5**0.5) / 2)
    yield (
        "The same, distinct weights",
        MaxCut([(*e, int(w)) for e, w in zip(RING, weights, strict=True)]),
        lightest * math.log(2),
    )
    yield "Vertex cover, ring of 1,000", VertexCover(RING), 1000 * math.log(1.324717957244746)
    yield "NK(1000, 1)", NK(1000, 1, seed=0), math.log(4.102527e45)
    yield "40 cities in convex position", TSP(np.abs(angles[:, None] - angles)), 0
    yield "bays29", load("tsplib/bays29.tsp"), math.log(8633)
    yield "G11", load("maxcut/G11.txt"), math.log(6.978816e145)


def large():
    row = table("instance", "auto", "seconds", "sampled / truth, by seed", "reliable", "within its error")
    for name, problem, ln_truth in known():
        started, auto = time.perf_counter(), oc.count_optima(problem, seed=99)
        seconds, verdict = time.perf_counter() - started, "exact" if auto.exact else "sampled"
        assert not auto.exact or abs(auto.ln_count - ln_truth) < 1e-6
        counts = [oc.count_optima(problem, "sample", seed=seed) for seed in SEEDS]
        errors = [(count.ln_count if count.count else -math.inf) - ln_truth for count in counts]
        within = sum(abs(error) <= (c.ln_error or 0) + 1e-9 for error, c in zip(errors, counts, strict=True))
        ratios = ", ".join(f"{math.exp(error):.2f}" for error in errors)
        row(name, verdict, seconds, ratios, sum(count.reliable for count in counts), within)


def beyond():
    row = table("instance", "ln(count) and its error, by seed", "reliable")
    glass = MaxCut([(i, j, rng.normal()) for i in range(200) for j in range(i)])
    for name, problem in [
        ("Gaussian glass of 200 (mean: 39.9)", glass),
        ("G1", load("maxcut/G1.txt")),
        ("NK(1000, 2)", NK(1000, 2, seed=0)),
    ]:
        counts = [oc.count_optima(problem, seed=seed) for seed in SEEDS]
        cells = (f"{c.ln_count:.1f} ± {c.ln_error:.1f}" if c.ln_error else "none" for c in counts)
        row(name, ", ".join(cells), sum(count.reliable for count in counts))


def small():
    outcomes = []
    for problem in (problem for seed in range(4) for problem in small_instances(seed)):
        truth = oc.count_optima(problem, "exact").count
        for seed in range(4):
            count = oc.count_optima(problem, "sample", seed=seed, precision=0.15, seconds=2)
            outcomes.append((count.low <= truth <= count.high, count.lower_bound <= truth, count.reliable))
    row = table("small sampled counts, at precision 0.15", "interval covers", "lower bound holds", "reliable")
    row(len(outcomes), *(f"{share:.1%}" for share in np.mean(outcomes, axis=0)))


for part in sys.argv[1:] or ["large", "beyond", "small"]:
    {"large": large, "beyond": beyond, "small": small}[part]()
