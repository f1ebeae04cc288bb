"""What a user is told when the best does not repeat: the gain, its cost, and the honest choices."""

import time

import numpy as np
import polars as pl
import pytest
from sklearn.cluster import KMeans
from sklearn.datasets import load_digits, load_wine
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale

import optcensus as oc
from optcensus.cli.output import progress_line
from optcensus.integrations.scipy import least_squares
from optcensus.integrations.sklearn import Restarts
from optcensus.stop import MaxRuns
from support import DATA, cli, warnings_of

VALUES = 500 + np.random.default_rng(1).gamma(3, size=20)


def sloppy(rng):
    return 500 + rng.gamma(3)


def fed(values, *stop, seconds=None, **options):
    census = oc.Census(*stop, **options)
    for value in values:
        census.add(value, value, seconds=seconds)
    return census.result()


def test_the_gain_follows_its_formula_in_either_direction():
    gaps, ranks = np.diff(np.sort(VALUES)), np.arange(1, 20)
    scale = (gaps @ 3.0**-ranks) / (3.0**-ranks / ranks).sum()
    for result in (fed(VALUES), fed(-VALUES, maximize=True)):
        assert result.gain == pytest.approx(2 * scale * (1 - 0.5**0.5))
        table = oc.outlook(result, [20, 180])
        assert table.row(0) == (20, 0.5, result.gain, result.gain_high)
        assert table.row(1)[:3] == (180, 0.9, pytest.approx(2 * scale * (1 - 0.1**0.5)))
    assert fed(VALUES[:4]).gain is None and oc.outlook(fed(VALUES[:4]), 4).row(0) == (4, 0.5, None, None)


def test_the_guess_is_near_what_more_runs_of_real_solvers_gain():
    rng, covered, ratios = np.random.default_rng(1), [], []
    for file, sense, _ in pl.read_csv(DATA / "solver_runs" / "index.csv").rows():
        recorded = pl.read_csv(DATA / "solver_runs" / file)["value"].drop_nulls().to_numpy()
        values = rng.choice(recorded if sense == "min" else -recorded, (100, 40))
        gains = values[:, :20].min(axis=1) - values.min(axis=1)
        log = {"stream": np.repeat(np.arange(100), 20), "value": values[:, :20].ravel()}
        guesses = oc.outlook(log, 20, by="stream").fill_null(0)
        covered.append(np.mean(gains <= guesses["gain_high"].to_numpy()))
        ratios += [guesses["gain"].mean() / gains.mean()] if gains.any() else []
    assert np.mean(covered) >= 0.93 and 0.5 < np.median(ratios) < 2


def test_the_outlook_is_shown_with_its_time_until_the_best_is_confirmed():
    result = fed(VALUES, "best", seconds=3420)
    words = "20 more runs (about 19 hours) have an even chance to beat this, and would gain about"
    assert words in str(result) and "Outlook, a guess" in str(result)
    assert oc.outlook(result, 200)["seconds"].item() == 200 * 3420
    assert "(about 19 hours) would gain about" in progress_line(
        result.to_dict() | {"run_seconds": result.run_seconds}
    )
    assert "more runs (a guess)" in oc.plots.best_by_run(result).get_legend_handles_labels()[1]
    confirmed = fed([5, 7] * 30, "best")
    assert "Outlook" not in str(confirmed) and len(oc.plots.best_by_run(confirmed).collections) == 0
    assert "more runs (about 3 hours), perhaps" in str(fed([5, 7] * 3, "best", seconds=360))


def test_every_source_knows_its_seconds(server, tmp_path, write):
    assert oc.solve(lambda rng: time.sleep(0.01) or 1, MaxRuns(3)).run_seconds >= 0.01
    assert oc.solve(oc.problems.LABS(12), MaxRuns(100)).run_seconds > 0
    assert (
        least_squares(lambda x: time.sleep(0.01) or [x[0], 1], [1], stop=MaxRuns(2)).census.run_seconds
        >= 0.01
    )
    cli("run", "--runs", 2, "--log", tmp_path / "a.csv", "--", "sh", "-c", "sleep 0.02; echo {run}")
    assert oc.estimate(tmp_path / "a.csv", value="optimum")["run_seconds"].item() >= 0.02
    # A failed run adds its time to that of the successes.
    census = oc.RemoteCensus(server.url, "timed", "best")
    for value in (*VALUES, None):
        census.add(value, value, seconds=100)
    log = write("runs.csv", "cost,elapsed\n" + "".join(f"{value},100\n" for value in (*VALUES, "")))
    for runs in (census.result(), log, server.export("timed", tmp_path / "b.csv")):
        assert oc.outlook(runs, 20).row(0) == (20, 0.5, fed(VALUES).gain, fed(VALUES).gain_high, 2100)
    assert "20 more runs (about 35 minutes)" in server.status("timed")["outlook"]


def test_a_clock_is_not_the_length_of_a_run():
    for times in (1.7e9 + np.random.default_rng(1).random(20), np.arange(20) * 3.5):
        assert "seconds" not in oc.outlook({"cost": VALUES, "time": times}).columns
    assert oc.outlook({"cost": VALUES, "Dauer": [2] * 20}, 5, seconds="Dauer")["seconds"].item() == 10


def test_a_budget_is_a_plan_and_its_end_a_result():
    result = oc.solve(sloppy, "best", budget=20, seed=1)
    assert result.better_chance == 0.169 > 1 - 0.025 ** (1 / 20)
    assert str(result).startswith("Stopped: the budget of 20 runs has been spent.\nThe best result")
    assert fed(VALUES).better_chance == 0.293 < fed(VALUES, budget=30).better_chance
    with_failures = oc.solve(lambda rng: None if rng.random() < 0.5 else sloppy(rng), budget=20, seed=1)
    assert with_failures.better_chance == pytest.approx(1 - 0.025 ** (1 / with_failures.runs), abs=1e-3)


def test_the_chance_of_a_better_run_holds_at_every_look_under_a_budget():
    rng = np.random.default_rng(1)
    # The bounds depend only on the number of runs, and a uniform value is itself the chance of a better one.
    bounds = [fed(VALUES[:runs], budget=20).better_chance for runs in range(1, 21)]
    wrong = (np.minimum.accumulate(rng.random((100_000, 20)), axis=1) > bounds).any(axis=1)
    assert 0.02 < wrong.mean() <= 0.05


def test_it_is_said_once_and_early_with_no_forecast():
    census, rng = oc.Census("best"), np.random.default_rng(1)
    with warnings_of(oc.CensusWarning, "do not repeat") as warned:
        for run in range(1, 301):
            census.add(run, sloppy(rng))
            assert len(warned) == (run >= 32)
    result = census.result()
    assert result.runs_needed is None and "rule needs" not in str(result)
    assert all(choice in result.notes[0] for choice in ("budget=", "within=...", "stronger"))
    row = oc.estimate({"cost": VALUES}, stop="best").row(0, named=True)
    assert row["runs_needed"] is None and "do not repeat" in row["notes"] and "budget" not in row["notes"]


def test_a_program_is_told_at_once():
    errors = cli("run", "--stop", "best", "--budget", 70, "--seed", 1, "--", "echo", "{seed}").stderr
    assert errors.count("do not repeat") == 1


def test_as_many_restarts_are_not_expected_to_do_worse_than_these_did():
    fewer, *others = oc.plan_restarts(fed(VALUES), [5, 20, 50])["expected_best"]
    assert fewer > VALUES.min() and others == [VALUES.min()] * 2


def test_an_adapter_stops_when_gains_do_not_matter_and_goes_on_when_they_do():
    result = Restarts(KMeans(10), random_state=1).fit(load_digits().data).result_
    assert result.best_confirmed and result.runs < 200
    assert result.best_margin == pytest.approx(1e-3 * result.best_record)
    with pytest.warns(oc.CensusWarning, match="do not repeat"):
        result = (
            Restarts(GaussianMixture(4), max_runs=60, random_state=1).fit(scale(load_wine().data)).result_
        )
    assert not result.best_confirmed and result.best_margin == pytest.approx(0.1 / 178, rel=1e-3)
    assert result.gain * 178 > 1


def test_an_adapter_takes_a_time_limit():
    result = Restarts(KMeans(10), max_seconds=0).fit(load_digits().data[:100]).result_
    assert (result.reason, result.runs) == ("time_limit", 1)


def test_a_budget_that_is_raised_after_a_look_is_no_plan(tmp_path):
    def chance(budget, file):
        return oc.solve(sloppy, budget=budget, seed=1, checkpoint=tmp_path / file).better_chance

    assert (chance(10, "a"), chance(10, "a")) == (0.309, 0.309)
    assert (chance(20, "a"), chance(20, "a"), chance(20, "b")) == (0.293, 0.293, 0.169)


@pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")
def test_whole_values_get_no_receding_forecast_either():
    streams = np.random.default_rng(0).normal(1000, 8, (40, 30)).round()
    results = [result for result in (fed(values, "best") for values in streams) if result.best_hits == 1]
    assert all(result.runs_needed is None for result in results)
    assert any("do not repeat" in note for result in results for note in result.notes)


def test_a_penalty_is_no_gain():
    assert fed([10.2, 1e9, 10.9, 1e9, 1e9, 10.5, 1e9]).gain_high < 5


def test_the_unit_of_a_column_of_times_is_read_from_its_name():
    assert oc.outlook({"cost": VALUES, "time_ms": [500] * 20}, 4, seconds="time_ms")["seconds"].item() == 2
