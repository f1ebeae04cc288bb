"""`optcensus run`, with real programs."""

import json

import polars as pl
import pytest

import optcensus as oc
from support import cli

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
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        assert figures("--stop", "best", "--seed", 1, "--scheduler", cluster.scheduler_address) == in_python(
            "best"
        )
