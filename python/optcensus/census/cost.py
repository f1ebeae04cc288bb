"""The time that runs take."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from .. import _native
from .._text import duration

_MISS = 0.01


@dataclass
class Cost:
    """Of the runs that were timed. Failed ones add their time, since a success cannot be had without them."""

    seconds: float = 0.0
    successes: int = 0

    def add(self, seconds: float | None, is_success: bool) -> None:
        if seconds is not None:
            self.seconds += seconds
            self.successes += is_success

    @property
    def of_a_run(self) -> float | None:
        return self.seconds / self.successes if self.successes else None


class TimeToBest(NamedTuple):
    """What one worker needs to reach the best value with a chance of 99%. The fields are columns."""

    seconds_to_best: float | None = None
    """There is none until the best has repeated."""
    seconds_to_best_low: float | None = None
    seconds_to_best_high: float | None = None

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        return cls(*map(row.get, cls._fields))

    def words(self) -> str | None:
        likely, low, high = self
        if low is None:
            return None
        if likely is None or high is None:
            return f"at least {duration(low)}"
        return f"about {duration(likely)} ({duration(low)} to {duration(high)})"


def runs_to_reach(share: float) -> float:
    """With a chance of 99%, when each run has this chance."""
    return max(math.log(_MISS) / math.log1p(-share), 1) if share < 1 else 1


def time_to_best(hits: int, attempts: int, seconds: float | None, confidence: float) -> TimeToBest:
    """`attempts` are all runs, failed or not, and `seconds` is their total time, if that is known."""
    if not attempts or not seconds:
        return TimeToBest()

    def wait(share: float) -> float:
        return runs_to_reach(share) * seconds / attempts

    # The interval holds wherever the runs were stopped.
    rarest, commonest = _native.best_share_interval(hits, attempts, False, confidence)
    if hits < 2 or not rarest:
        return TimeToBest(None, wait(commonest), None)
    return TimeToBest(wait(hits / attempts), wait(commonest), wait(rarest))


def time_to_best_of(counter: _native.Counter, run_seconds: float | None, confidence: float) -> TimeToBest:
    """`run_seconds` is the time of a success, with its share of the failures."""
    if counter.best_hits is None or not run_seconds:
        return TimeToBest()
    attempts = counter.runs + counter.failed
    return time_to_best(counter.best_hits, attempts, run_seconds * counter.runs, confidence)
