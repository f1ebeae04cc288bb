"""Settles the options that every source of runs takes, so that all count alike."""

import functools
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypedDict

from .. import _checks, _native, keys
from .._options import OF_RESULTS, Reader, option
from ..stop.policy import Policy
from ..tolerance import Tolerance, ToleranceLike, as_tolerance

DEFAULT_TOLERANCE = Tolerance(absolute=1e-4, relative=1e-4)
_POINTS_TOLERANCE = Tolerance(relative=5e-3)


class CountingOptions(TypedDict, total=False):
    """The keywords of `Settings.of`, for those who pass them on."""

    maximize: bool
    window: float | None
    tolerance: ToleranceLike
    key: keys.KeyLike
    match: Literal["solution", "value"]


class NativeSettings(NamedTuple):
    confidence: float
    risk_parts: int = 1
    earlier_runs: int = 0
    maximize: bool = False
    within: tuple[Any, Any] | None = None
    least_margin: tuple[Any, Any] | None = None
    value_unit: float = 1.0
    window: float | None = None
    by_value: bool = False
    checks_order: bool = False
    order_may_change: bool = False
    planned_runs: int | None = None
    refines: bool | None = None
    """`None` for solutions that have no tolerance."""


@dataclass(frozen=True)
class Settings:
    policy: Policy
    maximize: bool = False
    window: float | None = None
    tolerance: Tolerance | None = None
    """As the user gave it, and so to be obeyed."""
    key: keys.Key | None = None
    by_value: bool = False
    first_tolerance: Tolerance | None = None
    """Where the default tolerance starts, if the caller knows the scale of the solutions."""
    value_unit: float = 1.0
    """The size of an ordinary value, if the caller knows it. Far smaller ones may be noise about zero."""
    margin: Tolerance | None = None
    """Stands in for `within`, if the rule has none."""
    least_margin: Tolerance | None = None
    """The default margin is no narrower than this."""
    value_name: str | None = None
    """What the objective is, if its host does not leave that to the user."""
    has_own_seeds: bool = False
    """Whether every run is known to start elsewhere, so that identical results are no cause for a note."""
    is_direction_guessed: bool = False
    """Whether lower is taken as better only because nothing says otherwise."""
    has_usual_cap: bool = False
    """Whether the budget is an adapter's own, which its user may not know of."""
    has_changed_plan: bool = False
    """Whether the budget was set after some results had been seen."""
    reader: Reader = OF_RESULTS
    identity_version: int = 2
    """Under version 1 the default tolerance is never refined, and a set's members are sorted plainly."""

    @classmethod
    def of(
        cls,
        policy: Policy,
        *,
        maximize: bool | None = False,
        window: float | None = None,
        tolerance: ToleranceLike = None,
        key: keys.KeyLike = None,
        match: str = "solution",
    ) -> "Settings":
        by_value = _checks.choice("match", match, ("solution", "value")) == "value"
        if key is not None and by_value:
            raise ValueError(f"give {option('key')} or {option('match', 'value')}, not both")
        if window is not None:
            window = _checks.real("window", window, 0)
            policy.check_window()
        function = keys.as_key(key)
        is_points = (function.func if isinstance(function, functools.partial) else function) is keys.points
        first = _POINTS_TOLERANCE if is_points else None
        return cls(policy, bool(maximize), window, as_tolerance(tolerance), function, by_value, first)

    def directed(self, given: bool | None, by_name: bool | None) -> "Settings":
        """With the direction that the user gave, or else the one that the objective's name suggests."""
        maximize = by_name if given is None else given
        return replace(self, maximize=bool(maximize), is_direction_guessed=maximize is None)

    @property
    def needs_values(self) -> str | None:
        """The option that cannot do without the value of every run, if there is one."""
        if self.policy.best_rule is not None:
            return 'the rule "best"'
        return None if self.window is None else option("window")

    @property
    def planned_runs(self) -> int | None:
        """The budget, if it was stated in advance."""
        return None if self.has_changed_plan else self.policy.planned_runs

    @property
    def refines(self) -> bool:
        """Whether a tolerance that proves too coarse may be made finer."""
        return self.tolerance is None and self.identity_version > 1

    def native(self) -> NativeSettings:
        """For runs that we make ourselves, whose optima are exact and whose order is sound."""
        return NativeSettings(
            self.policy.confidence,
            maximize=self.maximize,
            within=_parts(self.policy.within or self.margin),
            least_margin=_parts(self.least_margin),
            value_unit=self.value_unit,
            window=self.window,
            by_value=self.by_value,
            planned_runs=self.planned_runs,
        )

    def start(self) -> _native.Counter:
        return _native.Counter(self.policy.condition(), self.native())


def _parts(margin: Tolerance | None) -> tuple[Any, Any] | None:
    return None if margin is None else (margin.absolute, margin.relative)
