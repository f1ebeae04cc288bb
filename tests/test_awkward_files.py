"""Files as people save them give the right figures, or a question."""

import csv
import gzip
import json
import random
import subprocess

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optcensus as oc
from support import COMMAND, DATA, ENVIRONMENT, cli, cli_json, in_this_process

AWKWARD = DATA / "awkward"
INDEX = list(csv.DictReader((AWKWARD / "index.csv").read_text().splitlines()))


def read(file, command, *options):
    if command == "watch":
        with (AWKWARD / file).open("rb") as pipe:
            arguments = [*COMMAND, command, *options, "--json"]
            return subprocess.run(arguments, stdin=pipe, capture_output=True, text=True, env=ENVIRONMENT)
    runs = ["--runs", 50, "--seed", 1] if command == "solve" else []
    return in_this_process(command, AWKWARD / file, *options, *runs, "--json")


@pytest.mark.parametrize("row", INDEX, ids=lambda row: row["file"])
def test_each_indexed_file_gives_its_figures_at_once_or_after_its_question(row):
    done = read(row["file"], *row["command"].split())
    if answer := row["answer to its question"]:
        assert done.returncode == 2 and answer in done.stderr
        done = read(row["file"], *row["command"].split(), *answer.split())
    assert done.returncode == 0, done.stderr
    printed = json.loads(done.stdout)
    figures = printed[0] if isinstance(printed, list) else printed
    for claim in row["expected"].split():
        name, _, number = claim.partition("=")
        if name.endswith(">"):
            assert figures[name[:-1]] >= float(number)
        else:
            assert figures[name] == pytest.approx(float(number), rel=1e-9)


def test_a_second_sheet_and_a_column_for_each_sample_are_not_passed_over():
    with pytest.raises(ValueError, match="sheet="):
        oc.estimate(AWKWARD / "sheets.xlsx")
    assert oc.estimate(AWKWARD / "sheets.xlsx", sheet="*", by="sheet").height == 2
    samples = oc.estimate(AWKWARD / "otu.txt", "OTU ID", count=["S1", "S2"])
    assert samples.select("runs", "found").rows() == [(13, 3), (8, 2)]


def test_the_reading_leads_the_printout_and_is_in_json(write):
    log = write("a.csv", "instance,solution,cost,seconds\na,01,2,0.1\nb,01,2,0.3\na,11,1,0.2\n")
    reading = cli_json("estimate", log)
    reading = (reading[0] if isinstance(reading, list) else reading)["reading"]
    assert all(name in reading for name in ("solution", "cost", "seconds"))
    printed = cli("estimate", log).stdout
    assert "solution" in printed.splitlines()[0]
    assert "--by" in printed


def test_rows_that_share_a_number_but_differ_are_all_runs():
    seeds = pl.DataFrame({"seed": [1] * 500 + [2] * 500, "run": range(1000), "optimum": "a"})
    assert oc.estimate(seeds).select("runs", "duplicates").row(0) == (1000, 0)
    twice = pl.DataFrame({"run": [0, 1, 2, 2], "optimum": list("abcc"), "value": [1, 2, 3, 3]})
    assert oc.estimate(twice).select("runs", "duplicates").row(0) == (3, 1)


def test_a_log_of_iterations_is_refused_until_a_row_of_each_run_is_chosen():
    rows = [(run, 10.0 - step + run % 2) for run in range(6) for step in range(5)]
    log = pl.DataFrame(rows, ["run", "value"], orient="row")
    with pytest.raises(ValueError, match="per_run="):
        oc.estimate(log)
    for choice in ("last", "best"):
        assert oc.estimate(log, per_run=choice).select("runs", "found", "best_value").row(0) == (6, 2, 6)


def test_job_arrays_count_every_file_and_leave_a_half_written_line(tmp_path):
    for job in range(3):
        rows = "".join(f"{run},o{run % 2},{run % 2}.5\n" for run in range(30))
        (tmp_path / f"job{job}.csv").write_text(f"run,optimum,value\n{rows}" + "30,o" * (job == 2))
    for source in (tmp_path, str(tmp_path / "job*.csv"), sorted(tmp_path.iterdir())):
        assert oc.estimate(source).select("runs", "found", "duplicates").row(0) == (90, 2, 0)
    cli("estimate", tmp_path, "--stop", "best", "--check")
    cli("estimate", tmp_path, "--check", status=1)


def test_the_exports_of_optuna_and_dimod(tmp_path):
    import dimod
    import optuna

    def objective(trial):
        if trial.number == 3:
            raise optuna.TrialPruned
        return trial.suggest_int("n", 0, 4) ** 2

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(1))
    study.optimize(objective, n_trials=60)
    study.trials_dataframe().to_csv(tmp_path / "trials.csv")
    for source in (study, tmp_path / "trials.csv"):
        assert oc.estimate(source).select("runs", "failed", "found", "best_value").row(0) == (59, 1, 5, 0)

    reads = dimod.RandomSampler().sample(dimod.generators.ran_r(1, 3, seed=1), num_reads=200, seed=1)
    reads.aggregate().to_pandas_dataframe().to_csv(tmp_path / "reads.csv")
    for source in (reads, reads.aggregate(), tmp_path / "reads.csv"):
        assert oc.estimate(source).select("runs", "found").row(0) == (200, 8)


VECTORS = [
    lambda x: str(tuple(x)),
    lambda x: str(x),
    lambda x: str(list(np.array(x))),
    lambda x: str(np.array(x)),
    lambda x: repr(np.array(x)),
    lambda x: " ".join(map(str, x)),
    lambda x: ";".join(map(str, x)),
    lambda x: " ".join(f"{part:.9E}".replace("E", "D") for part in x),
]
NUMBERS = [
    repr,
    lambda value: f"{value:,.2f}",
    lambda value: f"{value:.2f}".replace(".", ","),
    lambda value: f"{value:.8E}".replace("E", "D"),
]


@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.sampled_from(VECTORS),
    st.sampled_from(NUMBERS),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([str.lower, str.upper, str.title]),
)
def test_every_spelling_gives_the_same_census(tmp_path_factory, seed, vector, number, separator, code, case):
    rng = random.Random(seed)
    optima = [([k + 0.5, rng.uniform(1, 9)], round(rng.uniform(500, 3000)) + 0.25) for k in range(5)]
    runs = rng.choices(optima, k=30)
    path = tmp_path_factory.mktemp("log") / "runs.csv"
    with path.open("w", encoding=code, newline="") as file:
        writer = csv.writer(file, delimiter=separator)
        writer.writerow(map(case, ["run", "solution", "value", "seconds"]))
        for run, (point, value) in enumerate(runs):
            noisy = [part + rng.uniform(-1e-7, 1e-7) for part in point]
            writer.writerow([run, vector(noisy), number(value), rng.randrange(100)])
    best = min(value for _, value in runs)
    expected = (30, len({point[0] for point, _ in runs}), best, sum(value == best for _, value in runs))
    assert oc.estimate(path).select("runs", "found", "best_value", "best_hits").row(0) == expected


def test_a_non_western_code_page_is_a_question(write):
    log = write("a.csv", "optimum,value\nлюди,1\nпляж,2\nлюди,1\n".encode("cp1251"))
    with pytest.raises(ValueError, match="encoding="):
        oc.estimate(log)
    assert oc.estimate(log, encoding="cp1251")["found"][0] == 2


def test_a_cell_may_hold_a_long_vector(write):
    cell = " ".join(["1.25"] * 40_000)
    assert oc.estimate(write("a.csv", f"x,value\n{cell},1\n{cell},1\n"))["found"][0] == 1


def test_an_instance_is_refused_as_soon_as_it_exceeds_its_header(write):
    flood = write("a.clq.gz", gzip.compress(b"p edge 2 1\n" + b"e 1 2\n" * 1_000_000))
    with pytest.raises(ValueError, match="announces 1 "):
        oc.problems.load(flood)
    with pytest.raises(ValueError, match="format is unknown"):
        oc.problems.load(write("a.txt", "hello there my friend\nhow do you do\n"))


def test_a_markdown_fence_is_no_run_and_an_accountants_negative_is_no_positive(write):
    fenced = write("a.csv", "```csv\nx,value\na,1\nb,2\n```\n")
    assert oc.estimate(fenced).select("runs", "failed").row(0) == (2, 0)
    with pytest.raises(ValueError, match="must hold numbers"):
        oc.estimate(write("b.csv", "x,value\na,1.5\nb,(2.5)\n"))


@pytest.mark.parametrize("form", ["gml", "graphml", "edgelist"])
def test_graphs_as_networkx_writes_them(form, tmp_path):
    import networkx as nx

    graph = nx.Graph()
    graph.add_weighted_edges_from([("a", "b", 3), ("b", "c", 1.5), ("a", "c", 1), ("c", "d", 2)])
    getattr(nx, f"write_{form}")(graph, tmp_path / f"graph.{form}")
    assert oc.solve(oc.problems.load(tmp_path / f"graph.{form}", "maxcut"), seed=1).best_value == 6.5


@pytest.mark.parametrize("orient", ["records", "columns", "split", "index", "table"])
def test_json_as_pandas_writes_it(orient, tmp_path):
    import pandas as pd

    pd.DataFrame({"solution": list("abab"), "cost": [2, 1, 2, 1]}).to_json(tmp_path / "a.json", orient=orient)
    assert oc.estimate(tmp_path / "a.json").select("runs", "found", "best_value").row(0) == (4, 2, 1)


def test_an_mlflow_export(write):
    rows = [
        f"r{run},{status},{loss},{run}"
        for run, (status, loss) in enumerate(
            [("FINISHED", 1.5), ("FAILED", 0.5), ("FINISHED", 1.5), ("FINISHED", 2.5)]
        )
    ]
    log = write("a.csv", "\n".join(["run_id,status,metrics.loss,params.seed", *rows]))
    assert oc.estimate(log).select("runs", "failed", "found", "best_value").row(0) == (3, 1, 2, 1.5)
