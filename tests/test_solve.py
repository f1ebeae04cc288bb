"""The solver: the same result on any workers, and nothing lost when it is cut short."""

import _thread
import itertools
import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize

import optcensus as oc
from forks import FORKED, dask_cluster
from support import uneven_solver

PROBLEM = oc.problems.NK(14, 4, seed=1)
RULE = oc.stop.BoundReached(unseen_mass=0.05)


def assert_same(result, expected):
    assert result == expected
    assert result.optima.drop("solution").equals(expected.optima.drop("solution"))


def johnson(n, weight):
    words = [
        set(word) for word in sorted(itertools.combinations(range(n), weight), key=lambda word: word[::-1])
    ]
    edges = [(i, j) for i, j in itertools.combinations(range(len(words)), 2) if len(words[i] ^ words[j]) >= 4]
    return oc.problems.VertexCover(edges, complement=True)


def test_the_default_rule_stops_at_its_first_run_on_any_number_of_threads():
    result = oc.solve(PROBLEM, seed=1, workers=1)
    assert (result.reason, result.lower_bound) == ("bound_reached", result.found)
    assert (
        result.unseen_mass <= 0.01 < oc.solve(PROBLEM, oc.stop.MaxRuns(result.runs - 1), seed=1).unseen_mass
    )
    for workers in (2, 5):
        assert_same(oc.solve(PROBLEM, seed=1, workers=workers), result)
    fresh = oc.solve(PROBLEM)
    assert_same(oc.solve(PROBLEM, seed=fresh.seed), fresh)


@pytest.mark.slow
def test_the_default_budget_ends_a_search_that_could_not_finish():
    result = oc.solve(oc.problems.LABS(36), seed=1)
    assert (result.reason, result.runs) == ("budget", 1_000_000)
    assert result.runs_needed > 10**7 and "more runs" in str(result)
    assert oc.solve(oc.problems.LABS(8), oc.stop.MaxRuns(1_000_001)).reason == "max_runs"


@pytest.mark.slow
def test_johnson_graphs_behave_as_in_the_paper():
    assert oc.solve(johnson(8, 4), oc.stop.MaxRuns(10_000), seed=1, ties="first").found == pytest.approx(
        4500, abs=150
    )
    problem = johnson(16, 2)
    found = (oc.solve(problem, oc.stop.MaxRuns(10_000), seed=seed).found for seed in range(100))
    assert (
        sum(low <= 2_027_025 <= high for low, high in (oc.equal_basin_interval(10_000, k) for k in found))
        >= 90
    )


@pytest.mark.slow
@pytest.mark.parametrize("source", [PROBLEM, uneven_solver])
def test_executors_give_the_serial_result(source):
    expected = oc.solve(source, RULE, seed=1, workers=1)
    assert_same(oc.solve(source, RULE, seed=1, workers=3), expected)
    for pool in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))):
        with pool:
            assert_same(oc.solve(source, RULE, seed=1, executor=pool), expected)


@pytest.mark.slow
def test_dask_gives_the_serial_result_although_a_worker_is_killed():
    with dask_cluster(workers=2) as client:
        for source in (uneven_solver, PROBLEM):
            client.wait_for_workers(2)
            victims = [min(client.run(os.getpid).values())]

            def kill_once(progress, victims=victims):
                if progress.runs == 20:
                    os.kill(victims.pop(), 9)
                return False

            assert_same(
                oc.solve(source, RULE | kill_once, seed=1, executor=client), oc.solve(source, RULE, seed=1)
            )
            assert not victims


def test_work_in_flight_is_bounded_and_a_problem_is_not_sent_with_every_task():
    class Recording(ProcessPoolExecutor):
        def submit(self, function, *arguments):
            sent.append((any(isinstance(a, bytes) for a in arguments), super().submit(function, *arguments)))
            return sent[-1][1]

    with Recording(1, FORKED) as pool:
        sent = []
        oc.solve(PROBLEM, seed=1, executor=pool)
        assert sum(has_problem for has_problem, _ in sent) == 1 < len(sent)
        sent = []
        oc.solve(uneven_solver, oc.stop.MaxRuns(10), executor=pool)
        assert len(sent) <= 14


def test_an_exception_propagates_with_the_partial_result_or_counts_as_a_failure():
    def fragile(rng):
        return 1 // int(rng.integers(50) != 1), 0

    with pytest.raises(ZeroDivisionError) as caught:
        oc.solve(fragile, seed=1)
    assert caught.value.partial_result.runs > 0
    counted = oc.solve(fragile, seed=1, errors="count")
    assert counted.failed > 0 and counted.reason == "bound_reached" and "ZeroDivisionError" in str(counted)
    assert oc.solve(lambda rng: None).reason == "all_failed"
    with pytest.raises(ZeroDivisionError):
        oc.solve(PROBLEM, lambda progress: 1 / (5 - progress.runs) < 0)


@pytest.mark.parametrize("source", [oc.problems.LABS(300), uneven_solver, oc.problems.BitString(np.sum, 50)])
def test_ctrl_c_raises_with_the_partial_result(source):
    # A test run in the background has Ctrl-C switched off.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    presses = [threading.Timer(0.01, _thread.interrupt_main)]
    with pytest.raises(KeyboardInterrupt) as caught:
        oc.solve(source, oc.stop.TimeLimit(60), progress=lambda _: presses and presses.pop().start())
    assert caught.value.partial_result.reason == "interrupted"
    assert caught.value.partial_result.runs > 0


def test_a_rule_of_ones_own_is_not_asked_before_the_first_run():
    assert oc.solve(PROBLEM, lambda progress: progress.found / progress.runs < 0.5).reason == "custom"


def test_options_that_would_be_ignored_are_refused():
    with pytest.raises(ValueError, match="tolerance="):
        oc.solve(PROBLEM, tolerance=0.1)
    with pytest.raises(TypeError, match="must return"):
        oc.solve(lambda rng: [1, 2, 3])


def test_minimize_does_not_count_a_false_convergence():
    def camel(point):
        x, y = point
        return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2

    # About one start in 4,000 is like this one.
    start, bounds = [-1.125, -1.751], [(-3, 3), (-2, 2)]
    plain = scipy.optimize.minimize(camel, start, bounds=bounds)
    if not (plain.success and abs(plain.jac).max() > 1):
        pytest.skip("this SciPy does not claim success on a slope from that start")
    answer = oc.minimize(camel, bounds, sampler=lambda _: start, stop=oc.stop.MaxRuns(1))
    assert (answer.found, answer.success, answer.fun) == (1, True, pytest.approx(-1.0316284))
    assert abs(answer.x) == pytest.approx([0.0898, 0.7126], abs=1e-3)


def test_minimize_needs_a_sampler_for_unbounded_variables():
    def wells(x, depth):
        return (x[0] ** 2 - depth) ** 2

    with pytest.raises(ValueError, match="sampler="):
        oc.minimize(wells, [(None, 3)])
    assert (
        oc.minimize(
            wells, sampler=lambda rng: rng.normal(size=1), args=(4,), method="BFGS", stop=RULE, seed=1
        ).found
        == 2
    )
