"""One result with named fields: a line of JSON, pairs of names and values, or a row under a header."""

import functools
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..census.outcome import Answer
from ..readers import numbers
from ..readers.tables import fields


class Fields(NamedTuple):
    """Which field is which. They are named as a log's columns are."""

    optimum: list[str]
    value: str | None
    flags: list[str]
    order: str | None
    seconds: str | None


def fields_of(record: Mapping[str, Any]) -> Fields:
    """A status must also look like one, since a field named "state" may hold the solution."""
    flags = (name for name in _named_like_flags(tuple(record)) if fields.is_status(name, [record[name]]))
    return _by_name(tuple(record), tuple(flags))


@functools.lru_cache(64)
def _named_like_flags(names: tuple[str, ...]) -> list[str]:
    return list(fields.statuses_among(names).values())


@functools.lru_cache(64)
def _by_name(names: tuple[str, ...], flags: tuple[str, ...] = ()) -> Fields:
    value = next(iter(fields.objectives(names)), None)
    others = [name for name in names if name not in (value, *flags) and not fields.is_incidental(name)]
    # One status is enough, and a further one may use other codes.
    used = [*flags[:1], *(name for name in flags[1:] if fields.plain_name(name) in fields.FEASIBLE)]
    return Fields(
        fields.solution(others),
        value,
        used,
        fields.first_of(["run"], names),
        fields.first_of(fields.SECONDS, names),
    )


def answer_of_record(record: Mapping[str, Any]) -> Answer:
    if not all(isinstance(name, str) for name in record):
        return Answer(record)
    record = _opened(record)
    names = fields_of(record)
    run = record[names.order] if names.order else None
    value = _as_value(record[names.value]) if names.value else None
    seconds: Any = record[names.seconds] if names.seconds else None
    # A time stamp is no length of time.
    seconds = seconds if type(seconds) in (int, float) and 0 <= seconds < fields.MOST_SECONDS else None
    for name in names.flags:
        if (verdict := fields.verdict_of(name, record[name])) is None:
            raise ValueError(f"cannot tell whether a {name} of {record[name]!r:.40} is a success")
        if verdict is not fields.Verdict.SUCCEEDED:
            return Answer(run=run, failed_value=value, seconds=seconds)
    is_one_run = fields.first_of(fields.RUN_NUMBER, record) is not None
    if (count := fields.first_of(fields.COUNT[:3], record)) and record[count] != 1 and not is_one_run:
        raise ValueError(f"rows with a {count} have lost the order of their runs; give them to estimate")
    if not (names.optimum or names.value):
        raise ValueError('a result needs an "optimum" or a "value", and may have a "run" and "success"')
    parts = [solution_or_none(record[name]) for name in names.optimum] or [value]
    if len(parts) == 1:
        return Answer(parts[0], value, run, None, seconds)
    return Answer(None if None in parts else parts, value, run, None, seconds)


def solution_or_none(solution: Any) -> Any:
    """NA and the like mark a failed run, as they do in a log."""
    return None if isinstance(solution, str) and numbers.is_missing(solution) else solution


def _as_value(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    if numbers.is_missing(cell) or re.match(numbers.NO_NUMBER, cell):
        return math.nan
    number = numbers.parse_number(cell)
    return cell if number is None else number


def name_of_value(record: Mapping[str, Any]) -> str | None:
    if not all(isinstance(name, str) for name in record):
        return None
    return _by_name(tuple(_opened(record))).value


def direction_of(record: Mapping[str, Any]) -> bool | None:
    """Whether higher is better, if a field says."""
    name = fields.first_of(fields.DIRECTION, record)
    return fields.says_maximize([record[name]]) if name else None


def unused_status(record: Mapping[str, Any]) -> str | None:
    """A field that is named like a status, if none could be read as one."""
    names = fields_of(record)
    others = (name for name in record if name not in (names.value, *names.optimum))
    codes = (name for name in others if fields.may_mark_failure(name) and not isinstance(record[name], float))
    return None if names.flags else next(codes, None)


def _opened(record: Mapping[str, Any]) -> Mapping[str, Any]:
    """Nested fields are looked into only if no other is the value."""
    return record if _by_name(tuple(record)).value else fields.opened(record)
