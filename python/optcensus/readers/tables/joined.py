"""Several files as one table, with the column `FILE` for the place of each."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from ..text import FormatError
from . import patterns, printed, prose, summaries
from .delimited import NEXT_FILE, scan_delimited
from .fields import plain_name
from .files import FileOptions, format_of, open_table, read_log, table_of_text, with_half_lines
from .records import looks_like_json
from .table import FILE, Table, flattened, from_records


def open_tables(label: str, paths: Sequence[Path], names: Collection[str], options: FileOptions) -> Table:
    """`label` names them all in an error. A file may be empty, or end in half a line."""
    # If no file ends its last line, that is the writer's habit and not a job in progress.
    is_growing = len(paths) < 2 or any(map(_ends_its_line, paths))
    if any(format_of(path) != "text" for path in paths):
        return _one_by_one(label, [open_table(path, names, options, is_growing) for path in paths])
    texts, known = {path: read_log(path, options) for path in paths}, set(map(plain_name, names))
    if texts and (options.pattern is not None or not any(map(looks_like_json, texts, texts.values()))):
        cut = [path for path, text in texts.items() if is_growing and text[-1:] not in ("", "\n")]
        whole = [text[: text.rfind("\n") + 1] if is_growing else f"{text}\n" for text in texts.values()]
        if table := _as_one_text(label, whole, known, options):
            return with_half_lines(replace(table, decimal=options.decimal), cut)
    tables = [table_of_text(path, text, known, options, is_growing) for path, text in texts.items()]
    return replace(_one_by_one(label, [flattened(table, known) for table in tables]), decimal=options.decimal)


def _ends_its_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2, 0))
        return b"\n" in file.read()


def _as_one_text(label: str, texts: list[str], known: set[str], options: FileOptions) -> Table | None:
    """That is much quicker, and a file with one line shows nothing by itself. The files must begin alike."""
    if options.pattern is not None:
        return patterns.read(label, texts, options.pattern)
    places = [place for place, text in enumerate(texts) if text.strip()]
    filled = [texts[place] for place in places]
    if len(filled) < 2:
        return None
    firsts, lasts = zip(
        *((text.partition("\n")[0], text.rstrip().rpartition("\n")[2]) for text in filled), strict=True
    )
    longest = max(filled, key=len)
    if printed.read(longest):
        return None
    if (alone := scan_delimited(label, longest, known, options.header)) is None:
        return prose.read(label, texts)
    header = alone.has_header if longest.count("\n") > 1 else options.header
    are_numbers = (
        all(re.match(r"\s*[-+]?\d", line) for line in firsts)
        and len({len(re.findall(r"[^\s,;]+", line)) for line in firsts}) == 1
    )
    have_one_header = len(set(firsts)) == 1 and not re.match(r"\s*($|[#\[])", firsts[0])
    if not (are_numbers or have_one_header) or any(
        re.match(rf"\W*{summaries.LABEL}", line, re.IGNORECASE) for line in lasts
    ):
        return None
    table = scan_delimited(label, f"{NEXT_FILE}\n".join(filled), known, header)
    if table is None or table.remarks or FILE not in table.schema:
        return None
    return replace(
        table,
        frame=table.frame.with_columns(
            pl.col(FILE).replace_strict(range(len(places)), places, return_dtype=pl.UInt32)
        ),
    )


def _one_by_one(label: str, tables: list[Table]) -> Table:
    frames = {place: table.frame.collect() for place, table in enumerate(tables) if table.schema}
    frames = {place: frame for place, frame in frames.items() if len(frame)}
    first = tables[next(iter(frames))] if frames else Table(pl.LazyFrame())
    spelling = {plain_name(name): name for name in first.names}
    for place, frame in frames.items():
        frames[place] = frame.rename(lambda name: spelling.get(plain_name(name), name))
        # The log of a task whose runs all failed may never have learnt the direction.
        if tables[place].is_text and (set(frames[place].columns) ^ set(spelling.values())) - {"direction"}:
            cause = f"{tables[place].listing()}, but in {first.path} {first.listing()}"
            raise FormatError(tables[place].path or label, None, f"{cause}; name only files of one kind")
    notes = [note for table in tables for note in table.notes]
    if len({"direction" in frame.columns for frame in frames.values()}) > 1:
        notes.append("only some of the files have a direction, and it was taken for all")
    joined = first.frame
    if frames:
        places = np.repeat(list(frames), [len(frame) for frame in frames.values()])
        joined = _stacked(list(frames.values())).with_columns(pl.Series(FILE, places, pl.UInt32)).lazy()
    return replace(
        first,
        frame=joined,
        path=label,
        notes=list(dict.fromkeys(notes)),
        caveats=list(dict.fromkeys(note for table in tables for note in table.caveats)),
        is_cut=any(table.is_cut for table in tables),
    )


def _stacked(parts: list[pl.DataFrame]) -> pl.DataFrame:
    try:
        return pl.concat(parts, how="diagonal_relaxed")
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return from_records([row for part in parts for row in part.iter_rows(named=True)])
