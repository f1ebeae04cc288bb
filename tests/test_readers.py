"""Instance files: every format, as people save it, and what is wrong with a bad one."""

import csv
import gzip

import pytest

import optcensus as oc
from optcensus.readers import FormatError
from optcensus.readers.graphs import read_graph
from samples import FILES, GRAPHS, OTHERS
from support import DATA


@pytest.mark.parametrize("name", GRAPHS)
def test_every_graph_format_gives_the_same_graph(name, write):
    path = write(name, GRAPHS[name])
    assert (len(read_graph(path).labels), oc.count_optima(oc.problems.Clique.read(path)).count) == (5, 3)
    assert oc.solve(oc.problems.load(path, "maxcut"), seed=1).best_value == 3
    assert oc.solve(oc.problems.load(path), seed=1).best_value == (3 if name == "rudy.txt" else 2)


@pytest.mark.parametrize("name", OTHERS)
def test_other_formats_are_recognised_and_solved(name, write):
    text, best = OTHERS[name]
    assert oc.solve(oc.problems.load(write(name, text)), seed=1).best_value == best


@pytest.mark.parametrize("name", [name for name, text in FILES.items() if isinstance(text, str)])
def test_encodings_line_ends_and_compression_change_nothing(name, write):
    text, expected = FILES[name], oc.problems.load(write(name, FILES[name]))._fingerprint()
    forms = [text.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le")]
    for form in [
        *forms,
        text.replace("\n", " \r\n"),
        text.replace("\n", "\r"),
        text.rstrip("\n"),
        gzip.compress(text.encode()),
    ]:
        assert oc.problems.load(write(name, form))._fingerprint() == expected


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.clq", "p edge 3 2\ne 1 2\ne 1 4\n", "line 3: a vertex must be from 1 to 3"),
        ("a.clq", "p edge 3 2\ne 1 x\n", "line 2: .*not 'x'"),
        ("a.clq", "p edge 3 2\ne 1 3\n", "cut short"),
        ("a.clq", "p edge 99999999999 1\n", "line 1: .*10,000,000"),
        ("a.clq", "p edge 2 1\nn 1 -5\ne 1 2\n", "above zero"),
        ("a.clq", "", "no data"),
        ("a.clq.b", "11\np edge 5 4\nxx", "need 5 bytes"),
        ("a.mtx", "%%MatrixMarket matrix array real general\n1 1\n1\n", "'array' files are not supported"),
        ("a.txt", "3 2\n1 2 1\n2 3 nan\n", "line 3: a weight"),
        ("a.txt", "# c\n1 2\n2 3\n3 x\n", "line 4"),
        ("a.sparse", "2 2\n1 2 1\n2 1 5\n", "line 3: .*another weight"),
        ("a.cnf", "p cnf 2 1\n1 3 0\n", "line 2: a literal"),
        ("a.cnf", "p cnf 2 2\n1 0\n2", "cut short"),
        ("a.cnf", "p cnf 2 1\nx1 2 0\n", "XOR"),
        ("a.tsp", "TYPE: CVRP\n", "CVRP is not supported"),
        ("a.tsp", "EDGE_WEIGHT_TYPE: SPECIAL\n", "SPECIAL is not supported"),
        ("a.tsp", "FIXED_EDGES_SECTION\n", "FIXED_EDGES_SECTION is not supported"),
        ("a.dat", "2\n1 2 3\n", "cut short"),
        ("a.bin", "\0\1\2\3 garbage", "not a text file"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(name, text, message, write):
    with pytest.raises(FormatError, match=message):
        oc.problems.load(write(name, text))


@pytest.mark.slow
def test_every_public_instance_loads(public):
    # The folder "hard" is for benchmarks. It takes minutes, and has a tour beyond the limit on cities.
    paths = [
        path
        for path in public("data").glob("*/*")
        if path.is_file() and path.parent.name not in ("awkward", "hard", "logs", "solver_runs")
    ]
    assert all(oc.solve(oc.problems.load(path), oc.stop.MaxRuns(2)).runs == 2 for path in paths)
    binary, text = (
        oc.problems.load(public(f"data/{name}"))
        for name in ("graph_forms/keller4.clq.b", "dimacs/keller4.clq")
    )
    assert binary._fingerprint() == text._fingerprint()


@pytest.mark.slow
def test_solve_reaches_the_published_best_values(public):
    rows = csv.DictReader((DATA / "reference/best_known.csv").read_text().splitlines())
    best = {row["file"]: int(row["value"]) for row in rows if row["file"][-7:-4] not in ("G14", "G18", "G22")}
    for name, value in (best | {"sat/uf20-01.cnf": 0, "sat/uf50-01.cnf": 0}).items():
        problem = oc.problems.load(public(f"data/{name}"), "clique" if name.endswith(".clq") else None)
        assert (
            oc.solve(problem, oc.stop.BestConfirmed() | oc.stop.Target(value), seed=1).best_value == value
        ), name
