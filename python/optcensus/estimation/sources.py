"""Opens whatever holds a log: a frame, a sequence, a library's own results, or one or many files."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .._text import counted
from ..census.outcome import Answer, answer_of_result, is_solver_result, value_of_failure
from ..readers import fields
from ..readers.table_files import FileOptions, open_table
from ..readers.tables import Table, from_columns, from_records, typed_column
from ..readers.text import FormatError, suffix
from .gaps import Files

FILE = "\x1ffile"
"""The column that numbers the files of a log that has several."""

_LOG_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".json",
    ".jsonl",
    ".ndjson",
    ".parquet",
    ".xlsx",
    ".xls",
    ".ods",
)
_OUTPUT_SUFFIXES = (".out", ".log", "")


class Source(NamedTuple):
    table: Table
    files: Files | None = None
    """If there are several."""


def open_log(source: Any, named: Sequence[str], options: FileOptions, is_growing: bool = False) -> Source:
    """`named` are the columns that the user has named."""
    source = _as_frame(source)
    if isinstance(source, str | os.PathLike):
        source = [Path(source)]
    elif isinstance(source, Iterator):
        source = list(source)
    if isinstance(source, list | tuple | Set) and source and all(map(_names_a_file, source)):
        return _open_files(list(source), [*named, *fields.KNOWN], options, is_growing)
    return Source(_in_memory(source, named, options))


def _in_memory(source: Any, named: Sequence[str], options: FileOptions) -> Table:
    names = [*named, *fields.KNOWN]
    if isinstance(source, Mapping) and all(
        isinstance(count, int | float | np.number) for count in source.values()
    ):
        return Table(from_columns({"optimum": list(source), "count": list(source.values())}).lazy())
    if isinstance(source, Mapping | pl.DataFrame | pl.LazyFrame) or hasattr(source, "iterrows"):
        return open_table(source, names, options)
    if not isinstance(source, Iterable):
        raise TypeError(f"expected a dataframe, a file or a sequence of optima, not {type(source).__name__}")
    if isinstance(source, pl.Series) or (
        isinstance(source, np.ndarray) and source.ndim in (1, 2) and source.dtype.kind in "biuf"
    ):
        return Table(pl.LazyFrame({"optimum": pl.Series(source)}), decimal=options.decimal)
    items = list(source)
    if items and all(item is None or is_solver_result(item) for item in items) and any(items):
        answers = [Answer() if item is None else answer_of_result(item) for item in items]
        return Table(from_records([_as_record(answer) for answer in answers]).lazy())
    if (
        items
        and all(isinstance(item, Mapping) for item in items)
        and (named or fields.first_of(fields.VALUE, list(map(str, items[0]))))
    ):
        return Table(from_records(items).lazy(), decimal=options.decimal)
    return Table(pl.LazyFrame({"optimum": typed_column(items)}), decimal=options.decimal)


def _as_record(answer: Answer) -> Mapping[str, Any]:
    is_success = answer.solution is not None
    value = answer.value if is_success else value_of_failure(answer)
    return {"optimum": answer.solution, "value": value, "success": is_success}


def _as_frame(source: Any) -> Any:
    """An Optuna study, a dimod sample set or a pyPESTO result, as its own library exports it."""
    source = getattr(source, "optimize_result", source)
    export = next(
        (
            name
            for name in ("trials_dataframe", "to_pandas_dataframe", "as_dataframe")
            if hasattr(type(source), name)
        ),
        None,
    )
    return getattr(source, export)() if export else source


def _names_a_file(item: Any) -> bool:
    """A list of text is a list of optima, unless each is the name of a log that exists."""
    return isinstance(item, os.PathLike) or (
        isinstance(item, str)
        and suffix(item) in (*_LOG_SUFFIXES, ".out", ".log")
        and bool(os.path.isfile(item) or glob.glob(item))
    )


def _expanded(source: str | os.PathLike[str]) -> list[Path]:
    path = Path(source)
    if path.is_dir():
        inside = [
            file
            for file in path.rglob("*")
            if file.is_file() and not any(part.startswith(".") for part in file.relative_to(path).parts)
        ]
        # A scheduler's own output often lies beside the results.
        found = [f for f in inside if suffix(f) in _LOG_SUFFIXES] or [
            f for f in inside if suffix(f) in _OUTPUT_SUFFIXES
        ]
    elif not path.exists() and re.search(r"[*?\[]", os.fspath(source)):
        found = [file for name in glob.glob(os.fspath(source), recursive=True) for file in _expanded(name)]
    else:
        return [path]
    return sorted(
        found,
        key=lambda file: [
            int(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]+)", str(file)))
        ],
    )


def _open_files(sources: list[Any], names: list[str], options: FileOptions, is_growing: bool) -> Source:
    paths = list({path.resolve(): path for source in sources for path in _expanded(source)}.values())
    if len(sources) == 1 and paths == [Path(sources[0])]:
        return Source(open_table(sources[0], names, options, is_growing))
    label = os.fspath(sources[0]) if len(sources) == 1 else counted(len(paths), "file")
    if not paths and not is_growing:
        raise FormatError(label, None, "there is no log there")
    # If no file ends its last line, that is the writer's habit and not a job in progress.
    is_growing = len(paths) < 2 or any(map(_ends_its_line, paths))
    tables = {path: open_table(path, names, options, is_growing) for path in paths}
    notes = list(dict.fromkeys(note for table in tables.values() for note in table.notes))
    frames = {path: table.frame.collect() for path, table in tables.items() if table.schema}
    filled = {path: frame for path, frame in frames.items() if len(frame)}
    if not filled:
        return Source(Table(pl.LazyFrame(), label, notes=notes))
    first = next(iter(filled))
    spelling = {fields.plain_name(name): name for name in filled[first].columns}
    parts = []
    places = {path: place for place, path in enumerate(paths)}
    for path, frame in filled.items():
        frame = frame.rename(lambda name: spelling.get(fields.plain_name(name), name))
        if tables[path].is_text and set(frame.columns) != set(spelling.values()):
            raise FormatError(
                path,
                None,
                f"{tables[path].listing()}, but in {first} "
                f"{tables[first].listing()}; name only files of one kind",
            )
        parts.append(frame.with_columns(pl.lit(places[path], pl.UInt32).alias(FILE)))
    sizes = [len(part) for part in parts]
    if (
        len(filled) < len(paths)
        or min(sizes) < max(sizes)
        or any(table.is_cut for table in tables.values())
        or max(sizes) == 1
    ):
        notes.append(
            f"the {counted(len(paths), 'file')} hold from "
            f"{min(sizes) if len(filled) == len(paths) else 0:,} to {max(sizes):,} runs each. If jobs "
            "are unfinished or were killed, their slow runs are missing, which can bias the "
            "answer towards the optima that are quick to reach"
        )
    table = replace(tables[first], frame=_joined(parts).lazy(), path=label, notes=notes)
    return Source(table, Files.of([os.fspath(path) for path in paths]))


def _ends_its_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2, 0))
        return b"\n" in file.read()


def _joined(parts: list[pl.DataFrame]) -> pl.DataFrame:
    try:
        return pl.concat(parts, how="diagonal_relaxed")
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return from_records([row for part in parts for row in part.iter_rows(named=True)])
