"""Turns coefficients into whole numbers, so that gains are exact and ties are true ties."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray


def numeric(name: str, values: Any) -> NDArray[Any]:
    """Finite numbers, as int64 if they came as integers and else as float64."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "bi" or (array.dtype.kind == "u" and array.max(initial=0) < 2**63):
            return array.astype(np.int64)
        if array.dtype.kind not in "ufO":
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be a regular array of real numbers") from None
    if not (np.abs(array) < 1e150).all():
        raise ValueError(f"{name} must be finite, and below 1e150 in size")
    return array


def square(name: str, values: Any) -> NDArray[Any]:
    matrix = numeric(name, values)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be a square matrix, but its shape is {matrix.shape}")
    return matrix


def to_whole(name: str, values: NDArray[Any], size: float, room: float) -> tuple[NDArray[np.int64], float]:
    """`values` times a scale, and that scale. `size` times the scale stays within `room`.

    Whole numbers and short decimals are kept exactly. Others are rounded at `size / room`.
    """
    if (values == np.floor(values)).all() and (size <= room or values.dtype.kind == "i"):
        if size > room:
            raise ValueError(f"{name} are too large to add up exactly; divide them by a common factor")
        return values.astype(np.int64), 1.0
    for scale in (10.0**digits for digits in range(1, 10) if size * 10.0**digits <= room):
        # A few values mostly settle it, and save a pass over millions.
        if all((np.round(part * scale) / scale == part).all() for part in (values.flat[:1000], values)):
            return np.round(values * scale).astype(np.int64), scale
    scale = finest_scale(size, room)
    return np.round(values * scale).astype(np.int64), scale


def finest_scale(size: float, room: float) -> float:
    """The largest power of two that keeps `size` within `room`."""
    return 2.0 ** min(500, math.floor(math.log2(room) - math.log2(size)))
