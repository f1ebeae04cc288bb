"""Reads what a solver returned: a solution, a value, or a failure."""

import copy
import math
import reprlib
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from .canonical import NotFinite, freeze

_FLAT = {int, float, bool, str, bytes}


class Outcome(NamedTuple):
    solution: Any
    value: float
    """NaN when it was not given."""
    frozen: Hashable


def is_scipy_result(item: Any) -> bool:
    return hasattr(item, "x") and hasattr(item, "fun")


def as_value(value: Any) -> float:
    try:
        if isinstance(value, str | bytes):
            raise TypeError
        return float(value.item() if isinstance(value, np.ndarray) else value)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        raise TypeError(f"a value must be one number, not {reprlib.repr(value)}") from None


def interpret(solution: Any, value: Any, key: Callable[[Any], Any] | None, by_value: bool) -> Outcome | None:
    """`None` if the run failed."""
    if type(solution) not in _FLAT and is_scipy_result(solution):
        if not getattr(solution, "success", True):
            return None
        # least_squares keeps its residuals in `fun`.
        solution, value = solution.x, getattr(solution, "cost", solution.fun) if value is None else value
    number = math.nan if value is None else as_value(value)
    if value is not None and not math.isfinite(number):
        return None
    if by_value and value is not None:
        return Outcome(solution, number, number)
    if solution is None:
        return None
    if by_value:
        raise ValueError('match="value" needs the value of every run')
    try:
        if key is None:
            return Outcome(solution, number, freeze(solution))
        if isinstance(solution, float | list | tuple | np.ndarray) and _holds_nan(solution):
            return None
        return Outcome(solution, number, freeze(key(solution)))
    except NotFinite:
        return None


def _holds_nan(solution: Any) -> bool:
    try:
        freeze(solution)
    except (NotFinite, TypeError) as error:
        return isinstance(error, NotFinite)
    return False


def detach(solution: Any) -> Any:
    """A copy that the caller's later changes cannot reach."""
    kind = type(solution)
    if kind in _FLAT:
        return solution
    if (kind is tuple or kind is list) and set(map(type, solution)) <= _FLAT:
        return kind(solution)
    try:
        return copy.deepcopy(solution)
    except TypeError:
        # A handle on a solver's native state cannot be copied.
        return solution
