"""The classes, and the row that evidence about one instance makes."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal, get_args

import polars as pl

from .. import _checks

Class = Literal["easy", "moderate", "hard", "extreme"]
CLASSES: tuple[Class, ...] = get_args(Class)


@dataclass(frozen=True)
class Row:
    """What is known of one instance. Its fields are the columns of the table."""

    hardness: Class | None = None
    at_least: Class | None = None
    certain: bool | None = None
    method: str | None = None
    count: float | None = None
    low: float | None = None
    high: float | None = None
    lower_bound: float | None = None
    log10: float | None = None
    reliable: bool | None = None
    runs: int | None = None
    found: int | None = None
    best_value: float | None = None
    best_share: float | None = None
    best_share_low: float | None = None
    best_share_high: float | None = None
    runs_to_best: int | None = None
    seconds_to_best: float | None = None
    seconds_to_best_low: float | None = None
    seconds_to_best_high: float | None = None
    effort: float | None = None
    effort_at_least: bool | None = None
    effort_class: Class | None = None
    estimate: float | None = None
    estimate_low: float | None = None
    estimate_high: float | None = None
    error: str | None = None


_DTYPES = {
    Class: pl.Enum(CLASSES),
    bool: pl.Boolean(),
    str: pl.String(),
    float: pl.Float64(),
    int: pl.Int64(),
}
SCHEMA = {column.name: _DTYPES[get_args(column.type)[0]] for column in fields(Row)}


@dataclass(frozen=True)
class Scale:
    thresholds: tuple[int, ...]
    confidence: float
    effort_thresholds: tuple[int, ...]
    sort: str

    @classmethod
    def of(
        cls, thresholds: Sequence[float], confidence: float, effort_thresholds: Sequence[float], sort: str
    ) -> "Scale":
        sort = _checks.choice("sort", sort, ("count", "effort"))
        return cls(_rising(thresholds), _checks.confidence(confidence), _rising(effort_thresholds), sort)

    def rank(self, count: float) -> int:
        return bisect.bisect_right(self.thresholds, count)

    def effort_class(self, effort: float) -> Class:
        return CLASSES[bisect.bisect_right(self.effort_thresholds, effort)]

    def classed(self, row: Row, count: float | None, lower_bound: int, ceiling: float = math.inf) -> Row:
        """`ceiling` is a proven upper limit. Without one, only the top class can be certain."""
        guess = max(count or 0, lower_bound)
        return replace(
            row,
            hardness=CLASSES[self.rank(guess)],
            at_least=CLASSES[self.rank(lower_bound)],
            certain=self.rank(lower_bound) == self.rank(ceiling),
            count=as_float(guess if count else None),
            lower_bound=float(min(lower_bound, 1e300)),
            log10=math.log10(guess) if guess else None,
        )


def _rising(thresholds: Sequence[float]) -> tuple[int, ...]:
    limits = tuple(_checks.whole("a threshold", limit, 2, 10**30) for limit in thresholds)
    if len(limits) != 3 or not limits[0] < limits[1] < limits[2]:
        raise ValueError("thresholds must be three rising counts: where moderate, hard and extreme begin")
    return limits


def as_float(count: float | None) -> float | None:
    return float(count) if count is not None and count < 1e300 else None
