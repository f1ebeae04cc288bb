"""Logs as people save them give the result of the clean file."""

import json

import polars as pl
import pytest

import optcensus as oc
from support import cli, cli_json

ROWS = [
    ("café", "0011", 1.5),
    ("café", "011", 2.25),
    ("b", "1" * 200, 3.0),
    ("b", "1" * 199 + "0", -0.5),
    ("café", "0011", 1.5),
]
FRAME = pl.DataFrame(ROWS, ["instance", "optimum", "value"], orient="row")
CLEAN = FRAME.write_csv()
HEADER, BODY = CLEAN.split("\n", 1)
FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Runs of Monday\n\n" + CLEAN,
    "padded title": "Runs of Monday,,\n,,\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n , , \n"),
    "spaces": CLEAN.replace(",", " , "),
    "aligned": CLEAN.replace(",", "   "),
    "capitals": HEADER.upper() + "\n" + BODY,
    "quotes": FRAME.write_csv(quote_style="always"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "pandas index": FRAME.with_row_index("").write_csv().removeprefix('""'),
    "repeated header": CLEAN.replace("\nb,", f"\n{HEADER}\nb,", 1),
    "comment": "# made by a solver, on Monday, at noon\n" + CLEAN,
}


def figures(source, **options):
    return oc.estimate(source, **options).drop("reading").rows()


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(form, write):
    assert figures(write("runs.csv", FORMS[form]), by="instance") == figures(FRAME, by="instance")


def test_other_formats(tmp_path, write):
    FRAME.write_parquet(tmp_path / "runs.parquet")
    FRAME.write_excel(tmp_path / "runs.xlsx", position="B3")
    FRAME.write_ndjson(tmp_path / "runs.jsonl")
    write("runs.json", json.dumps(FRAME.to_dicts()).encode("utf-16"))
    for path in tmp_path.iterdir():
        assert figures(path, by="instance") == figures(FRAME, by="instance"), path


@pytest.mark.parametrize(
    ("text", "runs", "found", "failed"),
    [
        ("0011\n011\n0011\n", 3, 2, 0),
        ("a\nb\na\n", 3, 2, 0),
        ("value\n0011\n011\n", 2, 2, 0),
        ("n/a,\n\u22121.5,\n-1.5,\n", 2, 1, 1),
        ("1.5\nnan\n1.50001\n2\nInf\n", 3, 2, 2),
        ("fval\n1,5\n1,50001\n2\n", 3, 2, 0),
        ("0.5 1\n0.5 1.00001\n1 0.5\n", 3, 2, 0),
        ("x1,x2,f\n0.5,1,3\n0.5,2,3\n0.5,1,\n", 2, 2, 1),
        ('solution,cost\n"[0.5, 1]",3\n"[0.50001, 1.0]",3\n[2. 1.],4\n', 3, 2, 0),
        ("optimum\n", 0, 0, 0),
        ("", 0, 0, 0),
    ],
)
def test_files_with_few_clues(text, runs, found, failed, write):
    assert oc.estimate(write("runs.csv", text)).select("runs", "found", "failed").row(0) == (
        runs,
        found,
        failed,
    )


@pytest.mark.slow
def test_a_large_file_is_streamed_with_the_same_result(write):
    path = write(
        "runs.csv", ("Title\r\n" + HEADER + "\r\n" + BODY.replace("\n", "\r\n") * 40_000).encode("utf-8-sig")
    )
    assert figures(path, by="instance") == figures(pl.concat([FRAME] * 40_000), by="instance")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "x,value\na,1\nb,oops\n", "'oops'"),
        ("a.csv", "x,value\na,1\nb,2\nc,3,4\n", "more cells"),
        ("a.csv", 'x,value\na,1.5\nb,"1,234"\n', "'1,234'"),
        ("a.jsonl", '{"x": 1, "value": 2}\n{"x": 1, "value": "high"}\n', "'high'"),
        ("a.csv", "x,x\n1,2\n", "two columns"),
        ("a.jsonl", '{"x": 1}\n{"x": \n', "line 2"),
        ("a.parquet", "not parquet at all", "cannot read"),
        ("a.xlsx", "PK\x03\x04 broken", "workbook"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(name, text, message, write):
    with pytest.raises(ValueError, match=message):
        oc.estimate(write(name, text))


@pytest.mark.slow
def test_the_command_gives_a_verdict_a_table_and_pictures(write, tmp_path):
    path = write("runs.csv", "fval\n" + "1.0\n2.0\n2.0000005\n" * 200)
    text = cli(
        "estimate", path, "--full", "--plot", tmp_path / "a.png", "--output", tmp_path / "a.parquet"
    ).stdout
    assert "Enough runs" in text and "chao1" in text
    assert text.partition("  optima found")[2].split()[:2] == ["3", "2"]
    assert (
        cli_json("estimate", path)
        == pl.read_parquet(tmp_path / "a.parquet").to_dicts()
        == oc.estimate(path).to_dicts()
    )
    assert (tmp_path / "a.png").stat().st_size > 10_000
    assert "overwrite" in cli("estimate", path, "--output", path, status=2).stderr


def test_hostile_text_stays_text(write, tmp_path):
    path = write("runs.csv", "=g,x\n=1+1,a\n[bold]b\x1b[2J,a\n")
    text = cli("estimate", path, "--by", "=g", "--output", tmp_path / "out.csv").stdout
    assert "[bold]b\\x1b[2J" in text and "\x1b" not in text
    assert [line[:5] for line in (tmp_path / "out.csv").read_text().splitlines()[:2]] == ["'=g,r", "'=1+1"]
