"""The engines under search="auto": the values that they reach, their verdicts, and their speed.

Name parts to run only those: goals, known, verdicts, first_hit, limits.
"""

import math
import subprocess
import sys
import tempfile
import time

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

import instances
import optcensus as oc
from common import geometric_mean, table
from optcensus.readers.graphs import read_graph
from optcensus.readers.qubo import read_qubo
from optcensus.stop import BestConfirmed, Target, TimeLimit

SEEDS = range(1, 6)
# The share by which a goal falls short of the best known value, and the seconds allowed.
GOALS = dict.fromkeys(["G35.txt", "G55.txt", "G62.txt", "pr2392.tsp", "sko100a.dat"], (0.001, 20)) | {
    "frb50-23-1.mis": (0, 60),
    "MANN_a45.clq.b": (0.003, 60),
    "G81.txt": (0.003, 60),
    "usa13509.tsp": (0.01, 60),
}
FIGURES = "seeds that met it", "median seconds", "confirmed short of it"
PATIENCE = 4


def timed(work, *arguments, **options):
    started = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - started


def shortfall(result, value):
    return (value - result.best_value if result.maximize else result.best_value - value) / abs(value)


def towards(instance, share, limit):
    """A search ends when it meets its goal, confirms a value, or runs out of time."""
    problem = instance.problem()
    goal = instance.best * (1 - share if problem.maximize else 1 + share)
    rule = BestConfirmed() | Target(goal) | TimeLimit(limit)
    searches = [timed(oc.solve, problem, rule, seed=seed, workers=2) for seed in SEEDS]
    missed = [result for result, _ in searches if shortfall(result, goal) > 0]
    wrong = sum(result.best_confirmed for result in missed)
    return len(SEEDS) - len(missed), np.median([seconds for _, seconds in searches]), wrong


def goals():
    row = table("instance", "goal", "seconds allowed", *FIGURES)
    for instance in instances.hard():
        share, limit = GOALS.get(instance.name, (0, 20))
        goal = f"within {share:.1%}" if share else "best known"
        row(instance.name, goal, limit, *towards(instance, share, limit))


def known():
    """The easier instances, with the default time."""
    row = table("instance", *FIGURES)
    for instance in instances.easy():
        row(instance.name, *towards(instance, 0, 60))


def verdicts():
    """Whole searches with no goal. The instances that fall short are named."""
    row = table(
        "instances", "searches", "reached", "confirmed", "on a worse value", "median seconds", "short"
    )
    for source in (instances.easy, instances.labs, instances.planted, instances.hard):
        reached, confirmed, seconds, short = [], [], [], []
        for instance in source():
            rule = BestConfirmed() | TimeLimit(20)
            result, spent = timed(oc.solve, instance.problem(), rule, seed=6, workers=2)
            gap = shortfall(result, instance.best)
            reached.append(gap <= 0)
            confirmed.append(result.best_confirmed)
            seconds.append(spent)
            if gap > 0:
                short.append(
                    f"{instance.name} by {gap:.2%}" + (", confirmed" if result.best_confirmed else "")
                )
            print(instance.name, f"{gap:.3%}", result.reason, f"{spent:.1f} s", file=sys.stderr, flush=True)
        wrong = sum(np.array(confirmed) & ~np.array(reached))
        row(
            source.__name__,
            len(reached),
            sum(reached),
            sum(confirmed),
            wrong,
            np.median(seconds),
            "; ".join(short),
        )


def as_model(instance):
    """The same objective for dimod, and the energy of the best known value."""
    is_cut = instance.source.parent.name == "maxcut"
    graph = read_graph(instance.source) if is_cut else read_qubo(instance.source)[0]
    terms = dict(zip(map(tuple, graph.pairs.tolist()), graph.weights.tolist(), strict=True))
    if is_cut:
        return dimod.BQM.from_ising({}, terms), graph.weights.sum() - 2 * instance.best
    return dimod.BQM.from_qubo(terms), instance.best


def ours_to_first_hit(instance, seed):
    rule = BestConfirmed() | Target(instance.best) | TimeLimit(PATIENCE)
    result, seconds = timed(oc.solve, instance.problem(), rule, seed=seed, workers=1)
    return seconds if shortfall(result, instance.best) <= 0 else math.inf


def peer_to_first_hit(model, energy, seed):
    """One call with just the reads that were needed, as if the peer could stop at its first hit."""
    sample, reads, seconds = SimulatedAnnealingSampler().sample, 4, 0.0
    while seconds < PATIENCE:
        answer, seconds = timed(sample, model, num_reads=reads, seed=seed)
        if len(hits := np.flatnonzero(answer.record.energy <= energy)):
            return timed(sample, model, num_reads=int(hits[0]) + 1, seed=seed)[1]
        reads = math.ceil(reads * min(8, 1.2 * PATIENCE / seconds))
    return math.inf


def first_hit():
    """Default options on both sides, and one thread. A side with no hit is credited with one at the end."""
    row, ratios = table("instance", "ours, ms", "dwave annealing, ms", "ratio"), []
    for instance in instances.easy():
        if instance.source.parent.name not in ("maxcut", "qubo"):
            continue
        model, energy = as_model(instance)
        times = [
            (ours_to_first_hit(instance, seed), peer_to_first_hit(model, energy, seed)) for seed in SEEDS
        ]
        ours, peer = np.minimum(np.median(times, axis=0), PATIENCE)
        ratios.append(peer / ours)
        shown = (1000 * seconds if seconds < PATIENCE else "no hit" for seconds in (ours, peer))
        row(instance.name, *shown, ratios[-1])
    row("geometric mean", "", "", geometric_mean(ratios))


def limits():
    """The whole command, from its start to its answer, and then the building of a large graph."""
    row, rng = table("cities", "--seconds", "seconds taken"), np.random.default_rng(1)
    for cities, limit in [(4461, 3), (100_000, 10)]:
        with tempfile.NamedTemporaryFile("w", suffix=".tsp") as file:
            file.write(f"DIMENSION: {cities}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n")
            np.savetxt(file, np.column_stack([range(cities), rng.integers(10**6, size=(cities, 2))]), "%d")
            file.flush()
            command = [sys.executable, "-m", "optcensus", "solve", file.name, "--stop", "best"]
            command += ["--seconds", str(limit)]
            row(cities, limit, timed(subprocess.run, command, check=True, capture_output=True)[1])
    row = table("edges", "seconds to build `MaxCut` and evaluate a cut")
    edges = rng.integers(10**6, size=(3 * 10**6, 2))
    problem, seconds = timed(oc.problems.MaxCut, edges)
    row(len(edges), seconds + timed(problem.evaluate, np.zeros(len(problem.labels)))[1])


for part in (goals, known, verdicts, first_hit, limits):
    if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
        part()
