"""One result on one line, as a solver in any language prints it."""

import csv
import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from .. import _native
from ..census import notes
from ..census.outcome import Answer
from ..readers import numbers
from ..readers.tables import fields
from .records import answer_of_record, fields_of, name_of_value, solution_or_none, unused_status

MAX_LINE = 1 << 24
_MAX_PAIRS_LINE = 10_000
_PAIR = r"(?<![\w.])(-?[^\W\d][\w.]*(?: [^\W\d]+){0,3}) ?= ?(\[[^\]]*\]|\([^)]*\)|[^\s=]*[^\s=,;])[,;]?"
_BRACKETED = r"[\[(].*[\])]"
# R prints this before any vector.
_R_INDEX = r"^\[1\]\s+(?=\S)"
_WORDS = r"[^\W\d]+(?: [^\W\d]+)*"
_LEADING_LABEL = rf"^({_WORDS}) ?[=:] ?(?=\S)"
_TRAILING_LABEL = rf"(?:^|[\s,;]+)({_WORDS}) ?([=:]?)$"
_LONGEST_LABEL = 200


def parse_result(line: str, value_at: str | None, decimal: str | None = None) -> Answer:
    """`value_at` says whether the "first" or "last" word of a plain line is the value."""
    if (record := _as_record(line, decimal)) is not None:
        # Pairs are a program's own words, and it may number its runs from anywhere.
        return answer_of_record(record) if line[0] == "{" else answer_of_record(record)._replace(run=None)
    line = re.sub(_R_INDEX, "", line)
    if line.lower() in ("null", "none") or not line.strip(",; \t"):
        return Answer()
    is_guessed, decimal, value = decimal is None, decimal or _likely_decimal(line, value_at), None
    if value_at and not re.fullmatch(f'{_BRACKETED}|".*"', line):
        word, rest, _ = _parts(line, value_at, decimal)
        if numbers.is_missing(word):
            return Answer()
        mark = numbers.decimal_of(word) if is_guessed and decimal == "." else decimal
        if (value := numbers.parse_number(word, mark)) is None:
            raise ValueError(f"its {value_at} word, {word[:40]!r}, is not a number")
        if not rest:
            return Answer(value, value)
        line = rest
    solution = numbers.parse_solution(line, decimal)
    if solution == line and line[0] in '[("':
        raise ValueError(f"cannot read {line[:40]!r} as a list")
    if isinstance(solution, dict):
        return answer_of_record(solution)
    return Answer(solution_or_none(solution), value)


def _outer_word(line: str, value_at: str) -> str:
    return line.split(maxsplit=1)[0] if value_at == "first" else line.rsplit(maxsplit=1)[-1]


def _likely_decimal(line: str, value_at: str | None) -> str:
    # "1,2 7" is a pair and its value, but a semicolon, or a value with a comma, settles the matter.
    is_plain = ";" in line or (value_at and "," in _outer_word(line, value_at))
    return "," if is_plain and numbers.has_decimal_commas(line) else "."


def _split_number(line: str, value_at: str | None, decimal: str | None) -> str | None:
    """The word that the value is cut from, if that could be one number, as 12,75 could."""
    if decimal or not value_at or "," not in line:
        return None
    if not numbers.is_number_with_commas(word := _outer_word(line, value_at)):
        return None
    return None if "," in _parts(line, value_at, _likely_decimal(line, value_at)).value else word


class Names(NamedTuple):
    """What the words of a result say of its numbers."""

    value: str | None = None
    unused_status: str | None = None
    """A field that may say that a run failed, in codes that are not known."""
    no_objective: str | None = None
    """The label of the number that was taken for the value, if that is a time or the like."""
    split_number: str | None = None

    def doubts(self) -> Iterator[notes.Note]:
        if self.unused_status:
            yield notes.UnusedStatus(self.unused_status)
        if self.no_objective:
            yield notes.NoObjective(self.no_objective)
        if self.split_number:
            yield notes.SplitNumber(self.split_number)


def names_in(line: str, value_at: str | None, decimal: str | None) -> Names:
    if (record := _as_record(line, decimal)) is not None:
        return Names(name_of_value(record), unused_status(record))
    label = _parts(re.sub(_R_INDEX, "", line), value_at, decimal).label if value_at else None
    if label and fields.objectives([label]):
        return Names(label)
    last_word = re.search(r"([^\W\d]+)[\s=:]+\S+$", line[-_LONGEST_LABEL:]) if value_at == "last" else None
    no_objective = last_word[1] if last_word and fields.is_incidental(last_word[1]) else None
    return Names(no_objective=no_objective, split_number=_split_number(line, value_at, decimal))


def _as_record(line: str, decimal: str | None) -> dict[str, Any] | None:
    """The fields of a line of JSON, or of one that consists of name=value, if they name a result."""
    if line[0] == "{" and not line.startswith("{'"):
        try:
            return dict(json.loads(line))
        except (json.JSONDecodeError, RecursionError) as error:
            raise ValueError(f"it is not valid JSON ({error})") from None
    if "=" not in line or len(line) > _MAX_PAIRS_LINE or re.sub(_PAIR, "", line).strip():
        return None
    cells = dict(re.findall(_PAIR, line))
    record = {name: numbers.parse_solution(cell, decimal or ".") for name, cell in cells.items()}
    if (value_name := name_of_value(record)) is None:
        return None
    if numbers.is_number_with_commas(cell := cells.get(value_name, "")):
        number = numbers.parse_number(cell, decimal or numbers.decimal_of(cell))
        record[value_name] = cell if number is None else number
    return record


class _Parts(NamedTuple):
    """Of a plain line."""

    value: str
    solution: str
    label: str | None = None


def _parts(line: str, value_at: str, decimal: str | None) -> _Parts:
    line = line.strip(";, ")
    if "," in line or decimal == ",":
        whole = _parts_between(line, value_at, r"[\s;]+")
        # What follows the name of an objective is one number, whatever its commas mean.
        is_named = whole.label and fields.objectives([whole.label])
        if decimal == "," or (is_named and numbers.is_number_with_commas(whole.value)):
            return whole
    return _parts_between(line, value_at, r"[\s;,]+")


def _parts_between(line: str, value_at: str, gap: str) -> _Parts:
    if value_at == "first":
        label = re.match(_LEADING_LABEL, line[:_LONGEST_LABEL])
        value, rest = _first_word(line[label.end() :] if label else line, gap)
        return _Parts(value, rest, label[1] if label else None)
    # Read backwards, the last word is found without a pass over a long solution.
    value, rest = (part[::-1] for part in _first_word(line[::-1], gap))
    if attached := re.fullmatch(r"([^\W\d]+[=:])(.+)", value):
        value, rest = attached[2], f"{rest} {attached[1]}".strip()
    return _Parts(value, *_without_label(rest))


def _first_word(line: str, gap: str) -> tuple[str, str]:
    word, *rest = re.split(gap, line, maxsplit=1)
    return word, "".join(rest)


def _without_label(text: str) -> tuple[str, str | None]:
    """Parts what stands before a value into a solution and a label, such as "v =" or "Final energy"."""
    label = re.compile(_TRAILING_LABEL).search(text, max(len(text) - _LONGEST_LABEL, 0))
    is_marked = text.endswith(("=", ":"))
    if label is None:
        return "" if is_marked else text, None
    if not (is_marked or (len(label[1]) > 1 and fields.objectives([label[1]]))):
        return text, None
    # A sentence or a time stamp, as in "Run 7 ended with cost: 3", is no solution.
    before = text[: label.start()]
    if re.search(r"[=:]|(?<!\S)[^\W\d]{2,}[,;]?(?!\S)", before):
        return ("", label[1]) if is_marked else (text, None)
    return before, label[1]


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
            self.names = self.names or names_in(line, self._value_at, self._decimal)
            # Only the larger values may have a mark of thousands.
            if not self.names.split_number and (word := _split_number(line, self._value_at, self._decimal)):
                self.names = self.names._replace(split_number=word)
            answer = parse_result(line, self._value_at, self._decimal)
            return answer if line.startswith("{") else self._labels.without_label(answer)
        separator, names = self._header
        cells = _cells(line, separator)
        if cells == names:
            return None
        if len(cells) != len(names):
            raise ValueError(f"it has {len(cells)} cells, but the header has {len(names)}")
        record = {name: self._parsed(cell, separator) for name, cell in zip(names, cells, strict=True)}
        self.names = self.names or Names(name_of_value(record), unused_status(record))
        # A log may number its runs from anywhere, so its rows count in the order in which they come.
        return answer_of_record(record)._replace(run=None)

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
    if not line or line[0] in "[{(" or "=" in line or len(line) > 100_000:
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
