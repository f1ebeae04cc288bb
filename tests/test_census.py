"""What only the local census does."""

import pickle
import sys

import numpy as np
import pytest

import optcensus as oc
from support import ENVIRONMENT, run, warnings_of


def test_later_changes_to_a_solution_or_the_census_do_not_reach_a_result():
    census, array, nested = oc.Census(), np.array([1, 0]), [[1], [2]]
    census.add(array, 0)
    census.add(nested, 1)
    before = census.result()
    array[0] = nested[0][0] = 7
    census.add([1, 0], 0)
    assert (census.found, census.result().best.tolist(), before.runs) == (2, [1, 0], 2)
    assert before.optima["solution"][1] == [[1], [2]]
    assert pickle.loads(pickle.dumps(before)).optima["hits"].to_list() == [1, 1]


def test_identity_is_the_same_in_every_process():
    code = "from optcensus._canonical import *\n"
    code += "print(thaw(freeze([{'x', 'y', b'z', 2, (1, 'a')}, {'b': 1, 3: 2}])))"
    assert (
        len(
            {
                run(sys.executable, "-c", code, env=ENVIRONMENT | {"PYTHONHASHSEED": seed}).stdout
                for seed in "123"
            }
        )
        == 1
    )


def test_clashing_values_warn_once():
    census = oc.Census()
    with warnings_of(oc.CensusWarning, "smaller tolerance") as caught:
        for value in (1, 2, 3):
            census.add("a", value)
    assert (len(caught), census.runs, len(census.result().notes)) == (1, 3, 1)


def test_a_few_near_duplicates_among_many_optima_do_not_warn():
    census, apart = oc.Census(tolerance=1e-3), [at + 0.5 for at in range(200)]
    for point in [*apart, *(x + 0.01 for x in apart[:10]), apart[0] + 1e-5]:
        census.add(point)
    assert census.result().notes == ()


def test_near_duplicates_warn_once():
    census = oc.Census()
    with warnings_of(oc.CensusWarning, "larger tolerance") as caught:
        for point in np.random.default_rng(1).normal(1, 1e-3, (200, 3)):
            census.add(point)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("solution", "value", "message"),
    [(object(), 1, "key="), ("a", "3", "one number"), ("a", [1, 2], "one number")],
)
def test_what_cannot_be_counted_is_refused_and_changes_nothing(solution, value, message):
    census = oc.Census()
    with pytest.raises(TypeError, match=message):
        census.add(solution, value)
    assert (census.runs, census.failed) == (0, 0)


def test_a_solution_that_contains_itself_is_refused():
    loop = []
    loop.append(loop)
    with pytest.raises(ValueError, match="nested"):
        oc.Census().add(loop)


def test_the_papers_bound_is_printed_only_when_the_runs_were_fixed_in_advance():
    problem = oc.problems.LABS(20)
    fixed, cut = oc.solve(problem, oc.stop.MaxRuns(500), seed=1), oc.solve(problem, budget=500, seed=1)
    assert fixed.lower_bound == cut.lower_bound > cut.anytime_lower_bound
    assert f"at least {fixed.lower_bound:,}" in str(fixed)
    assert f"at least {cut.anytime_lower_bound:,}" in str(cut)
