"""`optcensus run`, with real programs."""

import json

import polars as pl
import pytest

import optcensus as oc
from forks import dask_cluster
from optcensus.programs.lines import names_in, parse_result
from support import cli, cli_json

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
