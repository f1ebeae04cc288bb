"""Stronger runs: they end in local optima, reach the true best, and give one result for a seed."""

import _thread
import itertools
import json
import signal
import sqlite3
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import optcensus as oc
from forks import FORKED
from optcensus import problems
from optcensus.stop import BestConfirmed, MaxRuns, TimeLimit
from support import ROOT, cli, cli_json

rng = np.random.default_rng(1)
GRAPH = nx.gnp_random_graph(14, 0.5, seed=1)
WEIGHTS = rng.integers(1, 30, 14)
SMALL = {
    "labs": problems.LABS(13),
    "nk": problems.NK(13, 5, seed=1),
    "cut": problems.MaxCut(GRAPH),
    "wide qubo": problems.QUBO(rng.integers(-999, 999, (12, 12))),
    "real qubo": problems.QUBO(rng.normal(size=(12, 12)), maximize=True),
    "cover": problems.VertexCover(GRAPH, weights=WEIGHTS / 10),
    "clique": problems.Clique(GRAPH, weights=WEIGHTS),
    "sparse clique": problems.Clique(nx.petersen_graph()),
    "no edges": problems.IndependentSet([], vertices=3),
    "sat": problems.MaxSAT(
        rng.integers(1, 12, (70, 3)) * rng.choice([-1, 1], (70, 3)), [None] * 10 + [*range(1, 61)]
    ),
    "tour": problems.TSP(np.linalg.norm((points := rng.random((8, 1, 2))) - points[:, 0], axis=2)),
    "directed tour": problems.TSP(rng.integers(1, 99, (8, 8))),
    "three cities": problems.TSP(rng.integers(1, 99, (3, 3))),
    "qap": problems.QAP(*rng.integers(20, size=(2, 7, 7))),
    "table": problems.FitnessTable(
        {"sequence": list(map("".join, itertools.product("ACG", repeat=4))), "fitness": rng.random(81)}
    ),
    "integers": problems.IntegerVector(lambda x: np.sin(x @ [1, 3]) + x[0] / 50, [(0, 9), (-4, 4)]),
    "bits": problems.BitString(lambda rows: np.cos(rows @ np.arange(1, 7) ** 2), 6, vectorized=True),
}
GLASS = problems.MaxCut(
    [(u, v, rng.choice([-1, 1])) for u, v in nx.grid_2d_graph(22, 22, periodic=True).edges]
)


OWN_ENGINES = [
    *((name, "population") for name in ("cut", "wide qubo", "real qubo", "tour", "qap")),
    *((name, "penalties") for name in ("sparse clique", "no edges")),
]


@pytest.mark.parametrize(
    ("name", "search"), [*itertools.product(SMALL, ["anneal", "tabu", "iterated", "auto"]), *OWN_ENGINES]
)
def test_every_engine_ends_in_local_optima_and_finds_the_best_of_every_family(name, search):
    problem = SMALL[name]
    truth = oc.count_optima(problem, basins=True).basins
    best = truth["value"].max() if problem.maximize else truth["value"].min()
    short = oc.solve(problem, MaxRuns(40), search=search, steps=2, seed=1)
    assert set(map(str, short.optima["solution"].to_list())) <= set(map(str, truth["solution"].to_list()))
    result = oc.solve(problem, "best", search=search, steps=10 if search == "population" else 150, seed=1)
    assert result.best_value == pytest.approx(best) == problem.evaluate(result.best)
    # Plain descents would pass all that, so the engine's runs must also be better than theirs.
    plain, strong = (
        oc.solve(problem, MaxRuns(40), seed=1, **options).optima
        for options in ({}, {"search": search, "steps": result.steps})
    )
    shortfalls = [(abs(table["value"] - best) * table["hits"]).sum() for table in (strong, plain)]
    # The values of "bits" are mere noise, in which there is no slope for annealing to follow.
    if (name, search) != ("bits", "anneal"):
        assert shortfalls[0] < shortfalls[1] or max(shortfalls) < 1e-9


def random_tour(cities, seed=3):
    places = np.random.default_rng(seed).random((cities, 1, 2))
    return problems.TSP(np.linalg.norm(places - places[:, 0], axis=2))


LARGER = {
    "glass": GLASS,
    "tour": random_tour(100),
    "qap": problems.QAP(*np.random.default_rng(3).integers(20, size=(2, 25, 25))),
    "set": problems.IndependentSet(nx.gnp_random_graph(400, 0.04, seed=3)),
    "nk": problems.NK(100, 3, seed=3),
    "sat": problems.MaxSAT(rng.integers(1, 201, (1000, 3)) * rng.choice([-1, 1], (1000, 3))),
}


@pytest.mark.parametrize(
    ("name", "search"),
    [
        *itertools.product(["glass", "qap", "set", "nk", "sat"], ["anneal", "tabu", "iterated"]),
        *itertools.product(["glass", "tour", "qap"], ["population"]),
        ("tour", "iterated"),
        ("set", "penalties"),
    ],
)
def test_each_of_four_runs_of_an_engine_beats_twenty_descents(name, search):
    problem = LARGER[name]
    plain = oc.solve(problem, MaxRuns(20), seed=1).best_value
    values = oc.solve(problem, MaxRuns(4), search=search, seed=1).optima["value"]
    assert values.min() > plain if problem.maximize else values.max() < plain


@pytest.mark.parametrize(
    ("name", "search"), [("labs", "population"), ("directed tour", "population"), ("clique", "penalties")]
)
def test_an_engine_that_a_family_lacks_says_which_have_it(name, search):
    with pytest.raises(ValueError, match="only for"):
        oc.solve(SMALL[name], MaxRuns(1), search=search)


def test_auto_finds_a_clique_that_hides_from_the_short_runs_that_would_be_confirmed():
    graph, hidden = nx.gnp_random_graph(300, 0.75, seed=5), range(24)
    graph.add_edges_from(itertools.combinations(hidden, 2))
    draw = np.random.default_rng(5)
    for vertex in hidden:
        others = [other for other in graph[vertex] if other not in hidden]
        graph.remove_edges_from((vertex, other) for other in draw.choice(others, 14, replace=False))
    problem = problems.Clique(graph)
    hasty = oc.solve(problem, "best", search="tabu", steps=5000, seed=1)
    result = oc.solve(problem, "best", seed=1)
    assert hasty.best_confirmed and result.best_confirmed
    assert hasty.best_value < result.best_value == len(hidden)


def test_only_a_tiny_problem_is_confirmed_by_its_first_runs():
    assert oc.solve(SMALL["cut"], "best", seed=1).earlier_runs == 0
    result = oc.solve(problems.MaxCut(nx.complete_graph(32)), "best", seed=1)
    assert result.best_confirmed and result.earlier_runs > 64 and result.better_ratio <= 0.04


def test_an_array_of_edges_is_the_same_problem_as_their_list():
    edges = np.array([[7, 3, 2], [3, 12, 5], [12, 7, 1], [7, 7, 4], [3, 9, 1]])
    for array in (edges, edges[:, :2], edges * [1, 1, 0.5], edges * [10**9, 10**9, 1], edges - 4, edges / 2):
        ours, listed = problems.MaxCut(array), problems.MaxCut(array.tolist())
        assert (list(ours.labels), ours._fingerprint()) == (listed.labels, listed._fingerprint())


def test_directed_tours_and_weighted_cliques_against_brute_force():
    distances = np.random.default_rng(2).integers(1, 99, (7, 7))

    def length(tour):
        return distances[tour, np.roll(tour, -1)].sum()

    tours = [[0, *rest] for rest in itertools.permutations(range(1, 7))]
    optima = [
        tour
        for tour in tours
        if all(
            length(tour[:i] + tour[i:j][::-1] + tour[j:]) >= length(tour)
            for i, j in itertools.combinations(range(1, 8), 2)
        )
    ]
    assert oc.count_optima(problems.TSP(distances)).count == len(optima)
    assert oc.solve(problems.TSP(distances), "best", seed=1).best_value == min(map(length, tours))
    nx.set_node_attributes(graph := GRAPH.copy(), dict(enumerate(WEIGHTS.tolist())), "w")
    assert oc.solve(SMALL["clique"], "best", seed=1).best_value == nx.max_weight_clique(graph, "w")[1]


@pytest.mark.parametrize(
    ("problem", "options"), [(GLASS, {}), (problems.LABS(22), {"search": "tabu", "steps": 50})]
)
def test_a_seed_gives_one_result_on_any_threads_executor_or_checkpoint(problem, options, tmp_path):
    rule, options = BestConfirmed() | MaxRuns(150), options | {"seed": 2}
    expected = oc.solve(problem, rule, workers=1, **options)
    assert expected.runs + expected.earlier_runs <= 150 and (expected.earlier_runs > 0) == (problem is GLASS)
    assert oc.solve(problem, rule, workers=3, **options) == expected
    with ProcessPoolExecutor(2, FORKED) as pool:
        assert oc.solve(problem, rule, executor=pool, **options) == expected
    # Stops that are no multiple of the lanes put the later runs in other lanes.
    for runs in (5, 64, 77):
        oc.solve(problem, BestConfirmed() | MaxRuns(runs), checkpoint=tmp_path / "a.ckpt", **options)
    resumed = oc.solve(problem, rule, checkpoint=tmp_path / "a.ckpt", **options)
    # That one bound does not use a budget that was raised on the way.
    assert resumed.better_chance != expected.better_chance
    assert replace(resumed, better_chance=expected.better_chance) == expected


def test_a_seed_gives_one_result_through_stages_of_several_engines(tmp_path):
    def solved(runs, **options):
        return oc.solve(LARGER["set"], BestConfirmed() | MaxRuns(runs) | TimeLimit(600), seed=2, **options)

    expected = solved(11, workers=1)
    assert (expected.search, expected.earlier_runs) == ("penalties", 4) and solved(11, workers=3) == expected
    for runs in (3, 5, 11):
        resumed = solved(runs, checkpoint=tmp_path / "a.ckpt")
    assert replace(resumed, better_chance=expected.better_chance) == expected


def test_auto_lengthens_its_runs_under_a_mere_time_limit_or_target():
    best = oc.solve(GLASS, "best", seed=1).best_value
    result = oc.solve(GLASS, oc.stop.Target(best), search="auto", seed=1)
    assert result.reason == "target" and result.earlier_runs > 0
    assert oc.solve(GLASS, MaxRuns(200), search="auto", seed=1).earlier_runs == 0


def test_longer_runs_must_repeat_the_best_of_all_stages_with_their_part_of_the_risk():
    problem = problems.LABS(31)
    result = oc.solve(problem, "best", seed=2)
    first = oc.solve(problem, BestConfirmed() | MaxRuns(2), seed=2)
    # The stages after the trials start at three times the usual length, and share two thirds of the risk.
    stage = round(np.log(result.steps / first.steps) / np.log(3)) - 1
    assert (result.reason, result.search) == ("best_confirmed", "tabu") and stage >= 0
    assert result.best_value <= first.best_value and result.best_value == problem.evaluate(result.best)
    assert result.better_ratio >= (2 * 1.5 * (stage + 1) * (stage + 2) / 0.05) ** (1 / result.best_hits) - 1


def test_plain_descents_keep_the_results_of_the_release():
    result = oc.solve(problems.LABS(16), seed=1)
    assert (result.runs, result.found, result.search, result.steps) == (16_570, 1307, "descent", None)
    ring = problems.MaxCut([(i, (i + step) % 50_000) for i in range(50_000) for step in (1, 7)])
    assert oc.solve(ring, MaxRuns(3), seed=1).optima["value"].to_list() == [81570.0, 81312.0, 81592.0]


@pytest.mark.parametrize(
    ("problem", "search"),
    [
        *itertools.product(
            [GLASS, SMALL["clique"], SMALL["tour"], SMALL["sat"], SMALL["integers"]],
            ["anneal", "tabu", "iterated"],
        ),
        *((LARGER[name], "population") for name in ("glass", "tour", "qap")),
        (LARGER["set"], "penalties"),
    ],
    ids=str,
)
def test_a_time_limit_ends_an_endless_run_and_still_gives_a_solution(problem, search):
    steps = 10_000 if search == "population" else 10**14
    result = oc.solve(problem, TimeLimit(0.1), search=search, steps=steps, seed=1)
    assert (result.reason, result.runs) == ("time_limit", 0) and "cut short" in str(result)
    assert result.best_value == pytest.approx(problem.evaluate(result.best))


def test_a_time_limit_ends_a_long_descent_and_still_gives_a_solution():
    problem = problems.TSP.from_coordinates(np.random.default_rng(1).random((50_000, 2)))
    result = oc.solve(problem, TimeLimit(0.1), search="descent", seed=1)
    assert (result.reason, result.runs) == ("time_limit", 0) and "cut short" in str(result)
    assert sorted(result.best) == list(range(50_000))


def test_a_checkpoint_keeps_the_best_of_a_run_that_was_cut_short(tmp_path):
    options = {"search": "iterated", "steps": 10**14, "seed": 1, "checkpoint": tmp_path / "a.ckpt"}
    first, again = (oc.solve(LARGER["tour"], TimeLimit(0.2), **options) for _ in range(2))
    assert again.best_value == first.best_value == LARGER["tour"].evaluate(again.best)


def test_auto_solves_a_small_knapsack_whose_penalty_freezes_an_annealing():
    draw = np.random.default_rng(0)
    sizes = draw.integers(1, 30, 16)
    penalty = np.outer(sizes, sizes) - 2 * (sizes.sum() // 2) * np.diag(sizes)
    matrix = 400 * penalty - np.diag(10 * sizes + draw.integers(0, 9, 16))
    points = np.array(list(itertools.product((0, 1), repeat=16)))
    result = oc.solve(problems.QUBO(matrix), "best", seed=1)
    assert result.best_confirmed and result.best_value == ((points @ matrix) * points).sum(axis=1).min()


def test_ctrl_c_ends_an_endless_run():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(oc.Interrupted) as caught:
        oc.solve(GLASS, MaxRuns(1), search="anneal", steps=10**14)
    result = caught.value.partial_result
    assert result.best_value == GLASS.evaluate(result.best) and "cut short" in str(result)


def test_auto_has_a_time_limit_unless_one_is_given(monkeypatch):
    monkeypatch.setattr(sys.modules["optcensus.solve.entry"], "AUTO_SECONDS", 0.5)
    seen = []
    assert oc.solve(problems.LABS(200), "best", progress=seen.append).reason == "time_limit"
    assert seen[-1]["best_value"] > 0
    assert oc.solve(problems.LABS(200), BestConfirmed() | MaxRuns(70)).reason == "max_runs"


@pytest.mark.parametrize("search", ["descent", "anneal"])
def test_an_objective_on_one_worker_runs_on_the_callers_thread(search):
    database = sqlite3.connect(":memory:")
    problem = problems.BitString(lambda x: database.execute("SELECT ?", [int(x.sum())]).fetchone()[0], 5)
    assert oc.solve(problem, MaxRuns(3), search=search, workers=1).best_value == 0
    assert oc.count_optima(problem, workers=1).count == 1
    database.close()


def test_each_example_line_beats_its_descents():
    line = problems.Line.read(ROOT / "examples" / "lines" / "series-parallel-a.toml")
    assert oc.solve(line, "best", seed=1).best_value > oc.solve(line, MaxRuns(100), seed=1).best_value


def test_solutions_are_printed_and_saved_in_the_files_numbering(write, tmp_path):
    tour = write(
        "a.atsp",
        "TYPE: ATSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: "
        "FULL_MATRIX\nEDGE_WEIGHT_SECTION\n99 9 1 1 99 9 9 1 99\n",
    )
    assert " 1 3 2\n" in cli("solve", tour, "--stop", "best", "--save-best", tmp_path / "a.tour").stdout
    assert "TOUR_SECTION\n1\n3\n2\n-1" in (tmp_path / "a.tour").read_text()
    clique = write("a.clq", "p edge 4 3\nn 4 7\ne 1 2\ne 2 3\ne 3 4\n")
    assert "a clique of size 2 and weight 8: 3 4" in cli("solve", clique, "--stop", "best").stdout
    cut = write("cut.txt", "10 20 1\n20 30 1\n")
    assert (
        cli_json("solve", cut, "--search", "tabu", "--runs", 5, "--save-best", tmp_path / "a.json")["search"]
        == "tabu"
    )
    assert json.loads((tmp_path / "a.json").read_text())["text"] == "on one side, the vertices 10 30"
    assert "no length" in cli("solve", cut, "--steps", 5, status=2).stderr


def test_auto_confirms_on_a_table_whose_rows_no_kick_connects():
    rng = np.random.default_rng(1)
    sequences = sorted({"".join(row) for row in rng.choice(list("ACGT"), (200, 12))})
    table = problems.FitnessTable({"sequence": sequences, "fitness": rng.permutation(len(sequences)) / 2})
    result = oc.solve(table, oc.stop.BestConfirmed() | oc.stop.TimeLimit(20), seed=1, workers=1)
    assert (result.reason, result.best_value) == ("best_confirmed", (len(sequences) - 1) / 2)
