"""Each limit in docs/limits.md, from both sides, in a process with capped memory and time."""

import sys

import pytest

from support import python

PRELUDE = """
import gzip, pathlib, resource, numpy as np, optcensus as oc
from optcensus.problems import *
resource.setrlimit(resource.RLIMIT_DATA, (4 << 30, 4 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
def file(name, data):
    pathlib.Path(name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return name
def runs(problem):
    oc.solve(problem, oc.stop.MaxRuns(1), descent="first", workers=1)
def line(n, capacity=1, **options):
    machines = [Machine(f"M{i}", 1, 9, 1) for i in range(n)]
    return Line(machines, [Buffer(f"B{i}", capacity) for i in range(n - 1)], **options)
def cities(n, place=lambda i: f"{i % 300} {i // 300}"):
    head = f"DIMENSION: {n}\\nEDGE_WEIGHT_TYPE: EUC_2D\\nNODE_COORD_SECTION\\n"
    return file("a.tsp", head + "".join(f"{i} {place(i)}\\n" for i in range(n)))
def nested(depth):
    return [nested(depth - 1)] if depth else 0.5
"""
# A call, the value at the limit, and one beyond it.
LIMITS = {
    "runs": ("oc.bounds.all_bounds(n, n // 2, 0.95)", 10**12, 10**12 + 1),
    "exact runs": ("oc.distributions.occupancy_cdf(n // 20, n, 10**18, exact=True)", 20_000, 20_001),
    "exact total": ("oc.distributions.occupancy_pmf(5, 9, n, exact=True)", 10**18, 10**18 + 1),
    "variables": ("runs(load(file('a.col', f'p edge {n} 0')))", 10**7, 10**7 + 1),
    "sat variables": ("runs(load(file('a.cnf', f'p cnf {n} 0')))", 10**7, 10**7 + 1),
    "file size": (
        "load(file('a.col', gzip.compress(b'p edge 1 0\\nc ' + b'x' * (n - 13), 1)))",
        2**28,
        2**28 + 1,
    ),
    "labs": ("runs(LABS(n))", 4096, 4097),
    "nk": ("runs(NK(n, 21))", 32, 33),
    "tsp": ("oc.solve(load(cities(n)), oc.stop.MaxRuns(1), search='iterated', steps=1)", 100_000, 100_001),
    "tsp moves": ("runs(load(cities(n, lambda _: '0 0')))", 5000, 5001),
    "tsp matrix": ("TSP(np.zeros((n, n), dtype=int))", 5000, 5001),
    "qap": ("runs(QAP(np.eye(n), np.eye(n)))", 500, 501),
    "members": (
        "oc.solve(MaxCut([(0, 1)]), oc.stop.Target(1), search='population', steps=n)",
        10**4,
        10**4 + 1,
    ),
    "permutation": ("Permutation(sum, n)", 5000, 5001),
    "moves": ("IntegerVector(sum, [(1, n)], neighbourhood='hamming')", 10**6, 10**6 + 1),
    "table": (
        "FitnessTable({'seq': [chr(65536 + i) for i in range(n)], 'fitness': range(n)})",
        14_142,
        14_143,
    ),
    "machines": ("runs(line(n))", 100, 101),
    "capacity": ("line(2, n)", 100_000, 100_001),
    "hamming line": ("runs(line(2, n, neighbourhood='hamming'))", 10_000, 10_001),
    "exact count": (
        "oc.count_optima(BitString(sum, n), 'exact', seconds=1e6, progress=lambda _: exit())",
        44,
        45,
    ),
    "cliques": ("oc.count_optima(Clique([(0, v + 1) for v in range(n)]), 'exact')", 4096, 4097),
    "basins": ("oc.count_optima(BitString(sum, n), basins=True, progress=lambda _: exit())", 28, 29),
    "nesting": ("oc.Census().add(nested(n))", 64, 65),
    "rules": ("oc.Census(oc.stop.AnyOf(*[oc.stop.BoundReached()] * n)).add(1)", 100, 101),
    "columns": ("oc.estimate(file('a.csv', ','.join(['0.5'] * n)))", 2000, 2001),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are set as Linux takes them")
@pytest.mark.parametrize("name", LIMITS)
def test_the_limit_works_and_one_more_is_refused(name, tmp_path):
    call, most, beyond = LIMITS[name]
    code = (
        f"{PRELUDE}\ntry:\n n = {beyond}; {call}\nexcept ValueError:\n print('refused')\nn = {most}; {call}"
    )
    assert python(code, cwd=tmp_path) == "refused\n"
