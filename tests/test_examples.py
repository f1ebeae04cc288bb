"""Every example runs, and prints what it should."""

import ast
import json
import runpy
import shutil
import symtable
import sys

import pytest

import optcensus as oc
from samples import GRAPHS
from support import ROOT, cli, run

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("scipy_minimize.py", ["himmelblau: 4 minima", "six_hump_camel: 6 minima"]),
        ("own_loop.py", ["a new optimum has become unlikely"]),
        ("kmeans.py", ["78.85", "the best value is confirmed"]),
        ("recipes/leiden.py", ["the best value is confirmed"]),
        ("recipes/vehicle_routes.py", ["the best value is confirmed"]),
        ("recipes/lmfit_wave.py", ["the best value is confirmed"]),
        ("compare_routes.py", ['"long" gives the better result more often than "short"']),
        ("classify_nk.py", ["K = 16", "easy", "hard"]),
        ("classify_graphs.py .", ["g.clq", "easy"]),
        ("reproduce_paper.py --quick", ["| johnson8-4-4 | paper | 10,000 | 4,509 |", "| LABS |"]),
    ],
)
def test_a_script(command, expected, write, tmp_path, monkeypatch, capsys):
    """It runs in this process, which has already imported its libraries."""
    write("g.clq", GRAPHS["g.clq"])
    script, *arguments = command.split()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(EXAMPLES / script), run_name="__main__")
    printed = capsys.readouterr().out
    assert all(text in printed for text in expected), printed


def test_the_dask_cluster():
    assert "The same on one thread: True" in run(sys.executable, EXAMPLES / "dask_cluster.py").stdout


def test_python_workers_share_a_study(server):
    assert (
        "a new optimum has become unlikely"
        in run(sys.executable, EXAMPLES / "service_workers.py", server.url).stdout
    )
    assert (server.status("dips")["found"], server.status("dips")["waiting"]) == (5, 0)


@pytest.mark.skipif(not shutil.which("curl"), reason="there is no curl here")
def test_the_shell_worker(server):
    status = json.loads(run("sh", EXAMPLES / "worker.sh", server.url).stdout)
    assert (status["should_stop"], status["found"]) == (True, 3)


def test_a_compiled_program(tmp_path):
    run("cc", "-o", tmp_path / "descent", EXAMPLES / "recipes" / "descent.c")
    printed = cli("run", "--stop", "best", "--seed", 1, "--json", "--", tmp_path / "descent", "{seed}").stdout
    assert json.loads(printed)["best_value"] == min(x * x % 17 + abs(x - 40) // 8 for x in range(100))


def test_the_shipped_instances_are_what_their_script_writes(tmp_path):
    run(sys.executable, shutil.copy(EXAMPLES / "instances" / "generate.py", tmp_path))
    for path in tmp_path.glob("*.*"):
        assert path.read_text() == (EXAMPLES / "instances" / path.name).read_text()
    assert oc.count_optima(oc.problems.load(tmp_path / "johnson8-4-4.clq")).count == 114_690


def test_the_check_that_the_wheel_workflow_makes_on_each_system():
    assert "run and serve work" in run(sys.executable, ROOT / ".ci" / "smoke.py").stdout


def test_the_benchmarks_find_what_they_import_from_each_other():
    trees = {path.stem: ast.parse(path.read_text("utf-8")) for path in (ROOT / "benchmarks").glob("*.py")}
    for node in (node for tree in trees.values() for node in tree.body):
        if isinstance(node, ast.ImportFrom) and node.module in trees:
            source = (ROOT / "benchmarks" / f"{node.module}.py").read_text("utf-8")
            defined = symtable.symtable(source, node.module, "exec").get_identifiers()
            assert {alias.name for alias in node.names} <= set(defined), node.module
