"""A winner is named only when it is earned, in equal time, and no run is wasted."""

import signal
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import polars as pl
import psutil
import pytest
from scipy.special import betainc, betaln

import optcensus as oc
from forks import FORKED, Command
from support import ENVIRONMENT, cli, cli_json, deadly_solver, json_of, wait_until


def log_of(**solvers):
    """Each solver is its values, and the seconds of each or of all."""
    frames = [
        pl.DataFrame({"solver": name, "cost": values, "seconds": np.broadcast_to(seconds, len(values))}).cast(
            {"cost": pl.Float64, "seconds": pl.Float64}
        )
        for name, (values, seconds) in solvers.items()
    ]
    return pl.concat(frames)


def noise(runs, seed=1):
    return np.random.default_rng(seed).random(runs)


@pytest.mark.parametrize(("solvers", "needed"), [(2, 8), (3, 10)])
def test_so_many_straight_wins_are_needed(solvers, needed):
    def winner(rounds):
        log = log_of(**{f"s{at}": (at + noise(rounds, at), 1) for at in range(solvers)})
        return oc.compare(log).winner

    assert (winner(needed - 1), winner(needed)) == (None, "s0")


def test_two_equal_solvers_have_a_winner_just_when_the_formula_says_and_that_is_rare():
    rounds, rng = 150, np.random.default_rng(1)
    wins, losses = np.indices((rounds + 1, rounds + 1))
    ln_wealth = (wins + losses + 1) * np.log(2) + betaln(wins + 1, losses + 1)
    is_won = ln_wealth + np.log(betainc(losses + 1, wins + 1, 0.5)) >= np.log(40)
    is_over = is_won | is_won.T
    # The chance of each number of wins, among the races that go on.
    chances = np.ones(1)
    for played in range(1, rounds + 1):
        won = np.arange(played + 1)
        chances = np.convolve(chances, [0.5, 0.5]) * ~is_over[won, played - won]
    assert 0.02 < 1 - chances.sum() <= 0.05
    races = rng.random((100, 2, rounds))
    won = np.cumsum(races[:, 0] < races[:, 1], axis=1)
    expected = is_over[won, np.arange(1, rounds + 1) - won].any(axis=1)
    found = [oc.compare(log_of(a=(a, 1), b=(b, 1)), by="solver").winner is not None for a, b in races]
    assert found == expected.tolist() and any(found)


def slow_when_good(rng, runs):
    values = rng.random(runs)
    return values, np.where(values < 0.2, 4.0, 1.0) * rng.uniform(0.9, 1.1, runs)


FAIR_RACES = {
    "three, slow when good": lambda rng: {name: slow_when_good(rng, 400) for name in "abc"},
    "long runs are five short ones": lambda rng: {
        "short": (rng.random(500), 1),
        "long": (rng.random((100, 5)).min(axis=1), 5),
    },
}


@pytest.mark.parametrize("name", FAIR_RACES)
def test_a_fair_race_seldom_has_a_beaten_solver(name):
    rng = np.random.default_rng(1)
    # Guessing the columns would take most of the time.
    columns = {"by": "solver", "value": "cost", "optimum": "cost", "seconds": "seconds", "success": False}
    tables = [oc.compare(log_of(**FAIR_RACES[name](rng)), **columns).table for _ in range(100)]
    assert np.mean([table["beaten_by"].count() > 0 for table in tables]) <= 0.05


def test_time_decides_and_not_the_number_of_runs():
    log = log_of(short=(noise(3000), 1), long=(noise(900, 2).reshape(-1, 3).min(axis=1), 10))
    timed, untimed = oc.compare(log), oc.compare(log.drop("seconds"))
    assert (timed.winner, timed.round_seconds, untimed.winner) == ("short", 10, "long")
    assert timed.answer.startswith(
        'Given about 10 seconds, "short" gives the better result more often than "long"'
    )
    assert untimed.answer.startswith("Run for run") and "no times were found" in untimed.notes[0]
    assert oc.compare(log, seconds=False).winner == "long"
    assert timed.best_value == log["cost"].min() and oc.compare(timed.log).table.equals(timed.table)


def test_an_erratic_solver_wins_only_long_rounds():
    log = log_of(steady=(0.1 + noise(3000) / 100, 1), erratic=(noise(3000, 2), 1))
    assert [oc.compare(log, round_seconds=length).winner for length in (None, 60)] == ["steady", "erratic"]


def test_unequal_runs_are_repeated_until_their_times_agree():
    race = oc.compare(log_of(a=(noise(30), 2), b=(noise(20, 2), 3)))
    assert (race.rounds, race.round_seconds) == (10, 6)


def test_values_within_the_margin_tie():
    tight, loose = 5 + 1e-12 * noise(50), 5 + 1e-9 * (1 + noise(50, 2))
    race = oc.compare(log_of(tight=(tight, 1), loose=(loose, 1)))
    assert (
        race.winner is None and "always tied" in race.answer and race.table["best_hits"].to_list() == [50, 50]
    )
    log = log_of(a=(100 + noise(50), 1), b=(101 + noise(50, 2), 1))
    assert [oc.compare(log, within=within).winner for within in (None, 2, "2%")] == ["a", None, None]


def test_a_failed_run_loses_and_its_time_counts():
    race = oc.compare(log_of(sound=(noise(20), 1), broken=(np.full(20, np.nan), 1)), maximize=True)
    assert race.table.select("runs", "failed", "seconds", "beaten_by").rows() == [
        (20, 0, 20, None),
        (0, 20, 20, "sound"),
    ]


def test_a_winner_is_said_to_beat_only_those_that_it_has_beaten_itself():
    race = oc.compare(log_of(worst=(2 + noise(300), 1), fair=(noise(300, 2), 1), good=(noise(300, 3) / 2, 1)))
    assert race.winner == "good" and 'more often than "fair" (' in race.answer
    assert f'"{race.table["beaten_by"][0]}" gives the better result more often than "worst"' in race.answer


def test_sorted_rows_are_shuffled_and_give_no_winner():
    # Row for row, the first would win every round.
    log = log_of(a=(noise(60), 1), b=(noise(60) + 0.001, 1)).sort("cost")
    race = oc.compare(log)
    assert race.winner is None and "shuffled" in race.notes[-1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda log: log.rename({"solver": "setup"}), "names its solver: give that with by="),
        (lambda log: log.filter(solver="a"), "at least two solvers"),
        (lambda log: log.with_columns(instance=pl.row_index() % 2), "instance names several problems"),
        (lambda log: log.with_columns(seconds=0), "seconds=False"),
        (lambda log: log.with_columns(seconds=pl.row_index() + 0.5), "running clock"),
        (lambda log: log.rename({"seconds": "time_a"}).with_columns(time_b=2), 'seconds="time_a"'),
        (
            lambda log: log.with_columns(task=pl.row_index() % 2, cost=pl.col("cost") + pl.row_index() % 2),
            "depend on the column task",
        ),
    ],
)
def test_a_log_that_is_no_race_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        oc.compare(change(log_of(a=(noise(20), 1), b=(noise(20, 2), 1))))


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Time [ms]", pl.col("seconds") * 1000),
        ("runtime_us", pl.col("seconds") * 1e6),
        ("wallclock", pl.format("{}s", "seconds")),
        ("duration", pl.duration(milliseconds=pl.col("seconds") * 1000)),
        ("duration", pl.format("0 days 00:00:0{}", "seconds")),
        ("seconds", pl.when(pl.row_index() == 7).then(-1).otherwise("seconds")),
    ],
)
def test_times_are_found_as_people_write_them(name, cells):
    log = log_of(quick=(noise(400), 0.5), slow=(noise(120, 2).reshape(-1, 3).min(axis=1), 5))
    assert oc.compare(log.select("solver", "cost", cells.alias(name))).round_seconds == 5


def test_the_answer_names_the_usual_round_and_not_a_rare_long_one():
    seconds = np.where(np.arange(100) == 2, 500, 1.5)
    race = oc.compare(log_of(steady=(np.full(100, 0.1), seconds), erratic=(noise(3000), 1.5)))
    assert race.answer.startswith('Given about 1.5 seconds, "steady"')


def test_a_little_more_time_in_every_round_does_not_win_a_long_race():
    rng = np.random.default_rng(1)
    log = log_of(a=(rng.exponential(1, 30_000), 1), b=(rng.exponential(1 / 0.91, 30_000), 0.91))
    assert oc.compare(log).winner is None


def test_a_solver_with_few_runs_does_not_end_the_race_of_the_others():
    race = oc.compare(log_of(a=(noise(20), 9), b=(1 + noise(20), 9), stray=([0.5], 9)))
    assert (race.winner, race.table["beaten_by"].to_list()) == (None, [None, "a", None])
    assert '"stray" left the race' in race.answer and '"stray" had no more runs after 1 round' in race.notes


def test_the_time_to_the_best_is_the_same_in_all_three_tables():
    values = np.random.default_rng(1).permutation([1.0] * 20 + [2.0] * 60 + [np.nan] * 20)
    log = log_of(a=(values, 3), b=(2 + noise(100), 3))
    names = ["seconds_to_best_low", "seconds_to_best", "seconds_to_best_high"]
    raced, own = oc.compare(log).table.select(names), log.filter(solver="a")
    low, likely, high = raced.row(0)
    assert low < likely == pytest.approx(3 * np.log(0.01) / np.log(0.8)) and likely < high
    assert raced.row(1)[0] > likely and raced.row(1)[1:] == (None, None)
    for table in (oc.estimate(own), oc.classify(own)):
        assert table.select(names).row(0) == pytest.approx(raced.row(0))
    assert oc.estimate(own.drop("seconds"))["seconds_to_best"].item() is None
    assert oc.estimate(log_of(a=([1.0] * 9, 3)))["seconds_to_best"].item() == 3


def napping(seconds, offset, rng):
    time.sleep(seconds)
    value = offset + rng.random()
    return [value], value


def test_classify_times_a_slow_function():
    table = oc.classify(lambda rng: time.sleep(0.002) or int(rng.integers(2)), runs=40, seed=1)
    assert table["seconds_to_best"].item() > 0.002 * 3


@pytest.mark.parametrize("workers", [None, 3])
def test_live_solvers_get_equal_time_and_the_best_of_all_runs_is_kept(workers):
    solvers = {"short": partial(napping, 0.004, 1), "long": partial(napping, 0.04, 0)}
    seen = []
    race = oc.compare(solvers, seed=1, workers=workers, progress=seen.append)
    short, long = race.table.rows(named=True)
    assert (race.winner, race.rounds, race.best_solver) == ("long", 8, "long")
    assert short["runs"] > 2 * long["runs"] and 0.5 < short["seconds"] / long["seconds"] < 2
    assert race.best == [race.best_value] == [race.log["value"].min()] and seen[0]["left"] == [
        "short",
        "long",
    ]


def test_a_beaten_solver_makes_no_more_runs_and_a_seed_gives_the_same_ones():
    solvers = {name: partial(napping, 0.001, offset) for name, offset in [("a", 0), ("b", 0), ("bad", 5)]}
    race = oc.compare(solvers, seconds=2, seed=1, within=2)
    runs = race.table["runs"]
    assert race.winner is None and race.answer.startswith("No winner yet") and runs[2] < runs[0] / 2
    again = oc.compare(solvers, seconds=0.1, seed=1).log
    assert (
        again.join(race.log, on=["solver", "run"])
        .select((pl.col("value") == pl.col("value_right")).all())
        .item()
    )


def test_with_no_time_limit_a_race_of_equals_ends():
    race = oc.compare({"a": lambda _: 1, "b": lambda _: 1})
    assert race.winner is None and race.rounds >= 1000
    race = oc.compare({"slow": partial(napping, 0.2, 0), "broken": lambda _: None})
    assert race.winner is None and '"broken" was dropped' in race.notes[0]


def test_a_pool_of_processes_makes_the_runs():
    solvers = {"a": partial(deadly_solver, None), "b": abs}
    with ProcessPoolExecutor(2, FORKED) as pool:
        assert oc.compare(solvers, executor=pool, integer_seeds=True, seed=1).winner == "a"


@pytest.mark.parametrize(("error", "raised"), [(KeyboardInterrupt, oc.Interrupted), (KeyError, KeyError)])
def test_ctrl_c_or_an_exception_keeps_the_runs_so_far(error, raised):
    values = [3, 1, 2]

    def solver(_):
        if not values:
            raise error
        return values.pop()

    with pytest.raises(raised) as caught:
        oc.compare({"a": solver, "b": solver})
    assert (caught.value.partial_result.best_value, len(caught.value.partial_result.log)) == (1, 3)


def test_programs_race_and_their_log_gives_the_same_answer(tmp_path):
    programs = [
        "--solver",
        "low=echo accuracy=0.{seed}",
        "--solver",
        "high=sh -c 'echo accuracy=1.$0' {seed}",
    ]
    files = ["--log", tmp_path / "runs.csv", "--plot", tmp_path / "race.png"]
    race = cli_json("compare", *programs, "--seconds", 200, "--workers", 2, *files)
    assert (race["winner"], race["maximize"], race["rounds"]) == ("high", True, 8)
    printed = cli("compare", tmp_path / "runs.csv").stdout
    assert race["answer"] in printed and (tmp_path / "race.png").stat().st_size > 5000


def test_a_signal_ends_the_programs_and_shows_what_they_found(tmp_path):
    hangs = "hangs=sh -c 'echo $$ > pid; exec sleep 100' {seed}"
    quick = "quick=sh -c 'echo x >> made; echo 5' {seed}"
    arguments = ["compare", "--json", "--solver", quick, "--solver", hangs]
    with Command(arguments, ENVIRONMENT, cwd=tmp_path) as command:
        wait_until(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
        command.send_signal(signal.SIGTERM)
        race = json_of(command)
    assert (command.finish().returncode, race["best_value"], race["winner"]) == (130, 5, None)
    assert '1 run of "hangs" had not ended' in race["notes"][0]
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


def test_the_note_on_a_best_that_does_not_repeat_points_here():
    assert "oc.compare" in oc.estimate({"cost": noise(40)}, stop="best")["notes"].item()
