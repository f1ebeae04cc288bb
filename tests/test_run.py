"""`optcensus run`, with real programs."""

import json
import shutil

import polars as pl
import pytest

import optcensus as oc
from forks import dask_cluster
from optcensus.programs.lines import names_in, parse_result
from optcensus.programs.stream import ResultReader
from support import ROOT, cli, cli_json

SOLVER = ["sh", "-c", 'echo working; echo "at-$(($0 % 5)) $(($0 % 5))"', "{seed}"]
SHARED = ["runs", "found", "best_value", "best_hits", "better_ratio", "unseen_mass", "reason"]


def run(*options, program=SOLVER, status=0):
    return cli("run", *options, "--", *program, status=status)


def figures(*options, **more):
    answer = json.loads(run("--json", *options, **more).stdout)
    return [answer[name] for name in SHARED]


def in_python(stop):
    result = oc.solve(lambda seed: (f"at-{seed % 5}", seed % 5), stop, seed=1, integer_seeds=True)
    return [getattr(result, name) for name in SHARED]


@pytest.mark.parametrize("log", ["runs.csv", "runs.jsonl"])
def test_workers_give_the_serial_result_and_a_log_that_estimate_reads(log, tmp_path):
    expected = in_python("best")
    assert figures("--stop", "best", "--seed", 1, "--workers", 3, "--log", tmp_path / log) == expected
    # Runs that finished ahead of their turn are in the log too.
    rows = pl.read_csv(tmp_path / log) if log.endswith(".csv") else pl.read_ndjson(tmp_path / log)
    assert list(oc.estimate(rows[: expected[0]], stop="best").select(SHARED).row(0)) == expected
    assert oc.estimate(tmp_path / log, stop="best").select("runs", "stop_run").row(0) == (
        len(rows),
        expected[0],
    )
    assert "would be overwritten" in run("--log", tmp_path / log, status=2).stderr


def test_a_pattern_and_a_checkpoint(tmp_path):
    options = ["--pattern", r"(?P<optimum>at-\d) (?P<value>\d)", "--checkpoint", tmp_path / "a.ckpt"]
    options += ["--log", tmp_path / "a.csv"]
    run(*options, "--seed", 1, "--runs", 20)
    assert figures(*options, "--stop", "best") == in_python("best")
    assert pl.read_csv(tmp_path / "a.csv")["run"].to_list() == list(range(1, in_python("best")[0] + 1))
    run(*options, program=["echo", "{seed}"], status=2)


def test_failures_are_shown_and_counted():
    moody = ["sh", "-c", "case $0 in 2) echo no licence >&2; exit 3;; 3) sleep 60;; esac; echo 1", "{run}"]
    done = run("--runs", 5, "--timeout", 2, program=moody)
    assert "no licence" in done.stderr and "status 3" in done.stderr and "time-out" in done.stdout
    assert "cannot be read" in run("--stop", "best", program=["echo", "{seed} done"], status=2).stderr
    assert "no program" in run(program=["no-such-solver"], status=2).stderr


def test_it_works_for_a_study_on_a_server(server):
    server.create("program", stop="best", seed=1)
    runs, *_, reason = figures("--server", server.url, "--study", "program", "--join", "--workers", 2)
    assert (reason, server.status("program")["best_value"]) == ("best_confirmed", 0)
    assert runs >= server.status("program")["stop_run"]


def test_it_spreads_over_a_dask_cluster():
    with dask_cluster(workers=1, threads=2) as client:
        options = ["--stop", "best", "--seed", 1, "--scheduler", client.cluster.scheduler_address]
        assert figures(*options) == in_python("best")


@pytest.mark.parametrize(
    ("line", "value_at", "solution", "name"),
    [
        ("0110 cost = 3", "last", "0110", "cost"),
        ("0110 cost=3", "last", "0110", "cost"),
        ("1 2 best loglik 3", "last", [1, 2], "best loglik"),
        ("[1, 2], accuracy: 3", "last", [1, 2], "accuracy"),
        ("ab1 accuracy: 3", "last", "ab1", "accuracy"),
        ("Run 7 ended, accuracy: 3", "last", 3, "accuracy"),
        ("12:30:01 profit = 3", "last", 3, "profit"),
        ("try 7: 3", "last", 3, None),
        ("red green 3", "last", ["red", "green"], None),
        ("profit = 3 1 0", "first", [1, 0], "profit"),
        ("3 red green", "first", ["red", "green"], None),
    ],
)
def test_a_label_names_the_value_and_leaves_the_solution(line, value_at, solution, name):
    assert parse_result(line, value_at)[:2] == (solution, 3)
    assert names_in(line, value_at, None).value == name


def test_a_pipe_takes_a_labelled_value_and_what_r_prints_for_a_failure():
    lines = "ab0 accuracy: 0.5\nNA NA\nab1 accuracy: 0.75\nab2 accuracy: 0.75\n"
    result = cli_json("watch", "--value", "last", input=lines)
    assert [result[name] for name in ("found", "failed", "best", "best_value")] == [3, 1, "ab1", 0.75]


def test_a_worker_may_not_minimise_for_a_study_that_maximises(server):
    server.create("upwards", maximize=True)
    assert "maximises" in run("--server", server.url, "--study", "upwards", "--minimize", status=2).stderr


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".jsonl"])
def test_a_log_keeps_the_direction(suffix, tmp_path):
    """The first run fails, and so its row is written before the direction is known."""
    program = ["sh", "-c", "[ $0 != 1 ] && echo accuracy: 0.$((5 + $0 % 3))", "{run}"]
    (logs := tmp_path / "logs").mkdir()
    options = ["--value", "last", "--log", logs / f"a{suffix}", "--checkpoint", tmp_path / "a.ckpt"]
    for runs in (4, 9):
        run(*options, "--runs", runs, program=program)
    # A task whose runs all failed never learns it.
    run("--runs", 2, "--first-run", 10, "--log", logs / f"b{suffix}", program=["false"], status=2)
    with pytest.warns(oc.CensusWarning, match="only some of the files"):
        table = oc.estimate(logs, stop="best")
    assert table.select("runs", "failed", "duplicates", "best_value").row(0) == (8, 3, 0, 0.7)
    run("--runs", 20, "--seed", 1, "--maximize", "--value", "last", "--log", tmp_path / f"given{suffix}")
    assert oc.estimate(tmp_path / f"given{suffix}")["best_value"].item() == 4
    assert cli_json("watch", input=(tmp_path / f"given{suffix}").read_text())["best_value"] == 4


@pytest.mark.parametrize(
    ("line", "value_at", "decimal", "solution", "value"),
    [
        ("Total distance: 12,340.5", "last", None, 12340.5, 12340.5),
        ("cost: 1,234,567", "last", None, 1234567, 1234567),
        ("cost: 12.340,5", "last", None, 12340.5, 12340.5),
        ("energy: -12,75", "last", None, -12.75, -12.75),
        ("0,1,1 cost 1,020.5", "last", None, [0, 1, 1], 1020.5),
        ("cost: 1,020.5 0,1,1", "first", None, [0, 1, 1], 1020.5),
        ("cost: 1,020.5, 0, 1", "first", None, [0, 1], 1020.5),
        ("cost = 12,340.5", None, None, 12340.5, 12340.5),
        ("cost: 12,341", "last", ".", 12341, 12341),
        ("cost = 12,341", "last", ".", 12341, 12341),
        ("cost: 12,341", "last", ",", 12.341, 12.341),
    ],
)
def test_a_named_value_is_one_number_whatever_its_commas(line, value_at, decimal, solution, value):
    assert parse_result(line, value_at, decimal)[:2] == (solution, value)
    assert names_in(line, value_at, decimal).comma is None


@pytest.mark.parametrize("line", ["cost: 12,341", "cost = 12,341"])
def test_a_comma_that_could_be_either_mark_is_taken_for_thousands_with_a_note(line):
    answer = json.loads(run("--stop", "best", "--budget", 2, "--json", program=["echo", line]).stdout)
    assert (answer["best_value"], answer["failed"]) == (12341, 0)
    assert "'12,341' was taken to mark thousands" in answer["notes"][0]
    assert "taken to mark thousands" in cli("watch", "--value", "last", input=f"cost: 9\n{line}\n").stdout


def test_a_bare_number_that_is_split_at_its_comma_is_doubted():
    doubt = "'12,75' was read as two numbers"
    assert doubt in run("--stop", "best", "--budget", 2, program=["echo", "12,75"]).stderr
    assert doubt in cli("watch", "--value", "last", input="9\n12,75\n").stdout
    assert "two numbers" in cli("watch", "--value", "last", "--decimal", ".", input="12,340.5").stdout
    for mark in ".,":
        assert "two numbers" not in cli("watch", "--value", "last", "--decimal", mark, input="12,75").stdout
    assert "two numbers" not in cli("watch", "--value", "last", input="0,1,1,7.5\n").stdout


def test_a_target_that_no_run_can_meet_for_want_of_a_value_is_noted_at_once():
    done = run("--target", 1, "--budget", 2, program=["echo", "0"])
    assert "cannot meet the target" in done.stderr and "--value last" in done.stderr
    done = run("--target", 1, "--value", "last", program=["echo", "0"])
    assert "target value was reached" in done.stdout and "Note" not in done.stdout
    with pytest.warns(oc.CensusWarning, match="cannot meet the target"):
        oc.Census(oc.stop.Target(1)).add("a")


@pytest.mark.parametrize(
    ("line", "solution"),
    [
        ("tour 0 2 1 cost: 5", ["tour", 0, 2, 1]),
        ("route: 0 2 1 cost: 5", ["route:", 0, 2, 1]),
        ("Run 7 ended with cost: 5", 5),
        ("Iteration 7, loss: 5", 5),
        ("12:30:01 INFO cost: 5", 5),
    ],
)
def test_words_before_a_label_are_a_solution_unless_they_tell_of_the_run(line, solution):
    assert parse_result(line, "last")[:2] == (solution, 5)


@pytest.mark.parametrize(
    ("form", "solutions"),
    [
        ("{} : 5", ["0 1 1", "1 1 1"]),
        ("{}: 5", ["0110", "0101"]),
        ("{}: 5", ["ACGT", "TGCA"]),
        ("f({}, 2.0) = 5", ["1.0", "3.0"]),
        ("Best solution of this run: {} cost: 5", ["0 1 1", "1 1 1"]),
        ("start times {} makespan: 5", ["0 1 1", "1 1 1"]),
        ("{} cost: 5", ["9:00 10:30", "9:00 11:30"]),
        ("{} cost: 5", ["red blue", "blue red"]),
        ("{} length: 5", ["A B C D", "A C B D"]),
        ("{} energy 5", ["LRRU", "LRUU"]),
        ("Run {run}: {} cost: 5", ["0 1 1", "1 1 1"]),
        ("2026-01-02 10:11:0{run} INFO tour {} cost: 5", ["0 1 1", "1 1 1"]),
    ],
)
def test_optima_of_one_value_stay_apart_before_any_label(form, solutions):
    reader = ResultReader("last")
    answers = [reader.read(form.format(solutions[run % 2], run=run)) for run in range(1, 7)]
    assert len({str(answer.solution) for answer in answers}) == 2
    assert {answer.value for answer in answers} == {5}


def test_an_old_checkpoint_of_pairs_counts_no_optimum_twice(tmp_path):
    old = shutil.copy(ROOT / "tests" / "fixtures" / "pairs-v2.ckpt", tmp_path)
    program = ["sh", "-c", "echo x=$(($0%4)) cost=$(($0%4)).5", "{run}"]
    assert figures("--runs", 20, "--checkpoint", old, program=program)[:2] == [20, 4]


def test_a_comma_that_is_guessed_to_be_decimal_is_noted_too():
    assert "taken to mark decimals" in cli("watch", "--value", "last", input="0 1 999\n1 0 1,200\n").stdout


def test_a_first_line_with_a_named_number_is_no_header():
    text = "cost: 12,340.5 1 2\ncost: 12,341.5 2 1\n"
    assert cli_json("watch", "--value", "first", input=text)["best_value"] == 12340.5


def test_a_label_does_not_make_resuming_count_an_optimum_twice(tmp_path):
    old = shutil.copy(ROOT / "tests" / "fixtures" / "program-v2.ckpt", tmp_path)
    for checkpoint, script, runs in [
        (old, "echo $(($0 % 4)) 1 0 cost: 1$(($0 % 4))", "{seed}"),
        (tmp_path / "new.ckpt", "echo answer 1$(($0 % 4))", "{run}"),
    ]:
        options = ["--value", "last", "--seed", 1, "--checkpoint", checkpoint]
        found = [figures("--runs", n, *options, program=["sh", "-c", script, runs])[1] for n in (21, 30, 41)]
        assert found == [4, 4, 4]
