"""The one way in: turns whatever a solver returned into a solution and a value, or a failure."""

import copy
import math
import numbers
import re
import reprlib
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from .._canonical import NotFinite, freeze
from .._options import option
from .settings import Settings

_FLAT = {int, float, bool, str, bytes}


class Answer(NamedTuple):
    """What one run said. With neither a solution nor a value, it failed."""

    solution: Any = None
    value: Any = None
    run: Any = None
    failed_value: Any = None
    """Where a run that failed had got to."""
    seconds: float | None = None


class Outcome(NamedTuple):
    """A run that succeeded."""

    solution: Any
    value: float
    """NaN when it was not given."""
    frozen: Hashable
    source: Any = None
    """What `frozen` was made from, if the solution is only for show."""


def is_solver_result(item: Any) -> bool:
    """Whether it is a result object of SciPy, or of pyPESTO."""
    return type(item) not in _FLAT and hasattr(item, "x") and (hasattr(item, "fun") or hasattr(item, "fval"))


def answer_of_result(result: Any) -> Answer:
    # least_squares keeps its residuals in `fun`.
    value = getattr(result, next(name for name in ("cost", "fun", "fval") if hasattr(result, name)))
    if not getattr(result, "success", True) or result.x is None or _has_crashed(result):
        return Answer(failed_value=value)
    return Answer(result.x, value)


def _has_crashed(result: Any) -> bool:
    """pyPESTO gives a start that raised its best point so far. Fides and Ipopt have the same code for their
    limit of iterations."""
    has_the_code = hasattr(result, "fval") and getattr(result, "exitflag", None) == -1
    return has_the_code and not re.search(r"(?i)maximum number of (allowed )?iterations", str(result.message))


def answer_of_call(answer: Any) -> Answer:
    """From what a function that makes one run returned."""
    if isinstance(answer, tuple) and len(answer) == 2:
        return Answer(*answer)
    if answer is None:
        return Answer()
    if is_solver_result(answer):
        return answer_of_result(answer)
    if isinstance(answer, numbers.Real):
        return Answer(answer, answer)
    hint = ""
    if hasattr(answer, "fit"):
        hint = "; from a fitted model, return a pair such as (model.labels_, model.inertia_)"
    raise TypeError(
        "a run must return (solution, value), a value alone or an "
        f"OptimizeResult, not {reprlib.repr(answer)}{hint}"
    )


def as_value(value: Any) -> float:
    try:
        if isinstance(value, str | bytes):
            raise TypeError
        return float(value.item() if isinstance(value, np.ndarray) else value)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        raise TypeError(f"a value must be one number, not {reprlib.repr(value)}") from None


def interpret(solution: Any, value: Any, settings: Settings) -> Outcome | None:
    """`None` if the run failed."""
    if is_solver_result(solution):
        solution, own_value, *_ = answer_of_result(solution)
        if solution is None:
            return None
        value = own_value if value is None else value
    try:
        number = math.nan if value is None else as_value(value)
    except TypeError as error:
        is_swapped = isinstance(solution, numbers.Real) and not isinstance(value, str | bytes)
        hint = "; the solution comes first, and then its value" if is_swapped else ""
        raise TypeError(f"{error}{hint}") from None
    if value is not None and not math.isfinite(number):
        return None
    if settings.by_value and value is not None:
        return Outcome(solution, number, freeze(value) if isinstance(value, np.float32) else number)
    if solution is None:
        return None
    if value is None and (cause := option("match", "value") if settings.by_value else settings.needs_values):
        is_pair = isinstance(solution, tuple) and len(solution) == 2
        hint = "unpack the pair, as in add(*pair)" if is_pair else "give it after the solution"
        raise ValueError(f"{cause} needs the value of every run: {hint}")
    try:
        if settings.key is None:
            return Outcome(solution, number, freeze(solution))
        if isinstance(solution, float | list | tuple | np.ndarray) and _holds_nan(solution):
            return None
        return Outcome(solution, number, freeze(settings.key(solution)))
    except NotFinite:
        return None


def value_of_failure(answer: Answer) -> float:
    """Where a failed run had got to, or NaN."""
    if is_solver_result(answer.solution):
        answer = answer_of_result(answer.solution)
    try:
        return as_value(answer.failed_value)
    except TypeError:
        return math.nan


def _holds_nan(solution: Any) -> bool:
    try:
        freeze(solution)
    except (NotFinite, TypeError) as error:
        return isinstance(error, NotFinite)
    return False


def detach(solution: Any) -> Any:
    """A copy that the caller's later changes cannot reach."""
    kind = type(solution)
    if kind in _FLAT or solution is None:
        return solution
    if kind is np.ndarray and solution.dtype.kind != "O":
        return solution.copy()
    if (kind is tuple or kind is list) and set(map(type, solution)) <= _FLAT:
        return kind(solution)
    try:
        return copy.deepcopy(solution)
    except TypeError:
        # A handle on a solver's native state cannot be copied.
        return solution
