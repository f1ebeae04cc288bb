"""One result on one line, as a solver in any language prints it."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..census import notes
from ..census.outcome import Answer
from ..readers import numbers
from ..readers.tables import fields
from .records import answer_of_record, direction_of, name_of_value, solution_or_none, unused_status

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
# What parts the words of a line, under each decimal mark.
_GAPS = {".": r"[\s;,]+", ",": r"[\s;]+"}
# A label's last word, with those before it that are never a solution.
_PLAINLY_A_LABEL = r"(?i)(?:^|[\s,;]+)(?:(?:the|best|final|total|objective|negative|log) )*[^\W\d]+$"
# A run's number or its time of day.
_COUNTER = r"\b(?:run|restart|trial|try|attempt|iteration|seed)[ =]#?\d+"
_CLOCK = r"\[?(?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d[.,\d]*\]?"
_STAMP = rf"(?i)(?:{_COUNTER}|{_CLOCK})[:,]?"


def parse_result(line: str, value_at: str | None, decimal: str | None = None) -> Answer:
    """`value_at` says whether the "first" or "last" word of a plain line is the value."""
    if (record := _as_record(line, decimal)) is not None:
        # Pairs are a program's own words, and it may number its runs from anywhere.
        return answer_of_record(record) if line[0] == "{" else answer_of_record(record)._replace(run=None)
    line = re.sub(_R_INDEX, "", line)
    if line.lower() in ("null", "none") or not line.strip(",; \t"):
        return Answer()
    is_guessed, value = decimal is None, None
    decimal = decimal or _likely_decimal(line, value_at)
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


def _doubtful_comma(line: str, value_at: str | None, decimal: str | None) -> notes.DoubtfulComma | None:
    if decimal == "," or not value_at or "," not in line:
        return None
    mark = decimal or _likely_decimal(line, value_at)
    if "," in (word := _parts(line, value_at, mark).value):
        return None if decimal else _guessed_comma(word, mark)
    word = _outer_word(line, value_at)
    could_be_one = numbers.is_number_with_commas(word) and (not decimal or numbers.decimal_of(word) == ".")
    return notes.DoubtfulComma(word, None) if could_be_one else None


def _guessed_comma(word: str, decimal: str) -> notes.DoubtfulComma | None:
    is_either = "," in word and len(numbers.fitting_decimals([word])) > 1
    return notes.DoubtfulComma(word, "decimals" if decimal == "," else "thousands") if is_either else None


class Names(NamedTuple):
    """What the words of a result say of its numbers."""

    value: str | None = None
    unused_status: str | None = None
    """A field that may say that a run failed, in codes that are not known."""
    no_objective: str | None = None
    """The label of the number that was taken for the value, if that is a time or the like."""
    comma: notes.DoubtfulComma | None = None
    stated_direction: bool | None = None

    @classmethod
    def of(cls, record: dict[str, Any]) -> "Names":
        return cls(name_of_value(record), unused_status(record), stated_direction=direction_of(record))

    @property
    def maximize(self) -> bool | None:
        """`None` if nothing says."""
        return (
            fields.is_maximised(self.value or "") if self.stated_direction is None else self.stated_direction
        )

    def doubts(self) -> Iterator[notes.Note]:
        if self.unused_status:
            yield notes.UnusedStatus(self.unused_status)
        if self.no_objective:
            yield notes.NoObjective(self.no_objective)
        if self.comma:
            yield self.comma


def names_in(line: str, value_at: str | None, decimal: str | None) -> Names:
    if (record := _as_record(line, decimal)) is not None:
        names = Names.of(record)
        cell = "" if decimal or line[0] == "{" else dict(re.findall(_PAIR, line)).get(names.value, "")
        return names._replace(comma=_guessed_comma(cell, "."))
    line = re.sub(_R_INDEX, "", line)
    label = _parts(line, value_at, decimal).label if value_at else None
    comma = _doubtful_comma(line, value_at, decimal)
    if label and fields.objectives([label]):
        return Names(label, comma=comma)
    last_word = re.search(r"([^\W\d]+)[\s=:]+\S+$", line[-_LONGEST_LABEL:]) if value_at == "last" else None
    no_objective = last_word[1] if last_word and fields.is_incidental(last_word[1]) else None
    return Names(no_objective=no_objective, comma=comma)


def solution_with_labels(line: str, value_at: str | None, decimal: str | None) -> Any:
    """All but the value's word, by which checkpoints before version 3 know an optimum. It may be `None`."""
    if re.fullmatch(f'{_BRACKETED}|".*"|\\{{.*', line):
        return None
    decimal = decimal or _likely_decimal(line, value_at)
    if value_at:
        split = _first_word if value_at == "first" else _last_word
        _, line = split(line.strip(";, "), _GAPS[decimal])
    return numbers.parse_solution(line, decimal) if line else None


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
    if decimal != "," and re.search(r"\d,\d", line):
        # What follows the name of an objective is one number, whatever its commas mean.
        whole = _parts_between(line, value_at, r",?[\s;]+")
        if whole.label and numbers.is_number_with_commas(whole.value) and fields.objectives([whole.label]):
            return whole
    return _parts_between(line, value_at, _GAPS[decimal or "."])


def _parts_between(line: str, value_at: str, gap: str) -> _Parts:
    if value_at == "first":
        label = re.match(_LEADING_LABEL, line[:_LONGEST_LABEL])
        value, rest = _first_word(line[label.end() :] if label else line, gap)
        return _Parts(value, rest, label[1] if label else None)
    value, rest = _last_word(line, gap)
    if attached := re.fullmatch(r"([^\W\d]+[=:])(.+)", value):
        value, rest = attached[2], f"{rest} {attached[1]}".strip()
    return _Parts(value, *_without_label(rest))


def _first_word(line: str, gap: str) -> tuple[str, str]:
    word, *rest = re.split(gap, line, maxsplit=1)
    return word, "".join(rest)


def _last_word(line: str, gap: str) -> tuple[str, str]:
    """Read backwards, it is found without a pass over a long solution."""
    word, rest = _first_word(line[::-1], gap)
    return word[::-1], rest[::-1]


def _without_label(text: str) -> tuple[str, str | None]:
    """Parts what stands before a value into a solution and a label, such as "v =" or "Final energy".

    To drop a solution would merge optima, and end a search too soon. So whatever could be one is kept,
    and `Labels` sees to words that never change.
    """
    start, is_marked = max(len(text) - _LONGEST_LABEL, 0), text.endswith(("=", ":"))
    found = re.compile(_TRAILING_LABEL).search(text, start)
    label = found[1] if found else None
    is_objective = label and len(label) > 1 and fields.objectives([label])
    if not (is_marked or is_objective):
        return text, None
    text = text.rstrip("=: ")
    if label and (is_objective or len(label) == 1):
        text = text[:start] + re.sub(_PLAINLY_A_LABEL, "", text[start:])
    about_the_optimum, stamps = re.subn(_STAMP, "", text)
    # What is left of a sentence, as of "Run 7 ended with cost: 3", is no solution.
    return "" if stamps and not re.search(r"\d", about_the_optimum) else about_the_optimum.strip(), label
