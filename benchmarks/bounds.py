"""The paper's lower bounds and one exact cdf, beside that cdf in python-flint."""

from fractions import Fraction
from functools import partial

from flint import fmpz

import optcensus as oc
from common import race, table

FOUND, RUNS, TOTAL = 4508, 10_000, 5260
TABLE_1 = [(1000, 972), (1000, 999), *((10_000, k) for k in (4509, 9406, 9805, 9939, 9945, 9995, 9999))]


def flint_cdf():
    terms = (
        (-1) ** (FOUND - j)
        * fmpz.bin_uiui(TOTAL, j)
        * fmpz.bin_uiui(TOTAL - j - 1, FOUND - j)
        * fmpz(j) ** RUNS
        for j in range(FOUND + 1)
    )
    return sum(terms)


our_cdf = partial(oc.distributions.occupancy_cdf, FOUND, RUNS, TOTAL, exact=True)
assert our_cdf() == Fraction(int(flint_cdf()), TOTAL**RUNS)
peer, ours, *bounds = race(flint_cdf, our_cdf, *(partial(oc.lower_bound, *counts) for counts in TABLE_1))
row = table("what", "milliseconds", "time / python-flint's cdf")
row("exact cdf in python-flint", 1000 * peer, 1)
row("our exact cdf", 1000 * ours, ours / peer)
row("slowest lower bound of Table 1", 1000 * max(bounds), max(bounds) / peer)
