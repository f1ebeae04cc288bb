"""How close two numbers must be to count as the same."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import TypeAlias

import numpy as np

from . import _checks
from ._options import option


@dataclass(frozen=True)
class Tolerance:
    """Two numbers match when `|x - y| <= absolute + relative * max(|x|, |y|)`.

    Vectors match when all their coordinates do.

    Args:
        absolute: In the units of the numbers. It is one number, or one for each coordinate.
        relative: A share of their size, up to 0.5. It too may be one for each coordinate.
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


def as_tolerance(tolerance: ToleranceLike | Mapping[str, float]) -> Tolerance | None:
    """A bare number, or a list, is absolute."""
    if tolerance is None or isinstance(tolerance, Tolerance):
        return tolerance
    return Tolerance(**tolerance) if isinstance(tolerance, Mapping) else Tolerance(tolerance)


MarginLike: TypeAlias = Tolerance | float | str | None


def as_margin(within: MarginLike | Mapping[str, float]) -> Tolerance | None:
    """Text is a number, or a percentage of the value."""
    if isinstance(within, str):
        try:
            size = Decimal(within.strip().removesuffix("%"))
        except InvalidOperation:
            raise ValueError(
                f"{option('within')} must be a number, or a percentage such as 0.1%, not {within!r:.40}"
            ) from None
        if not within.strip().endswith("%"):
            return Tolerance(_checks.real("within", float(size), 0))
        _checks.real("within, as a percentage,", float(size), 0, 50)
        return Tolerance(relative=float(size / 100))
    margin = as_tolerance(within)
    if margin and tuple in (type(margin.absolute), type(margin.relative)):
        raise ValueError("within is about one value, so it cannot have a part for each coordinate")
    return margin
