"""What every adapter does with its runs: applies a rule and a cap, and says what went wrong."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

from .. import _checks
from .._options import Reader
from ..census import notes
from ..census.ledger import Ledger
from ..census.result import Result
from ..census.settings import Settings
from ..solve.interrupts import reason_of, with_partial_result
from ..stop import TimeLimit
from ..stop.base import RuleLike, as_rule
from ..stop.policy import Policy
from ..stop.reason import Reason
from ..tolerance import MarginLike, Tolerance, as_margin
from ..warning import warn

# Enough to confirm a best value that one run in twenty reaches, with room to spare.
MAX_RUNS = 1000

Within = MarginLike

_READER = Reader(frozenset({"stop", "within", "max_seconds"}), has_own_within=True)


class Host(NamedTuple):
    """What an adapter knows of its solver."""

    value_name: str | None = None
    """What its objective is."""
    precision: Tolerance | None = None
    """How near its results for one optimum tend to be."""
    negligible: Tolerance | None = None
    """A gain that does not matter in its field. It is the margin, and by default it is the precision."""
    may_be_noisier: bool = False
    """Whether that is only a least, beyond which the margin follows the values."""
    has_own_seeds: bool = True
    value_unit: float = 1.0
    """The size of an ordinary value."""
    usual_runs: int | None = MAX_RUNS
    """Its default cap. Any other is the user's plan, unless this is `None`."""
    options: tuple[str, ...] = ()
    """What the adapter takes besides `stop` and `within`."""


class Plan(NamedTuple):
    """The options that every adapter takes."""

    stop: "RuleLike | None"
    max_runs: int
    max_seconds: float | None
    within: Within


class Tally:
    """`counting` are the options of a `Census`."""

    def __init__(self, plan: Plan, host: Host, **counting: Any) -> None:
        self.max_runs = _checks.whole("max_runs", plan.max_runs, 1)
        rule = as_rule("best" if plan.stop is None else plan.stop)
        if plan.max_seconds is not None:
            rule |= TimeLimit(_checks.real("max_seconds", plan.max_seconds, 0))
        policy = Policy.of(rule, None, self.max_runs)
        given = policy.within or as_margin(plan.within)
        usual = host.negligible or host.precision
        if counting.get("match") == "value":
            counting["tolerance"] = given or host.precision
        settings = replace(
            Settings.of(policy, **counting),
            margin=given if host.may_be_noisier else given or usual,
            least_margin=usual,
            value_unit=host.value_unit,
            value_name=host.value_name,
            has_usual_cap=host.usual_runs in (None, self.max_runs),
            has_own_seeds=host.has_own_seeds,
            reader=_READER.with_options(*host.options),
        )
        self.ledger = Ledger(settings)
        if usual and not given:
            self.ledger.note(notes.SolverPrecision())
        self._last_added = time.monotonic()
        self._unconverged: notes.Unconverged | None = None
        self._guess: notes.BetterGuess | None = None

    @property
    def should_stop(self) -> bool:
        return self.ledger.counter.should_stop

    @property
    def attempts(self) -> int:
        return self.ledger.counter.runs + self.ledger.counter.failed

    @property
    def deadline(self) -> float:
        """When the rule's time is up, as a time of `time.monotonic`."""
        limit = self.ledger.settings.policy.time_limit
        return math.inf if limit is None else time.monotonic() + limit - self.ledger.counter.seconds

    def offer(self, solution: Any, value: float | None) -> bool:
        """A run that finished, but whose turn has not come. Returns whether it is the best so far."""
        before = self.ledger.counter.uncounted_best
        if value is not None:
            self.ledger.offer(solution, value)
        return self.ledger.counter.uncounted_best != before

    def add(
        self, solution: Any, value: float | None, shown: Any = None, seconds: float | None = None
    ) -> bool:
        """With no solution and no value, the run failed. Returns whether it is the best so far.

        `shown` stands in for a solution that is only a digest. By default the run took the time since the
        last one.
        """
        before, runs, now = self.ledger.counter.best_value, self.ledger.counter.runs, time.monotonic()
        seconds, self._last_added = now - self._last_added if seconds is None else seconds, now
        if shown is not None and (outcome := self.ledger.outcome(solution, value)):
            self.ledger.accept(outcome._replace(solution=shown, source=solution))
        else:
            self.ledger.add(solution, value)
        self.ledger.cost.add(seconds, self.ledger.counter.runs > runs)
        return self.ledger.counter.best_value != before

    def report_cap(self, limit: str) -> None:
        """A run ended at its limit of iterations, which `limit` names. It is counted all the same."""
        earlier = self._unconverged
        self._unconverged = notes.Unconverged(earlier.runs + 1 if earlier else 1, limit)
        if earlier is None:
            self._warn(self._unconverged)

    def report_outsider(self, name: str, solution: Any, value: float) -> None:
        """A run from the user's own start is not like the others. It is not counted, but can be the best."""
        self.ledger.offer(solution, value)
        if not self.ledger.counter.figures().is_best_counted:
            self._guess = notes.BetterGuess(name, value)
            self._warn(self._guess)

    def _warn(self, note: notes.Note) -> None:
        warn(note.words(self.ledger.settings.reader))

    def result(self, seed: int | None = None) -> Result:
        result = self.ledger.result()
        own = [note.words(self.ledger.settings.reader) for note in (self._guess, self._unconverged) if note]
        return replace(result, notes=(*result.notes, *own), seed=seed)

    def cut_short(self, reason: Reason, seed: int | None) -> Result:
        self.ledger.end(reason)
        return self.result(seed)

    def finish(self, seed: int | None = None, cap: str = "max_runs") -> Result:
        result = self.result(seed)
        if result.reasons == (Reason.BUDGET,) and self.ledger.settings.has_usual_cap:
            self._warn(notes.CapReached(self.max_runs, result.best_hits or 0, cap))
        return result


@contextmanager
def keeping_the_best(salvage: Callable[[Reason], tuple[Result, Any]]) -> Iterator[None]:
    """Ctrl-C, or an exception, then carries what `salvage` gives: the result and the best fit so far."""
    try:
        yield
    except (KeyboardInterrupt, Exception) as error:
        result, fit = salvage(reason_of(error))
        raised = with_partial_result(error, result)
        with suppress(AttributeError):
            raised.best_fit = fit
        if raised is error:
            raise
        raise raised from None
