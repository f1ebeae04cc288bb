"""The commands, as real processes."""

import gzip
import json
import os
import signal
import subprocess
import sys
from unittest import mock

import polars as pl
import pytest

import optcensus as oc
from support import COMMAND, ENVIRONMENT, cli, cli_json, run


@pytest.mark.slow
def test_solve_gives_the_librarys_result_and_writes_files(tmp_path):
    files = [
        "--output",
        tmp_path / "optima.csv",
        "--plot",
        tmp_path / "a.svg",
        "--checkpoint",
        tmp_path / "a.ckpt",
    ]
    expected = oc.solve(oc.problems.LABS(12), seed=1)
    assert cli_json("solve", "labs:12", "--seed", 1, *files) == expected.to_dict()
    assert cli("solve", "labs:12", *files).stdout == f"LABS of length 12\n{expected}\n"
    assert pl.read_csv(tmp_path / "optima.csv")["hits"].sum() == expected.runs
    assert "Basin sizes" in (tmp_path / "a.svg").read_text()
    assert cli_json("solve", "nk:30,9,2", "--runs", 50, "--seconds", 60)["reason"] == "max_runs"


def test_bound_count_and_classify(tmp_path):
    assert "12,857" in cli("bound", "--runs", 1000, "--found", 972).stdout
    assert cli_json("bound", "--runs", 9, "--found", 9)["equal_basin_high"] is None
    assert "1,352 (exact)" in cli("count", "labs:16").stdout
    done = cli(
        "classify",
        "labs:8",
        "missing.clq",
        "labs:16",
        "--output",
        tmp_path / "a.csv",
        "--plot",
        tmp_path / "a.png",
        status=2,
    )
    assert [line.split()[:2] for line in done.stdout.splitlines()[1:]] == [
        ["labs:16", "moderate"],
        ["labs:8", "easy"],
        ["missing.clq", "error"],
    ]
    assert len(pl.read_csv(tmp_path / "a.csv")) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve missing.clq", "missing.clq: No such file"),
        ("solve labs:x", "labs:N"),
        ("solve labs:8 --confidence 95", "between 0 and 1"),
        ("solve labs:8 --output a.doc", ".parquet"),
        ("bound --runs 3 --found 4", "cannot exceed"),
        ("count labs:99 --method exact", "sample them"),
        ("serve --host 192.0.2.1", "needs a token"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(arguments, message, tmp_path):
    (line,) = cli(*arguments.split(), status=2, cwd=tmp_path).stderr.splitlines()
    assert message in line


@pytest.mark.parametrize("command", ["", "solve", "bound", "estimate", "count", "classify", "watch", "serve"])
def test_every_help_has_an_example(command):
    assert "Example: " in cli(*command.split(), "--help").stdout


def test_starting_imports_nothing_heavy_and_a_missing_extra_names_its_command(tmp_path):
    run(
        sys.executable,
        "-c",
        "import sys, optcensus.cli; assert not {'polars', 'scipy', 'fastapi'} & set(sys.modules)",
    )
    code = "import sys; sys.modules['uvicorn'] = None; from optcensus.cli import main; main()"
    assert (
        'pip install ".[service]"' in run(sys.executable, "-c", code, "serve", status=2, cwd=tmp_path).stderr
    )


def test_watch_reads_plain_and_json_lines():
    lines = [
        "# a comment",
        "0011 2",
        "011 1.5",
        "",
        "0.5,1 3",
        '{"optimum": [0.50001, 1], "value": 3}',
        "x nan",
        '{"success": false}',
    ]
    result = cli_json("watch", "--value", "last", input="\n".join(lines))
    assert [result[name] for name in ("runs", "found", "failed", "best", "reason")] == [
        4,
        3,
        2,
        "011",
        "end_of_input",
    ]
    done = cli("watch", input='a\n{"optimum": \n', status=2)
    assert "line 2" in done.stderr and "Optima found" in done.stdout


def test_watch_exits_when_the_rule_holds_although_the_solver_goes_on():
    with subprocess.Popen(
        [*COMMAND, "watch", "--json"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        print("a\nb\n" * 500, file=process.stdin, flush=True)
        assert process.wait(60) == 0
        assert json.load(process.stdout)["reason"] == "bound_reached"


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
@pytest.mark.parametrize(
    ("arguments", "progress", "printed"),
    [
        ("solve labs:200 --seconds 60", b"optima of at least", "interrupted"),
        ("count labs:200 --seconds 60", b"sampling", ""),
    ],
)
def test_a_terminal_shows_progress_and_ctrl_c_exits_with_130(arguments, progress, printed):
    screen, terminal = os.openpty()
    options = {
        "stderr": terminal,
        "stdout": subprocess.PIPE,
        "text": True,
        "env": ENVIRONMENT | {"TERM": "xterm"},
    }
    # A test run in the background has Ctrl-C switched off, and would pass that on.
    start = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    start += "from optcensus.cli import main; main()"
    with subprocess.Popen([sys.executable, "-c", start, *arguments.split()], **options) as process:
        os.close(terminal)
        shown = b""
        while progress not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert printed in process.stdout.read()
        assert process.wait() == 130
    os.close(screen)


def test_help_imports_nothing_heavy_and_names_every_kind():
    from optcensus.problems.loading import READERS

    done = run(sys.executable, "-X", "importtime", "-m", "optcensus", "solve", "--help")
    assert "numpy" not in done.stderr and "polars" not in done.stderr
    assert all(kind.rpartition("-")[2] in done.stdout for kind in READERS)


def test_the_function_solve_is_not_hidden_by_its_subpackage():
    run(sys.executable, "-c", "import optcensus.solve.pool, optcensus; assert callable(optcensus.solve)")


def test_ctrl_c_ends_an_exact_distribution():
    script = """
import signal, optcensus as oc
signal.signal(signal.SIGALRM, signal.default_int_handler)
cdf = oc.distributions.occupancy_cdf
signal.setitimer(signal.ITIMER_REAL, 0.5)
try:
    cdf(18_000, 20_000, 10**18, exact=True)
except KeyboardInterrupt as interrupt:
    print("interrupted")
"""
    assert run(sys.executable, "-c", script).stdout == "interrupted\n"


def test_a_huge_malformed_instance_is_not_read_again_as_a_log(write):
    flood = write("a.clq.gz", gzip.compress(b"p edge 2 1\n" + b"e 1 2\n" * 3_000_000, 1))
    with mock.patch("optcensus.readers.tables.files.open_table") as reader:
        assert "announces 1 " in cli("solve", flood, status=2).stderr
    reader.assert_not_called()


def test_a_search_that_met_its_target_forecasts_no_more_runs():
    text = cli("solve", "labs:16", "--target", 24, "--seed", 1).stdout
    assert "target value was reached" in text and "The rule needs" not in text
