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
from samples import FILES
from support import ROOT, uneven_solver

CASES = int(os.environ.get("FUZZ_CASES", 150))
WORDS = [
    *(
        b"0",
        b"-1",
        b"1",
        b"3",
        b"0.5",
        b"1e400",
        b"1e-320",
        b"nan",
        b"inf",
        b"9" * 18,
        b"9" * 30,
        b"9" * 5000,
        b"4294967296",
    ),
    *(
        b"",
        b" ",
        b"\n",
        b"\t",
        b",",
        b";",
        b'"',
        b"%",
        b"#",
        b"p",
        b"h",
        b"e",
        b"\0",
        b"\xff",
        b"\xc2\xb2",
        b"\xd9\xa3",
    ),
    *(b"null", b"true", b"[]", b"{}", b"[" * 3000, b"^.*$", b"*", b'"\\ud800"', b"EOF"),
]
LOGS = {
    "a.csv": "run,instance,x,value,converged\n1,a,0011,1.5,true\n2,a,011,2,false\n3,b,0011,1.5,true\n",
    "b.csv": "Title\n\nx1;x2;fval;seed\n0,5;1;2;7\n0,5;1;nan;8\n",
    "c.tsv": "solution\tcount\n[1.5, 2]\t3\n[1, 2]\t1\n",
    "d.csv": "0.5 1\n2 3\n",
    "e.jsonl": '{"x": [1.5, {"a": 2}], "value": 1, "run": 2}\n{"x": "b", "success": true, "run": 1}\n',
}


def mutants(original, seed):
    rng, original = random.Random(seed), original if isinstance(original, bytes) else original.encode()
    for _ in range(CASES):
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


@pytest.mark.parametrize("name", LOGS)
@pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")
def test_logs(name, write):
    def attempt(content):
        return oc.estimate(write(name, content), bootstrap=False)

    assert attempt(LOGS[name]).select("runs", "failed").sum_horizontal().sum() >= 2
    # Many mutations leave an ordinary log, so a reader that refuses nearly all is at fault.
    # JSON is brittle, so fewer of its mutants are still JSON.
    assert refusals(attempt, mutants(LOGS[name], name)) < (0.95 if "json" in name else 0.75) * CASES


def test_rules():
    text = ((oc.stop.BoundReached() & oc.stop.AllBasins()) | oc.stop.MaxRuns(5) | oc.stop.Target(1)).to_json()
    assert (
        refusals(lambda content: oc.Census(oc.stop.from_json(content.decode())).add(1), mutants(text, 1)) > 0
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
@pytest.mark.parametrize(
    ("name", "source"), [("problem", oc.problems.NK(12, 3, seed=1)), ("function", uneven_solver)]
)
def test_checkpoints_with_bad_bytes_or_with_bad_content_under_good_checksums(name, source, write):
    good = (ROOT / "tests" / "fixtures" / f"{name}-v1.ckpt").read_bytes()
    archive = zipfile.ZipFile(io.BytesIO(good))

    def repacked(changed, content):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
            for member in archive.namelist():
                new.writestr(member, content if member == changed else archive.read(member))
        return buffer.getvalue()

    def attempt(content):
        result = oc.solve(source, oc.stop.MaxRuns(102), checkpoint=write("a.ckpt", content), workers=1)
        json.dumps([str(result), result.to_dict(), len(result.optima)])

    inner = (
        repacked(member, content)
        for member in archive.namelist()
        for content in mutants(archive.read(member), 1)
    )
    assert refusals(attempt, [*mutants(good, 1), *inner]) > CASES
