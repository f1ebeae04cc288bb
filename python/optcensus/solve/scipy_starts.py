"""`scipy.optimize.minimize` from random starts."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from ..census import Tolerance
from ..census.wording import verdict
from ..problems.objective import name_of
from .driver import solve

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_MAX_RESTARTS = 5
# The default tolerance, as a share of each variable's range.
_RESOLUTION = 1e-3


@dataclass(frozen=True)
class _Start:
    fun: Callable[..., float]
    low: Any
    high: Any
    sampler: Callable[[np.random.Generator], ArrayLike] | None
    options: dict[str, Any]

    @property
    def checkpoint_name(self) -> str:
        return f"minimize {name_of(self.fun)} from {self.low.tolist()} to {self.high.tolist()}"

    def __call__(self, rng: np.random.Generator) -> Any:
        """Restarts from the reported point until it stays put, since success is sometimes claimed early.

        Every run is confirmed, not only one that looks new: a run must not depend on earlier ones.
        """
        from scipy import optimize

        local: Any = optimize.minimize
        start = (
            rng.uniform(self.low, self.high)
            if self.sampler is None
            else np.asarray(self.sampler(rng), dtype=float)
        )
        result = local(self.fun, start, **self.options)
        for _ in range(_MAX_RESTARTS):
            if not result.success:
                break
            again = local(self.fun, result.x, **self.options)
            # At a true optimum the line search may fail, so only progress counts against it.
            if not again.fun < result.fun:
                break
            is_settled = np.allclose(again.x, result.x, rtol=1e-5, atol=1e-5)
            if is_settled or result.fun - again.fun <= 1e-9 * max(1.0, abs(again.fun)):
                result = again if again.success else result
                break
            result = again
        return (result.x, result.fun) if result.success else None


def _box(bounds: Any) -> tuple[Any, Any]:
    if hasattr(bounds, "lb"):
        low, high = np.broadcast_arrays(
            np.atleast_1d(bounds.lb).astype(float), np.atleast_1d(bounds.ub).astype(float)
        )
    else:
        pairs = np.array([] if bounds is None else bounds, dtype=float)
        if bounds is not None and (pairs.ndim != 2 or pairs.shape[1] != 2):
            raise ValueError("bounds must be a (low, high) pair for each variable, or a scipy Bounds")
        low, high = pairs.reshape(-1, 2).T
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    for variable in np.flatnonzero(low > high):
        raise ValueError(f"variable {variable} has its lower bound above its upper bound")
    return low, high


def _tolerance(width: Any) -> Tolerance:
    if not len(width):
        return Tolerance(_RESOLUTION, _RESOLUTION)
    is_free = ~np.isfinite(width)
    return Tolerance((_RESOLUTION * np.where(is_free, 1, width)).tolist(), (_RESOLUTION * is_free).tolist())


def minimize(
    fun: Callable[..., float],
    bounds: Any = None,
    *,
    sampler: Callable[[np.random.Generator], ArrayLike] | None = None,
    **options: Any,
) -> "OptimizeResult[Any]":
    """Runs `scipy.optimize.minimize` from random starts until the rule holds.

    Starts are uniform within `bounds`, or drawn by `sampler(rng)`, which unbounded variables need.
    Options that `solve` knows go to it, and the others, such as `method` and `jac`, go to SciPy. By
    default two points are one optimum within a thousandth of each variable's range.

    Returns an `OptimizeResult` with `x`, `fun`, `success` and `message`, the other fields of a `Result`,
    and that `Result` itself as `census`. `success` means that a minimum was found and the rule held.
    """
    with _checks.extra("scipy"):
        from scipy.optimize import Bounds, OptimizeResult

    low, high = _box(bounds)
    width = high - low
    if sampler is None and not (len(width) and np.isfinite(width).all()):
        raise ValueError("an unbounded variable has no uniform start: give finite bounds, or sampler=")
    if "x0" in options or options.get("maximize"):
        raise ValueError(
            "minimize draws its own starts and only minimises: use sampler=, or negate the function"
        )
    ours = {name: options.pop(name) for name in inspect.signature(solve).parameters if name in options}
    if bounds is not None:
        options["bounds"] = Bounds(low, high)
    if ours.get("tolerance") is None and ours.get("key") is None and ours.get("match") != "value":
        ours["tolerance"] = _tolerance(width)
    result = solve(_Start(fun, low, high, sampler, options), **ours)
    fields = result.to_dict()
    message = verdict(fields)
    del fields["best"], fields["best_value"]
    success = result.runs > 0 and result.reason != "budget"
    fields |= {"x": result.best, "fun": result.best_value, "success": success, "message": message}
    answer: OptimizeResult[Any] = OptimizeResult()
    answer.update(fields, census=result)
    return answer
