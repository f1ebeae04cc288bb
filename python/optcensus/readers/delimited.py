"""Delimited text as people save it. Finds the separator and the header, and leaves every cell as text."""

import codecs
import csv
import os
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from .text import File, FormatError, encoding_of, read_text

MAX_TEXT_BYTES = 1 << 31
MAX_COLUMNS = 2000
_SAMPLE = 1 << 20
_SNIFFED = 100
NUMBER = re.compile(r"(?i)[-+\u2212]?((\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?|nan|inf|infinity)|n/?a|null")
_DECIMAL_COMMA = re.compile(r"(?i)[+-]?\d+(,\d+)?(e[+-]?\d+)?|nan|-?inf")
_ABSENT = "\x1f"


class _Row(NamedTuple):
    line: int
    cells: list[str]


def plain_name(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def scan_delimited(
    path: File,
    text: str | None,
    known: set[str],
    header: bool | None,
) -> tuple[pl.LazyFrame, bool, list[str]]:
    """The rows, whether they had a header, and any guess that the user should know of."""
    sample = _clean_sample(path) if text is None else None
    if sample is None:
        text = read_text(path, MAX_TEXT_BYTES) if text is None else text
        sample = text[:_SAMPLE]
    lines = sample.split("\n", _SNIFFED)
    lines = lines[: min(_SNIFFED, len(lines) - (len(sample) >= _SAMPLE // 4 and len(lines) > 1))]

    def is_known(row: _Row) -> bool:
        return any(plain_name(cell.lstrip("#")) in known for cell in row.cells)

    separator = _separator(path, lines, is_known)
    if separator == " ":
        text = re.sub(
            r"(?m)^ +| +$|(?<= ) +",
            "",
            read_text(path, MAX_TEXT_BYTES).replace("\t", " ") if text is None else text,
        )
        lines = text[:_SAMPLE].split("\n")[: len(lines)]
    rows = [row for row in _rows(path, lines, separator) if not row.cells[0].startswith("#") or is_known(row)]
    if not rows:
        return pl.LazyFrame(), True, []
    rows = rows[_first_row(rows, is_known) :]
    has_header, notes = _has_header(rows, is_known) if header is None else (header, [])
    width = max(len(row.cells) for row in rows[:2]) if has_header else max(len(row.cells) for row in rows)
    if width > MAX_COLUMNS:
        raise FormatError(path, rows[0].line + 1, f"a table is limited to {MAX_COLUMNS:,} columns")
    names = (
        _names(path, rows, width) if has_header else [f"column_{number}" for number in range(1, width + 1)]
    )
    if not has_header and width > 1 and not any(cell for row in rows for cell in row.cells[width - 1 :]):
        names[-1] = _ABSENT
    frame = pl.scan_csv(
        os.fspath(path) if text is None else text.encode(),
        has_header=False,
        separator=separator,
        skip_lines=rows[0].line + has_header,
        schema=dict.fromkeys(names, pl.String),
        glob=False,
        raise_if_empty=False,
        missing_columns="insert",
    )
    cleaned = pl.all().str.strip_chars()
    if any(f'{separator} "' in line for line in lines):
        cleaned = cleaned.str.strip_chars('"')
    # Only the first column is cleaned to find blank rows, so that a query need not clean them all.
    first = pl.nth(0).str.strip_chars().fill_null("")
    has_spaced_blanks = any(" " in line and not line.strip(f" {separator}") for line in lines)
    # A polars query grows with the square of the columns that one condition reads.
    others = pl.nth(range(min(width, 32)))
    others = others.str.strip_chars().replace("", None) if has_spaced_blanks else others
    is_data = (first != "") | pl.any_horizontal(others.is_not_null()) & (width > 1)
    if has_header and rows[0].cells[0]:
        # Logs that were joined end to end repeat their header.
        last = len(rows[0].cells) - 1
        is_data &= (first != rows[0].cells[0]) | (
            pl.nth(last).str.strip_chars().fill_null("") != rows[0].cells[last]
        )
    frame = frame.filter(is_data).select(pl.when(cleaned != "").then(cleaned))
    # A trailing separator, or the index that pandas writes, leaves a column with no name.
    return frame.drop(name for name in names if name.startswith(_ABSENT)), has_header, notes


def _clean_sample(path: File) -> str | None:
    """The start of a large plain UTF-8 file, which polars can then stream. Others are read whole."""
    if not os.path.isfile(path) or os.path.getsize(path) < 16 * _SAMPLE:
        return None
    with open(path, "rb") as file:
        start, decoder = file.read(_SAMPLE), codecs.getincrementaldecoder("utf-8-sig")()
        try:
            sample = decoder.decode(start).replace("\r\n", "\n")
            while chunk := file.read(_SAMPLE):
                decoder.decode(chunk)
        except UnicodeDecodeError:
            return None
    return sample if encoding_of(start).startswith("utf-8") and "\n" in sample else None


def _rows(path: File, lines: list[str], separator: str) -> list[_Row]:
    reader, rows, start = csv.reader(lines, delimiter=separator, skipinitialspace=True), [], 0
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells) and not (start == 0 and re.fullmatch("sep=.", lines[0])):
                rows.append(_Row(start, [cell.strip() for cell in cells]))
            start = reader.line_num
    except csv.Error as error:
        raise FormatError(path, start + 1, f"cannot split it into cells ({error})") from None
    return rows


def _usual_width(rows: list[_Row]) -> int:
    """Of equally common widths the later one wins, since titles come first."""
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0] if rows else 0


def _separator(path: File, lines: list[str], is_known: Callable[[_Row], bool]) -> str:
    if declared := re.fullmatch(r"sep=([,;|\t])", lines[0]):
        return declared[1]
    whole = _rows(path, lines, _ABSENT)
    named = next((at for at, row in enumerate(whole[:10]) if is_known(row)), None)
    if named is not None and all(
        _DECIMAL_COMMA.fullmatch(row.cells[0]) or row.cells[0][0] in "[{" for row in whole[named + 1 :]
    ):
        return _ABSENT
    for separator in "\t;,|":
        if _usual_width(_rows(path, lines, separator)) > 1:
            return separator
    spaced = _rows(path, lines, " ")
    is_numeric = all(NUMBER.fullmatch(cell) for row in spaced[-1:] for cell in row.cells if cell)
    return (
        " "
        if named is None and _usual_width(spaced) > 1 and (is_numeric or any(map(is_known, spaced[:10])))
        else _ABSENT
    )


def _first_row(rows: list[_Row], is_known: Callable[[_Row], bool]) -> int:
    """Skips titles: rows that are too short, or that fill only their first cell above a header."""
    width = _usual_width(rows)
    fitting = [at for at, row in enumerate(rows[:30]) if len(row.cells) >= width - 1]
    named = [
        at
        for at in fitting
        if is_known(rows[at]) and not any(NUMBER.fullmatch(cell) for cell in rows[at].cells)
    ]
    if named:
        return max(named, key=lambda at: (sum(map(bool, rows[at].cells)), -at))
    for at in fitting:
        cells = rows[at].cells
        is_title = width > 1 and cells[0] and not any(cells[1:]) and not NUMBER.fullmatch(cells[0])
        if len(cells) >= width and not is_title:
            return at
    return 0


def _has_header(rows: list[_Row], is_known: Callable[[_Row], bool]) -> tuple[bool, list[str]]:
    first, rest = rows[0].cells, [row.cells for row in rows[1:]]
    below = [[cells[at] for cells in rest if at < len(cells) and cells[at]] for at in range(len(first))]
    named = [
        at for at, cell in enumerate(first) if cell and not NUMBER.fullmatch(cell) and cell[0] not in "[{"
    ]
    if named and is_known(rows[0]):
        return True, []
    if any(first[at] in below[at] for at in named):
        return False, []
    if any(
        below[at] and all(NUMBER.fullmatch(cell) or cell[0] in "[{" for cell in below[at]) for at in named
    ):
        return True, []
    if len(named) < sum(map(bool, first)):
        # pandas numbers the columns of a bare matrix.
        return len(first) > 1 and first == list(map(str, range(len(first)))) and any(
            "." in cell for cell in below[0]
        ), []
    return True, [
        f"the first row, {', '.join(first)[:60]}, was taken as the header; if it is data, say header=False"
    ]


def _names(path: File, rows: list[_Row], width: int) -> list[str]:
    cells = [rows[0].cells[0].lstrip("# "), *rows[0].cells[1:]]
    if len(cells) < width and rows[1].cells[-1]:
        # R leaves the header of its row names out, and numpy puts a # before its own.
        cells = ["", *cells] if rows[1].cells[0] in ("0", "1") else cells
    elif not cells[0] and rows[0].cells[0] and len(rows) > 1 and len(cells) > len(rows[1].cells):
        cells, width = cells[1:], width - 1
    if len(cells) < width and any(rows[1].cells[len(cells) :]):
        raise FormatError(path, rows[1].line + 1, "this row has more cells than the header")
    for name, count in Counter(filter(None, cells)).items():
        if count > 1:
            raise FormatError(path, rows[0].line + 1, f"two columns are named {name!r}")
    return [name or f"{_ABSENT}{at}" for at, name in enumerate(cells + [""] * (width - len(cells)))]
