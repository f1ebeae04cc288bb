"""Many lines of results, and what only shows among them: a header, and words that are a label."""

import csv
import re
from typing import Any

from .. import _native
from ..census import notes
from ..census.outcome import Answer
from ..readers import numbers
from ..readers.tables import fields
from .lines import Names, names_in, parse_result
from .records import answer_of_record, fields_of


class Labels:
    """Words that stand before every value are a label, and say nothing of where a run ended.

    That shows once the values plainly differ while the words have never changed.
    """

    def __init__(self) -> None:
        self._first: Answer | None = None
        self._is_label: bool | None = None

    def without_label(self, answer: Answer) -> Answer:
        """The runs that match the first keep its words, so that they stay one optimum with it."""
        words = answer.solution if isinstance(answer.solution, list) else [answer.solution]
        if not isinstance(answer.value, float) or not all(isinstance(word, str) for word in words):
            return answer
        first = self._first = self._first or answer
        if answer.solution != first.solution:
            self._is_label = bool(self._is_label)
        elif self._is_label is not False and not _native.may_be_copies(answer.value, first.value):
            self._is_label = True
            return answer._replace(solution=answer.value)
        return answer


class ResultReader:
    """Reads the lines of one stream, the first of which may be a header."""

    def __init__(self, value_at: str | None, decimal: str | None = None) -> None:
        self._value_at, self._decimal = value_at, decimal
        self._header: tuple[str, list[str]] | None = None
        self._has_begun, self._labels = False, Labels()
        self.names: Names | None = None
        """Those of the first result."""
        self.doubts: dict[str, notes.Note] = {}

    def read(self, line: str) -> Answer | None:
        """`None` for a line that holds no run."""
        line = line.strip()
        if not self._has_begun and (header := _as_header(line.lstrip("# "))):
            self._header, self._has_begun = header, not line.startswith("#")
            return None
        if not line or line.startswith("#"):
            return None
        self._has_begun = True
        if self._header is None:
            # Only lines with a comma can raise a doubt that the first did not.
            if self.names is None or (line[0] not in "[{" and "," in line):
                self._notice(names_in(line, self._value_at, self._decimal))
            answer = parse_result(line, self._value_at, self._decimal)
            return answer if line.startswith("{") else self._labels.without_label(answer)
        separator, names = self._header
        cells = _cells(line, separator)
        if cells == names:
            return None
        if len(cells) != len(names):
            raise ValueError(f"it has {len(cells)} cells, but the header has {len(names)}")
        record = {name: self._parsed(cell, separator) for name, cell in zip(names, cells, strict=True)}
        if self.names is None:
            self._notice(Names.of(record))
        # A log may number its runs from anywhere, so its rows count in the order in which they come.
        return answer_of_record(record)._replace(run=None)

    def _notice(self, names: Names) -> None:
        self.names = self.names or names
        for note in names.doubts():
            self.doubts.setdefault(note.kind, note)

    def _parsed(self, cell: str, separator: str) -> Any:
        if cell.lower() in numbers.MISSING:
            return None
        has_comma = (
            separator != "," and "," in cell and (numbers.is_number(cell) or numbers.has_decimal_commas(cell))
        )
        return numbers.parse_solution(cell, self._decimal or ("," if has_comma else "."))


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r"\[[^\]]*\]|\([^)]*\)|\S+", line)
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error as error:
        raise ValueError(f"cannot split it into cells ({error})") from None


def _as_header(line: str) -> tuple[str, list[str]] | None:
    if not line or line[0] in "[{(" or re.search(r"=|: ?-?\d", line) or len(line) > 100_000:
        return None
    separator = next((mark for mark in "\t;," if mark in line), " ")
    names = _cells(line, separator)
    found = fields_of(dict.fromkeys(names))
    # A result may well be the one word "x" or "f".
    is_telling = len(names) > 1 or len(line) > 2
    is_named = not any(map(numbers.is_number, names)) and (found.optimum or found.value)
    is_prose = separator == " " and 2 * sum(
        fields.plain_name(n) in fields.KNOWN
        or n in found.optimum
        or n == found.value
        or fields.is_incidental(n)
        for n in names
    ) <= len(names)
    return (separator, names) if is_telling and is_named and not is_prose else None
