"""Mutated input gives a result or a `ValueError`, never anything else.

FUZZ_CASES sets the cases for each target, for a longer run.
"""

import io
import json
import os
import random
import re
import zipfile
from contextlib import suppress

import pytest

import optcensus as oc
from optcensus.programs.lines import parse_result
from optcensus.stop import BestConfirmed, MaxRuns, TimeLimit
from samples import FILES
from support import ROOT, close_optima, uneven_solver

CASES = int(os.environ.get("FUZZ_CASES", 150))
# For the many targets that are slow to read, or that share most of their reader with another.
FEW = CASES // 3
NUMBERS = [*b"0 -1 1 3 0.5 1e400 1e-320 nan inf 4294967296".split(), b"9" * 18, b"9" * 30, b"9" * 5000]
MARKS = [b"", b" ", b"\n", b"\t", b"\0", b"\xff", *', ; " % # = : p h e \u00b2 \u0663'.encode().split()]
WORDS = [*NUMBERS, *MARKS, *b'null true [] {} ^.*$ * "\\ud800" EOF'.split(), b"[" * 3000]
LOGS = {
    "a.csv": "run,instance,x,value,converged\n1,a,0011,1.5,true\n2,a,011,2,false\n3,b,0011,1.5,true\n",
    "b.csv": "Title\n\nx1;x2;fval;seed\n0,5;1;2;7\n0,5;1;nan;8\n",
    "c.tsv": "solution\tcount\n[1.5, 2]\t3\n[1, 2]\t1\n",
    "d.csv": "0.5 1\n2 3\n",
    "e.jsonl": '{"x": [1.5, {"a": 2}], "value": 1, "run": 2}\n{"x": "b", "success": true, "run": 1}\n',
}
PRINTED = {
    "f.jsonl": '{"run": 1, "metrics": {"loss": 2.5, "ok": true}}\n{"run": 2, "metrics": {"loss": 1.5}}\n',
    "pairs.log": "starting\n" + "".join(f"run={n} cost={n % 3}.5 time=0.{n}\n" for n in range(1, 6)),
    "sentences.out": "".join(f"Run {n} ended: energy is -{n % 2}.25 after {n}0 steps\n" for n in range(5)),
    "vector.txt": "[1] 1.5 2.5 1.5\n[4] 3.5 1.5\n",
    "list.txt": "[[1]]\n[[1]]$par\n[1] 0.5 1\n\n[[1]]$value\n[1] 2.5\n\n[[2]]\n[[2]]$value\n[1] 2.5\n",
    "table.txt": "v\n1.5 2.5 3.5 \n  4   2   1 \n",
    "frame.txt": "  value conv\n1   1.5    0\n2   2.5    0\n  seconds\n1     0.1\n2     0.2\n",
    "saved.txt": "# name: fval\n# type: matrix\n# rows: 3\n# columns: 1\n 1.5\n 2.5\n 1.5\n",
    "shown.txt": "fval =\n\n   1.0e+03 *\n\n   1.5000   2.5000   1.5000\n",
}
RACE = "solver,run,cost,seconds\n"
RACE += "".join(f"a,{run},{run % 3},0.{run + 1}\nb,{run},{run % 3}.5,0.{run + 1}\n" for run in range(4))
PLACES = {"places.txt": "0.5 1\n2 3.5\n4 0\n1 1\n", "numbered.txt": "1 0.5 1\n2 2 3.5\n3 4 0\n4 1 1\n"}
PLACES |= {
    "flat.csv": "city,x,y\nA,0.5,1\nB,2,3.5\nC,4,0\nD,1,1\n",
    "globe.csv": "id;lat;lon\n1;0,5;1\n2;20;3,5\n3;-40;170\n4;1;1\n",
}
CITIES = oc.problems.load(ROOT / "examples" / "instances" / "cities60.tsp")
NK = oc.problems.NK(12, 3, seed=1)
CHECKPOINTS = {
    "problem-v1": NK,
    "problem-v2": NK,
    "problem-v3": NK,
    "function-v1": uneven_solver,
    "function-v2": close_optima,
    "function-v3": close_optima,
    "tour-v2": CITIES,
    "tour-v3": CITIES,
}


def mutants(original, seed, cases=CASES):
    rng, original = random.Random(seed), original if isinstance(original, bytes) else original.encode()
    for _ in range(cases):
        pieces = re.findall(rb"[\w.-]+|.", original, re.DOTALL)
        for _ in range(rng.choice([1, 1, 2, 4])):
            at, other = rng.randrange(len(pieces) + 1), rng.randrange(len(pieces) + 1)
            word = rng.choice([*WORDS, rng.randbytes(1)])
            pieces[at : at + rng.choice([0, 1, 1, 1, 1, 3, 99])] = rng.choice(
                [[word], [word], [], pieces[other : other + 8]]
            )
        yield b"".join(pieces)


def refusals(attempt, cases):
    """Shows the case, if the attempt fails in any other way."""
    refused = 0
    for case in cases:
        try:
            attempt(case)
        except ValueError:
            refused += 1
        except BaseException as error:
            error.add_note(repr(case)[:600])
            raise
    return refused


@pytest.mark.parametrize("name", FILES)
def test_instance_files(name, write):
    def attempt(content):
        problem = oc.problems.load(write(name, content))
        str(oc.solve(problem, oc.stop.MaxRuns(2), workers=1))

    assert refusals(attempt, mutants(FILES[name], name)) > 0


@pytest.mark.parametrize("name", LOGS | PRINTED)
@pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")
def test_logs(name, write):
    def attempt(content):
        return oc.estimate(write(name, content), bootstrap=False)

    text, cases = (LOGS[name], CASES) if name in LOGS else (PRINTED[name], FEW)
    assert attempt(text).select("runs", "failed").sum_horizontal().sum() >= 2
    # Many mutations leave an ordinary log, so a reader that refuses nearly all is at fault.
    # JSON is brittle, so fewer of its mutants are still JSON.
    assert refusals(attempt, mutants(text, name, cases)) < (0.95 if "json" in name else 0.75) * cases


@pytest.mark.filterwarnings("ignore::optcensus.CensusWarning", "ignore:Possible nested set")
def test_patterns(write):
    log, pattern = write("a.log", PRINTED["pairs.log"]), r"run=(?P<run>\d+) cost=(?P<value>\S+)"

    def attempt(content):
        return oc.estimate(log, pattern=content.decode(), bootstrap=False)

    assert attempt(pattern.encode())["runs"].item() == 5
    assert 0 < refusals(attempt, mutants(pattern, 1)) < CASES


@pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")
def test_logs_of_a_race(write):
    def attempt(content):
        return str(oc.compare(write("race.csv", content)))

    assert "No winner yet" in attempt(RACE)
    # A race needs the time of every run, so it is as brittle as JSON.
    assert 0 < refusals(attempt, mutants(RACE, 1, FEW)) < 0.95 * FEW


@pytest.mark.parametrize("name", PLACES)
def test_bare_coordinates(name, write):
    def attempt(content):
        return oc.solve(oc.problems.load(write(name, content), "tsp"), oc.stop.MaxRuns(2), workers=1)

    assert len(attempt(PLACES[name]).best) == 4
    assert 0 < refusals(attempt, mutants(PLACES[name], name)) < CASES


def test_rules():
    text = ((oc.stop.BoundReached() & oc.stop.AllBasins()) | oc.stop.MaxRuns(5) | oc.stop.Target(1)).to_json()
    assert (
        refusals(lambda content: oc.Census(oc.stop.from_json(content.decode())).add(1, 1.0), mutants(text, 1))
        > 0
    )


@pytest.mark.parametrize("line", ["0.5, 11 0011 2", '{"optimum": [1, {"a": 0.5}], "value": 3, "run": 1}'])
def test_result_lines(line):
    def attempt(content):
        solution, value, run = parse_result(content.decode().strip() or "-", "last")
        # The command reports a TypeError as bad input too.
        with suppress(TypeError):
            oc.Census().add(solution, value, run=run)

    assert refusals(attempt, mutants(line, 1)) > 0


@pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")
@pytest.mark.parametrize("name", CHECKPOINTS)
def test_checkpoints_with_bad_bytes_or_with_bad_content_under_good_checksums(name, write):
    good = (ROOT / "tests" / "fixtures" / f"{name}.ckpt").read_bytes()
    is_staged = name.startswith("tour")
    rule = BestConfirmed() | MaxRuns(1) | TimeLimit(600) if is_staged else MaxRuns(102)
    archive = zipfile.ZipFile(io.BytesIO(good))

    def repacked(changed, content):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
            for member in archive.namelist():
                new.writestr(member, content if member == changed else archive.read(member))
        return buffer.getvalue()

    def attempt(content):
        result = oc.solve(CHECKPOINTS[name], rule, checkpoint=write("a.ckpt", content), workers=1)
        json.dumps([str(result), result.to_dict(), len(result.optima)])
        return result

    assert attempt(good).seed == json.loads(archive.read("header.json"))["search"]["seed"]
    cases = CASES if name.endswith("v1") else FEW // 2
    inner = (
        repacked(member, content)
        for member in archive.namelist()
        for content in mutants(archive.read(member), name, cases)
    )
    assert refusals(attempt, [*mutants(good, 1, cases), *inner]) > cases
