"""Runs that have finished, and wait for an earlier one before they can be counted."""

import math
import time
from collections import deque
from contextlib import suppress
from typing import Any, NamedTuple

from ..census.ledger import Ledger
from ..census.outcome import Answer, Outcome

# A function's run that waits can be the best, or meet a target, once it has cost or waited this long.
# Until then it has no effect, so that quick runs give the same result on any workers.
WORTH_SECONDS = 1.0


class Done(NamedTuple):
    """A run that has finished."""

    answer: Answer
    remark: str | None = None
    """Why it failed."""
    error: BaseException | None = None
    """To raise in its turn, since the rule may hold before then."""


class Backlog:
    """The runs go by their index, from 0."""

    def __init__(self, worth_seconds: float) -> None:
        self._worth_seconds = worth_seconds
        self.runs: dict[int, Done] = {}
        self._unoffered = deque[tuple[float, int]]()

    def add(self, index: int, done: Done) -> None:
        self.runs[index] = done
        if (seconds := done.answer.seconds or 0) >= self._worth_seconds:
            self._unoffered.appendleft((0.0, index))
        else:
            self._unoffered.append((time.monotonic() + self._worth_seconds - seconds, index))

    def offer_to(self, ledger: Ledger, is_last: bool = False, but: int | None = None) -> bool:
        """Shows it the runs that are worth it, or in the end all. Returns whether there were any.

        `but` is a run that is about to be counted.
        """
        now, has_offered = math.inf if is_last else time.monotonic(), False
        while self._unoffered and self._unoffered[0][0] <= now:
            index = self._unoffered.popleft()[1]
            if index != but and index in self.runs and (outcome := _outcome(ledger, self.runs[index])):
                ledger.offer(outcome.solution, outcome.value)
                has_offered = True
        return has_offered

    def save(self, ledger: Ledger) -> dict[int, Any]:
        """A run that raised is left out, and so is made again."""
        sound = {index: done for index, done in self.runs.items() if done.error is None}
        outcomes = {index: _outcome(ledger, done) for index, done in sound.items()}
        return {
            index: outcome and (outcome.solution, None if math.isnan(outcome.value) else outcome.value)
            for index, outcome in outcomes.items()
            if outcome or sound[index].answer.solution is None
        }

    def restore(self, saved: dict[int, Any]) -> None:
        for index, pair in saved.items():
            self.add(index, Done(Answer(*pair or ())))


def _outcome(ledger: Ledger, done: Done) -> Outcome | None:
    """What cannot be counted raises in its turn."""
    with suppress(Exception):
        return ledger.outcome(done.answer.solution, done.answer.value)
    return None
