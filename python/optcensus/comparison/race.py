"""Cuts the runs of each solver into rounds of equal time, and drops the solvers that are beaten.

`docs/mathematics.md` has the proof. Live runs and logged ones come here alike.
"""

import itertools
import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .. import _checks, _native
from ..census.outcome import detach
from ..census.settings import Settings
from ..stop.policy import Policy
from ..tolerance import MarginLike, as_margin

# In a round, no solver falls further short of the longest time than this share of it.
SLACK = 0.1
# The margin is looked up again whenever the runs have grown by this factor.
_REVIEW_GROWTH = 1.05


@dataclass(eq=False)
class Entrant:
    """One solver's runs, in the order in which they started."""

    name: str
    values: "array[float]" = field(default_factory=lambda: array("d"))
    """NaN for a run that failed."""
    seconds: "array[float]" = field(default_factory=lambda: array("d"))
    judged: int = 0
    """So many of its runs are in finished rounds."""
    round_runs: int = 0
    round_seconds: float = 0.0

    def lacks_time(self, goal: float) -> bool:
        """Whether it needs another run in a round of this length."""
        if not self.round_runs:
            return True
        half_a_run = self.round_seconds / self.round_runs / 2
        return goal - self.round_seconds > min(SLACK * goal, half_a_run)

    def take_run(self) -> bool:
        """Adds its next run to the round, if it has one."""
        at = self.judged + self.round_runs
        if at < len(self.values):
            self.round_runs += 1
            self.round_seconds += self.seconds[at]
        return at < len(self.values)

    def end_round(self) -> list[float]:
        """Gives the values that it reached in the round."""
        values = self.values[self.judged : self.judged + self.round_runs]
        self.judged, self.round_runs, self.round_seconds = self.judged + self.round_runs, 0, 0.0
        return [value for value in values if not math.isnan(value)]


class Lengths(NamedTuple):
    """Of the rounds, in seconds. A mean would follow a few long ones, which count no more than the others."""

    short: float
    median: float
    long: float


class Defeat(NamedTuple):
    by: str
    lengths: Lengths


class Best(NamedTuple):
    solution: Any
    value: float
    solver: str


def settings_of(confidence: float, within: MarginLike, maximize: bool | None) -> Settings:
    """Only values matter here, since the solutions of different solvers need not be alike."""
    settings = Settings.of(Policy.of("best", confidence, None), maximize=maximize, match="value")
    return replace(settings, margin=as_margin(within))


class Race:
    """`settings` may be replaced until a run has succeeded. A solver that can make no more runs may be
    removed from `left`, and is then not beaten."""

    def __init__(self, names: Iterable[str], settings: Settings, round_seconds: float | None) -> None:
        self.entrants = {name: Entrant(name) for name in names}
        if len(self.entrants) < 2:
            raise ValueError(f"a comparison needs at least two solvers, not {len(self.entrants)}")
        self.settings, self.left = settings, list(self.entrants.values())
        self.widest_margin = 0.0
        self.wins = Counter[tuple[str, str]]()
        """The rounds that the first of a pair has won against the second."""
        self.defeats: dict[str, Defeat] = {}
        self.best: Best | None = None
        self._least_seconds = _checks.real("round_seconds", round_seconds or 0, 0)
        self._lengths, self._credits = array("d"), defaultdict[tuple[str, str], float](float)
        self._counter: _native.Counter | None = None
        self._margin, self._review_at = 0.0, 0.0

    @property
    def rounds(self) -> int:
        return len(self._lengths)

    @property
    def winner(self) -> str | None:
        return self.left[0].name if len(self.defeats) == len(self.entrants) - 1 else None

    def lengths(self) -> Lengths:
        """There must have been a round."""
        return Lengths(*np.quantile(self._lengths, [0.1, 0.5, 0.9]).tolist())

    def add(self, name: str, value: float, seconds: float) -> None:
        """Takes a solver's next run."""
        self.entrants[name].values.append(value)
        self.entrants[name].seconds.append(seconds)

    def offer(self, name: str, solution: Any, value: float) -> None:
        """Keeps the best result, whether or not its run has been added yet."""
        if not math.isnan(value) and (self.best is None or self._score(value) < self._score(self.best.value)):
            self.best = Best(detach(solution), value, name)

    def advance(self) -> Entrant | None:
        """Judges every round that the runs so far complete, and gives the solver whose run it then needs."""
        while len(self.left) > 1:
            goal = max(self._least_seconds, *(entrant.round_seconds for entrant in self.left))
            behind = next((entrant for entrant in self.left if entrant.lacks_time(goal)), None)
            if behind is None:
                self._judge_round(goal)
            elif not behind.take_run():
                return behind
        return None

    def band(self) -> tuple[float, float]:
        """The record and the margin of all runs, within which a value is a hit of the common best."""
        counter = self._counter.copy() if self._counter else self.settings.start()
        rest = (entrant.values[entrant.judged :] for entrant in self.entrants.values())
        self._count(counter, (value for value in itertools.chain(*rest) if not math.isnan(value)))
        figures = counter.figures()
        return math.nan if figures.best_record is None else figures.best_record, figures.best_margin or 0.0

    def _score(self, value: float) -> float:
        return -value if self.settings.maximize else value

    def _count(self, counter: _native.Counter, values: Iterable[float]) -> None:
        """They are sorted, so that the margin cannot depend on which solver gave which."""
        for value in sorted(values, key=self._score):
            counter.add(0, value)

    def _judge_round(self, seconds: float) -> None:
        used = {entrant.name: entrant.round_seconds for entrant in self.left}
        reached = {entrant.name: entrant.end_round() for entrant in self.left}
        self._lengths.append(seconds)
        if any(reached.values()):
            self._review_margin(itertools.chain(*reached.values()))
        bests = {name: min(map(self._score, values), default=math.inf) for name, values in reached.items()}
        for one, other in itertools.permutations(bests, 2):
            if bests[other] - bests[one] > self._margin:
                # A win with more time counts for less, or the slack could favour one solver in every round.
                self._award(one, other, used[other] / used[one] if used[one] > used[other] else 1.0)

    def _review_margin(self, values: Iterable[float]) -> None:
        counter = self._counter = self._counter or self.settings.start()
        self._count(counter, values)
        if counter.runs >= self._review_at:
            self._margin = counter.figures().best_margin or 0.0
            self._review_at = _REVIEW_GROWTH * counter.runs
            self.widest_margin = max(self.widest_margin, self._margin)

    def _award(self, winner: str, loser: str, credit: float) -> None:
        self.wins[winner, loser] += 1
        self._credits[winner, loser] += credit
        pairs = len(self.entrants) * (len(self.entrants) - 1)
        wealth = _native.duel_wealth(math.ceil(self._credits[winner, loser]), self.wins[loser, winner])
        is_beaten = wealth >= pairs / (1 - self.settings.policy.confidence)
        if is_beaten and loser not in self.defeats and len(self.left) > 1:
            self.defeats[loser] = Defeat(winner, self.lengths())
            self.left.remove(self.entrants[loser])
            # Without the slowest solver, the rounds would shrink and ask another question.
            self._least_seconds = max(self._least_seconds, self.defeats[loser].lengths.median)
