"""A table from a file or a frame of any kind, and the numbers in its text."""

import csv
import io
import json
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from .delimited import MAX_TEXT_BYTES, plain_name, scan_delimited
from .text import File, FormatError, read_text, suffix

MISSING = ["", "na", "n/a", "#n/a", "null", "none", "missing", "<na>"]
_NOT_FINITE = r"(?i)^[+-]?(nan|inf|infinity)$"


@dataclass
class Table:
    frame: pl.LazyFrame
    path: File | None = None
    is_text: bool = False
    """Whether the cells were read as text, so that their types are still to be found."""
    has_header: bool = True
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        with self.reading():
            self.schema = self.frame.collect_schema()

    def find(self, name: str) -> str | None:
        """The column of that name, whatever its case and spacing."""
        alike = (column for column in self.schema if plain_name(column) == plain_name(name))
        return name if name in self.schema else next(alike, None)

    def column(self, name: str) -> str:
        if not isinstance(name, str) or (found := self.find(name)) is None:
            raise self.error(f"there is no column {name!r}; {self.listing()}")
        return found

    def first_of(self, names: Iterable[str]) -> str | None:
        return next(filter(None, map(self.find, names)), None)

    def listing(self) -> str:
        return f"the columns are {', '.join(list(self.schema)[:40])}" if self.schema else "it has no columns"

    def error(self, cause: str) -> ValueError:
        return ValueError(cause) if self.path is None else FormatError(self.path, None, cause)

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            cause = str(error).partition("\n")[0][:300]
            if "more fields" in cause:
                cause = (
                    "a row has more cells than the header; put quotes around cells that hold the separator"
                )
            raise self.error(f"cannot read the table: {cause}") from None

    def numbers(self, name: str) -> pl.Expr:
        """The column as floats. A cell that is neither a number nor missing is an error."""
        dtype, column = self.schema[name], pl.col(name)
        if dtype.is_nested() or dtype == pl.Binary:
            raise self.error(f"the column {name} must hold one number in each row")
        if dtype not in (pl.String, pl.Categorical, pl.Enum, pl.Object):
            return column.cast(pl.Float64)
        text = (
            column.map_elements("{}".format, pl.String)
            if dtype == pl.Object
            else column.cast(pl.String).str.strip_chars()
        )
        with self.reading():
            cells = self.frame.select(text)
            odd = cells.filter(
                column.cast(pl.Float64, strict=False).is_null() & column.is_not_null()
            ).collect()
            is_bad = parse_float(column).is_null() & ~is_missing(column)
            # Beside decimal points, a comma marks thousands, and must not be taken for a decimal comma.
            if (
                odd[name].str.contains(",").any()
                and cells.select(column.str.contains(r"\.").any()).collect().item()
            ):
                is_bad |= column.str.contains(",")
            bad = odd.filter(is_bad).head(1)
        if len(bad):
            raise self.error(f"the column {name} must hold numbers, but has {bad.item()[:60]!r}")
        return parse_float(text)


def parse_float(text: pl.Expr) -> pl.Expr:
    return (
        text.str.replace(",", ".", literal=True)
        .str.replace("\u2212", "-", literal=True)
        .cast(pl.Float64, strict=False)
    )


def is_missing(text: pl.Expr) -> pl.Expr:
    return text.is_null() | text.str.to_lowercase().is_in(MISSING) | text.str.contains(_NOT_FINITE)


def open_table(source: Any, names: Collection[str], header: bool | None = None) -> Table:
    """`names` are column names that may occur, which help to find the header of a file."""
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        return Table(source.lazy())
    if isinstance(source, Mapping) or hasattr(source, "iloc"):
        return Table(from_columns(source).lazy())
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"expected a dataframe or a file, not {type(source).__name__}")
    with open(source, "rb") as file:
        start = file.peek(4)[:4] if os.path.isfile(source) else b""
    if start == b"PAR1" or suffix(source) == ".parquet":
        return Table(pl.scan_parquet(os.fspath(source), glob=False), source)
    if suffix(source) in (".jsonl", ".ndjson", ".json"):
        return Table(_json_lines(source).lazy(), source)
    is_workbook = start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
    text = _first_sheet(source) if is_workbook else None
    frame, has_header, notes = scan_delimited(source, text, set(map(plain_name, names)), header)
    return Table(frame, source, True, has_header, notes)


def from_columns(columns: Any) -> pl.DataFrame:
    """From a dict or a pandas frame, without needing pyarrow."""

    def convert(values: Any) -> pl.Series:
        if isinstance(values, pl.Series):
            return values
        if isinstance(getattr(values, "dtype", None), np.dtype) and values.dtype.kind in "biufM":
            return pl.Series(np.asarray(values))
        items = list(
            values.astype(object).where(values.notna(), None) if hasattr(values, "notna") else values
        )
        return typed_column(items)

    return pl.DataFrame({str(name): convert(values) for name, values in columns.items()})


def typed_column(items: list[Any]) -> pl.Series:
    """Python objects, unless all are text, flags or numbers that a column holds exactly."""
    items = [item.item() if isinstance(item, np.generic) else item for item in items]
    kinds = set(map(type, items)) - {type(None)}
    if kinds <= {int, float} and all(abs(item) <= 2**53 for item in items if type(item) is int):
        return pl.Series(items, dtype=pl.Float64 if float in kinds else pl.Int64, strict=False)
    if kinds == {int} and all(0 <= item < 2**64 for item in items if item is not None):
        return pl.Series(items, dtype=pl.UInt64)
    return pl.Series(items, dtype=None if kinds in ({str}, {bool}) else pl.Object)


def from_records(records: list[Mapping[str, Any]]) -> pl.DataFrame:
    names = dict.fromkeys(name for record in records for name in record)
    return from_columns({name: [record.get(name) for record in records] for name in names})


def _json_lines(path: File) -> pl.DataFrame:
    """Python's parser keeps long integers exact, and reads the NaN that it writes itself."""
    text = read_text(path, MAX_TEXT_BYTES)
    records: list[Any] = []
    is_array = re.match(r"\s*\[" if suffix(path) == ".json" else r"\s*\[\s*\n", text) is not None
    for number, line in enumerate([text] if is_array else text.split("\n"), 1):
        try:
            parsed = [json.loads(line)] if line.strip() else []
        except (ValueError, RecursionError) as error:
            raise FormatError(path, number, f"it is not valid JSON ({error})") from None
        records += parsed[0] if is_array else parsed
    return from_records([record if isinstance(record, dict) else {"optimum": record} for record in records])


def _first_sheet(path: File) -> str:
    """As delimited text, so that a sheet's title and header are found as a CSV file's are."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with open(path, "rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            rows = next(
                filter(None, (book.get_sheet_by_name(name).to_python() for name in book.sheet_names)), []
            )
    except (CalamineError, OSError) as error:
        raise FormatError(path, None, f"cannot read the workbook ({error})") from None
    text = io.StringIO()
    cells = (
        [int(c) if isinstance(c, float) and c.is_integer() and abs(c) < 1e15 else c for c in row]
        for row in rows
    )
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(cells)
    return "sep=\t\n" + text.getvalue()
