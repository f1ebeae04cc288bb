"""Restarts on quadratic problems, beside dwave-samplers; and what threads, the rule and the tally cost."""

import subprocess
import sys

import dimod
import numpy as np
from common import fastest, geometric_mean, public, seconds_per_run, table
from dwave.samplers import SteepestDescentSampler

import optcensus as oc
from optcensus.readers.graphs import read_graph

COVERS = ["johnson8-4-4.clq", "brock200_2.clq", "keller4.clq", "C125.9.clq"]
CUTS = ["G1.txt", "G11.txt", "G14.txt", "g05_60.0"]

MEMORY = """
import resource, optcensus as oc
result = oc.solve(oc.problems.MaxCut([], vertices=200), oc.stop.MaxRuns(10**7), seed=1)
print(result.found, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
"""


def as_model(path, is_cover):
    graph = read_graph(path)
    n, (i, j) = len(graph.labels), graph.pairs.T
    if not is_cover:
        return dimod.BQM.from_numpy_vectors(np.zeros(n), (i, j, graph.weights), 0, "SPIN")
    missing = np.triu(np.ones((n, n)), 1)
    missing[i, j] = 0
    return dimod.BQM(1 - n * (missing.sum(0) + missing.sum(1)), n * missing, n * missing.sum(), "BINARY")


def peer_seconds_per_run(model):
    """With the faster of its two kernels, and with no tally."""
    sampler, reads = SteepestDescentSampler(), 1_000_000 // model.num_variables
    kernels = (False, True)
    return min(fastest(lambda k=k: sampler.sample(model, num_reads=reads, seed=1, large_sparse_opt=k), 2) for k in kernels) / reads


row, ratios = table("instance", "optcensus, runs/s", "dwave-samplers, runs/s", "ratio", "two threads / one"), []
for name in COVERS + CUTS:
    path = public(f"data/{'dimacs' if name in COVERS else 'maxcut'}/{name}")
    problem = oc.problems.load(path)
    one, two = (seconds_per_run(problem, workers, ties="first") for workers in (1, 2))
    peer = peer_seconds_per_run(as_model(path, name in COVERS))
    ratios.append((peer / one, one / two))
    row(name, 1 / one, 1 / peer, *ratios[-1])
row("geometric mean", "", "", *map(geometric_mean, zip(*ratios, strict=True)))

row = table("problem", "runs", "default rule / fixed count, in time")
for name in ["labs:16", "labs:20", "nk:24,6", public("data/dimacs/johnson8-4-4.clq")]:
    problem = oc.problems.load(name)
    runs = oc.solve(problem, seed=1, workers=1).runs
    ruled, fixed = (fastest(lambda p=problem, r=rule: oc.solve(p, r, seed=1, workers=1), 7) for rule in (None, oc.stop.MaxRuns(runs)))
    row(getattr(name, "name", name), runs, ruled / fixed)

found, peak = map(int, subprocess.check_output([sys.executable, "-c", MEMORY]).split())
table("distinct optima of 200 bits", "peak memory of the process, GB")(found, peak / 1e9)
