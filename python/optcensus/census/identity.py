"""Which cell is this? A result joins the nearest earlier representative within the tolerance.

A cell is one optimum, unless the counter finds several that repeat tightly inside it.
"""

import math
from collections.abc import Hashable
from typing import Any

from .. import _native
from .._canonical import has_floats, split
from ..tolerance import Tolerance
from .settings import DEFAULT_TOLERANCE, Settings

# A new optimum within this many tolerances of an old one is suspiciously close.
_NEAR = 30.0
_NO_POINT: list[float] = []


def default_matcher(dimension: int) -> _native.Nearest:
    """Under the default tolerance, whole numbers must be equal."""
    return _matcher(DEFAULT_TOLERANCE, dimension, exact_wholes=True)


def matcher(settings: Settings, dimension: int) -> _native.Nearest:
    given = settings.tolerance or settings.first_tolerance
    return default_matcher(dimension) if given is None else _matcher(given, dimension, exact_wholes=False)


def _matcher(tolerance: Tolerance, dimension: int, exact_wholes: bool) -> _native.Nearest:
    def spread(part: Any) -> list[float]:
        if isinstance(part, tuple) and len(part) != dimension:
            raise ValueError(f"the tolerance has {len(part)} coordinates, but a solution has {dimension}")
        return list(part) if isinstance(part, tuple) else [part] * dimension

    return _native.Nearest(spread(tolerance.absolute), spread(tolerance.relative), exact_wholes)


class Identity:
    """Numbers the cells of frozen solutions from 0, in order of discovery."""

    def __init__(self, settings: Settings) -> None:
        self.representatives: dict[Hashable, int] = {}
        self.near_misses = 0
        """New optima that are nearly the same point as an earlier one."""
        self.watches_near_misses = not (settings.by_value or settings.policy.asks_only_for_best)
        # Until a float turns up, the dictionary alone is enough.
        self.is_continuous = settings.tolerance is not None
        self._settings, self._aligns_sets = settings, settings.identity_version > 1
        self._shapes: dict[Hashable, tuple[_native.Nearest, list[int], list[float]]] = {}
        given = settings.tolerance or settings.first_tolerance
        self._has_own_widths = given is not None and tuple in (type(given.absolute), type(given.relative))

    def check(self, frozen: Hashable) -> None:
        """Raises now what `place` would raise later."""
        if self._has_own_widths:
            coordinates: list[float] = []
            split(frozen, coordinates)
            if coordinates:
                matcher(self._settings, len(coordinates))

    def place(self, frozen: Hashable, value: float = math.nan) -> tuple[int, list[float]]:
        """The cell, and the result's coordinates while results are floats."""
        if not self.is_continuous:
            known = self.representatives.get(frozen)
            if known is not None:
                return known, _NO_POINT
            if not has_floats(frozen):
                return self.representatives.setdefault(frozen, len(self.representatives)), _NO_POINT
            self.is_continuous = True
            for earlier, cell in self.representatives.items():
                self._match(earlier, cell, math.nan)
        new = len(self.representatives)
        cell, point = self._match(frozen, new, value)
        return (self.representatives.setdefault(frozen, new) if cell == new else cell), point

    def _match(self, frozen: Hashable, new: int, value: float) -> tuple[int, list[float]]:
        point: list[float] = []
        shape = split(frozen, point, self._aligns_sets)
        if not point:
            return new, point
        entry = self._shapes.get(shape)
        if entry is None:
            entry = self._shapes[shape] = matcher(self._settings, len(point)), [], []
        nearest, cells, values = entry
        match = nearest.find(point, 1.0)
        if match is not None:
            return cells[match], point
        # Values that stand for themselves are near each other in any dense landscape.
        is_telling = self.watches_near_misses and point != [value]
        if is_telling and (neighbour := nearest.find(point, _NEAR)) is not None:
            has_fractions = any(x != int(x) for x in point)
            if has_fractions and not _native.values_clash(value, values[neighbour]):
                self.near_misses += 1
        nearest.insert(point)
        cells.append(new)
        values.append(value)
        return new, point
