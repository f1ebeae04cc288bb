"""The engines under search="auto": the best known values, and the time for each hit beside peers.

Name parts to run only those: known, hard, quadratic, tours, qap, large. A number is that of the seeds.
"""

import itertools
import sys
import time
from functools import partial

import dimod
import numpy as np
import polars as pl
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler
from scipy.optimize import quadratic_assignment

import optcensus as oc
from common import geometric_mean, public, reference, table
from optcensus.readers.graphs import read_graph
from optcensus.readers.qaplib import read_qaplib
from optcensus.readers.qubo import read_qubo
from optcensus.readers.tsplib import read_tsplib

BEST = dict(pl.read_csv(reference("reference/best_known.csv")).select("file", "value").rows())
SEEDS = range(1, 1 + next((int(word) for word in sys.argv[1:] if word.isdigit()), 5))
PARTS = [word for word in sys.argv[1:] if not word.isdigit()]
# Where the peers hardly ever reach the best known value, the target is a little short of it.
TARGETS = {"maxcut/G14.txt": 3058, "maxcut/G18.txt": 988, "maxcut/G22.txt": 13356}
SWEEPS = (30, 100, 300, 1000, 3000, 10_000)


def load(name):
    if ":" in name:
        return oc.problems.load(name)
    return oc.problems.load(public(f"data/{name}"), "clique" if name.endswith(".clq") else None)


def searches(instances, limit):
    """Each instance is its name, the problem and the best known value. All get two threads."""
    heading = ["reached", "confirmed", "on a worse value", "worst gap", "median seconds"]
    row = table("instance", "last engine", *heading)
    for name, problem, value in instances:
        rule, runs = oc.stop.BestConfirmed() | oc.stop.TimeLimit(limit), []
        for seed in SEEDS:
            started = time.perf_counter()
            result = oc.solve(problem, rule, seed=seed, workers=2)
            gap = abs(result.best_value / value - 1)
            runs.append((gap, result.reason == "best_confirmed", time.perf_counter() - started))
        gaps, confirmed, seconds = map(np.array, zip(*runs, strict=True))
        counts = sum(gaps == 0), sum(confirmed), sum(confirmed & (gaps > 0))
        row(name.rpartition("/")[2], result.search, *counts, f"{gaps.max():.2%}", np.median(seconds))


def known():
    energies = pl.read_csv(public("data/labs_best_energies.csv")).filter(pl.col("n").is_between(43, 48))
    values = BEST | {f"labs:{n}": energy for n, energy in energies.rows()}
    searches(((name, load(name), value) for name, value in values.items()), 10)


def hard():
    def instances():
        for name, kind, _, value, *_ in pl.read_csv(public("reference/hard.csv")).rows():
            try:
                yield name, oc.problems.load(public(f"data/{name}"), kind), value
            except ValueError as error:
                print(f"| {name.rpartition('/')[2]} | refused: {str(error).rpartition(': ')[2]} |" + " |" * 5)

    searches(instances(), 20)


def per_hit(attempt, seconds):
    """`attempt(seed, size)` gives a number of hits. With none, the answer counts one, which flatters."""
    hits, spent, size, seeds = 0, 0.0, 1, itertools.count(1)
    while spent < seconds:
        started = time.perf_counter()
        hits += attempt(next(seeds), size)
        lap = time.perf_counter() - started
        spent, size = spent + lap, size * (2 if lap < seconds / 8 else 1)
    return spent / max(hits, 1)


def ours(problem, target, steps, seed, size, search="auto"):
    runs = oc.stop.MaxRuns(size * (32 if search == "anneal" else 1))
    optima = oc.solve(problem, runs, search=search, steps=steps, seed=seed, workers=1).optima
    return optima.filter(optima["value"] >= target if problem.maximize else optima["value"] <= target)[
        "hits"
    ].sum()


def as_model(name, target):
    """The same objective for dimod, and the energy that meets the target."""
    graph = read_graph(public(f"data/{name}")) if "maxcut" in name else read_qubo(public(f"data/{name}"))[0]
    terms = zip(*graph.pairs.T.tolist(), graph.weights.tolist(), strict=True)
    if "maxcut" in name:
        fields = dict.fromkeys(range(len(graph.labels)), 0)
        return dimod.BQM.from_ising(
            fields, {(i, j): w for i, j, w in terms}
        ), graph.weights.sum() - 2 * target
    return dimod.BQM.from_qubo({(i, j): w for i, j, w in terms}), target


def sampled(sampler, model, energy, options, seed, size):
    return (sampler.sample(model, num_reads=size, seed=seed, **options).record.energy <= energy).sum()


def bifurcated(model, energy, steps, seed, size):
    import simulated_bifurcation
    import torch

    torch.set_num_threads(1)
    torch.manual_seed(seed)
    couplings = np.zeros((model.num_variables,) * 2, dtype=np.float32)
    for (i, j), weight in model.quadratic.items():
        couplings[i, j] = couplings[j, i] = weight / 2
    options = {
        "domain": "spin",
        "agents": 32 * size,
        "max_steps": steps,
        "best_only": False,
        "verbose": False,
    }
    return int(
        (
            simulated_bifurcation.minimize(
                torch.tensor(couplings), early_stopping=False, mode="discrete", **options
            )[1]
            <= energy
        ).sum()
    )


def quadratic():
    """Each side at the best of the same sweep counts. Tabu search is tried at two time-outs."""
    try:
        import simulated_bifurcation  # noqa: F401
    except ModuleNotFoundError:
        bifurcates = False
    else:
        bifurcates = True
    heading = [
        "ours, ms",
        "ours at its usual length",
        "dwave annealing",
        "dwave tabu",
        "ratio to the better",
        "simulated bifurcation",
    ]
    row, ratios = table("instance", "target", *heading), []
    for name in (name for name in BEST if name.startswith(("maxcut", "qubo"))):
        problem, target = load(name), TARGETS.get(name, BEST[name])
        model, energy = as_model(name, target)
        own = min(per_hit(partial(ours, problem, target, sweeps, search="anneal"), 1) for sweeps in SWEEPS)
        usual = per_hit(partial(ours, problem, target, None, search="anneal"), 1)
        effort = 4 if model.num_variables > 500 else 0.5
        annealed = min(
            per_hit(partial(sampled, SimulatedAnnealingSampler(), model, energy, {"num_sweeps": s}), effort)
            for s in SWEEPS
        )
        tabu = min(
            per_hit(partial(sampled, TabuSampler(), model, energy, {"timeout": ms}), effort)
            for ms in (2, 100)
        )
        other = (
            1000 * per_hit(partial(bifurcated, model, energy, 2000), effort)
            if bifurcates and "maxcut" in name
            else ""
        )
        ratios.append(min(annealed, tabu) / own)
        row(
            name.rpartition("/")[2],
            target,
            *(1000 * t for t in (own, usual, annealed, tabu)),
            ratios[-1],
            other,
        )
    row("geometric mean", *[""] * 5, geometric_mean(ratios), "")


def tours():
    """Ours at its usual length, and single runs of LKH, which always has the same seed."""
    import elkai

    row = table("instance", "ours, ms for each hit", "LKH, ms for one run", "LKH's gap")
    for name in (name for name in BEST if name.startswith("tsplib")):
        distances = read_tsplib(public(f"data/{name}"))[0]
        np.fill_diagonal(distances, 0)
        peer, started = elkai.DistanceMatrix(distances.tolist()), time.perf_counter()
        tour = peer.solve_tsp(runs=1)
        seconds, gap = time.perf_counter() - started, distances[tour[:-1], tour[1:]].sum() - BEST[name]
        row(
            name.rpartition("/")[2],
            1000 * per_hit(partial(ours, load(name), BEST[name], None), 1),
            1000 * seconds,
            gap,
        )


def qap():
    def faq(matrices, target, values, seed, size):
        options = {"P0": "randomized", "rng": np.random.default_rng(seed)}
        values += (quadratic_assignment(*matrices, options=options).fun for _ in range(size))
        return sum(value <= target for value in values[-size:])

    row = table(
        "instance",
        "ours, ms for each hit",
        "SciPy's FAQ, ms for each hit",
        "FAQ's best in 4 s, over the best known",
    )
    for name in (name for name in BEST if name.startswith("qaplib")):
        values = []
        peer = per_hit(partial(faq, read_qaplib(public(f"data/{name}")), BEST[name], values), 4)
        own = per_hit(partial(ours, load(name), BEST[name], None), 2)
        row(
            name.rpartition("/")[2],
            1000 * own,
            1000 * peer if min(values) <= BEST[name] else "no hit",
            f"{min(values) / BEST[name] - 1:.2%}",
        )


def large():
    row, n = table("problem, with 20 million random edges", "set-up, s", "one descent, s"), 10**7
    edges = np.random.default_rng(1).integers(n, size=(2 * n, 2))
    for kind in (oc.problems.MaxCut, oc.problems.VertexCover):
        started = time.perf_counter()
        problem = kind(edges, vertices=n)
        problem.evaluate(np.zeros(n))
        ready = time.perf_counter()
        oc.solve(problem, oc.stop.MaxRuns(1), seed=1, workers=1)
        row(f"{kind.__name__} on 10^7 vertices", ready - started, time.perf_counter() - ready)


for part in (known, hard, quadratic, tours, qap, large):
    if part.__name__ in PARTS or not PARTS:
        part()
