"""The built-in rules. `docs/guarantees.md` says what each proves, and which to choose."""

import math
from dataclasses import dataclass
from fractions import Fraction

from .. import _checks
from .base import Rule, Spec


def _share(name: str, value: float) -> float:
    if not 1e-15 <= _checks.real(name, value) < 1:
        raise ValueError(f"{name} must be a share from 1e-15 to below 1, such as 0.01, not {value}")
    return float(value)


def _runs_to_shrink(share: float, confidence: float, factor: float = 1.0) -> int:
    """The least r with (1 - share)^r <= (1 - confidence) * factor, read as decimals."""
    keep, goal = 1 - Fraction(str(share)), (1 - Fraction(str(confidence))) * Fraction(str(factor))
    runs = max(1, math.ceil(math.log(goal) / math.log1p(-share) * (1 + 1e-12)))
    # Only a short power can tie exactly.
    return runs - 1 if 1 < runs < 200 and keep ** (runs - 1) <= goal else runs


@dataclass(frozen=True)
class BoundReached(Rule, kind="bound_reached"):
    """The default: the optima found have reached the lower bound, and the unseen mass is certified.

    This does not mean that every optimum was found. `unseen_mass=None` with `min_runs` gives the bare
    condition of Eremeev & Reeves (2017), which is necessary for stopping but guarantees nothing.
    """

    confidence: float = 0.95
    unseen_mass: float | None = 0.01
    min_runs: int | None = None

    def __post_init__(self) -> None:
        self._set(confidence=_checks.confidence(self.confidence))
        if self.min_runs is not None:
            self._set(min_runs=_checks.whole("min_runs", self.min_runs, 1))
        if self.unseen_mass is not None:
            self._set(unseen_mass=_share("unseen_mass", self.unseen_mass))
        elif self.min_runs is None:
            raise ValueError("unseen_mass=None needs min_runs: the bare condition already holds at run 1")

    def _condition(self) -> Spec:
        certificate = [] if self.unseen_mass is None else [("unseen", self.confidence, self.unseen_mass)]
        return ("all", [("runs", self.min_runs or 1), *certificate, ("bound", self.confidence)])


@dataclass(frozen=True)
class UnseenMass(Rule, kind="unseen_mass"):
    """The chance that one more run finds a new optimum is certified to be at most `unseen_mass`."""

    unseen_mass: float = 0.01
    confidence: float = 0.95

    def __post_init__(self) -> None:
        self._set(
            unseen_mass=_share("unseen_mass", self.unseen_mass),
            confidence=_checks.confidence(self.confidence),
        )

    def _condition(self) -> Spec:
        return ("unseen", self.confidence, self.unseen_mass)


@dataclass(frozen=True)
class AllBasins(Rule, kind="all_basins"):
    """Every optimum that draws at least `basin_share` of the runs has been found."""

    basin_share: float = 0.01
    confidence: float = 0.95

    def __post_init__(self) -> None:
        self._set(
            basin_share=_share("basin_share", self.basin_share),
            confidence=_checks.confidence(self.confidence),
        )

    def _condition(self) -> Spec:
        return ("runs", _runs_to_shrink(self.basin_share, self.confidence, self.basin_share))


@dataclass(frozen=True)
class NoBetter(Rule, kind="no_better"):
    """One more run beats the best so far with at most this `chance`."""

    chance: float = 0.01
    confidence: float = 0.95

    def __post_init__(self) -> None:
        self._set(chance=_share("chance", self.chance), confidence=_checks.confidence(self.confidence))

    def _condition(self) -> Spec:
        return ("runs", _runs_to_shrink(self.chance, self.confidence))


@dataclass(frozen=True)
class BoenderRinnooyKan(Rule, kind="boender_rinnooy_kan"):
    """A Bayesian estimate of the total rounds to the number found (1987). It guarantees nothing."""

    def _condition(self) -> Spec:
        return ("bayesian",)


@dataclass(frozen=True)
class MaxRuns(Rule, kind="max_runs"):
    """This many runs have been made, failed ones included."""

    runs: int

    def __post_init__(self) -> None:
        self._set(runs=_checks.whole("runs", self.runs))

    def _condition(self) -> Spec:
        return ("attempts", self.runs)

    def _is_limit(self) -> bool:
        return True


@dataclass(frozen=True)
class TimeLimit(Rule, kind="time_limit"):
    """This many seconds have passed. A run in hand is allowed to finish."""

    seconds: float

    def __post_init__(self) -> None:
        self._set(seconds=_checks.real("seconds", self.seconds, 0))

    def _condition(self) -> Spec:
        return ("seconds", self.seconds)

    def _is_limit(self) -> bool:
        return True


@dataclass(frozen=True)
class Target(Rule, kind="target"):
    """The best value is at least as good as `value`."""

    value: float

    def __post_init__(self) -> None:
        self._set(value=_checks.real("value", self.value))

    def _condition(self) -> Spec:
        return ("target", self.value)
