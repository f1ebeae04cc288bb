"""Stronger runs: they end in local optima, reach the true best, and give one result for a seed."""

import _thread
import itertools
import json
import multiprocessing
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


@pytest.mark.parametrize("search", ["anneal", "tabu", "iterated", "auto"])
@pytest.mark.parametrize("name", SMALL)
def test_every_engine_ends_in_local_optima_and_finds_the_best_of_every_family(name, search):
    problem = SMALL[name]
    truth = oc.count_optima(problem, basins=True).basins
    best = truth["value"].max() if problem.maximize else truth["value"].min()
    short = oc.solve(problem, MaxRuns(40), search=search, steps=2, seed=1)
    assert set(map(str, short.optima["solution"].to_list())) <= set(map(str, truth["solution"].to_list()))
    result = oc.solve(problem, "best", search=search, steps=150, seed=1)
    assert result.best_value == pytest.approx(best) == problem.evaluate(result.best)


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
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert oc.solve(problem, rule, executor=pool, **options) == expected
    # Stops that are no multiple of the lanes put the later runs in other lanes.
    for runs in (5, 64, 77):
        oc.solve(problem, BestConfirmed() | MaxRuns(runs), checkpoint=tmp_path / "a.ckpt", **options)
    resumed = oc.solve(problem, rule, checkpoint=tmp_path / "a.ckpt", **options)
    # That one bound does not use a budget that was raised on the way.
    assert resumed.better_chance != expected.better_chance
    assert replace(resumed, better_chance=expected.better_chance) == expected


def test_longer_runs_must_repeat_the_best_of_all_stages_with_their_part_of_the_risk():
    result = oc.solve(GLASS, "best", seed=2)
    first = oc.solve(GLASS, BestConfirmed() | MaxRuns(64), seed=2)
    stage = round(np.log(result.steps / first.steps) / np.log(3))
    assert (result.reason, result.search) == ("best_confirmed", "anneal") and stage > 0
    assert result.best_value >= first.best_value and result.best_value == GLASS.evaluate(result.best)
    assert result.better_ratio >= (2 * (stage + 1) * (stage + 2) / 0.05) ** (1 / result.best_hits) - 1


def test_plain_descents_keep_the_results_of_the_release():
    result = oc.solve(problems.LABS(16), seed=1)
    assert (result.runs, result.found, result.search, result.steps) == (16_570, 1307, "descent", None)
    ring = problems.MaxCut([(i, (i + step) % 50_000) for i in range(50_000) for step in (1, 7)])
    assert oc.solve(ring, MaxRuns(3), seed=1).optima["value"].to_list() == [81570.0, 81312.0, 81592.0]


@pytest.mark.parametrize("search", ["anneal", "tabu", "iterated"])
@pytest.mark.parametrize(
    "problem", [GLASS, SMALL["clique"], SMALL["tour"], SMALL["sat"], SMALL["integers"]], ids=str
)
def test_a_time_limit_ends_an_endless_run_and_still_gives_a_solution(problem, search):
    result = oc.solve(problem, TimeLimit(0.1), search=search, steps=10**14, seed=1)
    assert (result.reason, result.runs) == ("time_limit", 0) and "cut short" in str(result)
    assert result.best_value == pytest.approx(problem.evaluate(result.best))


def test_ctrl_c_ends_an_endless_run():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(oc.Interrupted):
        oc.solve(GLASS, MaxRuns(1), search="anneal", steps=10**14)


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


@pytest.mark.parametrize(
    ("metric", "length"),
    [
        ("EUC_3D", 13 + 5 + 12),
        ("MAN_3D", 19 + 7 + 12),
        ("MAX_3D", 12 + 4 + 12),
        ("XRAY1", 2800),
        ("MAN_2D", 14),
        ("MAX_2D", 8),
    ],
)
def test_the_other_metrics_of_tsplib(metric, length, write):
    cities = ["1 0 0 0", "2 3 4 0", "3 3 4 12"] if "2D" not in metric else ["1 0 0", "2 3 4", "3 3 4"]
    path = write(
        "a.tsp", f"DIMENSION: 3\nEDGE_WEIGHT_TYPE: {metric}\nNODE_COORD_SECTION\n" + "\n".join(cities)
    )
    assert problems.load(path).evaluate([0, 1, 2]) == length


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
