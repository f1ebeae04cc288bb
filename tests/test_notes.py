"""A note names only remedies that its reader has, and none that could lead to a false stop."""

import json
import re
import shlex
import warnings

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

import optcensus as oc
from optcensus.census import notes
from support import ROOT, cli, cli_json

pytestmark = pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")


def fed(runs, rule=None, **options):
    census = oc.Census(rule, **options)
    for run in runs:
        census.add(*run)
    return census.result()


def test_one_note_in_the_words_of_each_reader(server):
    rng = np.random.default_rng(1)
    runs = [(rng.permutation(4)[[0, 0, 1, 1, 2, 2, 3, 3]].tolist(), 1.2345) for _ in range(40)]
    records = [{"optimum": solution, "value": value} for solution, value in runs]
    server.create("copies")
    over_http = server.report("copies", *records).json()["notes"][0]
    in_python, in_a_pipe = (
        fed(runs).notes[0],
        cli_json("watch", input="\n".join(map(json.dumps, records)))["notes"][0],
    )
    assert 'key="partition"' in in_python and oc.RemoteCensus(server.url, "copies").result().notes == (
        in_python,
    )
    assert '"key": "partition"' in over_http and "=" not in over_http
    assert "--key partition" in in_a_pipe and "=" not in in_a_pipe


def test_every_note_survives_being_stored():
    note = notes.OutOfReach(True, False, False, True, 2e6, 1000)
    assert notes.from_dict(json.loads(json.dumps(note.to_dict()))) == note


def test_the_data_of_a_user_are_not_taken_for_options(write):
    text = cli("estimate", write("runs.csv", "x,cost\na,1\nb, value=3\n"), status=2).stderr
    assert "'value=3'" in text


@pytest.mark.parametrize(
    ("rule", "remedies"), [("all", ["NoBetter", "window="]), ("best", ["budget=", "within="])]
)
def test_a_rule_that_is_out_of_reach_says_so_once_and_proposes_no_margin(rule, remedies):
    runs = [(f"at {value}", value) for value in np.random.default_rng(1).random(3000).tolist()]
    with pytest.warns(oc.CensusWarning, match="out of reach"):
        (note,) = fed(runs[:300], rule).notes
    with pytest.warns(oc.CensusWarning) as caught:
        fed(runs, rule)
    assert sum(warning.category is oc.CensusWarning for warning in caught) == 1
    assert all(remedy in note for remedy in remedies)
    assert not re.search(r"within=\d", note)


def test_the_advice_of_the_command_line_can_be_typed(write):
    values = "\n".join(map(str, np.random.default_rng(1).random(400)))
    note = cli_json("estimate", write("runs.txt", values), "--stop", "best")[0]["notes"]
    advice = shlex.split(re.search("--stop '.*?'", note)[0])
    assert cli_json("watch", "--value", "last", *advice, input=values)["reason"] == "no_better"


def test_a_built_in_problem_is_offered_no_key_or_tolerance():
    (note,) = oc.solve(oc.problems.LABS(40), budget=3000, seed=1).notes
    assert "out of reach" in note and "window=" in note and "key" not in note


@pytest.mark.slow
@pytest.mark.filterwarnings("error::optcensus.CensusWarning")
def test_equal_basins_that_fit_the_budget_are_not_out_of_reach():
    result = fed((optimum,) for optimum in np.random.default_rng(1).integers(50_000, size=600_000).tolist())
    assert (result.reason, result.notes) == ("bound_reached", ())


@pytest.mark.parametrize("rule", ["all", "best"])
def test_values_alone_are_never_told_to_take_a_larger_tolerance(rule):
    exact = oc.solve(oc.problems.NK(15, 6), seed=1).optima["value"].to_numpy()
    for run_once in (lambda rng: rng.normal(), lambda rng: rng.choice(exact)):
        assert not any("larger" in note for note in oc.solve(run_once, rule, seed=1, budget=600).notes)


def test_values_that_one_tolerance_merges_are_pointed_out():
    result = oc.solve(lambda rng: 50000 + rng.uniform(0, 4), seed=1)
    assert result.found == 1 and "smaller tolerance=" in result.notes[0]


def test_values_near_zero_that_show_no_sign_of_noise_get_a_question():
    result = oc.solve(lambda rng: rng.uniform(1e-10, 9e-10), "best", seed=1, budget=40)
    assert not result.best_confirmed and "one best of zero with a solver's noise" in result.notes[0]


def test_class_probabilities_are_no_atoms():
    rng = np.random.default_rng(1)
    for classes in (3, 4):
        shares = rng.dirichlet(np.ones(classes), 30)
        copies = [
            (shares[:, rng.permutation(classes)] + rng.normal(0, 1e-3, shares.shape), 1.2345)
            for _ in range(40)
        ]
        copies = [(abs(matrix) / abs(matrix).sum(axis=1, keepdims=True), value) for matrix, value in copies]
        notes = "".join(fed(copies).notes)
        assert "probably copies" in notes and 'key="points' not in notes


def test_failed_runs_with_better_values_get_a_note(server):
    converged = np.random.default_rng(1).permutation([True] * 20 + [False] * 30).tolist()
    runs = [(OptimizeResult(x=[5.0] if ok else [1.0], fun=5 if ok else 1, success=ok),) for ok in converged]
    records = [{"value": 5 if ok else 1, "converged": ok} for ok in converged]
    remote = oc.RemoteCensus(server.url, "failures")
    for (run,) in runs:
        remote.add(run)
    for text in (
        fed(runs).notes[0],
        remote.result().notes[0],
        oc.estimate(records)["notes"].item(),
        oc.estimate([run for (run,) in runs])["notes"].item(),
        cli_json("watch", input="\n".join(map(json.dumps, records)))["notes"][0],
    ):
        assert "failed runs had better values than any that succeeded, the best being 1." in text
    assert fed([(OptimizeResult(x=[1.0], fun=9, success=False),), ("a", 5)]).notes == ()


@pytest.mark.slow
@pytest.mark.parametrize(("last", "rule"), [("Done.", "all"), ("Elapsed seconds: 0", "best")])
def test_a_last_line_that_never_changes_gets_a_note(last, rule):
    program = ["sh", "-c", f'echo "cost $(($0 % 5))"; echo "{last}"', "{seed}"]
    (note,) = cli_json("run", "--stop", rule, "--budget", 30, "--", *program)["notes"]
    assert "every last line" in note and "--pattern" in note
    assert cli_json("run", "--stop", "best", "--pattern", r"cost (\d)", "--", *program)["notes"] == []


def test_one_rounded_value_under_different_seeds_is_no_fixed_seed():
    assert cli_json("run", "--stop", "best", "--", "sh", "-c", "echo 78.85144143", "{seed}")["notes"] == []


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["labs:8", "--stop", "100"], "--runs 100"),
        (["labs:8", "--stop", "bets"], "best, all"),
        (["labs"], "labs:N"),
        ([ROOT / "examples" / "instances" / "runs.csv"], "optcensus estimate"),
        (["labs:8", "--confidence", 1 - 1e-13], "twelve nines"),
        (["labs:8", "--stop", "best", "--within", "much"], "--within must be a number"),
    ],
)
def test_a_slip_on_the_command_line_is_told_what_to_type(arguments, advice):
    assert advice in cli("solve", *arguments, status=2).stderr


def test_the_name_of_a_rule_may_have_capitals():
    assert cli_json("solve", "labs:8", "--stop", "Best")["reason"] == "best_confirmed"


def test_the_note_on_zero_names_the_largest_value_and_spares_a_maximum():
    values = np.random.default_rng(1).uniform(2e-9, 5e-9, 60)
    assert "further than 4.9" in oc.estimate({"value": values}, stop="best")["notes"].item()
    assert "zero" not in oc.estimate({"value": values}, stop="best", maximize=True)["notes"].item()


def test_the_margin_that_a_study_is_told_to_state_can_be_stated(server):
    server.create("wide", stop="best")
    values = 1e6 + np.random.default_rng(1).uniform(0, 0.09, 18)
    (note,) = server.report("wide", *({"optimum": value, "value": value} for value in values)).json()["notes"]
    advice = re.search(r'("stop": .*) in a new study', note)[1]
    server.create("narrow", **json.loads(f"{{{advice.replace('...', '0.001')}}}"))


@pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")
@pytest.mark.parametrize(("budget", "is_far"), [(400, True), (10**6, False)])
def test_a_best_that_came_once_is_out_of_reach_only_on_a_small_budget_and_gets_no_figure(budget, is_far):
    census = oc.Census("best", budget=budget)
    for run in range(300):
        census.add(*[9 if run == 5 else 10 + run % 2] * 2)
    notes = [note.partition(":")[0] for note in census.result().notes]
    words = "the rule looks out of reach, since the best value has not been reached a second time"
    assert notes == ([words] if is_far else [])


def test_a_rule_that_only_counts_runs_is_never_out_of_reach():
    assert oc.solve(lambda rng: rng.random(), oc.stop.NoBetter(), seed=1).notes == ()


def test_planning_says_so_when_the_tolerance_has_merged_different_values():
    def search(**options):
        return oc.solve(lambda rng: 50_000 + rng.gamma(2), oc.stop.MaxRuns(50), seed=2, **options)

    with warnings.catch_warnings(action="ignore"):
        merged = search()
    with pytest.warns(oc.CensusWarning, match="too good.*tolerance="):
        oc.plan_restarts(merged)
    assert oc.plan_restarts(search(tolerance=0), [1])["expected_best"].item() == pytest.approx(
        50_002, abs=0.4
    )
