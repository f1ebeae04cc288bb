"""The bounds and distributions against plain integer arithmetic, FLINT and brute force."""

import csv
import itertools
import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from flint import fmpz
from hypothesis import given
from hypothesis import strategies as st

import optcensus as oc
from optcensus import distributions as d
from support import DATA

counts = st.integers(1, 120).flatmap(lambda runs: st.tuples(st.just(runs), st.integers(1, runs)))
confidences = st.sampled_from(["0.5", "0.75", "0.9", "0.95", "0.99", "0.999999"])


@cache
def stirling(n, k):
    return int(fmpz.stirling_s2(n, k))


def pmf(found, runs, total):
    return Fraction(math.perm(total, found) * stirling(runs, found), total**runs)


def at_least(found, runs, total):
    return sum(pmf(k, runs, total) for k in range(found, runs + 1))


def test_every_reference_row():
    for row in csv.DictReader((DATA / "reference/bounds.csv").read_text().splitlines()):
        pair, confidence = (int(row["runs"]), int(row["found"])), float(row["confidence"])
        ours = (
            oc.lower_bound(*pair, confidence),
            *oc.equal_basin_interval(*pair, confidence),
            oc.equal_basin_mle(*pair),
        )
        assert ours == tuple(
            int(row[name] or 0) or math.inf
            for name in ("lower_bound", "interval_low", "interval_high", "mle")
        )


def test_the_papers_figures_and_its_misprints():
    assert [oc.first_repeat_bound(run) for run in (46, 59, 217, 10_001)] == [346, 572, 7824, 16_692_075]
    assert (oc.lower_bound(10_000, 4509), oc.lower_bound(1000, 972)) == (5260, 12_857)
    assert oc.equal_basin_interval(10_000, 9999)[1] == 1_974_700_353
    assert [oc.anytime_lower_bound(*pair) for pair in [(1000, 972), (10_000, 4509), (10_000, 9406)]] == [
        10_112,
        5198,
        70_968,
    ]


@given(counts, confidences)
def test_each_bound_is_the_first_total_that_the_oracle_allows(pair, confidence):
    (runs, found), risk = pair, 1 - Fraction(confidence)
    bound = oc.lower_bound(runs, found, float(confidence))
    assert at_least(found, runs, bound) >= risk
    assert bound == found or at_least(found, runs, bound - 1) < risk
    if found < runs:
        high, mle = (
            oc.equal_basin_interval(runs, found, float(confidence))[1],
            oc.equal_basin_mle(runs, found),
        )
        assert 1 - at_least(found + 1, runs, high) >= risk / 2 > 1 - at_least(found + 1, runs, high + 1)
        assert pmf(found, runs, mle) >= pmf(found, runs, mle + 1)
        assert mle == found or pmf(found, runs, mle - 1) < pmf(found, runs, mle)


@pytest.mark.slow
@given(counts, confidences)
def test_the_anytime_bound_is_the_first_total_with_too_little_evidence(pair, confidence):
    (runs, found), goal = pair, 1 / (1 - Fraction(confidence))

    def evidence(total):
        factors = [1 + Fraction(8, 2**m) for m in range(20)]
        return (
            sum(c**-runs * math.prod((c * total - i) / (total - i) for i in range(found)) for c in factors)
            / 20
        )

    bound = oc.anytime_lower_bound(runs, found, float(confidence))
    assert evidence(bound) < goal
    assert bound == found or evidence(bound - 1) >= goal


def test_an_exact_tie_counts_as_enough():
    # Two runs on two optima differ with chance 1/2, and 0.95 must be read as 19/20.
    assert oc.lower_bound(2, 2, 0.5) == 2
    assert oc.equal_basin_interval(2, 1, 0.95)[1] == 40


@given(st.integers(0, 150), st.integers(0, 150), st.integers(1, 400) | st.integers(1, 10**15))
def test_distributions_are_exact_and_floats_keep_their_relative_accuracy(found, runs, total):
    above = at_least(found + 1, runs, total)
    no_repeat = [Fraction(math.perm(total, t), total**t) for t in (max(runs - 1, 0), runs)]
    for function, arguments, truth in [
        (d.occupancy_pmf, (found, runs), pmf(found, runs, total)),
        (d.occupancy_cdf, (found, runs), 1 - above),
        (d.occupancy_sf, (found, runs), above),
        (d.first_repeat_pmf, (runs,), no_repeat[0] - no_repeat[1]),
        (d.first_repeat_cdf, (runs,), 1 - no_repeat[1]),
        (d.first_repeat_sf, (runs,), no_repeat[1]),
    ]:
        assert function(*arguments, total, exact=True) == truth
        assert function(*arguments, total) == pytest.approx(float(truth), rel=1e-9, abs=1e-305)
    assert d.stirling2(runs, found) == stirling(runs, found)


def test_float_distributions_broadcast():
    chances = d.occupancy_pmf(np.arange(51)[:, None], 50, [10, 1000])
    assert chances.shape == (51, 2)
    assert chances.sum(axis=0) == pytest.approx(1)


@pytest.mark.parametrize("shares", [(0.5, 0.3, 0.2), (0.25,) * 4, (0.7, 0.1, 0.1, 0.1), (0.2,) * 5])
def test_lower_bounds_cover_uneven_basins_by_brute_force(shares):
    census, repeat, anytime = (
        cache(lambda *a, f=f: f(*a, 0.6))
        for f in (oc.lower_bound, oc.first_repeat_bound, oc.anytime_lower_bound)
    )
    wrong = np.zeros(3)
    for runs in itertools.product(range(len(shares)), repeat=6):
        found = [len(set(runs[:r])) for r in range(1, 7)]
        first_repeat = sum(k == r for r, k in enumerate(found, 1)) + 1
        bounds = census(6, found[-1]), repeat(first_repeat), max(map(anytime, range(1, 7), found))
        wrong += math.prod(shares[i] for i in runs) * (np.array(bounds) > len(shares))
    assert wrong.max() <= 0.4


@pytest.mark.parametrize(("runs", "repeats"), [(30_000, 40), (10**6, 3), (10**9, 1)])
def test_beyond_exact_arithmetic_the_bound_is_close_and_safe(runs, repeats):
    """P(K >= k) is the chance of no repeat times a short sum of complete symmetric polynomials."""
    import mpmath

    def chance(total):
        k = runs - repeats
        powers = [
            (mpmath.bernpoly(j + 1, k) - mpmath.bernoulli(j + 1)) / (j + 1) / mpmath.mpf(total) ** j
            for j in range(repeats + 1)
        ]
        terms = [1]
        for j in range(1, repeats + 1):
            terms.append(sum(powers[i] * terms[j - i] for i in range(1, j + 1)) / j)
        return sum(terms) * mpmath.exp(
            mpmath.loggamma(total + 1) - mpmath.loggamma(total - k + 1) - k * mpmath.log(total)
        )

    with mpmath.workdps(80):
        bound = oc.lower_bound(runs, runs - repeats)
        assert chance(bound - 1) < mpmath.mpf(1) / 20 <= chance(bound + 1 + bound // 10**7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: oc.lower_bound(5, 6), "cannot exceed"),
        (lambda: oc.lower_bound(5, 0), "at least 1"),
        (lambda: oc.lower_bound(-1, 0), "runs must be"),
        (lambda: oc.lower_bound(10**400, 2), "runs must be"),
        (lambda: oc.lower_bound(5, 2, 95), "between 0 and 1"),
        (lambda: oc.first_repeat_bound(1), "run 2"),
        (lambda: d.occupancy_cdf(5, 10**6, 10**6, exact=True), "20000 runs"),
        (lambda: d.occupancy_cdf([1.5], 3, 3), "whole number"),
    ],
)
def test_bad_counts_are_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()
