"""A stopping rule for someone else's loop."""

import math
import threading
import warnings
from collections.abc import Callable, Hashable
from typing import Any, Literal

from .. import _checks
from ..stop.base import RuleLike
from ..stop.policy import Budget, Policy
from .identity import Identity, ToleranceLike, as_tolerance
from .outcome import Outcome, detach, interpret
from .result import Result, figures, solution_column

_HASHABLE = {str, int, tuple, bytes, float}


class CensusWarning(UserWarning):
    """The results suggest that optima are being told apart wrongly."""


class Census:
    """Counts the optima that independent runs reach, and says when to stop. Threads may share one.

    Args:
        stop: The rule, by default `BoundReached()`.
        tolerance: A `Tolerance`, or an absolute one as a number or one for each coordinate. By default
            floats match within 1e-4 plus 1e-4 of their size, and whole numbers must be equal.
        key: Maps a solution to what identifies it, such as `keys.tour`.
        match: "value" tells optima apart by their objective value alone.
        maximize: Whether a larger value is better.
        confidence: Of the bounds reported and of the default rule. By default the rule's, or 0.95.
        budget: The most runs. "auto" is a million, unless the rule sets a limit of its own.
    """

    def __init__(
        self,
        stop: "RuleLike | None" = None,
        *,
        tolerance: ToleranceLike = None,
        key: Callable[[Any], Any] | None = None,
        match: Literal["solution", "value"] = "solution",
        maximize: bool = False,
        confidence: float | None = None,
        budget: Budget = "auto",
    ) -> None:
        self._policy = Policy.of(stop, confidence, budget)
        self._counts = self._policy.start(bool(maximize))
        self._identity = Identity(as_tolerance(tolerance))
        self._key = key
        self._by_value = _checks.choice("match", match, ("solution", "value")) == "value"
        if key is not None and self._by_value:
            raise ValueError('give key= or match="value", not both')
        self._shortcuts = {} if key is not None or self._by_value else self._identity.representatives
        self._sign = -1.0 if maximize else 1.0
        self._firsts: list[Outcome] = []
        # The best counted and the best held, each as a signed value and a solution.
        self._best: tuple[float, Any] = (math.inf, None)
        self._best_held: tuple[float, Any] = (math.inf, None)
        self._held: dict[int, Outcome | None] = {}
        self._next_run = 1
        self._notes: dict[str, str] = {}
        self._lock = threading.RLock()

    def add(self, solution: Any, value: float | None = None, *, run: int | None = None) -> None:
        """Counts one run. `solution` may be a SciPy `OptimizeResult`.

        A run fails if its solution is `None`, if the solution or value is not finite, or if SciPy
        reports no success. Parallel runs must be counted in the order in which they started: number
        them from 1 with `run`, and each waits for those before it. A number given twice counts once.
        """
        with self._lock:
            if run is None and type(solution) in _HASHABLE:
                # A repeat that is spelled exactly like its representative skips the general path.
                try:
                    number = self._shortcuts.get(solution)
                except TypeError:
                    number = None
                if number is not None and value is None:
                    self._counts.add(number, math.nan)
                    return
                if number is not None and type(value) in (float, int) and abs(value) < 1e308:  # type: ignore[arg-type]
                    self._record(number, solution, value)  # type: ignore[arg-type]
                    return
            self._accept(self._interpret(solution, value), run)

    @property
    def should_stop(self) -> bool:
        """Whether the rule has held. It then stays true, and later runs are still counted."""
        try:
            return self._counts.should_stop
        except RuntimeError:
            # Another thread is inside a rule written in Python. Only then is the lock worth its cost.
            with self._lock:
                return self._counts.should_stop

    @property
    def runs(self) -> int:
        """The successful runs counted."""
        with self._lock:
            return self._counts.runs

    @property
    def found(self) -> int:
        with self._lock:
            return self._counts.found

    @property
    def failed(self) -> int:
        with self._lock:
            return self._counts.failed

    def result(self) -> Result:
        """A snapshot, which later runs do not change."""
        with self._lock:
            status, counts = self._status(), self._counts.copy()
            firsts = self._firsts[: counts.found]
        return Result.build(status, counts, lambda: solution_column([first.solution for first in firsts]))

    def __repr__(self) -> str:
        return f"<Census of {self.runs} runs: found={self.found}, should_stop={self.should_stop}>"

    def _status(self) -> dict[str, Any]:
        """The fields of a result that cost the same however many optima there are."""
        score, best = min(self._best, self._best_held, key=lambda pair: pair[0])
        return figures(self._counts, self._policy) | {
            "best": detach(best),
            "best_value": self._sign * score if score < math.inf else None,
            "waiting": len(self._held),
            "notes": tuple(self._notes.values()),
        }

    def _interpret(self, solution: Any, value: Any) -> Outcome | None:
        return interpret(solution, value, self._key, self._by_value)

    def _accept(self, outcome: Outcome | None, run: int | None) -> None:
        if run is None:
            self._count(outcome)
            return
        run = _checks.whole("run", run, 1)
        if run < self._next_run or run in self._held:
            return
        if outcome is not None:
            self._identity.check(outcome.frozen)
            outcome = outcome._replace(solution=detach(outcome.solution))
            if run > self._next_run and self._sign * outcome.value < self._best_held[0]:
                self._best_held = (self._sign * outcome.value, outcome.solution)
        self._held[run] = outcome
        while self._next_run in self._held:
            self._next_run += 1
            self._count(self._held.pop(self._next_run - 1))

    def _count(self, outcome: Outcome | None) -> None:
        if outcome is None:
            self._counts.fail()
            return
        identity = self._identity
        number = self._number(outcome.solution, outcome.value, outcome.frozen)
        self._record(number, outcome.solution, outcome.value)
        if identity.watches_near_misses and identity.near_misses >= max(8, len(self._firsts) / 5):
            identity.watches_near_misses = False
            self._warn(
                "near",
                "many new optima are nearly the same point as an earlier one, so the count is probably too "
                "high: pass a larger tolerance=, or tighten the solver's own convergence test",
            )

    def _number(self, solution: Any, value: float, frozen: Hashable) -> int:
        number = self._identity.number(frozen)
        if number == len(self._firsts):
            self._firsts.append(Outcome(detach(solution), value, frozen))
        return number

    def _record(self, number: int, solution: Any, value: float) -> None:
        if self._sign * value < self._best[0]:
            self._best = (self._sign * value, detach(solution))
        before = self._counts.add(number, value)
        if (
            before != value
            and not self._by_value
            and abs(before - value) > 0.01 * max(abs(before), abs(value), 0.1)
        ):
            self._warn(
                "values",
                f"one optimum was reported with the values {before:.6g} and {value:.6g}, so different "
                "optima may be counted as one: pass a smaller tolerance=, check key=, or look for noise "
                "in the objective",
            )

    def _warn(self, topic: str, message: str) -> None:
        if topic not in self._notes:
            self._notes[topic] = message
            warnings.warn(message, CensusWarning, stacklevel=5)
