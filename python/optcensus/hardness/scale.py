"""The classes, and the row that evidence about one instance makes."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from .. import _checks, _native
from ..census.cost import TimeToBest, runs_to_reach
from ..estimation.schema import ENOUGH_HITS

CLASSES = ("easy", "moderate", "hard", "extreme")

SCHEMA: dict[str, Any] = {
    "hardness": pl.Enum(CLASSES),
    "at_least": pl.Enum(CLASSES),
    "certain": pl.Boolean,
    "method": pl.String,
    "count": pl.Float64,
    "low": pl.Float64,
    "high": pl.Float64,
    "lower_bound": pl.Float64,
    "log10": pl.Float64,
    "reliable": pl.Boolean,
    "runs": pl.Int64,
    "found": pl.Int64,
    "best_value": pl.Float64,
    "best_share": pl.Float64,
    "best_share_low": pl.Float64,
    "best_share_high": pl.Float64,
    "runs_to_best": pl.Int64,
    **dict.fromkeys(TimeToBest._fields, pl.Float64),
    "effort": pl.Float64,
    "effort_at_least": pl.Boolean,
    "effort_class": pl.Enum(CLASSES),
    "estimate": pl.Float64,
    "estimate_low": pl.Float64,
    "estimate_high": pl.Float64,
    "error": pl.String,
}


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

    def guesses(self, figures: dict[str, Any]) -> dict[str, Any]:
        row = {name: figures.get(name) for name in ("estimate", "estimate_low", "estimate_high", "effort")}
        if row["effort"] is not None:
            row["effort_at_least"] = figures["best_hits"] < ENOUGH_HITS
            row["effort_class"] = CLASSES[bisect.bisect_right(self.effort_thresholds, row["effort"])]
        return row

    def rank(self, count: float) -> int:
        return bisect.bisect_right(self.thresholds, count)

    def verdict(self, count: float | None, lower_bound: int, ceiling: float = math.inf) -> dict[str, Any]:
        """`ceiling` is a proven upper limit. Without one, only the top class can be certain."""
        guess = max(count or 0, lower_bound)
        return {
            "hardness": CLASSES[self.rank(guess)],
            "at_least": CLASSES[self.rank(lower_bound)],
            "certain": self.rank(lower_bound) == self.rank(ceiling),
            "count": as_float(guess if count else None),
            "lower_bound": float(min(lower_bound, 1e300)),
            "log10": math.log10(guess) if guess else None,
        }

    def best(self, value: float | None, hits: int | None, runs: int, is_fixed: bool) -> dict[str, Any]:
        if not hits:
            return {}
        low, high = _native.best_share_interval(hits, runs, is_fixed, self.confidence)
        return {
            "best_value": value,
            "best_share": hits / runs,
            "best_share_low": low,
            "best_share_high": high,
            "runs_to_best": math.ceil(runs_to_reach(hits / runs)),
        }


def _rising(thresholds: Sequence[float]) -> tuple[int, ...]:
    limits = tuple(_checks.whole("a threshold", limit, 2, 10**30) for limit in thresholds)
    if len(limits) != 3 or not limits[0] < limits[1] < limits[2]:
        raise ValueError("thresholds must be three rising counts: where moderate, hard and extreme begin")
    return limits


def as_float(count: float | None) -> float | None:
    return float(count) if count is not None and count < 1e300 else None
