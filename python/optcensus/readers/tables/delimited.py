"""Delimited text as people save it. Finds the separator and the header, and leaves every cell as text."""

import codecs
import csv
import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from ..._options import option
from .. import numbers
from ..text import File, FormatError, encoding_of, read_text
from . import summaries
from .fields import objectives, plain_name
from .shapes import is_labelled
from .table import FILE, Table

MAX_TEXT_BYTES = 1 << 31
MAX_COLUMNS = 2000
# A plain UTF-8 file of this size is streamed past, rather than held in memory.
STREAMED_BYTES = 1 << 28
_SNIFFED_LINES, _SNIFFED_CHARACTERS = 100, 1 << 18
_ABSENT = "\x1f"
# A line that holds only this stands between files that are read as one.
NEXT_FILE = "\x1e"
# A list in brackets that is not in quotes, with one level of lists or of wrapped numbers inside it.
_LIST = re.compile(
    r'(?m)(?:^|(?<=[,;|\t ]))((?:array|c)?[\[(](?:[^\[\]()"\n]|[\[(][^\[\]()"\n]*[\])])*[\])])(?=$|[,;|\t ])'
)

# The default limit is 131,072 characters, which a long vector passes.
csv.field_size_limit(max(csv.field_size_limit(), MAX_TEXT_BYTES - 1))


class _Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#")


def _is_datum(cell: str) -> bool:
    return numbers.is_number(cell) or cell.lower() in ("na", "n/a", "null") or cell[:1] in "[{("


def is_streamed(path: File) -> bool:
    if not os.path.isfile(path) or os.path.getsize(path) < STREAMED_BYTES:
        return False
    with open(path, "rb") as file:
        start, decoder = file.read(1 << 24), codecs.getincrementaldecoder("utf-8-sig")()
        try:
            decoder.decode(start)
            while chunk := file.read(1 << 24):
                decoder.decode(chunk)
        except UnicodeDecodeError:
            return False
    return encoding_of(start).startswith("utf-8") and b"\n" in start and not start.startswith(b"{")


def _first_lines(text: str) -> list[str]:
    end = text.find("\n", _SNIFFED_CHARACTERS)
    # Very long lines are still sniffed a few at a time.
    while end > 0 and text.count("\n", 0, end) < 3:
        end = text.find("\n", end + 1)
    return (text if end < 0 else text[:end]).split("\n", _SNIFFED_LINES)[:_SNIFFED_LINES]


def scan_delimited(path: File, text: str | None, known: set[str], header: bool | None) -> Table | None:
    """`None` if it is no table. With no `text`, the file itself is streamed."""

    def is_known(row: _Row) -> bool:
        return any(plain_name(cell.lstrip("#")) in known for cell in row.cells)

    if text is None:
        with open(path, encoding="utf-8-sig") as file:
            lines = _first_lines(file.read(1 << 24))
    else:
        if "```" in text or "---" in text[:_SNIFFED_CHARACTERS]:
            # The fence and the rule of a table in Markdown.
            text = re.sub(r"(?m)^(```\w*|[ :-]*\|[ :|-]*--[ :|-]*)$", "", text)
        lines = _first_lines(text)
        if not any('"' in line for line in lines[1:]) and any(
            _LIST.search(line) for line in lines[1:] or lines if not line.startswith("#")
        ):
            lines = _first_lines(text := _LIST.sub(r'"\1"', text))
    separator, as_written = _separator(path, lines, is_known), lines
    if separator == " ":
        text = _single_spaced(read_text(path, MAX_TEXT_BYTES) if text is None else text)
        lines = _first_lines(text)
    rows = _without_comments(_rows(path, lines, separator), is_known)
    if not rows:
        return Table(pl.LazyFrame(), path, is_text=True)
    if header is None and not lines[0].startswith("sep=") and _is_prose(lines, rows, is_known, separator):
        return None
    rows = rows[_first_row(rows, is_known) :]
    remarks = [line for line in as_written[: rows[0].line] if line.strip() and not line.startswith("sep=")]
    has_header, notes = _has_header(rows, is_known) if header is None else (header, [])
    if separator == " ":
        rows, has_header = _under_whole_names(rows, has_header, as_written, notes)
    width = max(len(row.cells) for row in (rows[:2] if has_header else rows))
    if width > MAX_COLUMNS:
        raise FormatError(path, rows[0].line + 1, f"a table is limited to {MAX_COLUMNS:,} columns")
    names, repeated = (
        _names(path, rows, width) if has_header else ([f"column_{n + 1}" for n in range(width)], set())
    )
    if not has_header and width > 1 and not any(cell for row in rows for cell in row.cells[width - 1 :]):
        names[-1] = _ABSENT
    skipped = rows[0].line + 1 if has_header else rows[0].line
    if text is not None:
        text, skipped = _drop_comments("".join(text.split("\n", skipped)[skipped:]), separator, len(names)), 0
        if has_header and _ends_in_half_a_row(text, separator, len(names)):
            text, _, rest = text.rpartition("\n")
            notes.append(f"the last line, {rest[:60]!r}, seems to be cut short, and was left out")
    frame = pl.scan_csv(
        os.fspath(path) if text is None else text.encode(),
        has_header=False,
        separator=separator,
        skip_lines=skipped,
        quote_char='"' if text is None or _has_quoted_cells(text, separator) else None,
        comment_prefix="# ",
        schema=dict.fromkeys(names, pl.String),
        glob=False,
        raise_if_empty=False,
        missing_columns="insert",
    )
    frame = _cleaned(frame, lines, separator, width, rows[0].cells if has_header else None)
    table = Table(
        frame,
        path,
        True,
        has_header,
        notes,
        remarks=remarks,
        separator=separator,
        repeated=frozenset(repeated),
    )
    if text is not None:
        table = _reshaped(table)
    # A trailing separator, or the index that pandas writes, leaves a column with no name.
    return replace(table, frame=table.frame.drop(name for name in table.names if name.startswith(_ABSENT)))


def _ends_in_half_a_row(text: str, separator: str, width: int) -> bool:
    *above, last = text[-_SNIFFED_CHARACTERS:].rsplit("\n", 3)
    is_short = last[:1].isdigit() and '"' not in last and last.count(separator) < width - 1
    return is_short and len(above) == 3 and all(line.count(separator) >= width - 1 for line in above[1:])


def _has_quoted_cells(text: str, separator: str) -> bool:
    """A quotation mark in the middle of a cell, as for inches, quotes nothing."""
    return '"' in text and (text[0] == '"' or any(f'{before}"' in text for before in (separator, "\n", " ")))


def _single_spaced(text: str) -> str:
    lines = pl.Series(text.split("\n")).str.replace_all(r"[ \t]+", " ").str.strip_chars()
    return str(lines.str.join("\n").item())


def _drop_comments(text: str, separator: str, width: int) -> str:
    """A row that begins with # is data only if no space follows, and it has as many cells as the others."""
    if "#" not in text:
        return text

    def kept(line: re.Match[str]) -> str:
        is_data = (
            line[1][1:2].isalnum()
            and line[1].count(separator) == width - 1
            and (width > 1 or " " not in line[1])
        )
        return line[0] if is_data else ""

    return re.sub(r"(?m)^[ \t]*(#.*)\n?", kept, text)


def _cleaned(
    frame: pl.LazyFrame, lines: list[str], separator: str, width: int, header: list[str] | None
) -> pl.LazyFrame:
    """Trims the cells, and drops blank rows and repeats of the header."""
    cleaned = pl.all().str.strip_chars()
    if any(f'{separator} "' in line for line in lines):
        cleaned = cleaned.str.strip_chars('"')
    # Only the first column is cleaned to find blank rows, so that a query need not clean them all.
    first = pl.nth(0).str.strip_chars().fill_null("")
    has_spaced_blanks = any(" " in line and not line.strip(f" {separator}") for line in lines)
    # A polars query grows with the square of the columns that one condition reads.
    others = pl.nth(range(min(width, 32, len(frame.collect_schema()))))
    others = others.str.strip_chars().replace("", None) if has_spaced_blanks else others
    is_data = (first != "") | pl.any_horizontal(others.is_not_null()) & (width > 1)
    named = [at for at, name in enumerate(header or []) if re.search(r"\w", name)]
    if header and named and not header[0].startswith("#"):
        # Logs that were joined end to end repeat their header.
        is_data &= pl.any_horizontal(
            pl.nth(at).str.strip_chars().fill_null("") != header[at] for at in {named[0], named[-1]}
        )
    return frame.filter(is_data).select(pl.when(cleaned != "").then(cleaned))


def _reshaped(table: Table) -> Table:
    """Reads the rows once and for all, with a run to each."""
    with table.reading():
        rows = table.frame.collect()
    labels = rows.to_series()
    if (is_break := labels.eq_missing(NEXT_FILE)).any():
        rows = rows.with_columns(is_break.cum_sum().alias(FILE)).filter(~is_break)
    elif _has_a_run_to_a_column(rows):
        rows = rows.filter(labels.is_not_null())[:, 1:].transpose(column_names=labels.drop_nulls())
        table.notes.append("each column was read as a run, since the rows are named like a run's results")
    elif count := summaries.count_at_end(rows):
        listed = ", ".join(label or "with no name" for label in labels.tail(count))
        table.notes.append(f"the rows {listed} at the end are no runs, and were left out")
        rows = rows.head(-count)
    if table.has_header and _begins_with_units(rows):
        table.notes.append(f"the row {', '.join(filter(None, rows.row(0)))[:60]} was taken for units")
        rows = rows[1:]
    return replace(table, frame=rows.lazy())


def _begins_with_units(rows: pl.DataFrame) -> bool:
    """Whether the first row has words, and the next ones have numbers below each of those."""
    if len(rows) < 4 or rows.width < 2 or FILE in rows.columns:
        return False
    first, *below = rows.head(4).rows()
    words = [at for at, cell in enumerate(first) if cell and not _is_datum(cell)]
    is_failure = any(re.match(numbers.NO_NUMBER, cell) for cell in first if cell and cell.strip("-"))
    has_numbers_below = all(numbers.is_number(row[at] or "") for row in below for at in words)
    return (
        bool(words) and has_numbers_below and not is_failure and not any(map(_is_datum, filter(None, first)))
    )


def _has_a_run_to_a_column(rows: pl.DataFrame) -> bool:
    """As R's sapply gives them: numbered columns, and rows that are named."""
    if rows.width < 4 or len(rows) > MAX_COLUMNS:
        return False
    labels = rows.to_series().drop_nulls().to_list()
    are_numbered = all(
        re.fullmatch(r"(?i)(v|x|run|column|\[,)?[ _]?\d+\]?", name) for name in rows.columns[1:]
    )
    return (
        are_numbered
        and len(labels) >= len(rows) - 1
        and len(set(labels)) == len(labels)
        and bool(objectives(labels))
    )


def _is_prose(lines: list[str], rows: list[_Row], is_known: Callable[[_Row], bool], separator: str) -> bool:
    """Whether the lines are sentences, or of several shapes, with no header that accounts for them."""
    texts = [lines[row.line] for row in rows if not row.is_comment]
    is_spaced = separator in (" ", _ABSENT)
    words = (
        [text.split() for text in texts] if is_spaced else [row.cells for row in rows if not row.is_comment]
    )

    def are_regular(start: int) -> bool:
        widths = Counter(map(len, words[start:]))
        return 5 * max(widths.values(), default=0) >= 4 * widths.total()

    for at, row in enumerate(rows[:30]):
        is_header = is_known(row) and not re.search(r"(^|[\s=:])[-+]?\d", " ".join(row.cells))
        if is_header and (are_regular(at + 1) or (at == 0 and separator != " ")):
            return False
    if texts and 2 * sum(map(is_labelled, texts)) >= len(texts):
        return True
    sentences = [text for text in texts if re.search(r"(^|\s)[^\W\d]+:?\s", text) and text[0] not in "[{("]
    if separator == _ABSENT and 2 * len(sentences) > len(texts) and any(map(is_labelled, sentences)):
        return True
    has_figures = any(re.search(r"(?<![\w.])\d+\.\d", text) for text in sentences)
    # A short table may be mostly titles.
    return is_spaced and has_figures and not are_regular(0) and not (6 <= len(words) < 30 and are_regular(3))


def _under_whole_names(
    rows: list[_Row], has_header: bool, lines: list[str], notes: list[str]
) -> tuple[list[_Row], bool]:
    """Above columns that spaces separate, a name may have several words, as in "Best cost" or "E (eV)"."""
    data, at = (rows[1:], rows[0].line) if has_header else (rows, rows[0].line - 1)
    is_comment = not has_header and at >= 0 and lines[at].startswith("#") and not re.search(r"\d", lines[at])
    if not (is_comment or (has_header and data and len(rows[0].cells) > max(len(row.cells) for row in data))):
        return rows, has_header
    for gap in (r"\s{2,}|\t", r"\s+(?![\[(])"):
        names = re.split(gap, lines[at].strip("# \t"))
        if len(names) == _usual_width(data) > 1:
            return [_Row(at, names), *data], True
    if has_header:
        notes[:] = [
            f"the header {lines[at].strip()[:60]!r} has more words than a row has cells, and was not used"
        ]
    return data, False


def _rows(path: File, lines: list[str], separator: str) -> list[_Row]:
    # A quote in a comment must not swallow the lines below it.
    lines = [line.replace('"', "") if line.startswith("#") else line for line in lines]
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
    widths = Counter(len(row.cells) for row in reversed(rows) if not row.is_comment)
    return widths.most_common(1)[0][0] if widths else 0


def _without_comments(rows: list[_Row], is_known: Callable[[_Row], bool]) -> list[_Row]:
    """The last comment above the data stays, if it can be their header."""
    start = next((at for at, row in enumerate(rows) if not row.is_comment), len(rows))
    data = [row for row in rows[start:] if not row.is_comment]
    for comment in reversed(rows[:start]):
        cells = comment.cells[1:] if comment.cells[0] == "#" else comment.cells
        fits = len(cells) == _usual_width(data) and not any(map(numbers.is_number, cells))
        is_needed = not data or (not is_known(data[0]) and any(map(_is_datum, data[0].cells)))
        if (is_known(comment) and (not data or (fits and not is_known(data[0])))) or (
            fits and len(cells) > 1 and is_needed and comment is rows[start - 1]
        ):
            return [_Row(comment.line, ["#" + cells[0].lstrip("# "), *cells[1:]]), *data]
    return data


def _separator(path: File, lines: list[str], is_known: Callable[[_Row], bool]) -> str:
    if declared := re.fullmatch(r"sep=([,;|\t])", lines[0]):
        return declared[1]
    whole = [row for row in _rows(path, lines, _ABSENT) if not row.is_comment or is_known(row)]
    named = next((at for at, row in enumerate(whole[:10]) if is_known(row)), None)
    if named is not None and all(
        numbers.is_vector(row.cells[0]) or numbers.is_vector(row.cells[0], ",") or row.cells[0][0] in "[{("
        for row in whole[named + 1 :]
    ):
        return _ABSENT
    splits = {separator: _rows(path, lines, separator) for separator in "\t;,|"}
    wide = [separator for separator, rows in splits.items() if _usual_width(rows) > 1]
    # The header decides, since a cell may hold another separator.
    for separator in wide:
        rows = splits[separator]
        if any(
            is_known(row)
            and len(row.cells) > 1
            and (not row.is_comment or len(row.cells) == _usual_width(rows))
            for row in rows[:10]
        ):
            return separator
    spaced = _rows(path, [line.replace("\t", " ").strip() for line in lines], " ")
    data = [row.cells for row in spaced if not row.is_comment]
    is_wide = named is None and _usual_width(spaced) > 1
    if is_wide and any(is_known(row) and len(row.cells) >= _usual_width(spaced) for row in spaced[:10]):
        return " "
    if wide and not (
        wide == [","] and is_wide and all(numbers.has_decimal_commas(" ".join(cells)) for cells in data[-3:])
    ):
        return wide[0]
    is_regular = len({len(cells) for cells in data[len(data) // 2 :]}) == 1
    # Names such as "Optimum 1" are one column, so text needs more company than one whole number.
    has_numbers = bool(data) and (
        all(map(_is_datum, data[-1]))
        or (
            is_regular
            and (
                sum(map(_is_datum, data[-1])) > 1 or any("." in cell and _is_datum(cell) for cell in data[-1])
            )
        )
    )
    return " " if is_wide and has_numbers else _ABSENT


def _first_row(rows: list[_Row], is_known: Callable[[_Row], bool]) -> int:
    """Skips titles: rows that are too short, or that fill only their first cell above a header."""
    if rows[0].is_comment:
        return 0
    width = _usual_width(rows)
    fitting = [at for at, row in enumerate(rows[:30]) if len(row.cells) >= width - 1]
    named = [
        at for at in fitting if is_known(rows[at]) and not any(map(numbers.is_number, rows[at].cells[-1:]))
    ]
    named = [at for at in named if at == 0 or not any(map(numbers.is_number, rows[at].cells))]
    if named:
        return max(named, key=lambda at: (sum(map(bool, rows[at].cells)), -at))
    for at in fitting:
        cells = rows[at].cells
        is_title = width > 1 and cells[0] and not any(cells[1:]) and not _is_datum(cells[0])
        is_short_header = (
            len(cells) == width - 1 > 1 and not any(map(_is_datum, cells)) and _has_row_names(rows[at + 1 :])
        )
        if (len(cells) >= width and not is_title) or is_short_header:
            return at
    return 0


def _has_header(rows: list[_Row], is_known: Callable[[_Row], bool]) -> tuple[bool, list[str]]:
    first, rest = rows[0].cells, [row.cells for row in rows[1:]]
    below = [[cells[at] for cells in rest if at < len(cells) and cells[at]] for at in range(len(first))]
    named = [at for at, cell in enumerate(first) if cell and not _is_datum(cell)]
    if rows[0].is_comment or (named and is_known(rows[0])):
        return True, []
    if any(first[at] in below[at] for at in named):
        return False, []
    if any(below[at] and all(map(_is_datum, below[at])) for at in named):
        return True, []
    if len(named) < sum(map(bool, first)):
        # pandas numbers the columns of a bare matrix.
        is_numbered = len(first) > 1 and first == list(map(str, range(len(first))))
        return is_numbered and any("." in cell for cell in below[0]), []
    return True, [
        f"the first row, {', '.join(first)[:60]}, was taken as the header; "
        f"if it is data, say {option('header', False)}"
    ]


def _has_row_names(rows: list[_Row]) -> bool:
    """R writes a name before each row, and nothing above those."""
    names = [row.cells[0] for row in rows]
    is_counted = names[:1] in (["0"], ["1"])
    is_split_number = all(row.cells[-1].isdecimal() for row in rows)
    return (
        bool(rows)
        and len(set(names)) == len(names)
        and len({len(row.cells) for row in rows[:-1]}) <= 1
        and (is_counted or (len(rows) > 1 and not is_split_number))
    )


def _names(path: File, rows: list[_Row], width: int) -> tuple[list[str], set[str]]:
    """The names of the columns, and those that were repeated."""
    cells = [rows[0].cells[0].lstrip("# "), *rows[0].cells[1:]]
    if len(cells) == width - 1 and rows[1].cells[-1] and _has_row_names(rows[1:]):
        cells = ["", *cells]
    if len(cells) < width and any(rows[1].cells[len(cells) :]):
        raise FormatError(path, rows[1].line + 1, "this row has more cells than the header")
    names, seen = [], Counter[str]()
    for at, name in enumerate(cells + [""] * (width - len(cells))):
        seen[name] += 1
        if not name:
            names.append(f"{_ABSENT}{at}")
        else:
            names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    if len(set(names)) < len(names):
        raise FormatError(path, rows[0].line + 1, "two columns are named alike")
    return names, {name for name, count in seen.items() if name and count > 1}
