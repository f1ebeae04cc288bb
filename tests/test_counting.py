"""Exact and sampled counts, and classification."""

import csv
import json
import math

import networkx as nx
import numpy as np
import polars as pl
import pytest

import optcensus as oc
from optcensus import _native
from optcensus import problems as p
from samples import GRAPHS
from support import DATA, cli, cli_json


def triangles(count):
    """It has 3^count maximal independent sets."""
    return p.IndependentSet([(3 * t + i, 3 * t + (i + 1) % 3) for t in range(count) for i in range(3)])


def test_the_reference_counts(public):
    for row in csv.DictReader((DATA / "reference/true_counts.csv").read_text().splitlines()):
        count = oc.count_optima(
            p.load(row["instance"] if ":" in row["instance"] else public(f"data/{row['instance']}")), "exact"
        )
        assert (count.count, count.strict) == (int(row["local_optima"]), int(row["strict_local_optima"]))


@pytest.mark.parametrize(("n", "density"), [(1, 0), (40, 0.8), (150, 0.3), (260, 0.1), (3000, 0.004)])
def test_maximal_cliques_match_networkx(n, density):
    graph = nx.fast_gnp_random_graph(n, density, seed=1)
    graph.add_edges_from((0, v) for v in range(1, n))
    assert oc.count_optima(p.Clique(graph)).count == sum(1 for _ in nx.find_cliques(graph))


def test_sampled_intervals_and_lower_bounds_hold_across_seeds_and_families():
    cases = [(p.LABS(16), 1352), (triangles(12), 3**12), (nk := p.NK(16, 6), oc.count_optima(nk).count)]
    counts = [
        (oc.count_optima(problem, "sample", seed=seed, precision=0.2, seconds=60), truth)
        for problem, truth in cases
        for seed in range(40)
    ]
    assert sum(count.low <= truth <= count.high for count, truth in counts) >= 0.9 * len(counts)
    assert sum(count.lower_bound <= truth for count, truth in counts) >= 0.95 * len(counts)


def test_a_seed_gives_the_same_sample_on_any_threads():
    assert (
        len(
            {
                oc.count_optima(p.LABS(20), "sample", seed=1, workers=w, precision=0.1, seconds=600)
                for w in (1, 3)
            }
        )
        == 1
    )


def test_a_count_beyond_the_range_of_floats():
    count = oc.count_optima(p.MaxCut([], vertices=1400), "sample", seed=1, seconds=60)
    assert (count.method, count.log10) == ("sample", pytest.approx(1400 * math.log10(2)))
    assert "2.77e421" in str(count)
    assert json.loads(json.dumps(count.to_dict(), allow_nan=False))["count"] is None


def test_a_sample_without_enough_time_says_so_and_claims_no_upper_end():
    count = oc.count_optima(p.LABS(400), seconds=0.2, seed=1)
    assert (count.reliable, count.high) == (False, math.inf) and "unreliable" in str(count)


def test_an_exact_count_that_cannot_finish_is_refused_or_ends_on_its_budget():
    with pytest.raises(ValueError, match="cannot be counted exactly"):
        oc.count_optima(p.LABS(64), "exact")
    count = oc.count_optima(p.IndependentSet(nx.random_regular_graph(6, 200, seed=1)), "exact", seconds=0.2)
    assert (count.exact, count.count) == (False, None) and count.lower_bound > 0


def test_classify_takes_every_kind_of_instance_and_survives_a_bad_file(write, tmp_path):
    write("good.clq", GRAPHS["g.clq"])
    write("bad.clq", "p edge 2 1\ne 1 5\n")
    functions = {
        "two": lambda rng: (side := int(rng.integers(2)), side),
        "endless": lambda rng: (int(rng.integers(10**15)), 0),
    }
    table = oc.classify(
        {"labs": p.LABS(16), "big": triangles(40), "folder": tmp_path, "hard": "labs:24"} | functions,
        seed=1,
        seconds=5,
    )
    rows = {row["instance"]: row for row in table.to_dicts()}
    assert {name: (row["hardness"], row["certain"]) for name, row in rows.items()} == {
        "big": ("extreme", True),
        "endless": ("extreme", True),
        "hard": ("hard", True),
        "labs": ("moderate", True),
        "good.clq": ("easy", True),
        "two": ("easy", False),
        "bad.clq": (None, None),
    }
    assert list(rows) == ["big", "endless", "hard", "labs", "good.clq", "two", "bad.clq"]
    assert "line 2" in rows["bad.clq"]["error"]
    assert rows["endless"]["runs"] < 10_000 and rows["endless"]["high"] is None
    assert rows["two"]["best_share_low"] < 0.5 < rows["two"]["best_share_high"] and rows["two"][
        "runs_to_best"
    ] in (6, 7, 8)
    assert len(oc.plots.hardness(table).axes[0].get_yticks()) == 6


def test_a_log_never_gives_an_upper_limit_and_thresholds_can_be_set():
    log = pl.DataFrame({"instance": ["few"] * 900 + ["many"] * 900, "x": [*[1, 2, 3] * 300, *range(900)]})
    assert oc.classify(log).select("instance", "at_least", "certain", "high").rows() == [
        ("many", "hard", False, None),
        ("few", "easy", False, None),
    ]
    assert oc.classify(log, thresholds=(2, 3, 10))["at_least"].to_list() == ["extreme", "hard"]


def test_the_best_share_interval_is_clopper_and_pearsons_less_the_hit_that_chose_the_best():
    from scipy.stats import beta

    row = oc.classify(pl.DataFrame({"x": [1, 2, 2, 2] * 50, "value": [1, 2, 2, 2] * 50})).row(0, named=True)
    assert (row["best_share_low"], row["best_share_high"]) == pytest.approx(
        (beta.ppf(0.025, 49, 151), beta.ppf(0.975, 51, 150))
    )


def recurrence(start, lags, n):
    terms = list(start)
    while len(terms) <= n:
        terms.append(sum(terms[-lag] for lag in lags))
    return terms[n]


def ring(n):
    return [(i, (i + 1) % n) for i in range(n)]


@pytest.mark.parametrize("n", [900, 1000])
def test_rings_have_their_closed_forms(n):
    assert oc.count_optima(p.MaxCut(ring(n))).count == recurrence([2, 1], [1, 2], n) + (
        2 if n % 3 == 0 else -1
    )
    assert oc.count_optima(p.VertexCover(ring(n))).count == recurrence([3, 0, 2], [2, 3], n)
    weights = np.random.default_rng(n).permutation(n) + 1
    lightest = int(((weights < np.roll(weights, 1)) & (weights < np.roll(weights, -1))).sum())
    count = oc.count_optima(p.MaxCut([(*edge, w) for edge, w in zip(ring(n), weights.tolist(), strict=True)]))
    assert (count.exact, count.count, count.strict) == (True, 2**lightest, 2**lightest)


def test_a_count_of_thousands_of_digits_prints():
    count = oc.count_optima(p.MaxCut(ring(30_000)))
    assert "e6269" in str(count) and json.loads(json.dumps(count.to_dict()))["exact"]


@pytest.mark.parametrize("seed", range(3))
def test_counts_by_structure_match_a_visit_to_every_point(seed):
    rng = np.random.default_rng(seed)
    edges = [
        (i, int(j), int(rng.integers(-2, 3))) for i in range(1, 16) for j in rng.choice(i, min(i, 2), False)
    ]
    clauses = [(rng.choice(14, 3) + 1) * rng.choice([-1, 1], 3) for _ in range(14)]
    distances = np.triu(rng.integers(1, 6, (10, 10)), 1)
    for problem in (
        p.MaxCut(edges),
        p.VertexCover([edge[:2] for edge in edges], complement=seed == 0),
        p.NK(16, 2, seed=seed),
        p.MaxSAT(clauses, variables=14),
        p.TSP(distances + distances.T),
    ):
        landscape = problem._landscape()
        assert _native.count_by_structure(landscape, 2, 60, None) == _native.count_exactly(
            landscape, 2, 60, None
        )


def test_cities_in_convex_position_have_one_optimum():
    angles = np.sort(np.random.default_rng(1).uniform(0, 2 * np.pi, 40))
    count = oc.count_optima(p.TSP(np.abs(np.exp(1j * angles)[:, None] - np.exp(1j * angles))))
    assert (count.count, count.exact) == (1, True)


@pytest.mark.parametrize(
    "problem",
    [
        # Other methods take over beyond 128 bits, and beyond 20 cities.
        p.MaxCut(ring(130)),
        p.NK(130, 1, seed=1),
        p.TSP(np.abs(np.subtract.outer(*[np.random.default_rng(1).normal(size=(21, 2)) @ [1, 1j]] * 2))),
    ],
    ids=["ring", "nk", "tour"],
)
def test_larger_sampled_counts_are_near_the_exact_ones(problem):
    truth = oc.count_optima(problem, "exact").count
    count = oc.count_optima(problem, "sample", seed=1, precision=0.2, seconds=60)
    assert count.reliable and count.lower_bound <= truth
    assert abs(count.ln_count - math.log(truth)) <= 1.5 * count.ln_error + 1e-9


def test_classify_runs_on_until_the_best_has_ten_hits():
    problems = {"rugged": p.NK(22, 12, seed=1), "flat": p.MaxCut(ring(24))}
    rows = oc.classify(problems, seed=1, sort="effort", seconds=60).rows_by_key(
        "instance", named=True, unique=True
    )
    assert list(rows) == ["rugged", "flat"]
    assert rows["rugged"]["runs"] > 10_000 and not rows["rugged"]["effort_at_least"]
    assert rows["rugged"]["best_share"] * rows["rugged"]["runs"] == pytest.approx(10)
    assert oc.classify(problems["rugged"], runs=100, seed=1)["effort_at_least"][0]


def test_a_log_is_classified_by_instance_with_its_own_columns(tmp_path):
    log = pl.DataFrame(
        {
            "instance": ["a"] * 210 + ["b"] * 210,
            "x": np.random.default_rng(1).integers([3] * 210 + [7] * 210).astype(str),
        }
    ).with_columns(height=pl.col("x").cast(pl.Float64) + 0.5, wall_x=2.0)
    log.write_csv(tmp_path / "log.csv")
    table = oc.classify(log, value="height", maximize=True, seconds="wall_x")
    assert table.select("instance", "best_value").rows() == [("b", 6.5), ("a", 2.5)]
    assert table["seconds_to_best"].count() == 2
    options = ["--log", tmp_path / "log.csv", "--value", "height", "--maximize", "--seconds", "wall_x"]
    assert cli_json("classify", *options) == table.to_dicts()
    printed = cli("classify", *options).stdout
    assert "at least 7 " in printed and "at least 3 " in printed


def test_a_log_that_is_given_as_a_problem_is_recognised(write):
    path = write("runs.csv", "run,x,value\n1,a,3\n2,b,4\n")
    errors = cli("classify", path, "labs:8", "missing.clq", status=2).stderr.splitlines()
    assert ["with --log" in error for error in errors] == [True, False]
