"""A resumed solve equals an unbroken one, and a checkpoint that does not fit is left alone."""

import random
import shutil
import subprocess
import sys
import time
import zipfile

import pytest

import optcensus as oc
from support import ENVIRONMENT, ROOT, uneven_solver, wait_until

LABS = oc.problems.LABS(12)


@pytest.mark.parametrize(
    ("source", "rule"),
    [("oc.problems.LABS(30)", "oc.stop.MaxRuns(3_000_000)"), ("uneven_solver", "oc.stop.MaxRuns(1500)")],
)
def test_resuming_after_kills_gives_the_unbroken_result(source, rule, tmp_path):
    path, moments = tmp_path / "solve.ckpt", random.Random(1)
    code = "import optcensus as oc; from support import *\n"
    code += f"oc.solve({source}, {rule}, seed=1, workers=1, checkpoint={str(path)!r})"
    for _ in range(3):
        before = path.stat().st_mtime_ns if path.exists() else None
        with subprocess.Popen([sys.executable, "-c", code], env=ENVIRONMENT) as process:
            wait_until(lambda before=before: path.exists() and path.stat().st_mtime_ns != before)
            time.sleep(moments.uniform(0.3, 0.6))
            process.kill()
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
        newer.writestr("header.json", '{"format": "optcensus checkpoint", "version": 2}')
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
