"""What `Census` and `RemoteCensus` both promise."""

import math
import random
import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

import optcensus as oc


@pytest.fixture(params=["local", "remote"])
def make(request):
    if request.param == "local":
        return oc.Census
    url = request.getfixturevalue("server").url
    return lambda *rule, **options: oc.RemoteCensus(url, uuid.uuid4().hex, *rule, **options)


def filled(census, solutions):
    for solution in solutions:
        census.add(solution)
    return census


@pytest.mark.parametrize(
    "same",
    [
        [
            [1, 0],
            (1, 0),
            np.array([1, 0], np.int8),
            np.array([1, 0]),
            [True, False],
            [1.0, -0.0],
            [1.00001, 1e-9],
        ],
        [0.0, -0.0, 0, np.float32(0), np.array(0)],
        [{1, 2, "a"}, frozenset(["a", 2.0, 1])],
        [{"a": 0.5, "b": [1]}, {"b": np.array([1]), "a": 0.500001}],
        [{1: 0, 2: 1}, {2: True, 1: 0.0}],
        [b"ab", bytearray(b"ab")],
        ["ab", np.str_("ab")],
        [np.eye(2), [[1, 0], (0, 1)]],
    ],
)
def test_spellings_of_one_optimum(make, same):
    assert filled(make(), same).found == 1


def test_different_optima_stay_apart(make):
    different = [
        "1",
        b"1",
        1,
        [1],
        [[1]],
        {1},
        {1: 1},
        "011",
        "0011",
        10**30,
        10**30 + 1,
        100_000,
        100_001,
        [0, 1],
        [1, 0],
        0.5,
        (),
    ]
    assert filled(make(), different * 2).result().optima["hits"].to_list() == [2] * len(different)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:many new optima", "ignore:the runs came grouped")
def test_tolerance_neither_chains_nor_splits_on_rounding(make):
    assert filled(make(tolerance=0.001), [0.0009 * i for i in range(200)]).found == 100
    assert filled(make(tolerance=1e-5), [0.1234549, 0.1234551]).found == 1
    assert filled(make(tolerance=1), [0.0, 1.5, 0.9]).result().optima["hits"].to_list() == [1, 2]


def test_tolerance_may_be_relative_or_for_each_coordinate(make):
    assert filled(make(tolerance=oc.Tolerance(relative=0.01)), [1000, 1005, 1, 1.5]).found == 3
    census = filled(make(tolerance=[1, 0.001]), [(0, 0), (0.5, 0), (0, 0.5)])
    with pytest.raises(ValueError, match="2 coordinates"):
        census.add((0.0, 0.0, 0.0), run=2)
    assert (census.runs, census.found) == (3, 2)


def test_matching_by_value_ignores_flat_directions(make):
    census = make(match="value")
    for at in range(10):
        census.add([at, 0.5], 2.5 + at % 2 + 1e-7 * at)
    assert (census.found, census.result().best) == (2, [0, 0.5])


@pytest.mark.parametrize(
    ("key", "same", "other"),
    [
        (oc.keys.tour, [[0, 1, 2, 3], [2, 3, 0, 1], [3, 2, 1, 0], np.array([1, 0, 3, 2, 1])], [0, 2, 1, 3]),
        (oc.keys.partition, [[0, 0, 1, 2], "bbca", np.array([2, 2, 0, 1])], [0, 1, 1, 2]),
        (oc.keys.spin_flip, [[1, -1, 1], [-1, 1, -1], {"a": 0, "b": 1, "c": 0}], [1, 1, -1]),
    ],
)
def test_keys_merge_symmetric_copies(make, key, same, other):
    assert filled(make(key=key), [*same, other]).result().optima["hits"].to_list() == [len(same), 1]


def test_failures_are_counted_apart_and_are_never_best(make):
    census = filled(make(), [1, math.nan, math.nan, math.inf, None])
    assert (census.runs, census.failed) == (1, 4)
    census.add(2, -math.inf)
    census.add([0.5, math.nan], -9)
    census.add(OptimizeResult(x=np.zeros(1), fun=-9, success=False))
    census.add(OptimizeResult(x=np.ones(1), fun=3, success=True))
    assert (census.runs, census.failed, census.result().best_value) == (2, 7, 3)


def test_no_runs_one_run_and_only_failures_print_sensibly(make):
    census = make()
    assert (census.result().best, census.result().lower_bound, len(census.result().optima)) == (None, 0, 0)
    assert "Keep going" in str(census.result())
    assert "at least 1 " in str(filled(census, ["a"]).result())
    assert filled(make(), [None] * 100).result().reason == "all_failed"


@pytest.mark.parametrize(("maximize", "best"), [(False, "low"), (True, "high")])
def test_both_directions(make, maximize, best):
    census = make(maximize=maximize)
    for solution, value in [("middle", 0), ("low", -1), ("high", 1), ("unknown", None)]:
        census.add(solution, value)
    assert census.result().best == best


def test_the_stop_is_sticky_and_late_runs_still_count(make):
    census = filled(make(oc.stop.UnseenMass(0.2)), ["a"] * 40)
    stop_run = census.result().stop_run
    for late in range(20):
        census.add(late, late)
    assert census.should_stop
    assert (census.result().stop_run, census.runs, census.result().best) == (stop_run, 60, 0)


@pytest.mark.slow
def test_numbered_runs_count_in_order_and_once_from_any_thread(make):
    optima = np.random.default_rng(1).geometric(0.4, 150).tolist()
    numbered = list(enumerate(optima, 1)) * 2
    random.Random(1).shuffle(numbered)
    census, rule = make(oc.stop.UnseenMass(0.2)), oc.stop.UnseenMass(0.2)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda pair: census.add(pair[1], run=pair[0]), numbered))
    ours, expected = census.result(), filled(oc.Census(rule), optima).result()
    assert ours.to_dict() | {"seed": None} == expected.to_dict()
    assert ours.optima.equals(expected.optima)


def test_a_held_result_is_not_counted_but_can_be_the_best(make):
    census = make()
    census.add("b", 1, run=2)
    assert (census.runs, census.result().waiting, census.result().best) == (0, 1, "b")
