"""A stopping rule for someone else's loop."""

import math
from typing import Any, Literal

from ..keys import KeyLike
from ..stop.base import RuleLike
from ..stop.policy import Budget, Policy
from ..tolerance import ToleranceLike
from .ledger import Ledger
from .result import Result
from .settings import Settings

_HASHABLE = {str, int, tuple, bytes, float}


class Census:
    """Counts the optima that independent runs reach, and says when to stop.

    Threads may share a census, and it pickles if its key and its rule do.

    Args:
        stop: The rule. "best" stops once the best value is confirmed, and "all", the default, once a
            new optimum has become unlikely. `optcensus.stop` has others.
        tolerance: How close two float solutions must be to be one optimum: a `Tolerance`, or an
            absolute one as a number or one for each coordinate. The default starts at 1e-4 plus 1e-4
            of their size, and becomes finer where the results show that it is too coarse.
        key: Gives symmetric copies one identity: a function, or the name of one in `optcensus.keys`.
        match: "value" tells optima apart by their objective value alone.
        maximize: Whether a larger value is better.
        window: Ask only for the optima whose value is within this distance of the best.
        confidence: Of the bounds reported, and of a rule given by name. By default the rule's, or 0.95.
        budget: The most runs. One that you state also sharpens `better_chance` at its end. "auto"
            is a million, unless the rule sets a limit. `None` lifts it.

    Examples:
        >>> import random
        >>> dice, census = random.Random(1), Census("best")
        >>> while not census.should_stop:
        ...     face = dice.randint(1, 6)
        ...     census.add(f"face {face}", face)
        >>> census.result().best
        'face 1'
    """

    def __init__(
        self,
        stop: "RuleLike | None" = None,
        *,
        tolerance: ToleranceLike = None,
        key: KeyLike = None,
        match: Literal["solution", "value"] = "solution",
        maximize: bool = False,
        window: float | None = None,
        confidence: float | None = None,
        budget: Budget = "auto",
    ) -> None:
        policy = Policy.of(stop, confidence, budget)
        self._open(
            Settings.of(policy, maximize=maximize, window=window, tolerance=tolerance, key=key, match=match)
        )

    def _open(self, settings: Settings) -> None:
        self._ledger = ledger = Ledger(settings)
        self._counter, self._lock = ledger.counter, ledger.lock
        is_plain = settings.key is None and not settings.by_value
        self._shortcuts = ledger.identity.representatives if is_plain else {}
        self._may_lack_values = settings.needs_values is None

    def add(
        self,
        solution: Any,
        value: float | None = None,
        *surplus: Any,
        run: int | None = None,
        seconds: float | None = None,
    ) -> None:
        """Counts one run.

        A run fails if its solution is `None`, if the solution or the value is not finite, or if SciPy
        reports no success. Failed runs are counted apart.

        Args:
            solution: Where the run ended, or a result object of SciPy or pyPESTO.
            value: Its objective value. The rule "best" needs it.
            surplus: Nothing may be given here. It only catches a result that was unpacked by mistake.
            run: For parallel runs, which must be counted in the order in which they started. Number
                them from 1, and each waits for those before it. A number given twice counts once.
            seconds: How long the run took. Forecasts then come in time as well as in runs.
        """
        if surplus:
            raise TypeError(
                "add takes a solution and its value. Pass a SciPy result whole, as in add(result) and "
                "not add(*result), and a run's number by name, as run="
            )
        with self._lock:
            if run is None and seconds is None and type(solution) in _HASHABLE:
                # A repeat that is spelled exactly like its representative skips the general path.
                try:
                    cell = self._shortcuts.get(solution)
                except TypeError:
                    cell = None
                if cell is not None and (
                    self._may_lack_values
                    if value is None
                    else type(value) in (float, int) and abs(value) < 1e308
                ):
                    if news := self._counter.add(cell, math.nan if value is None else value):
                        self._ledger.follow_up(news, solution)
                    return
            self._ledger.add(solution, value, run, None, seconds)

    @property
    def should_stop(self) -> bool:
        """Whether the rule has held.

        It then stays true, and later runs are still counted. If one of those is better,
        `result().best_confirmed` turns false.
        """
        try:
            return self._counter.should_stop
        except RuntimeError:
            # Another thread is inside a rule written in Python. Only then is the lock worth its cost.
            with self._lock:
                return self._counter.should_stop

    @property
    def runs(self) -> int:
        """The successful runs counted."""
        with self._lock:
            return self._counter.runs

    @property
    def found(self) -> int:
        """The distinct optima among them."""
        with self._lock:
            return self._counter.found

    @property
    def failed(self) -> int:
        """The runs that reached no optimum."""
        with self._lock:
            return self._counter.failed

    def result(self) -> Result:
        """What has been found, and what that proves.

        Returns:
            A snapshot, which later runs do not change.
        """
        return self._ledger.result()

    def __repr__(self) -> str:
        return f"<Census of {self.runs} runs: found={self.found}, should_stop={self.should_stop}>"

    def __getstate__(self) -> tuple[Any, ...]:
        with self._lock:
            return self._ledger.settings, self._ledger.save(), self._counter.verdict, self._counter.seconds

    def __setstate__(self, stored: tuple[Any, ...]) -> None:
        settings, state, verdict, seconds = stored
        self._open(settings)
        self._counter.seconds = seconds
        if verdict:
            self._counter.stop(*verdict)
        self._ledger.restore(state)
