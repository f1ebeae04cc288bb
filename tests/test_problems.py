"""Each family against an objective and a neighbourhood written out in plain Python."""

import functools
import itertools
import math
import pickle
import sys

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import optcensus as oc
from optcensus import problems as p
from support import run

rng = np.random.default_rng(1)
GRAPH = nx.gnp_random_graph(9, 0.4, seed=1)
EDGES, NON_EDGES = list(GRAPH.edges), list(nx.non_edges(GRAPH))
Q, FLOWS, DISTANCES = rng.integers(-3, 4, (8, 8)), rng.integers(4, size=(6, 6)), rng.integers(4, size=(6, 6))
REAL, FIELDS, COUPLINGS = rng.normal(size=(7, 7)), rng.integers(-9, 9, 8) / 4, np.triu(Q, 1) / 2
ROADS = rng.integers(1, 6, (7, 7))
ROADS += ROADS.T
CLAUSES = ((rng.integers(8, size=(25, 3)) + 1) * rng.choice([-1, 1], (25, 3))).tolist()
WEIGHTS = [2**62 + int(w) for w in rng.integers(3, size=25)]
FITNESS = {
    "".join(s): float(rng.integers(6)) for s in itertools.product("ACé", repeat=4) if rng.random() < 0.7
}
LINKS, TABLES = p.NK(9, 3, seed=2).tables()


def grid(values, n):
    points = list(itertools.product(values, repeat=n))
    return points, lambda x: [(*x[:i], v, *x[i + 1 :]) for i in range(n) for v in values if v != x[i]]


def swaps(n):
    def neighbours(x):
        return [
            tuple(x[{i: j, j: i}.get(k, k)] for k in range(n)) for i, j in itertools.combinations(range(n), 2)
        ]

    return list(itertools.permutations(range(n))), neighbours


def two_opt(tour):
    return {
        oc.keys.tour(tour[:i] + tour[i:j][::-1] + tour[j:]) for i, j in itertools.combinations(range(8), 2)
    } - {tour}


def steps(x):
    return [(*x[:i], x[i] + d, *x[i + 1 :]) for i in range(3) for d in (-1, 1) if -2 <= x[i] + d <= 2]


def rugged(x):
    return _rugged(*np.asarray(x).tolist())


@functools.cache
def _rugged(*x):
    return sum((i + 2) * v**2 + 3 * v * i for i, v in enumerate(x)) % 7


def vectorized(points):
    return [rugged(x) for x in points]


CASES = {
    "labs": (p.LABS(9), grid((-1, 1), 9), lambda y: sum(np.dot(y[k:], y[:-k]) ** 2 for k in range(1, 9))),
    "nk": (
        p.NK(9, 3, seed=2),
        grid((0, 1), 9),
        lambda x: TABLES[range(9), np.array(x)[LINKS] @ [1, 2, 4, 8]].mean(),
    ),
    "cover": (
        p.VertexCover(GRAPH),
        grid((0, 1), 9),
        lambda x: sum(x) + 9 * sum(not (x[i] or x[j]) for i, j in EDGES),
    ),
    "complement": (
        p.VertexCover(GRAPH, complement=True),
        grid((0, 1), 9),
        lambda x: sum(x) + 9 * sum(not (x[i] or x[j]) for i, j in NON_EDGES),
    ),
    "clique": (
        p.Clique(GRAPH),
        grid((0, 1), 9),
        lambda x: sum(x) - 9 * sum(x[i] * x[j] for i, j in NON_EDGES),
    ),
    "independent": (
        p.IndependentSet(GRAPH),
        grid((0, 1), 9),
        lambda x: sum(x) - 9 * sum(x[i] * x[j] for i, j in EDGES),
    ),
    "maxcut": (p.MaxCut(GRAPH), grid((0, 1), 9), lambda x: sum(x[i] != x[j] for i, j in EDGES)),
    "qubo": (p.QUBO(Q, maximize=True), grid((0, 1), 8), lambda x: np.array(x) @ Q @ x),
    "real qubo": (p.QUBO(REAL), grid((0, 1), 7), lambda x: np.array(x) @ REAL @ x),
    "ising": (
        p.Ising(FIELDS, COUPLINGS),
        grid((-1, 1), 8),
        lambda s: FIELDS @ s + np.array(s) @ COUPLINGS @ s,
    ),
    "maxsat": (
        p.MaxSAT(CLAUSES, WEIGHTS),
        grid((0, 1), 8),
        lambda x: sum(
            w for w, c in zip(WEIGHTS, CLAUSES, strict=True) if all(x[abs(v) - 1] != (v > 0) for v in c)
        ),
    ),
    "tsp": (
        p.TSP(ROADS),
        (sorted(set(map(oc.keys.tour, swaps(7)[0]))), two_opt),
        lambda t: ROADS[t, np.roll(t, 1)].sum(),
    ),
    "qap": (p.QAP(FLOWS, DISTANCES), swaps(6), lambda x: (FLOWS * DISTANCES[np.ix_(x, x)]).sum()),
    "real qap": (
        p.QAP(REAL[:5, :5], REAL[2:, 2:]),
        swaps(5),
        lambda x: (REAL[:5, :5] * REAL[2:, 2:][np.ix_(x, x)]).sum(),
    ),
    "table": (
        p.FitnessTable({"seq": list(FITNESS), "fitness": list(FITNESS.values())}),
        (list(FITNESS), lambda s: [t for t in FITNESS if sum(map(str.__ne__, s, t)) == 1]),
        FITNESS.get,
    ),
    "bits": (p.BitString(rugged, 7), grid((0, 1), 7), rugged),
    "permutation": (p.Permutation(vectorized, 5, vectorized=True, maximize=True), swaps(5), rugged),
    "steps": (p.IntegerVector(rugged, [(-2, 2)] * 3), (grid(range(-2, 3), 3)[0], steps), rugged),
    "hamming": (
        p.IntegerVector(rugged, [(-2, 2)] * 3, neighbourhood="hamming"),
        grid(range(-2, 3), 3),
        rugged,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_values_counts_and_descents_match_brute_force(name):
    problem, (points, neighbours), objective = CASES[name]
    problem, sign = pickle.loads(pickle.dumps(problem)), -1 if problem.maximize else 1
    cost = {x: sign * objective(x) for x in points}
    margin = {x: min((cost[y] - cost[x] for y in neighbours(x)), default=1) for x in points}
    optima = {x for x in points if margin[x] >= 0}
    for x in points[::7]:
        assert problem.evaluate(x) == pytest.approx(objective(x), abs=1e-6, rel=0)

    count = oc.count_optima(problem, basins=True)
    assert (count.count, count.strict, count.exact) == (
        len(optima),
        sum(m > 0 for m in margin.values()),
        True,
    )
    assert (len(count.basins), count.basins["basin_share"].sum()) == (len(optima), pytest.approx(1))
    sampled = oc.count_optima(problem, "sample", seed=1, precision=0.1, seconds=60)
    assert sampled.count == pytest.approx(len(optima), rel=0.2)

    for descent, ties in itertools.product(["steepest", "first"], ["random", "first"]):
        result = oc.solve(problem, oc.stop.MaxRuns(300), seed=1, descent=descent, ties=ties)
        ends = [x if isinstance(x, str) else tuple(x) for x in result.optima["solution"].to_list()]
        assert len(set(ends)) == len(ends) and set(ends) <= optima
        assert sign * result.best_value == pytest.approx(min(cost[x] for x in ends), abs=1e-6, rel=0)


def test_basin_shares_match_a_descent_from_every_point():
    problem, (points, neighbours), objective = CASES["cover"]
    shares = {}
    for x in points:
        while objective(step := min(neighbours(x), key=objective)) < objective(x):
            x = step
        shares[x] = shares.get(x, 0) + 1 / 512
    basins = oc.count_optima(problem, basins=True).basins
    assert {tuple(x): share for x, _, share in basins.iter_rows()} == shares


def test_a_graph_is_the_same_in_every_form():
    matrix = nx.to_numpy_array(GRAPH)
    named = nx.relabel_nodes(GRAPH, lambda v: f"v{v}")
    forms = [
        EDGES,
        np.array(EDGES),
        matrix,
        matrix.tolist(),
        np.triu(matrix),
        sparse.csr_array(matrix),
        named,
    ]
    expected = oc.solve(p.MaxCut(GRAPH), seed=1)
    assert all(oc.solve(p.MaxCut(form), seed=1) == expected for form in forms)
    assert p.Clique(named).chosen([1, 0, 1, 0, 0, 0, 0, 0, 0]) == ["v0", "v2"]
    assert p.MaxCut([(0, 1, 2), (1, 2, 3), (0, 2, 0.5)]).evaluate([0, 1, 0]) == 5


def test_decimal_coefficients_tie_exactly():
    assert oc.count_optima(p.QUBO({(0, 0): -0.3, (0, 1): 0.1, (1, 0): 0.2, (1, 1): -1})).count == 2


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak memory from /proc")
def test_a_large_sparse_graph_takes_memory_in_proportion_to_its_edges():
    code = """
import numpy as np, optcensus as oc
edges = np.random.default_rng(1).integers(100_000, size=(300_000, 2))
for family in (oc.problems.VertexCover, oc.problems.MaxCut, oc.problems.Clique):
    best = oc.solve(family(edges, 100_000), oc.stop.MaxRuns(2), seed=1).best
    assert family is not oc.problems.VertexCover or best[edges[edges[:, 0] != edges[:, 1]]].any(axis=1).all()
print(next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""
    assert int(run(sys.executable, "-c", code).stdout) < 400_000


def test_a_python_objective_may_have_no_value_or_raise():
    assert oc.solve(p.BitString(lambda x: math.nan, 3)).reason == "all_failed"
    assert oc.solve(p.BitString(lambda x: None if x[0] else x.sum(), 3), seed=1).optima[
        "solution"
    ].to_list() == [[0, 0, 0]]
    calls = itertools.count()
    with pytest.raises(ZeroDivisionError) as caught:
        oc.solve(p.BitString(lambda x: x.sum() + 0 / (next(calls) < 2000), 8), seed=1)
    assert (caught.value.partial_result.found, caught.value.partial_result.reason) == (1, "error")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: p.NK(5, 5), "k must be"),
        (lambda: p.QUBO([[1, 2, 3]]), "square"),
        (lambda: p.QUBO([[math.nan]]), "finite"),
        (lambda: p.QUBO([[2**62]]), "too large"),
        (lambda: p.Ising([0], [[1]]), "diagonal"),
        (lambda: p.MaxCut([(0, 5)], vertices=3), "vertex 5"),
        (lambda: p.MaxCut(np.arange(16).reshape(4, 4)), "not symmetric"),
        (lambda: p.QAP(FLOWS << 40, DISTANCES << 40), "too large"),
        (lambda: p.MaxSAT([[1, 0]]), "outside"),
        (lambda: p.LABS(5).evaluate([1, 0, 1, 1, 1]), "not a solution"),
        (lambda: p.FitnessTable({"seq": ["AA", "A"], "fitness": [1, 2]}), "differ in length"),
        (lambda: p.FitnessTable({"seq": ["A", "A"], "fitness": [1, 2]}), "two different values"),
        (lambda: p.load("nk:20"), "nk:N,K"),
    ],
)
def test_bad_problems_are_refused_by_name(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_best_solution_that_breaks_a_hard_clause_says_so():
    (note,) = oc.solve(oc.problems.MaxSAT([[1], [-1], [-2]], [None, None, 5]), "best", seed=1).notes
    assert "breaks 1 hard clause" in note
    assert not oc.solve(oc.problems.MaxSAT([[1], [-1]], [None, 5]), "best", seed=1).notes
