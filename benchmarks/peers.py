"""search="auto" beside the strongest solvers on PyPI, on one thread each.

The peer is asked to take 5 seconds. We then get as long as it really took.
"""

import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import instances
import optcensus as oc
from common import table

SECONDS = 5
# LKH's preparation, which its time limit leaves out, takes minutes beyond this.
MOST_CITIES = 3000


def lkh(cities):
    # Only elkai's inner function takes a time limit.
    from elkai import _elkai

    rows = "".join(f"{number} {x} {y}\n" for number, (x, y) in enumerate(cities[:, :2], 1))
    problem = f"TYPE : TSP\nDIMENSION : {len(cities)}\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n{rows}"
    options = f"RUNS = 1\nMAX_TRIALS = 1000000\nTIME_LIMIT = {SECONDS}\nPROBLEM_FILE = :stdin:\n"
    tour = cities[np.array(_elkai.solve_problem(options, problem)) - 1]
    return np.floor(np.linalg.norm(tour - np.roll(tour, 1, axis=0), axis=1) + 0.5).sum()


def as_graph(edges):
    from chszlablib import Graph

    return Graph.from_edge_list(edges.tolist())


def chils(edges):
    from chszlablib import IndependenceProblems

    graph = as_graph(np.unique(edges[:, :2], return_inverse=True)[1].reshape(-1, 2))
    return IndependenceProblems.chils(graph, SECONDS, num_concurrent=1, seed=1).size


def kernelised_cut(edges):
    from chszlablib import Decomposition

    return Decomposition.maxcut(as_graph(edges), time_limit=SECONDS).cut_value


def faq(matrices):
    from scipy.optimize import quadratic_assignment

    options, values = {"P0": "randomized", "rng": np.random.default_rng(1)}, []
    deadline = time.perf_counter() + SECONDS
    while time.perf_counter() < deadline:
        values.append(quadratic_assignment(*matrices, options=options).fun)
    return min(values)


PEERS = {
    "tsp": ("LKH", lkh),
    "maxcut": ("chszlablib's cut", kernelised_cut),
    "qap": ("SciPy's FAQ", faq),
    "clique": ("CHILS", chils),
    "independent-set": ("CHILS", chils),
}


def contest(instance):
    peer, solve = PEERS[instance.kind]
    data, problem = instance.data(), instance.problem()
    if instance.kind == "tsp" and len(data) > MOST_CITIES:
        return instance.name, peer, "", "", "", "too large for the peer"
    started = time.perf_counter()
    theirs = solve(data)
    seconds = time.perf_counter() - started
    ours = oc.solve(
        problem, oc.stop.BestConfirmed() | oc.stop.TimeLimit(seconds), seed=1, workers=1
    ).best_value
    lead = (ours - theirs if problem.maximize else theirs - ours) / abs(theirs)
    return instance.name, peer, round(seconds, 1), round(theirs), ours, f"{lead:+.3%}" if lead else "equal"


if __name__ == "__main__":
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    row = table("instance", "peer", "seconds", "its value", "ours", "our lead")
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for cells in pool.map(contest, [*instances.hard(), *instances.generated()]):
            row(*cells)
