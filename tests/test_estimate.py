"""Offline estimation: the published figures, the same numbers as `Census`, and awkward counts."""

import json
import math

import numpy as np
import pandas as pd
import polars as pl
import pytest

import optcensus as oc
from optcensus.census.result import counts_of
from optcensus.estimation.schema import ESTIMATORS, SCHEMA
from support import DATA

SPIDER_GIRDLED = {1: 12, 2: 4, 4: 1, 6: 2, 8: 1, 9: 1, 15: 2, 17: 1, 22: 1, 46: 1}
SHARED = [
    "runs",
    "found",
    "failed",
    "best_value",
    "lower_bound",
    "anytime_lower_bound",
    "unseen_mass",
    "reason",
    "stop_run",
]
NUMBERS = np.random.default_rng(1).geometric(0.3, 2000).tolist()


def one(*arguments, **options):
    (row,) = oc.estimate(*arguments, **options).drop("reading").to_dicts()
    return row


def hits(frequencies):
    return pl.DataFrame(
        {"count": np.repeat(list(map(int, frequencies)), list(frequencies.values()))}, {"count": pl.Int64}
    )


def printed(value):
    return pytest.approx(value, abs=0.6 * 10.0 ** -len(str(value).partition(".")[2]))


@pytest.mark.filterwarnings("ignore:the runs came grouped")
@pytest.mark.filterwarnings("ignore:the rule looks out of reach")
def test_published_estimates_to_their_printed_digits():
    for dataset in json.loads((DATA / "reference/published_estimates.json").read_text())["datasets"]:
        row, values = (
            one(hits(dataset["frequency_counts"])),
            {k: v for p in dataset["published"] for k, v in p["values"].items()},
        )
        for name, figures in values.items():
            if name.endswith("_no_factor"):
                unseen = (row[name.removesuffix("_no_factor")] - row["found"]) / (1 - 1 / row["runs"])
                assert row["found"] + unseen == printed(figures["estimate"])
            elif name in row and not isinstance(figures, dict):
                assert row[name] == printed(figures)
            elif name in row:
                assert row[name] == printed(figures["estimate"])
                if "lower95" in figures and name != "ichao1":
                    assert [row[name + part] for part in ("_se", "_low", "_high")] == [
                        printed(figures[k]) for k in ("se", "lower95", "upper95")
                    ]
        census = oc.Census()
        for optimum, count in enumerate(hits(dataset["frequency_counts"])["count"]):
            for _ in range(count):
                census.add(optimum)
        for point in values.get("curve", []):
            ((found, unseen),) = counts_of(census.result()).curve([point["m"]])
            assert (found, 1 - unseen) == (printed(point["richness"]), printed(point["coverage"]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "frequencies",
    [
        {1: 13, 3: 2, 5: 2, 6: 3},
        {2: 5},
        {1: 137_082, 2: 1},
        {1: 50},
        {1: 1},
        {},
        {19: 1, 1: 1},
        {10**11: 2},
        SPIDER_GIRDLED,
    ],
)
def test_an_undefined_estimator_is_null_with_a_reason(frequencies):
    frame = oc.estimate(hits(frequencies))
    assert frame.schema == pl.Schema(SCHEMA)
    row = frame.row(0, named=True)
    assert not any(isinstance(figure, float) and not math.isfinite(figure) for figure in row.values())
    for name in (*ESTIMATORS, "bootstrap", "equal_basin_mle"):
        assert (name in row["notes"] or not frequencies) if row[name] is None else row[name] >= row["found"]
    assert 0 < row["unseen_mass"] <= 1
    has_nothing_to_fit = not frequencies or (1 in frequencies and not {2, 3, 4, 5} & set(frequencies))
    assert row["estimate"] is None if has_nothing_to_fit else row["estimate"] >= row["lower_bound"]


def test_spider_girdled():
    row = one(hits(SPIDER_GIRDLED))
    assert (row["chao1"], row["coverage"], row["chao_bunge"]) == (printed(43.893), printed(0.9289), None)


def test_the_bootstrap_matches_plain_resampling():
    optima, rng = (
        np.array([0] * 60 + list(np.random.default_rng(1).integers(1, 300, 240))),
        np.random.default_rng(2),
    )
    resampled = [oc.equal_basin_mle(300, len(set(rng.choice(optima, 300)))) for _ in range(2000)]
    expected = 2 * oc.equal_basin_mle(300, len(set(optima))) - np.mean(resampled)
    assert one(optima)["bootstrap"] == pytest.approx(expected, rel=0.01)
    assert one(optima)["bootstrap"] == one(optima)["bootstrap"] != one(optima, seed=1)["bootstrap"]


@pytest.mark.slow
@pytest.mark.parametrize(("optima", "runs"), [(10, 200), (200, 200), (2000, 500)])
def test_the_equal_basin_test_has_its_size_and_some_power(optima, runs):
    draws = np.random.default_rng(1).random((1000, runs))
    for power, low, high in [(1, 0.01, 0.07), (3, 0.9, 1)]:
        log = pl.DataFrame(
            {"g": np.repeat(np.arange(1000), runs), "x": (optima * draws.ravel() ** power).astype(int)}
        )
        assert low <= (oc.estimate(log, "x", "g")["equal_basin_p_value"] < 0.05).mean() <= high


@pytest.mark.slow
@pytest.mark.parametrize(
    "spell",
    [
        int,
        "{:05b}".format,
        lambda n: n + 1e-6 * np.random.default_rng(n).normal(),
        lambda n: [n, 0, 1],
        lambda n: [0.1 * n] * (1 + n % 2),
        lambda n: {"a": str(n % 3), "b": n // 3 / 7},
        lambda n: bytes([n]),
        lambda n: None if n == 3 else [[n], [1]],
    ],
)
def test_the_same_runs_give_the_same_numbers_as_a_census(spell):
    census, solutions = oc.Census(), list(map(spell, NUMBERS))
    values = [math.nan if at % 50 == 7 else -n for at, n in enumerate(NUMBERS)]
    for solution, value in zip(solutions, values, strict=True):
        census.add(solution, value)
    columns = {"optimum": solutions, "value": values}
    for log in (
        pl.DataFrame(columns, strict=False),
        pl.LazyFrame(columns, strict=False),
        pd.DataFrame(columns),
        columns,
    ):
        row = one(log)
        assert [row[name] for name in SHARED] == [getattr(census.result(), name) for name in SHARED]
    assert one(solutions)["found"] == len({str(s) for s in solutions if s is not None})


@pytest.mark.slow
def test_groups_several_columns_and_expressions_agree_across_batches():
    rng = np.random.default_rng(1)
    log = pl.DataFrame(
        {
            "g": rng.choice(["b", "a"], 2_500_000),
            "x": rng.integers(900, size=2_500_000),
            "y": rng.integers(999, size=2_500_000),
        }
    )
    log = pl.concat([log, pl.DataFrame({"g": [None], "x": [1], "y": [1]}, log.schema)])
    frame = oc.estimate(log.lazy(), ["x", "y"], "g").sort("g")
    expected = (
        log.group_by("g")
        .agg(
            oc.expr.lower_bound(["x", "y"]),
            oc.expr.estimate(["x", "y"]),
            runs=pl.len(),
            found=pl.struct("x", "y").n_unique(),
        )
        .sort("g")
    )
    assert frame.select(expected.columns).rows() == expected.rows()


def test_a_sorted_log_is_not_read_as_run_order():
    log = pl.DataFrame({"optimum": NUMBERS, "value": np.sin(NUMBERS)})
    assert one(log)["is_ordered"]
    for column, how in (("value", "sorted by value"), ("optimum", "grouped by optimum")):
        row = one(log.sort(column))
        assert how in row["notes"] and (row["first_repeat_bound"], row["stop_run"]) == (None, None)
        assert row["unseen_mass"] == pytest.approx(one(log)["unseen_mass"], rel=1)
    assert one(log.with_row_index("run").sort("value")) == one(log)


def test_the_order_may_be_a_time_but_not_any_text():
    log = {"x": [1, 1, 2, 3], "t": [f"2026-01-0{day} 12:00" for day in (4, 1, 2, 3)], "run_id": list("dabc")}
    assert one(log, order="t") == one([1, 2, 3, 1]) != one(log) == one([1, 1, 2, 3])
    with pytest.raises(ValueError, match="ISO times"):
        one(log, order="run_id")


def test_repeated_ids_are_reported_and_not_counted():
    for column in ("seed", "run"):
        log = pl.DataFrame({column: [5, 9, 5, 7], "x": ["a", "b", "a", "a"]})
        assert (one(log)["runs"], one(log)["duplicates"], one(log, "x", run_id=False)["runs"]) == (3, 1, 4)
        assert f"repeated {column}" in one(log)["notes"]
    assert one({"seed": [1, 1, 1], "x": ["a", "b", "a"]})["runs"] == 3


def test_success_flags_counts_and_directions():
    log = {"x": list("abca"), "fval": [1.0, 9.0, 3.0, 1.0], "Converged": ["true", "no", "1", "TRUE"]}
    assert [one(log)[name] for name in ("runs", "failed", "best_value", "best_hits")] == [3, 1, 1, 2]
    assert one(log, maximize=True)["best_value"] == 3
    result = oc.solve(oc.problems.LABS(10), seed=1)
    assert [one(result.optima)[name] for name in ("runs", "lower_bound")] == [result.runs, result.lower_bound]
    assert one({"a": 19, "b": 1, "c": 0})["found"] == 2


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        ({"a": [1], "b": [2]}, {}, "the columns are a, b"),
        ({"a": [1]}, {"optimum": "z"}, "no column 'z'"),
        ({"x": [1], "n": [-1]}, {"count": "n"}, "not negative"),
        ({"x": [1], "n": [0.5]}, {"count": "n"}, "proportions"),
        ({"x": [1], "v": ["high"]}, {"value": "v"}, "must hold numbers"),
        ({"x": [1], "ok": ["maybe"]}, {}, "true or false"),
    ],
)
def test_a_bad_log_is_refused_by_name(log, options, message):
    with pytest.raises(ValueError, match=message):
        oc.estimate(pl.DataFrame(log), **options)


def test_the_public_logs_need_no_options(public):
    rows = {
        path.stem.split("_")[0] + path.stem[-2:]: one(path)
        for path in public("data/run_logs").glob("*/*.csv")
        if "Label" not in path.name
    }
    assert (rows["Crausteps"]["runs"], rows["Crausteps"]["failed"]) == (188, 812)
    # One of those 188 runs ended at an infinite objective value.
    assert (rows["Craustels"]["runs"], rows["Craustels"]["failed"]) == (187, 813)
    assert (rows["Boehmls"]["found"], rows["results1s1"]["runs"], rows["xmins1s1"]["runs"]) == (15, 100, 100)


@pytest.mark.parametrize("solutions", [["a", "b", "a"], [[0, 1], [1, 0], [0, 1]], np.eye(2)[[0, 1, 0]]])
@pytest.mark.parametrize("failure", [None, (None, None)])
@pytest.mark.parametrize("kind", [tuple, list])
def test_pairs_of_a_solution_and_its_value_are_read_as_solve_reads_them(solutions, failure, kind):
    answers = [*map(kind, zip(solutions, [2.5, 3.5, 2.5], strict=True)), failure]
    figures = oc.estimate(answers).select("runs", "failed", "found", "best_value", "best_hits")
    assert figures.row(0) == (3, 1, 2, 2.5, 2)


@pytest.mark.parametrize("pairs", [[(0.5, 1.5), (0.5, 2.5)], [("a", 1), ("a", 2)]])
def test_pairs_that_could_be_optima_stay_so_unless_the_rule_needs_values(pairs):
    with pytest.warns(oc.CensusWarning, match="each pair was read as one"):
        assert oc.estimate(pairs).select("found", "best_value").row(0) == (2, None)
    assert oc.estimate({"optimum": pairs})["found"].item() == 2
    assert oc.estimate(pairs, stop="best")["best_value"].item() == pairs[0][1]


def test_a_plain_list_of_values_has_an_outlook_and_a_plan():
    values = [1.5, 2.5, 3.1, 4.2, 5.5, 1.1]
    assert oc.outlook(iter(values), 5).equals(oc.outlook({"value": values}, [5]))
    assert oc.plan_restarts(values, 5).equals(oc.plan_restarts({"value": values}, [5]))


def test_an_unknown_option_for_a_log_is_named():
    for function in (oc.outlook, oc.plan_restarts, oc.classify, oc.compare):
        with pytest.raises(TypeError, match="there is no option colour="):
            function(pl.DataFrame({"value": [1, 2]}), colour="red")
