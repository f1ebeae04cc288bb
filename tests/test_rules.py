"""Each rule stops at the first run at which it holds, and its claim is as rarely false as it says."""

import dataclasses
import json

import numpy as np
import polars as pl
import pytest

import optcensus as oc
from optcensus import stop
from support import DATA


def stream(seed=1, size=20_000):
    return np.random.default_rng(seed).geometric(0.15, size).tolist()


def stopped(rule, optima, **options):
    census = oc.Census(rule, **options)
    for optimum in optima:
        census.add(optimum, -optimum)
        if census.should_stop:
            break
    return census.result()


def stop_runs(streams, rule):
    log = pl.DataFrame(
        {"stream": np.repeat(np.arange(len(streams)), streams.shape[1]), "optimum": streams.ravel()}
    )
    return oc.estimate(log, by="stream", stop=rule)["stop_run"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "holds"),
    [
        (stop.BoundReached(), lambda r: r.unseen_mass <= 0.01 and r.found >= r.lower_bound),
        (stop.BoundReached(0.8, 0.6), lambda r: r.unseen_mass <= 0.6 and r.found >= r.lower_bound),
        (
            stop.BoundReached(unseen_mass=None, min_runs=10),
            lambda r: r.runs >= 10 and r.found >= r.lower_bound,
        ),
        (stop.UnseenMass(0.03, 0.99), lambda r: r.unseen_mass <= 0.03),
        (stop.AllBasins(0.02), lambda r: 0.98**r.runs / 0.02 <= 0.05),
        (stop.NoBetter(0.5, 0.75), lambda r: r.runs >= 2),
        (
            stop.BoenderRinnooyKan(),
            lambda r: (
                r.runs > r.found + 2 and r.found * (r.runs - 1) / (r.runs - r.found - 2) < r.found + 0.5
            ),
        ),
        (stop.Target(-30) & stop.MaxRuns(5), lambda r: r.best_value <= -30 and r.runs >= 5),
        (stop.MaxRuns(900) | (lambda progress: progress.found > 20), lambda r: r.found > 20),
    ],
)
def test_it_stops_at_exactly_the_first_run_that_satisfies_the_definition(rule, holds):
    expected = stopped(rule, stream())
    watched = oc.Census(stop.MaxRuns(10**9), confidence=expected.confidence)
    for optimum in stream():
        watched.add(optimum, -optimum)
        if holds(watched.result()):
            break
    assert expected.stop_run == watched.runs
    assert expected.unseen_mass == watched.result().unseen_mass


def test_the_reason_names_the_rules_that_held():
    rule = (stop.NoBetter() & stop.UnseenMass(0.2)) | stop.Custom(
        lambda progress: progress.runs == 10**4, "mine"
    )
    assert stopped(rule, stream()).reason == "no_better & unseen_mass"
    assert stopped(stop.TimeLimit(0), stream()).reason == "time_limit"
    assert stopped(None, range(100), budget=50).reason == "budget"


def test_rules_are_values_that_round_trip_through_json():
    rule = (
        (stop.BoundReached(0.9, None, 10) & stop.BoenderRinnooyKan()) | stop.TimeLimit(2) | stop.Target(-1.5)
    )
    assert stop.from_json(rule.to_json()) == rule == stop.from_json(json.loads(rule.to_json()))
    assert len({rule, stop.from_json(rule.to_json())}) == 1
    assert stopped(rule, stream()) == stopped(rule, stream())
    with pytest.raises(dataclasses.FrozenInstanceError):
        rule.rules = ()
    with pytest.raises(TypeError, match="&"):
        _ = stop.MaxRuns(1) or stop.MaxRuns(2)


@pytest.mark.parametrize(
    "text",
    [
        "{",
        "[]",
        '{"kind": "custom"}',
        '{"kind": "max_runs"}',
        '{"kind": "all"}',
        '{"kind": "no_better", "chance": 1}',
        '{"kind": "bound_reached", "unseen_mass": null}',
    ],
)
def test_bad_rules_are_refused(text):
    with pytest.raises(ValueError, match=r"rule|chance|min_runs"):
        stop.from_json(text)


@pytest.mark.slow
@pytest.mark.parametrize(("tiny", "large"), [(1, 1), (10**6, 1), (10**6, 10)])
def test_the_certificate_survives_tiny_basins_that_add_up_to_just_over_the_target(tiny, large):
    shares = np.concatenate([np.full(large, 0.9899 / large), np.full(tiny, 0.0101 / tiny)])
    streams = np.random.default_rng(1).choice(len(shares), (3000, 2000), p=shares)
    runs = stop_runs(streams, stop.UnseenMass(0.01))
    wrong = [
        run is not None and shares[np.unique(s[:run])].sum() < 0.99
        for s, run in zip(streams, runs, strict=True)
    ]
    assert 0.005 < np.mean(wrong) <= 0.05


def test_the_anytime_bound_survives_being_watched_and_the_papers_does_not():
    wrong = np.zeros(2)
    for optima in np.random.default_rng(1).integers(60, size=(200, 150)):
        discoveries = list(enumerate(np.sort(np.unique(optima, return_index=True)[1]) + 1, 1))
        wrong += [
            any(bound(r, k) > 60 for k, r in discoveries)
            for bound in (oc.anytime_lower_bound, oc.lower_bound)
        ]
    assert wrong[0] / 200 <= 0.05 < 0.15 < wrong[1] / 200


@pytest.mark.slow
def test_the_certificate_on_the_reference_distributions():
    for entry in json.loads((DATA / "reference/basins.json").read_text()).values():
        shares = np.array(entry["basin_shares"]) / sum(entry["basin_shares"])
        streams = np.random.default_rng(1).choice(len(shares), (60, 2 * entry["method_md_runs"]), p=shares)
        runs = stop_runs(streams, stop.UnseenMass()).fill_null(streams.shape[1])
        assert runs.median() <= 1.1 * entry["method_md_runs"]
        assert (
            np.mean([np.delete(shares, s[:run]).sum() > 0.01 for s, run in zip(streams, runs, strict=True)])
            <= 0.05
        )


def test_the_forecast_is_of_the_right_size():
    problem = oc.problems.NK(16, 5, seed=1)
    needed = oc.solve(problem, seed=1).runs
    early = oc.solve(problem, seed=1, budget=needed // 3)
    assert 0.4 < early.runs_needed / (needed - early.runs) < 2
