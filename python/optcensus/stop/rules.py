"""The built-in rules. `docs/rules.md` says what each proves, and which to choose."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from .. import _checks
from .._native import Condition
from .._text import percent
from ..tolerance import MarginLike, as_margin
from ..warning import warn
from .base import Rule


def _share(name: str, value: float) -> float:
    if not 1e-15 <= _checks.real(name, value) < 1:
        raise ValueError(f"{name} must be a share from 1e-15 to below 1, such as 0.01, not {value}")
    return float(value)


def _confidence(value: float, hint: str = "") -> float:
    if (confidence := _checks.confidence(value)) < 0.5:
        warn(
            f"a confidence of {percent(confidence)} is wrong more often than "
            f"right; the usual one is 0.95{hint}"
        )
    return confidence


@dataclass(frozen=True)
class BestConfirmed(Rule, kind="best_confirmed"):
    """The rule "best": the solver keeps reaching the best value, and must beat it much less often.

    That does not show that the best is the optimum, which the solver may seldom or never reach.
    Every run needs a value.

    Args:
        ratio: Stop once all better results together are at most this many times as likely as the best.
        within: The margin: how near to the best a value must be to count as reaching it. It is a
            distance, a percentage such as "0.1%", or a `Tolerance`, and is final. By default it starts
            at 0 for whole values and at a millionth of the value for others, and then follows what the
            values show. A result gives it as `best_margin`.
        confidence: The chance that the claim is true.
    """

    ratio: float = 0.25
    _: KW_ONLY
    within: MarginLike = None
    confidence: float = 0.95

    def __post_init__(self) -> None:
        self._set(
            ratio=_checks.real("ratio", self.ratio, 1e-12, 1e12),
            within=as_margin(self.within),
            confidence=_confidence(self.confidence),
        )

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"within": None if self.within is None else dict(vars(self.within))}

    def _condition(self) -> Condition:
        return Condition.best_confirmed(self.ratio, self.confidence)


@dataclass(frozen=True)
class BoundReached(Rule, kind="bound_reached"):
    """The rule "all", and the default: one more run is unlikely to find a new optimum.

    It also waits until the optima found have reached the paper's lower bound. That does not mean
    that every optimum was found.

    Args:
        confidence: The chance that the claim is true.
        unseen_mass: The chance of a new optimum to get below. `None` leaves the bare condition of
            Eremeev & Reeves (2017), which is necessary for stopping but guarantees nothing.
        min_runs: Do not stop before this many successful runs. The bare condition needs it.
    """

    confidence: float = 0.95
    unseen_mass: float | None = 0.01
    min_runs: int | None = None

    def __post_init__(self) -> None:
        hint = f". For a target, write BoundReached(unseen_mass={self.confidence})"
        self._set(confidence=_confidence(self.confidence, hint))
        if self.min_runs is not None:
            self._set(min_runs=_checks.whole("min_runs", self.min_runs, 1))
        if self.unseen_mass is not None:
            self._set(unseen_mass=_share("unseen_mass", self.unseen_mass))
        elif self.min_runs is None:
            raise ValueError("unseen_mass=None needs min_runs: the bare condition already holds at run 1")

    def _condition(self) -> Condition:
        certificate = (
            [] if self.unseen_mass is None else [Condition.unseen_mass(self.unseen_mass, self.confidence)]
        )
        return Condition.all_of(
            [Condition.runs(self.min_runs or 1), *certificate, Condition.bound_reached(self.confidence)]
        )


@dataclass(frozen=True)
class UnseenMass(Rule, kind="unseen_mass"):
    """One more run is unlikely to find a new optimum.

    Args:
        unseen_mass: The chance of a new optimum to get below.
        confidence: The chance that the claim is true.
    """

    unseen_mass: float = 0.01
    confidence: float = 0.95

    def __post_init__(self) -> None:
        self._set(
            unseen_mass=_share("unseen_mass", self.unseen_mass),
            confidence=_confidence(self.confidence),
        )

    def _condition(self) -> Condition:
        return Condition.unseen_mass(self.unseen_mass, self.confidence)


@dataclass(frozen=True)
class AllBasins(Rule, kind="all_basins"):
    """Every optimum with a large basin has been found. The defaults need 757 runs, whatever those find.

    Args:
        basin_share: The share of the runs from which on a basin is large.
        confidence: The chance that the claim is true.
    """

    basin_share: float = 0.01
    confidence: float = 0.95

    def __post_init__(self) -> None:
        self._set(
            basin_share=_share("basin_share", self.basin_share),
            confidence=_confidence(self.confidence),
        )

    def _condition(self) -> Condition:
        return Condition.all_basins(self.basin_share, self.confidence)


@dataclass(frozen=True)
class NoBetter(Rule, kind="no_better"):
    """One more run is unlikely to beat the best. The defaults need 299 runs, whatever those find.

    Args:
        chance: The chance of a better run to get below.
        confidence: The chance that the claim is true.
    """

    chance: float = 0.01
    confidence: float = 0.95

    def __post_init__(self) -> None:
        self._set(chance=_share("chance", self.chance), confidence=_confidence(self.confidence))

    def _condition(self) -> Condition:
        return Condition.no_better(self.chance, self.confidence)


@dataclass(frozen=True)
class BoenderRinnooyKan(Rule, kind="boender_rinnooy_kan"):
    """A Bayesian estimate of the total rounds to the number found (1987). It guarantees nothing."""

    def _condition(self) -> Condition:
        return Condition.bayesian()


@dataclass(frozen=True)
class MaxRuns(Rule, kind="max_runs"):
    """A number of runs has been made.

    Args:
        runs: That number, failed runs included.
    """

    runs: int

    def __post_init__(self) -> None:
        self._set(runs=_checks.whole("runs", self.runs))

    def _condition(self) -> Condition:
        return Condition.attempts(self.runs)

    def _limit(self, unit: str) -> float | None:
        return self.runs if unit == "runs" else None

    def _is_limit(self) -> bool:
        return True


@dataclass(frozen=True)
class TimeLimit(Rule, kind="time_limit"):
    """The time has run out. A run of your own code that is in hand is allowed to finish.

    Args:
        seconds: The time allowed.
    """

    seconds: float

    def __post_init__(self) -> None:
        self._set(seconds=_checks.real("seconds", self.seconds, 0))

    def _condition(self) -> Condition:
        return Condition.seconds(self.seconds)

    def _limit(self, unit: str) -> float | None:
        return self.seconds if unit == "seconds" else None

    def _is_limit(self) -> bool:
        return True


@dataclass(frozen=True)
class Target(Rule, kind="target"):
    """The best value is good enough.

    Args:
        value: The value to reach or beat.
    """

    value: float

    def __post_init__(self) -> None:
        self._set(value=_checks.real("value", self.value))

    def _condition(self) -> Condition:
        return Condition.target(self.value)
