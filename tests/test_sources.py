"""The five sources of runs feed one counter, so they give the same answer on the same runs."""

import itertools
import json
import uuid

import numpy as np
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import optcensus as oc
from support import cli_json

pytestmark = pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")

FIGURES = [
    *("runs", "found", "failed", "anytime_lower_bound", "unseen_mass", "reason", "stop_run", "maximize"),
    *("best_value", "best_record", "best_margin", "best_hits", "best_run", "best_confirmed"),
    *("better_ratio", "better_chance"),
]


def figures(answer):
    answer = answer.to_dict() if isinstance(answer, oc.Result) else answer
    return {name: answer[name] for name in FIGURES}


def live(runs, rule, **options):
    """The runs up to the stop, and the result there."""
    census = oc.Census(rule, **options)
    for count, run in enumerate(runs, 1):
        census.add(*run)
        if census.should_stop:
            return runs[:count], census.result()
    return runs, census.result()


def logged(runs, rule, **options):
    log = pl.DataFrame(runs, ["optimum", "value"], orient="row")
    return oc.estimate(log, stop=rule, bootstrap=False, **options).row(0, named=True)


def served(runs, rule, server, **options):
    name = uuid.uuid4().hex
    server.create(name, stop=rule, **options)
    server.report(name, *({"optimum": solution, "value": value} for solution, value in runs))
    return oc.RemoteCensus(server.url, name).result()


def piped(runs, rule, maximize):
    lines = (json.dumps({"optimum": solution, "value": value}) for solution, value in runs)
    return cli_json("watch", "--stop", rule, *(["--maximize"] if maximize else []), input="\n".join(lines))


@st.composite
def float_runs(draw):
    """Runs that end near a few optima, at any offset and scale, and often within one tolerance."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    offset = draw(st.sampled_from([0, 1, -76.4, 5e4, 1e9]))
    scale, noise = 10.0 ** draw(st.integers(-9, 3)), draw(st.sampled_from([0, 1e-9, 1e-3, 0.3]))
    shares = rng.dirichlet(np.ones(draw(st.integers(1, 12))))
    heights = rng.choice(rng.random(len(shares)), 1200, p=shares) + noise * rng.normal(size=1200)
    values = (offset + scale * heights).tolist()
    if draw(st.booleans()):
        return list(zip(values, values, strict=True))
    points = 10.0 ** draw(st.integers(-7, 0)) * np.column_stack([heights, 1 - heights])
    return list(zip(points.tolist(), values, strict=True))


@settings(max_examples=150)
@given(float_runs(), st.sampled_from(["best", "all"]), st.booleans())
@example([(value, value) for value in [1e9 + 7.25] * 9 + [1e9 + 0.125] * 60], "best", False)
def test_a_loop_a_function_a_log_and_a_study_agree_on_floats(server, runs, rule, maximize):
    runs, expected = live(runs, rule, maximize=maximize)
    assert figures(served(runs, rule, server, maximize=maximize)) == figures(expected)
    row = logged(runs, rule, maximize=maximize)
    # Only a log can shuffle runs that look sorted.
    assert figures(row) == figures(expected) or (not row["is_ordered"] and expected.unseen_mass == 1)
    if expected.should_stop:
        remaining = iter(runs)
        assert figures(oc.solve(lambda _: next(remaining), rule, maximize=maximize)) == figures(expected)


@settings(max_examples=8)
@given(float_runs(), st.booleans())
def test_a_pipe_agrees_on_floats(runs, maximize):
    runs, expected = live(runs, "best", maximize=maximize)
    ending = {} if expected.should_stop else {"reason": "end_of_input", "stop_run": len(runs)}
    assert figures(piped(runs, "best", maximize)) == figures(expected) | ending


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("offset", [0, 1e9])
def test_a_built_in_problem_agrees_with_the_other_four(maximize, offset, server):
    rng = np.random.default_rng(1)
    sequences = ["".join(letters) for letters in itertools.product("ACGT", repeat=4)]
    table = pl.DataFrame({"sequence": sequences, "fitness": offset + 100 * rng.random(len(sequences))})
    problem = oc.problems.FitnessTable(table, maximize=maximize)
    solved = oc.solve(problem, "best", seed=1, search="descent")
    hits = [{}]
    for count in range(1, solved.runs + 1):
        optima = oc.solve(problem, oc.stop.MaxRuns(count), seed=1).optima
        hits.append({(str(solution), value): hit for solution, value, hit, _ in optima.rows()})
    runs = [next(run for run in now if now[run] != last.get(run)) for last, now in itertools.pairwise(hits)]
    assert solved.best_confirmed and solved.best_margin < 0.01
    for answer in (
        live(runs, "best", maximize=maximize)[1],
        logged(runs, "best", maximize=maximize),
        served(runs, "best", server, maximize=maximize),
        piped(runs, "best", maximize),
    ):
        assert figures(answer) == figures(solved)
    frame = pl.DataFrame(runs, ["x", "value"], orient="row")
    ratio = oc.expr.better_ratio("x", value="value", maximize=maximize)
    assert frame.select(ratio).item() == solved.better_ratio
