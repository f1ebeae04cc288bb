"""Opens a table, whatever holds it: a frame, delimited text, Parquet, JSON or a workbook."""

import csv
import io
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import polars as pl

from ..._options import option
from ..text import PARQUET_START, WORKBOOK_STARTS, File, FormatError, read_text, suffix
from . import patterns, printed, prose
from .delimited import MAX_TEXT_BYTES, is_streamed, scan_delimited
from .fields import plain_name
from .records import JSON_SUFFIXES, looks_like_json, read_json
from .table import Table, flattened, from_columns

_NAMED_FILES = 5


@dataclass(frozen=True)
class FileOptions:
    """What the user has said of a file. `None` asks for a guess."""

    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    pattern: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f'the decimal mark must be "." or ",", not {self.decimal!r}')


def open_table(
    source: Any, names: Collection[str], options: FileOptions | None = None, is_growing: bool = False
) -> Table:
    """`names` may occur as columns, and help to find the header. A growing file may end in half a line."""
    options, known = options or FileOptions(), set(map(plain_name, names))
    if options.pattern is not None and not (
        isinstance(source, str | os.PathLike) and format_of(source) == "text"
    ):
        raise ValueError(f"{option('pattern')} applies only to files of text")
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        table = Table(source.lazy())
    elif isinstance(source, Mapping) or hasattr(source, "iloc"):
        table = Table(from_columns(source).lazy())
    elif isinstance(source, str | os.PathLike):
        table = _open_file(source, known, options, is_growing)
    else:
        raise TypeError(f"expected a dataframe or a file, not {type(source).__name__}")
    table.decimal = options.decimal
    return flattened(table, known)


def format_of(path: File) -> Literal["parquet", "workbook", "text"]:
    start = b""
    if os.path.isfile(path):
        with open(path, "rb") as file:
            start = file.read(4)
    if start == PARQUET_START or suffix(path) == ".parquet":
        return "parquet"
    return "workbook" if start in WORKBOOK_STARTS else "text"


def read_log(path: File, options: FileOptions) -> str:
    text = read_text(path, MAX_TEXT_BYTES, options.encoding, asks=True)
    if "\x1b" in text:
        # The colours of a terminal.
        text = re.sub(r"\x1b\[[0-9;]*[mK]", "", text)
    if text.count("\n\n", 0, 1 << 24) > 100_000 or text.count(" \n", 0, 1 << 24) > 1 << 21:
        return re.sub(r"\n\s*\n", "\n", text)
    return text


def _open_file(path: File, known: set[str], options: FileOptions, is_growing: bool) -> Table:
    if (kind := format_of(path)) == "parquet":
        return Table(pl.scan_parquet(os.fspath(path), glob=False), path)
    if kind == "workbook":
        return _workbook(path, known, options)
    must_be_held = is_growing or options.encoding or options.pattern or suffix(path) in JSON_SUFFIXES
    if (
        not must_be_held
        and is_streamed(path)
        and (table := scan_delimited(path, None, known, options.header))
    ):
        return table
    return table_of_text(path, read_log(path, options), known, options, is_growing)


def table_of_text(path: File, text: str, known: set[str], options: FileOptions, is_growing: bool) -> Table:
    if options.pattern is None and looks_like_json(path, text):
        frame, is_cut = read_json(path, text, is_growing)
        return with_half_lines(Table(frame.lazy(), path), [path] if is_cut else [])
    if is_growing and text and not text.endswith("\n"):
        return with_half_lines(_of_text(path, text[: text.rfind("\n") + 1], known, options), [path])
    return _of_text(path, text, known, options)


def _of_text(path: File, text: str, known: set[str], options: FileOptions) -> Table:
    if options.pattern is not None:
        return patterns.read(path, [text], options.pattern)
    if options.header is None and (columns := printed.read(text)):
        frame = pl.LazyFrame(columns, schema=dict.fromkeys(columns, pl.String))
        has_names = not all("column_" in name for name in columns)
        return Table(frame, path, is_text=True, has_header=has_names)
    return scan_delimited(path, text, known, options.header) or prose.read(path, [text])


def with_half_lines(table: Table, paths: Sequence[File]) -> Table:
    """Notes the files whose last line was left out."""
    for path in paths[:_NAMED_FILES]:
        name = os.path.basename(path)
        table.caveats.append(f"the last line of {name} has no end yet, and was left for later")
        table.is_cut = True
    return table


def _workbook(path: File, known: set[str], options: FileOptions) -> Table:
    """Each sheet goes through delimited text, so that its title and header are found as a CSV file's are."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with open(path, "rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            sheets = {
                name: rows for name in book.sheet_names if (rows := book.get_sheet_by_name(name).to_python())
            }
    except (CalamineError, OSError) as error:
        raise FormatError(path, None, f"cannot read the workbook ({error})") from None
    if options.sheet not in (None, "*", *sheets):
        raise FormatError(
            path, None, f"there is no sheet {options.sheet!r} with data; the sheets are {', '.join(sheets)}"
        )
    wanted = [options.sheet] if options.sheet in sheets else list(sheets)
    if not wanted:
        return Table(pl.LazyFrame(), path, is_text=True)
    tables = {name: _of_text(path, _as_text(sheets[name]), known, options) for name in wanted}
    if options.sheet == "*":
        frames = [table.frame.with_columns(sheet=pl.lit(name)) for name, table in tables.items()]
        return replace(tables[wanted[0]], frame=pl.concat(frames, how="diagonal"))
    telling = [
        name for name, table in tables.items() if known.intersection(map(plain_name, table.schema))
    ] or wanted
    table, others = tables[telling[0]], [name for name in wanted if name != telling[0]]
    if any(tables[name].schema == table.schema for name in others):
        raise FormatError(
            path,
            None,
            f"the sheets {', '.join(wanted)} look alike: name one, as in "
            f"{option('sheet', wanted[0])}, or read all with {option('sheet', '*')}",
        )
    if others:
        table.notes.append(
            f"only the sheet {telling[0]} was read, and not {', '.join(others)}; "
            f"name another with {option('sheet')}"
        )
    return table


def _as_text(rows: list[list[Any]]) -> str:
    text = io.StringIO()
    cells = (
        [int(c) if isinstance(c, float) and c.is_integer() and abs(c) < 1e15 else c for c in row]
        for row in rows
    )
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(cells)
    return "sep=\t\n" + text.getvalue()
