"""Which optimum is this? A result joins the nearest earlier representative within the tolerance."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .. import _checks, _native
from .canonical import has_floats, split

# A new optimum within this many tolerances of an old one is suspiciously close.
_NEAR = 30.0


@dataclass(frozen=True)
class Tolerance:
    """Two numbers match when `|x - y| <= absolute + relative * max(|x|, |y|)`.

    Each part is one number, or one for each coordinate. Vectors match when all coordinates do.
    """

    absolute: float | Sequence[float] = 0.0
    relative: float | Sequence[float] = 0.0

    def __post_init__(self) -> None:
        for name, most in (("absolute", np.inf), ("relative", 0.5)):
            given = getattr(self, name)
            parts = tuple(_checks.real(f"the {name} tolerance", x, 0, most) for x in np.ravel(given).tolist())
            if not parts:
                raise ValueError(f"the {name} tolerance is empty")
            vars(self)[name] = parts if np.ndim(given) else parts[0]


ToleranceLike: TypeAlias = Tolerance | float | Sequence[float] | None

DEFAULT = Tolerance(absolute=1e-4, relative=1e-4)


def as_tolerance(tolerance: ToleranceLike) -> Tolerance | None:
    return tolerance if tolerance is None or isinstance(tolerance, Tolerance) else Tolerance(tolerance)


def matcher(tolerance: Tolerance | None, dimension: int) -> _native.Nearest:
    """Under the default tolerance, which is `None`, whole numbers must be equal."""

    def spread(part: Any) -> list[float]:
        if isinstance(part, tuple) and len(part) != dimension:
            raise ValueError(f"the tolerance has {len(part)} coordinates, but a solution has {dimension}")
        return list(part) if isinstance(part, tuple) else [part] * dimension

    given = tolerance or DEFAULT
    return _native.Nearest(spread(given.absolute), spread(given.relative), tolerance is None)


class Identity:
    """Numbers frozen solutions from 0, in order of discovery."""

    def __init__(self, tolerance: Tolerance | None) -> None:
        self.tolerance = tolerance
        self.representatives: dict[Hashable, int] = {}
        self.near_misses = 0
        self.watches_near_misses = True
        # Until a float turns up, the dictionary alone is enough.
        self.is_continuous = tolerance is not None
        self._shapes: dict[Hashable, tuple[_native.Nearest, list[int]]] = {}

    def check(self, frozen: Hashable) -> None:
        """Raises now what `number` would raise later."""
        if self.tolerance and tuple in (type(self.tolerance.absolute), type(self.tolerance.relative)):
            coordinates: list[float] = []
            split(frozen, coordinates)
            if coordinates:
                matcher(self.tolerance, len(coordinates))

    def number(self, frozen: Hashable) -> int:
        known = self.representatives.get(frozen)
        if known is not None:
            return known
        if not self.is_continuous and has_floats(frozen):
            self.is_continuous = True
            for earlier, number in self.representatives.items():
                self._place(earlier, number)
        new = len(self.representatives)
        number = self._place(frozen, new) if self.is_continuous else new
        if number == new:
            self.representatives[frozen] = new
        return number

    def _place(self, frozen: Hashable, new: int) -> int:
        point: list[float] = []
        shape = split(frozen, point)
        if not point:
            return new
        entry = self._shapes.get(shape)
        if entry is None:
            entry = self._shapes[shape] = matcher(self.tolerance, len(point)), []
        nearest, numbers = entry
        match = nearest.find(point, 1.0)
        if match is not None:
            return numbers[match]
        if self.watches_near_misses and nearest.find(point, _NEAR) is not None:
            self.near_misses += any(x != int(x) for x in point)
        nearest.insert(point)
        numbers.append(new)
        return new
