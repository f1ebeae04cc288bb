"""A function's finished runs outlive a hanging run, a dead worker and a time limit."""

import importlib
import os
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path

import pytest

import optcensus as oc
from forks import FORKED, dask_cluster
from optcensus.solve.calls import integer_seed
from optcensus.stop import MaxRuns, Target, TimeLimit
from support import deadly_solver, marking_solver, slow_solver

SEEDS = [integer_seed(1, index) for index in range(40)]


@pytest.fixture
def stuck():
    """Run 1 does not end while the test lasts, and run 3 has the best value."""
    release, made = threading.Event(), []

    def run_once(seed):
        made.append(seed)
        if seed == SEEDS[0]:
            release.wait(60)
        return f"at {seed % 3}" if seed != SEEDS[2] else "best", 5 + seed % 3 if seed != SEEDS[2] else 1

    yield run_once, release, made
    release.set()


def test_a_run_that_waits_meets_a_target(stuck):
    result = oc.solve(stuck[0], Target(2), seed=1, workers=3, integer_seeds=True, budget=40)
    assert (result.reason, result.best, result.best_value, result.runs) == ("target", "best", 1, 0)
    assert result.waiting >= 1 and not result.best_confirmed


def test_runs_that_wait_are_kept_in_the_checkpoint_and_not_made_again(stuck, tmp_path):
    run_once, release, made = stuck
    options = {"seed": 1, "integer_seeds": True, "budget": 40, "checkpoint": tmp_path / "a.ckpt"}

    def interrupt(status):
        if status["waiting"] == 39:
            raise KeyboardInterrupt

    with pytest.raises(oc.Interrupted) as caught:
        oc.solve(run_once, workers=3, progress=interrupt, **options)
    first = caught.value.partial_result
    assert (first.best_value, first.runs, first.waiting) == (1, 0, 39)
    release.set()
    resumed = oc.solve(run_once, trust_checkpoint=True, **options)
    assert sorted(made) == sorted([SEEDS[0], *SEEDS])
    assert resumed == oc.solve(run_once, **options | {"checkpoint": None})


@pytest.mark.parametrize("source", [slow_solver, oc.problems.BitString(slow_solver, 3)])
def test_a_time_limit_does_not_wait_for_the_runs_of_a_pool(source):
    pool = ThreadPoolExecutor(2)
    result = oc.solve(source, TimeLimit(0.2), executor=pool)
    pool.shutdown(wait=False)
    assert (result.reason, result.runs) == ("time_limit", 0)


def test_a_seed_that_kills_its_process_is_a_failed_run():
    deadly, options = partial(deadly_solver, SEEDS[4]), {"seed": 1, "integer_seeds": True, "budget": 12}
    with ProcessPoolExecutor(2, FORKED) as pool:
        result = oc.solve(deadly, executor=pool, errors="count", **options)
    serial = oc.solve(lambda seed: None if seed == SEEDS[4] else deadly(seed), **options)
    assert (result.runs, result.failed, result.best_hits) == (11, 1, serial.best_hits)
    assert "killed the process" in result.notes[0]
    with ProcessPoolExecutor(1, FORKED) as pool, pytest.raises(BrokenProcessPool) as caught:
        oc.solve(deadly, executor=pool, **options)
    assert caught.value.partial_result.runs == 4


def test_dask_repeats_no_finished_run_and_outlives_a_deadly_seed(tmp_path):
    options = {"seed": 1, "integer_seeds": True, "stop": MaxRuns(12)}
    with dask_cluster(workers=2) as client:
        workers, waiting = set(client.run(os.getpid).values()), []

        def kill_the_idle_worker(status):
            waiting.append(status["waiting"])
            if waiting[-5:] == [max(waiting[-1], 4)] * 5 and len(workers) == 2:
                workers.remove(int((tmp_path / f"{SEEDS[0]}").read_text()))
                os.kill(min(workers), 9)
                (tmp_path / "go").touch()

        solver = partial(marking_solver, tmp_path, SEEDS[0])
        assert (
            oc.solve(solver, executor=client, workers=4, progress=kill_the_idle_worker, **options).runs == 12
        )
        assert len(workers) == 1
        assert all(len(path.read_text().split()) == 1 for path in tmp_path.glob("[0-9]*"))
        client.cluster.scheduler.allowed_failures = 0
        result = oc.solve(
            partial(deadly_solver, SEEDS[4]), executor=client, errors="count", budget=12, **options
        )
        assert (result.runs, result.failed) == (11, 1)


MODULE = (
    "SCALE = {}\ndef value(x):\n    return x * SCALE\nclass Model:\n    def fit(self):\n        return {}\n"
)


@pytest.mark.parametrize("edit", [(2, 1), (1, 2)])
def test_a_checkpoint_is_refused_after_an_edit_of_the_users_module(edit, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def solve_with(numbers):
        (tmp_path / "own_model.py").write_text(MODULE.format(*numbers))
        monkeypatch.delitem(sys.modules, "own_model", raising=False)
        module = importlib.import_module("own_model")
        return oc.solve(
            lambda rng: module.value(3) + module.Model().fit(), MaxRuns(5), checkpoint=tmp_path / "a.ckpt"
        )

    assert solve_with((1, 1)) == solve_with((1, 1))
    with pytest.raises(ValueError, match="another problem"):
        solve_with(edit)


def test_a_checkpoint_is_refused_for_another_path(tmp_path):
    def solve_with(name):
        run_once = partial(lambda path, rng: len(path.name), Path(name))
        return oc.solve(run_once, MaxRuns(5), checkpoint=tmp_path / "a.ckpt")

    assert solve_with("small.tsp") == solve_with("small.tsp")
    with pytest.raises(ValueError, match="a path in the function"):
        solve_with("larger.tsp")


def test_a_better_second_answer_is_the_best_of_a_census():
    census = oc.Census("best")
    census.add("a", 5, run=1)
    census.add("a", 5, run=1)
    assert not census.result().notes
    census.add("b", 2, run=1)
    result = census.result()
    assert (result.runs, result.best, result.best_value) == (
        1,
        "b",
        2,
    ) and "not reproducible" in result.notes[0]


def test_a_deadly_run_does_not_take_the_answer_before_it_along(tmp_path):
    class SlowToSend:
        def __reduce__(self):
            time.sleep(0.2)
            return str, ("a",)

    def solver(seed):
        if seed == SEEDS[0]:
            with (tmp_path / "made").open("a") as file:
                file.write("x")
            # To the pool, the run seems to have taken a minute.
            time.monotonic = lambda real=time.monotonic: real() + 60
            return SlowToSend(), 1
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return "a", 1

    with dask_cluster(workers=1) as client:
        result = oc.solve(solver, MaxRuns(2), executor=client, errors="count", seed=1, integer_seeds=True)
    assert (result.runs, (tmp_path / "made").read_text()) == (2, "x")


def test_dask_outlives_a_worker_that_dies_while_it_receives_the_function(tmp_path):
    class KillsTheFirstWorker:
        def __call__(self, rng):
            return 1

        def __getstate__(self):
            return {"parent": os.getpid(), "mark": tmp_path / "died"}

        def __setstate__(self, state):
            if os.getpid() != state["parent"] and not state["mark"].exists():
                state["mark"].touch()
                os._exit(1)

    with dask_cluster(workers=2) as client:
        client.cluster.scheduler.allowed_failures = 0
        result = oc.solve(KillsTheFirstWorker(), MaxRuns(12), executor=client, errors="count")
    assert (result.runs, result.failed) == (12, 0) and (tmp_path / "died").exists()
