"""Random starts for a fit, from its bounds or around a first guess."""

from typing import Any

import numpy as np

from ..solve.scaling import Vector

# Bounds of one sign that differ by this factor span decades.
_DECADES = 100
# A bound of zero says nothing of the scale, so half the starts spread over this many decades below the other.
_DECADES_ABOVE_ZERO = 4
# A start on a bound would be stuck there.
_MARGIN = 1e-9


def limits_of(bounds: Any) -> Any:
    """The lower and the upper limits, from a SciPy `Bounds` or from that pair itself."""
    return (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds


class Starts:
    def __init__(self, guess: Any, bounds: Any) -> None:
        self._parts = list(
            zip(*np.broadcast_arrays(np.atleast_1d(guess).astype(float), *limits_of(bounds)), strict=True)
        )

    def draw(self, rng: np.random.Generator) -> Vector:
        return np.array(
            [_draw(float(guess), float(low), float(high), rng) for guess, low, high in self._parts]
        )


def _draw(guess: float, low: float, high: float, rng: np.random.Generator) -> float:
    if high <= 0 and low < 0:
        return -_draw(-guess, -high, -low, rng)
    if np.isfinite(high - low):
        if low > 0 and high >= _DECADES * low:
            return float(low * (high / low) ** rng.uniform(_MARGIN, 1 - _MARGIN))
        if low == 0 and rng.random() < 0.5:
            return float(high * 10 ** -rng.uniform(_MARGIN, _DECADES_ABOVE_ZERO))
        return low + (high - low) * rng.uniform(_MARGIN, 1 - _MARGIN)
    # Half the starts keep the sign of the guess and vary its size, and half may cross zero.
    spread = rng.normal()
    start = guess * np.exp(spread) if guess and rng.random() < 0.5 else guess + spread * (abs(guess) or 1)
    # A start beyond the only bound is mirrored in it.
    nearest = min(max(start, low), high)
    return float(2 * nearest - start)
