"""A resumed solve equals an unbroken one, and a checkpoint that does not fit is left alone."""

import collections
import functools
import inspect
import random
import shutil
import subprocess
import sys
import time
import zipfile
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

import optcensus as oc
from forks import Python
from support import ENVIRONMENT, ROOT, close_optima, uneven_solver, wait_until

LABS = oc.problems.LABS(12)


@pytest.mark.parametrize(
    ("source", "rule"),
    [("oc.problems.LABS(1000)", "oc.stop.MaxRuns(6000)"), ("uneven_solver", "oc.stop.MaxRuns(1500)")],
)
def test_resuming_after_kills_gives_the_unbroken_result(source, rule, tmp_path):
    path, moments = tmp_path / "solve.ckpt", random.Random(1)
    code = f"import time\nimport optcensus as oc\n{inspect.getsource(uneven_solver)}\n"
    code += f"oc.solve({source}, {rule}, seed=1, workers=1, checkpoint={str(path)!r})"
    for _ in range(3):
        before = path.stat().st_mtime_ns if path.exists() else None
        with Python(code, ENVIRONMENT) as solver:
            wait_until(lambda before=before: path.exists() and path.stat().st_mtime_ns != before)
            time.sleep(moments.uniform(0.3, 0.6))
            solver.process.kill()
    resumed, unbroken = (
        oc.solve(eval(source), eval(rule), checkpoint=path),
        oc.solve(eval(source), eval(rule), seed=1),
    )
    assert resumed == unbroken
    assert resumed.optima.drop("solution").equals(unbroken.optima.drop("solution"))


@pytest.mark.parametrize("source", [LABS, uneven_solver])
def test_a_finished_solve_stays_finished_or_continues_under_a_stricter_rule(source, tmp_path):
    loose = {"stop": oc.stop.BoundReached(unseen_mass=0.1), "checkpoint": tmp_path / "solve.ckpt"}
    assert oc.solve(source, seed=1, **loose) == oc.solve(source, **loose)
    continued, unbroken = oc.solve(source, checkpoint=loose["checkpoint"]), oc.solve(source, seed=1)
    assert continued == unbroken
    assert continued.optima["solution"].to_list() == unbroken.optima["solution"].to_list()


@pytest.mark.parametrize(
    ("name", "source"), [("problem", oc.problems.NK(12, 3, seed=1)), ("function", uneven_solver)]
)
def test_version_1_checkpoints_still_resume(name, source, tmp_path):
    path = shutil.copy(ROOT / "tests" / "fixtures" / f"{name}-v1.ckpt", tmp_path)
    assert oc.solve(source, oc.stop.MaxRuns(1), checkpoint=path).runs == 100
    assert oc.solve(source, checkpoint=path) == oc.solve(source, seed=7)


def test_a_checkpoint_that_does_not_fit_is_refused_untouched(tmp_path):
    path = tmp_path / "solve.ckpt"
    oc.solve(LABS, seed=1, checkpoint=path)
    good = path.read_bytes()
    with zipfile.ZipFile(path, "w") as newer:
        newer.writestr("header.json", '{"format": "optcensus checkpoint", "version": 99}')
    for content, source, options, message in [
        (path.read_bytes(), LABS, {}, "newer optcensus"),
        (good, oc.problems.LABS(13), {}, "another problem"),
        (good, uneven_solver, {}, "another problem"),
        (good, LABS, {"seed": 2}, "another seed"),
        (good, LABS, {"ties": "first"}, "another ties"),
        (good[:-40], LABS, {}, "damaged"),
        (good[:2000] + bytes([good[2000] ^ 1]) + good[2001:], LABS, {}, "damaged"),
        (b"", LABS, {}, "damaged"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            oc.solve(source, checkpoint=path, **options)
        assert path.read_bytes() == content


def test_a_path_that_cannot_be_written_fails_before_any_run(tmp_path):
    with pytest.raises(OSError, match="cannot write the checkpoint"):
        oc.solve(lambda rng: 1 / 0, checkpoint=tmp_path / "missing" / "solve.ckpt")


def parabola(x, centre):
    return (x[0] - centre) ** 2


def shifted(centre):
    return lambda rng: (int(rng.integers(3)), centre)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (shifted(1), shifted(3)),
        (lambda rng: 1, lambda rng: 2),
        (
            functools.partial(lambda data, rng: data.sum(), np.ones(3)),
            functools.partial(lambda data, rng: data.sum(), np.zeros(3)),
        ),
        (oc.problems.BitString(lambda x: x.sum(), 4), oc.problems.BitString(lambda x: -x.sum(), 4)),
    ],
)
def test_other_code_or_data_under_the_same_name_is_refused(first, second, tmp_path):
    options = {"stop": oc.stop.MaxRuns(5), "checkpoint": tmp_path / "a.ckpt"}
    assert oc.solve(first, **options) == oc.solve(first, **options)
    with pytest.raises(ValueError, match="another problem"):
        oc.solve(second, **options)
    assert oc.solve(second, trust_checkpoint=True, **options).runs == 5


@pytest.mark.parametrize(
    "change", [{"args": (3,)}, {"constraints": {"type": "ineq", "fun": lambda x: x[0] - 2}}, {"tol": 0.1}]
)
def test_the_options_of_minimize_are_part_of_the_problem(change, tmp_path):
    options = {"args": (1,), "stop": oc.stop.MaxRuns(5), "checkpoint": tmp_path / "a.ckpt"}
    assert (
        oc.minimize(parabola, [(-5, 5)], **options).census
        == oc.minimize(parabola, [(-5, 5)], **options).census
    )
    with pytest.raises(ValueError, match="another problem"):
        oc.minimize(parabola, [(-5, 5)], **options | change)


def test_a_count_of_calls_is_no_part_of_the_problem(tmp_path):
    calls = []
    for runs in (5, 9):
        oc.solve(lambda rng: calls.append(1) or 1, oc.stop.MaxRuns(runs), checkpoint=tmp_path / "a.ckpt")
    assert len(calls) == 9


def test_runs_that_another_rule_chose_were_not_fixed_in_advance(tmp_path):
    oc.solve(LABS, oc.stop.UnseenMass(0.3), seed=1, checkpoint=tmp_path / "a.ckpt")
    resumed = oc.solve(LABS, oc.stop.MaxRuns(100), checkpoint=tmp_path / "a.ckpt")
    assert resumed.runs > 100 and not resumed.fixed_runs


class Plan(collections.namedtuple("Plan", ["route"])):
    def stops(self):
        return self.route


def test_a_named_tuple_resumes_or_is_refused_at_the_first_save(tmp_path):
    def run_once(rng):
        return Plan(rng.permutation(3).tolist()), 1

    options = {"key": lambda plan: plan.route, "seed": 1}
    oc.solve(run_once, oc.stop.MaxRuns(9), checkpoint=tmp_path / "a.ckpt", **options)
    assert oc.solve(run_once, checkpoint=tmp_path / "a.ckpt", **options) == oc.solve(run_once, **options)
    with pytest.raises(TypeError, match="could not resume"):
        oc.solve(run_once, key=lambda plan: plan.stops(), checkpoint=tmp_path / "b.ckpt")


def test_a_second_process_on_one_checkpoint_is_refused(tmp_path):
    path = tmp_path / "a.ckpt"
    command = [sys.executable, "-m", "optcensus", "solve", "labs:99", "--seconds", "60", "--checkpoint", path]
    with subprocess.Popen(command, env=ENVIRONMENT) as first:
        try:
            wait_until(path.exists)
            with pytest.raises(ValueError, match="in use by another solve"):
                oc.solve(oc.problems.LABS(99), checkpoint=path)
        finally:
            first.kill()
    assert oc.solve(oc.problems.LABS(99), oc.stop.MaxRuns(1), checkpoint=path).runs


def test_a_checkpoint_keeps_the_identity_that_it_was_made_with(tmp_path):
    old = shutil.copy(ROOT / "tests" / "fixtures" / "close-v1.ckpt", tmp_path)
    for runs in (300, 600):
        assert oc.solve(close_optima, oc.stop.MaxRuns(runs), checkpoint=old).found == 1
    assert oc.solve(close_optima, oc.stop.MaxRuns(600), seed=7).found > 5


@pytest.mark.parametrize(
    ("name", "source"), [("problem", oc.problems.NK(12, 3, seed=1)), ("function", close_optima)]
)
def test_version_2_checkpoints_still_resume(name, source, tmp_path):
    path = shutil.copy(ROOT / "tests" / "fixtures" / f"{name}-v2.ckpt", tmp_path)
    assert oc.solve(source, oc.stop.MaxRuns(1), checkpoint=path).runs == 100
    assert oc.solve(source, checkpoint=path) == oc.solve(source, seed=7)


def test_another_within_keeps_only_the_evidence_that_is_still_valid(tmp_path):
    wide = oc.stop.BestConfirmed(within=1e-7)
    oc.solve(close_optima, oc.stop.MaxRuns(50), seed=1, checkpoint=tmp_path / "a.ckpt")
    assert oc.solve(close_optima, wide, checkpoint=tmp_path / "a.ckpt").runs < 100

    def noisy(rng):
        return "a", 5 + rng.normal(0, 1e-9)

    oc.solve(noisy, oc.stop.MaxRuns(50), seed=1, checkpoint=tmp_path / "b.ckpt")
    assert oc.solve(noisy, wide, checkpoint=tmp_path / "b.ckpt").runs == 50 + 17


def large_offset(rng):
    return 50000 + rng.uniform(0, 4)


@pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")
def test_hits_that_version_2_counted_wrongly_are_counted_again(tmp_path):
    # Its 18 values were all taken for hits of the best, and the search had stopped.
    path = shutil.copy(ROOT / "tests" / "fixtures" / "offset-v2.ckpt", tmp_path)
    resumed = oc.solve(large_offset, "best", budget=60, checkpoint=path)
    # Its budget was not stated in advance, and so proves less.
    unbroken = oc.solve(large_offset, "best", budget=60, seed=7).to_dict()
    assert resumed.to_dict() == unbroken | {"better_chance": 0.111} and not resumed.best_confirmed


@pytest.mark.parametrize(
    ("name", "source"), [("problem", oc.problems.NK(12, 3, seed=1)), ("function", close_optima)]
)
def test_version_3_checkpoints_still_resume(name, source, tmp_path):
    path = shutil.copy(ROOT / "tests" / "fixtures" / f"{name}-v3.ckpt", tmp_path)
    assert oc.solve(source, oc.stop.MaxRuns(1), checkpoint=path).runs == 100
    assert oc.solve(source, checkpoint=path) == oc.solve(source, seed=7)


def test_a_search_in_stages_says_under_which_rules_it_can_go_on(tmp_path):
    oc.solve(oc.problems.LABS(8), "best", seed=1, checkpoint=tmp_path / "a.ckpt")
    with pytest.raises(ValueError, match='goes on only under "best", a time limit or a target'):
        oc.solve(oc.problems.LABS(8), "all", checkpoint=tmp_path / "a.ckpt")


@pytest.mark.parametrize(
    ("make", "first", "second"),
    [
        (pl.DataFrame, {"a": [1, 2], "b": ["x", None]}, {"a": [1, 3], "b": ["x", None]}),
        (pl.DataFrame, {"a": [1, 2], "b": ["x", None]}, {"a": [1, 2], "b": ["x", "y"]}),
        (pl.Series, [0.5, 1.5], [1.5, 0.5]),
        (pl.Series, [Decimal("1.5")] * 2, [Decimal("0.15")] * 2),
        (lambda names: pl.Series(names, dtype=pl.Enum(names)), ["truck", "van"], ["van", "truck"]),
        (pl.Series, [0.5, None], [0.5, float("nan")]),
        (pl.Series, [None, 2**60 + 3], [None, 2**60 + 4]),
        (functools.partial(pl.Series, dtype=pl.Int128), [1, 2], [1, 3]),
        (functools.partial(pl.Series, dtype=pl.Categorical), ["a", "b"], ["a", "c"]),
        (functools.partial(pl.Series, dtype=pl.Date), [0, 10**8], [0, 10**8 + 1]),
    ],
)
def test_changed_polars_data_are_refused_however_they_are_laid_out(make, first, second, tmp_path):
    def solve(data):
        return oc.solve(lambda rng: len(data), oc.stop.MaxRuns(5), checkpoint=tmp_path / "a.ckpt")

    data = make(first)
    assert solve(data) == solve(pl.concat([data[:1], data[1:]], rechunk=False))
    with pytest.raises(ValueError, match="another problem"):
        solve(make(second))
