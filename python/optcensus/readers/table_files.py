"""Opens a table, whatever holds it: a frame, delimited text, Parquet, JSON or a workbook."""

import csv
import io
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from .._options import option
from .delimited import MAX_TEXT_BYTES, is_streamed, scan_delimited
from .fields import plain_name
from .json_tables import looks_like_json, read_json
from .tables import Table, from_columns
from .text import File, FormatError, read_text, suffix


@dataclass(frozen=True)
class FileOptions:
    """What the user has said of a file. `None` asks for a guess."""

    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def open_table(
    source: Any, names: Collection[str], options: FileOptions | None = None, is_growing: bool = False
) -> Table:
    """`names` may occur as columns, and help to find the header. A growing file may end in half a line."""
    options = options or FileOptions()
    if options.decimal not in (None, ".", ","):
        raise ValueError(f'the decimal mark must be "." or ",", not {options.decimal!r}')
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        table = Table(source.lazy())
    elif isinstance(source, Mapping) or hasattr(source, "iloc"):
        table = Table(from_columns(source).lazy())
    elif isinstance(source, str | os.PathLike):
        table = _open_file(source, set(map(plain_name, names)), options, is_growing)
    else:
        raise TypeError(f"expected a dataframe or a file, not {type(source).__name__}")
    table.decimal = options.decimal
    return table


def _open_file(path: File, known: set[str], options: FileOptions, is_growing: bool) -> Table:
    start = b""
    if os.path.isfile(path):
        with open(path, "rb") as file:
            start = file.read(4)
    if start == b"PAR1" or suffix(path) == ".parquet":
        return Table(pl.scan_parquet(os.fspath(path), glob=False), path)
    if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return _workbook(path, known, options)
    if not (is_growing or options.encoding or suffix(path) in (".json", ".jsonl", ".ndjson")) and is_streamed(
        path
    ):
        return scan_delimited(path, None, known, options.header)
    text = read_text(path, MAX_TEXT_BYTES, options.encoding, asks=True)
    if text.count("\n\n", 0, 1 << 24) > 100_000 or text.count(" \n", 0, 1 << 24) > 1 << 21:
        text = re.sub(r"\n\s*\n", "\n", text)
    if looks_like_json(path, text):
        frame, is_cut = read_json(path, text, is_growing)
        return Table(frame.lazy(), path, notes=[_half_line(path)] if is_cut else [], is_cut=is_cut)
    if is_growing and text and not text.endswith("\n"):
        table = scan_delimited(path, text[: text.rfind("\n") + 1], known, options.header)
        table.notes.append(_half_line(path))
        table.is_cut = True
        return table
    return scan_delimited(path, text, known, options.header)


def _half_line(path: File) -> str:
    return f"the last line of {os.path.basename(path)} has no end yet, and was left for later"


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
    tables = {name: scan_delimited(path, _as_text(sheets[name]), known, options.header) for name in wanted}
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
