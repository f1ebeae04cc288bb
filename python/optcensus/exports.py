"""Writes a table to a file. Text stays text: a spreadsheet will not run it as a formula."""

import io
import json
from pathlib import Path

import polars as pl

from .census.status import plain
from .readers.text import File

FORMATS = (".csv", ".tsv", ".parquet", ".json", ".jsonl")


def check_format(path: File) -> str:
    if (kind := Path(path).suffix.lower()) not in FORMATS:
        raise ValueError(f"cannot write {path}: its name must end in one of {', '.join(FORMATS)}")
    return kind


def _defused(text: pl.Expr) -> pl.Expr:
    # A number cannot be a formula, and must stay readable as one.
    is_formula = text.str.contains(r"^(\s*[=+\-@]|[\t\r])") & ~text.str.contains(
        r"^-[0-9.]+([eE][+-]?[0-9]+)?$"
    )
    return pl.when(is_formula).then(pl.lit("'") + text).otherwise(text)


def to_bytes(frame: pl.DataFrame, kind: str) -> bytes:
    buffer = io.BytesIO()
    if kind == ".parquet":
        frame.write_parquet(buffer)
    elif kind in (".json", ".jsonl"):
        rows = plain(frame.to_dicts())
        buffer.write(
            "".join(json.dumps(item) + "\n" for item in ([rows] if kind == ".json" else rows)).encode()
        )
    else:
        nested = [name for name, dtype in frame.schema.items() if dtype.is_nested()]
        frame = frame.with_columns(
            pl.Series(name, [json.dumps(plain(cell)) for cell in frame[name].to_list()], pl.String)
            for name in nested
        )
        texts = [
            name for name, dtype in frame.schema.items() if dtype in (pl.String, pl.Categorical, pl.Enum)
        ]
        frame = frame.with_columns(_defused(pl.col(name).cast(pl.String)).alias(name) for name in texts)
        frame.columns = (
            pl.DataFrame({"name": frame.columns}).select(_defused(pl.col("name"))).to_series().to_list()
        )
        frame.write_csv(buffer, separator="\t" if kind == ".tsv" else ",")
    return buffer.getvalue()


def write_table(frame: pl.DataFrame, path: File) -> None:
    Path(path).write_bytes(to_bytes(frame, check_format(path)))
