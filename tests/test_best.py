"""The rule "best", the figures about the best, and windows: each claim is as rarely false as it says."""

import math
import pickle

import numpy as np
import polars as pl
import pytest
from scipy.integrate import quad
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris

import optcensus as oc
from optcensus.stop import BestConfirmed
from support import DATA, cli


def stopped(values, rule="best", **options):
    census = oc.Census(rule, **options)
    for value in values:
        census.add(f"at {value}", value)
        if census.should_stop:
            break
    return census.result()


def judged(streams, rule, **options):
    """A row for each stream of values."""
    log = pl.DataFrame(
        {"stream": np.repeat(np.arange(len(streams)), streams.shape[1]), "value": streams.ravel()}
    )
    return oc.estimate(log, "value", "stream", stop=rule, bootstrap=False, **options)


@pytest.mark.parametrize(("ratio", "runs"), [(1, 7), (0.5, 11), (0.25, 18), (0.1, 40)])
def test_the_fewest_runs(ratio, runs):
    result = stopped([3] * 99, BestConfirmed(ratio))
    assert (result.runs, result.reason, result.best_hits, result.best_run) == (
        runs,
        "best_confirmed",
        runs,
        1,
    )


def test_the_ratio_follows_its_formula_and_is_rounded_up():
    result = stopped([9, 7, 8, 5, 5, 9, 5, 5], "all")
    assert (result.best_hits, result.best_run) == (4, 4)
    assert 0 <= result.better_ratio - ((3 * 4 / 0.05) ** (1 / 3) - 1) < 0.01
    assert stopped([9, 7], "all").better_ratio is None


@pytest.mark.parametrize("runs", [10, 299, 5000])
def test_the_better_chance_is_where_the_integral_over_the_prior_reaches_twenty(runs):
    def evidence(chance):
        t, widths = -math.log1p(-chance), 2.0 ** (1 - np.arange(48))
        return sum(
            6 / ((k + 6) * (k + 7)) * quad(lambda s: math.exp(runs * s), 0, min(t, c))[0] / c
            for k, c in enumerate(widths)
        )

    chance = oc.estimate({"value": [1] * runs})["better_chance"].item()
    assert evidence(0.989 * chance) < 20 <= evidence(chance)


@pytest.mark.slow
@pytest.mark.parametrize("levels", [2, 5, 30])
def test_the_claim_survives_ladders_on_which_it_is_barely_false_at_every_level(levels):
    # Above each level lies just over a quarter of its own share.
    above = (0.2501 / 1.2501) ** np.arange(levels)
    shares = above - np.append(above[1:], 0)
    streams = -np.random.default_rng(levels).choice(levels, (4000, 400), p=shares)
    runs = judged(streams, "best")["stop_run"]
    wrong = [run is not None and s[:run].min() > 1 - levels for s, run in zip(streams, runs, strict=True)]
    assert 0.01 < np.mean(wrong) <= 0.05


def test_the_better_chance_survives_being_watched():
    # With uniform values, the chance of a better run is the best value itself.
    census, bounds = oc.Census(oc.stop.MaxRuns(10**6)), []
    for _ in range(2000):
        census.add("a", 1)
        bounds.append(census.result().better_chance)
    truth = np.minimum.accumulate(np.random.default_rng(1).random((5000, 2000)), axis=1)
    assert 0.002 < (truth > bounds).any(axis=1).mean() <= 0.05


@pytest.mark.slow
def test_a_window_survives_tiny_basins_that_add_up_to_just_over_the_target():
    # One large optimum and countless tiny ones lie in the window, and countless others outside it.
    rng = np.random.default_rng(1)
    kinds = rng.choice(3, (1500, 1200), p=[0.5, 0.0101, 0.4899])
    streams = np.choose(
        kinds, [0, rng.integers(1, 10**6, kinds.shape), rng.integers(10**7, 10**8, kinds.shape)]
    )
    assert 0.005 < judged(streams, "all", window=10**6)["should_stop"].mean() <= 0.05


def test_a_window_stops_although_the_optima_outside_it_are_countless():
    rng = np.random.default_rng(1)
    values = np.where(rng.random(5000) < 0.3, rng.integers(4, size=5000), rng.integers(10, 10**9, 5000))
    result = stopped(values.tolist(), None, window=3)
    assert (result.reason, result.found_in_window, result.window) == ("bound_reached", 4, 3)
    assert result.unseen_mass <= 0.01 and result.anytime_lower_bound > result.found > 200
    assert "4 of them, within 3 of the best" in str(result)
    assert pickle.loads(pickle.dumps(result)) == result
    assert judged(values[None], None, window=3)["stop_run"].item() == result.runs
    labs = oc.problems.LABS(16)
    assert oc.solve(labs, window=0, seed=1).runs < oc.solve(labs, seed=1).runs / 3


@pytest.mark.parametrize(
    ("values", "within", "hits"),
    [
        ([10**7, 10**7 + 1], None, 1),
        ([1.5, 1.500001, 1.50001], None, 2),
        ([5, 6, 7], 1, 2),
        ([100, 101, 103], oc.Tolerance(relative=0.02), 2),
        ([100, 101, 103], "2%", 2),
        # The band stays where the record put it, although the best improves inside it.
        ([10, 9, 8], 1, 1),
    ],
)
def test_what_counts_as_reaching_the_best(values, within, hits):
    result = stopped(values, BestConfirmed(within=within))
    assert (result.best_hits, result.best_value) == (hits, min(values))
    assert oc.stop.from_json(BestConfirmed(within=within).to_json()) == BestConfirmed(within=within)


def test_a_run_without_a_value_is_refused_and_changes_nothing(server):
    census = oc.Census("best")
    census.add("a", 1)
    for attempt in (
        lambda: census.add("a"),
        lambda: oc.estimate(["a", "b"], stop="best"),
        lambda: oc.RemoteCensus(server.url, "no-value", "best").add("a"),
    ):
        with pytest.raises(ValueError, match="needs the value of every run"):
            attempt()
    with pytest.raises(ValueError, match=r"add\(\*pair\)"):
        census.add(("a", 1))
    assert census.runs == 1


def test_a_table_of_counts_has_no_first_run():
    row = oc.estimate({"value": [1, 2], "count": [30, 70]}, stop="best").row(0, named=True)
    assert (row["best_hits"], row["best_run"], row["should_stop"], row["stop_run"]) == (30, None, True, None)


def test_real_solvers():
    text = cli("estimate", DATA / "solver_runs" / "lj7.csv", "--stop", "best", "--restarts").stdout
    assert "(from run 68 on): the best value is confirmed" in text and "chance of this best" in text
    assert "global" not in text
    iris = load_iris().data

    def fit(seed):
        model = KMeans(3, n_init=1, random_state=seed).fit(iris)
        return model.labels_, model.inertia_

    result = oc.solve(fit, "best", integer_seeds=True, key="partition", seed=1)
    assert 30 <= result.runs <= 80 and result.best_value == pytest.approx(78.85144)
    assert result.best_confirmed and 0.23 < result.better_ratio <= 0.25
    with pytest.raises(ValueError) as caught:
        oc.solve(fit, "best")
    assert "integer_seeds=True" in caught.value.__notes__[0]


def test_the_forecast_is_exact_when_nothing_new_turns_up():
    assert stopped([1] * 20, "all").runs_needed == 321 == stopped([1] * 999, "all").runs - 20
    assert stopped([1] * 5).runs_needed == 13


@pytest.mark.slow
def test_planning_restarts_matches_resampling():
    rng = np.random.default_rng(1)
    values = rng.poisson(5, 400)
    table = oc.plan_restarts(stopped(values.tolist(), oc.stop.MaxRuns(400), maximize=True), [1, 7, 50])
    assert table.equals(oc.plan_restarts({"value": values}, [1, 7, 50], maximize=True))
    for restarts, expected, chance in table.rows():
        best = rng.choice(values, (40_000, restarts)).max(axis=1)
        of_subsets = [rng.choice(values, restarts, replace=False).max() for _ in range(20_000)]
        assert (expected, chance) == (
            pytest.approx(np.mean(of_subsets), abs=0.04),
            pytest.approx((best == values.max()).mean(), abs=0.01),
        )
    grouped = oc.plan_restarts({"g": list("aabb"), "value": [1, 3, 5, 5]}, [1], by="g")
    assert grouped.rows() == [("a", 1, pytest.approx(2), 0.5), ("b", 1, 5.0, 1.0)]


def test_a_low_confidence_is_obeyed_with_a_warning():
    with pytest.warns(oc.CensusWarning, match=r"BoundReached\(unseen_mass=0.05\)"):
        assert oc.stop.BoundReached(0.05).confidence == 0.05
