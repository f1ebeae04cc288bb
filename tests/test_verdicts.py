"""A verdict is about the best that is shown, rests on a sound order, and cannot be over-read."""

import numpy as np
import polars as pl
import pytest

import optcensus as oc
from support import DATA, cli, cli_json

pytestmark = pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")


def fed(values, rule="best"):
    census = oc.Census(rule)
    for value in values:
        census.add(f"at {value}", value)
    return census.result()


def judged(log, **options):
    return oc.estimate(log, bootstrap=False, **options).row(0, named=True)


@pytest.mark.parametrize("text", ["value\n" + "2\n" * 18 + "1\n", "value,count\n1,2\n2,398\n"])
def test_a_log_is_judged_at_its_last_row(text, write):
    printed = cli("estimate", write("runs.csv", text), "--stop", "best", "--check", status=1).stdout
    assert "Not enough runs" in printed and "confirmed" not in printed
    row = judged(write("runs.csv", text), stop="best")
    assert (row["best_value"], row["should_stop"], row["best_confirmed"], row["reason"]) == (
        1,
        False,
        False,
        None,
    )


def test_a_live_stop_lasts_but_the_claim_follows_the_best():
    overturned = fed([2] * 18 + [1])
    assert (overturned.should_stop, overturned.stop_run, overturned.best_confirmed) == (True, 18, False)
    assert "confirmed" not in str(overturned) and "later results changed that" in str(overturned)
    assert fed([2] * 18 + [1, 2] * 23).best_confirmed


def test_values_from_the_worst_to_the_best_in_groups():
    assert fed([3] * 18).best_confirmed
    result = fed([3] * 30 + [2] * 30 + [1] * 30)
    assert (result.should_stop, result.best_confirmed, result.better_ratio) == (True, False, None)
    assert "sorted by value" in result.notes[0] and "confirmed" not in str(result)


def test_the_best_is_confirmed_whatever_stopped_the_search():
    assert [oc.solve(lambda _: 1, oc.stop.MaxRuns(runs)).best_confirmed for runs in (17, 18)] == [False, True]
    assert not fed([1] * 30, oc.stop.BestConfirmed(0.1)).best_confirmed


@pytest.mark.parametrize("run", [19, 25])
def test_a_study_that_gets_a_better_result_after_its_stop(run, server):
    name = f"late-{run}"
    server.create(name, stop="best")
    results = [{"run": number, "optimum": "a", "value": 2} for number in range(1, 19)]
    assert server.report(name, *results).json()["best_confirmed"]
    status = server.report(name, {"run": run, "optimum": "b", "value": 1}).json()
    assert (status["should_stop"], status["is_overturned"], status["best_confirmed"]) == (True, True, False)
    assert (status["best"], status["best_value"]) == ("b", 1) and "confirmed" not in status["verdict"]
    leaders = server.http.get(f"/v1/studies/{name}/best").json()["optima"]
    assert [(leader["solution"], leader["first_run"]) for leader in leaders] == [("b", run), ("a", 1)]
    assert server.http.get(f"/v1/studies/{name}/history").json()["best_values"] == [2, 1]
    assert "confirmed" not in str(oc.RemoteCensus(server.url, name).result())


def disordered_logs():
    rng = np.random.default_rng(1)
    optima = np.where(rng.random(1600) < 0.6, 0, rng.integers(1, 10**6, 1600))
    yield "late discoveries", [0] * 400 + list(range(1, 400)) + [0]
    yield "early discoveries", [0, *range(1, 400)] + [0] * 2000
    yield "two sorted batches", [*np.sort(optima[:800]), *np.sort(optima[800:])]
    yield "by a time that follows the optimum", optima[np.argsort((optima > 0) + rng.normal(0, 0.2, 1600))]


@pytest.mark.parametrize(("name", "optima"), list(disordered_logs()))
@pytest.mark.parametrize("column", ["optimum", "value"])
def test_an_order_that_follows_the_results_supports_no_claim(name, optima, column):
    row = judged({column: optima})
    assert (row["should_stop"], row["unseen_mass"], row["is_ordered"]) == (False, 1, False)
    assert row["first_repeat_bound"] is row["better_ratio"] is row["stop_run"] is None
    assert "order=" in row["notes"]
    assert fed(optima, "all").unseen_mass == 1


def test_a_solver_that_learns_is_not_confirmed():
    rng = np.random.default_rng(1)
    row = judged({"value": rng.integers(np.maximum(40 - np.arange(150) // 2, 1))}, stop="best")
    assert row["best_hits"] > 70 and not row["best_confirmed"] and "with their position" in row["notes"]


def test_a_few_late_discoveries_take_away_only_the_bound_that_they_contradict():
    result = fed([0, 10] * 500 + list(range(1, 9)), "all")
    assert (result.unseen_mass, result.best_confirmed) == (1, True)
    assert "later results changed that" in str(result) and "far more often" in result.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("runs", [20, 400])
def test_sound_streams_lose_a_bound_in_under_one_search_in_two_hundred(runs):
    rng, streams = np.random.default_rng(runs), 3000
    tails = np.repeat(rng.choice([0.15, 0.4, 1, 3], streams), runs)
    values = np.floor(rng.random(streams * runs) ** -tails)
    log = pl.DataFrame({"stream": np.repeat(np.arange(streams), runs), "value": values})
    rows = oc.estimate(log, by="stream", bootstrap=False)
    assert (~rows["is_ordered"] | rows["notes"].str.contains("far more often")).sum() < streams / 400


def with_tiny_basins(rng, runs):
    """The chance of a new optimum stays at 1.01%, so the rule "all" holds only falsely."""
    return np.where(rng.random(runs) < 0.0101, rng.integers(1, 10**9, runs), 0)


def test_a_folder_is_counted_file_after_file(tmp_path):
    optima = with_tiny_basins(np.random.default_rng(1), 1200)
    for number, part in enumerate(np.split(optima, 12)):
        pl.DataFrame({"run": np.arange(100), "optimum": part}).write_csv(tmp_path / f"task-{number}.csv")
    assert judged(tmp_path) | {"reading": ""} == judged({"optimum": optima}) | {"reading": ""}


@pytest.mark.slow
@pytest.mark.parametrize("growth", ["file after file", "side by side"])
def test_checks_on_a_growing_folder_stay_within_their_risk(growth, tmp_path):
    searches, files, rows = 300, 8, 160
    optima = with_tiny_basins(np.random.default_rng(1), files * searches * rows).reshape(
        files, searches, rows
    )
    is_wrong = np.zeros(searches, dtype=bool)
    for look in range(2, files + 1):
        shown = optima[:look] if growth == "file after file" else optima[:, :, : look * rows // files]
        for number, part in enumerate(shown):
            columns = {"search": np.repeat(np.arange(searches), part.shape[1]), "optimum": part.ravel()}
            pl.DataFrame(columns).write_parquet(tmp_path / f"{number}.parquet")
        options = ["--by", "search", "--no-bootstrap", "--check"]
        is_wrong |= [row["should_stop"] for row in cli_json("estimate", tmp_path, *options, status=1)]
    assert 0 < is_wrong.mean() <= 0.05


def test_missing_runs_are_named_and_a_check_counts_up_to_the_first(write):
    absent = set(np.random.default_rng(1).choice(np.arange(4, 100), 29, replace=False).tolist()) | {3}
    path = write(
        "runs.csv", "run,value\n" + "".join(f"{run},5\n" for run in range(1, 101) if run not in absent)
    )
    row = judged(path, stop="best")
    assert row["runs"] == 70 and "lacks runs 3" in row["notes"] and 'missing="failed"' in row["notes"]
    waiting = cli_json("estimate", path, "--stop", "best", "--check", status=1)[0]
    assert waiting["runs"] == 2 and "--missing failed" in waiting["notes"]
    given_up = cli_json("estimate", path, "--stop", "best", "--check", "--missing", "failed")[0]
    assert (given_up["runs"], given_up["failed"]) == (70, 30) and "lacks" not in given_up["notes"]


@pytest.mark.parametrize(
    "columns",
    [
        {"run": range(1001, 1041)},
        {"run": range(0, 400, 10)},
        {"seed": np.random.default_rng(1).permutation(10**6)[:40]},
        {"run": range(1, 41), "instance": ["a", "b"] * 20},
        {"run": [*range(1, 21)] * 2, "instance": ["a"] * 20 + ["b"] * 20},
        {"run": np.random.default_rng(1).permutation(40)},
    ],
)
def test_numbers_that_skip_no_run_get_no_note(columns):
    log = pl.DataFrame({name: list(cells) for name, cells in columns.items()}).with_columns(value=1)
    notes = oc.estimate(log, by="instance" if "instance" in columns else None)["notes"]
    assert not notes.str.contains("lacks").any()


def test_a_check_waits_for_a_task_that_is_absent_or_short(tmp_path):
    def finish(task, runs=10):
        rows = "".join(f"{run},1\n" for run in range(1, runs + 1))
        (tmp_path / f"task-{task}.csv").write_text("run,value\n" + rows)

    def check(*options, status):
        return cli("estimate", tmp_path, "--stop", "best", "--check", *options, status=status).stdout

    for task in (1, 3, 4, 5):
        finish(task)
    assert "waits for file number 2" in check(status=1)
    assert "Enough runs" in check("--missing", "failed", status=0)
    for runs in (0, 4):
        finish(2, runs)
        assert "task-2.csv" in check(status=1)
    finish(2)
    assert "Enough runs" in check(status=0)


def test_no_better_prints_the_chance_that_it_stops_on():
    result = oc.solve(lambda rng: rng.integers(10**9), oc.stop.NoBetter(), seed=1)
    assert (result.runs, result.better_chance) == (299, 0.01) and "at most 1% in the next run" in str(result)
    stricter = oc.solve(lambda rng: rng.integers(10**9), oc.stop.NoBetter(), seed=1, confidence=0.999)
    assert stricter.better_chance == pytest.approx(1 - 0.001 ** (1 / 299), abs=1e-4)


def test_the_guessed_total_has_no_upper_end_from_few_runs():
    shares = np.load(DATA / "reference" / "landscapes" / "nk_20_2.npz")["shares"].astype(float)
    optima = np.random.default_rng(1).choice(len(shares), 100, p=shares / shares.sum())
    few, enough = judged({"optimum": optima[:20]}), judged({"optimum": optima})
    assert few["estimate"] and few["estimate_high"] is None and "below 100 runs" in few["notes"]
    assert enough["estimate_high"] > enough["estimate"]


def test_a_printout_leads_with_the_answer_to_the_question():
    first, second, third, _, *table = str(fed([2.5] * 18)).splitlines()
    assert first == "Stopped: the best value is confirmed, to within 2.4e-06."
    assert "This solver keeps reaching this value" in second and "at least 4.1 times less often" in second
    assert "does not show that it is the optimum" in third
    assert not any("Chance" in line or "Optima" in line for line in table)
    assert "exactly this value" in str(fed([2] * 18))
    assert str(fed([2] * 5)).count("Chance") == 1
    assert str(fed([2] * 400, "all")).splitlines()[2].startswith("Optima found")


def test_a_check_shows_a_better_value_behind_a_gap(write):
    rows = [f"{run},5" for run in range(1, 31)]
    checked = cli(
        "estimate",
        write("better.csv", "\n".join(["run,value", *rows, "32,1\n"])),
        "--stop",
        "best",
        "--check",
        status=1,
    )
    assert "Not enough runs" in checked.stdout and "1 (the lowest found)" in checked.stdout
    assert "30, and 1 waiting" in checked.stdout
    cli(
        "estimate", write("worse.csv", "\n".join(["run,value", *rows, "32,7\n"])), "--stop", "best", "--check"
    )


def test_a_log_of_the_best_so_far_confirms_nothing(write):
    values = np.minimum.accumulate(np.random.default_rng(0).normal(size=200))
    row = oc.estimate({"run": np.arange(1, 201), "value": values}, stop="best").row(0, named=True)
    assert not row["should_stop"] and not row["best_confirmed"] and "not the best so far" in row["notes"]
    path = write("so_far.csv", "\n".join(["value", *map(str, values), ""]))
    cli("estimate", path, "--stop", "best", "--check", status=1)


@pytest.mark.parametrize(
    "names",
    [
        ["job_1_seed77", "job_2_seed9", "job_4_seed312"],
        ["job_1", "job_2", "job_500", "job_501"],
        ["task-30", "task-31", "task-32", "task-33"],
        ["slurm-88201_1", "slurm-88204_2", "slurm-88209_4", "slurm-88210_5"],
    ],
)
def test_a_missing_task_is_found_in_other_names_of_files(names, tmp_path):
    for name in names:
        (tmp_path / f"{name}.csv").write_text("value\n" + "5\n" * 5)
    assert "waits for file number" in cli("estimate", tmp_path, "--check", status=1).stdout


@pytest.mark.parametrize(
    ("name", "first", "awaited"), [("b.csv", 31, "runs 1 to 30"), ("task-3.csv", 1, "numbers 1 to 2")]
)
def test_a_later_task_that_finishes_first_waits_for_the_earlier_ones(name, first, awaited, write, tmp_path):
    write(name, "run,cost\n" + "".join(f"{run},1\n" for run in range(first, first + 30)))
    assert awaited in cli("estimate", tmp_path, "--stop", "best", "--check", status=1).stdout
    cli("estimate", tmp_path, "--stop", "best", "--check", "--missing", "failed")
