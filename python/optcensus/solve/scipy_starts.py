"""`scipy.optimize.minimize` from random starts."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from ..census.settings import Settings
from ..census.wording import verdict
from ..problems.objective import name_of
from ..tolerance import Tolerance
from .calls import OwnFunction
from .entry import solve
from .scaling import Units, Vector

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

Sampler = Callable[[np.random.Generator], ArrayLike]

_MAX_RESTARTS = 5
# The default tolerance starts at this share of each variable's range.
_RESOLUTION = 1e-3
# The starts that show the scale of the problem. They are no runs, and have a seed of their own.
_TRIAL_STARTS = 16
_IGNORE_BOUNDS = {"cg", "bfgs", "newton-cg", "dogleg", "trust-ncg", "trust-exact", "trust-krylov"}
_OBEY_CONSTRAINTS = {"cobyla", "cobyqa", "slsqp", "trust-constr"}


@dataclass(frozen=True)
class _Start(OwnFunction):
    fun: Callable[..., float]
    low: Vector
    high: Vector
    sampler: Sampler | None
    options: dict[str, Any]
    units: Units | None = None
    tolerance: Tolerance | None = None

    def name(self) -> str:
        return f"minimize {name_of(self.fun)} from {self.low.tolist()} to {self.high.tolist()}"

    def inputs(self) -> dict[str, object]:
        options = {name: option for name, option in self.options.items() if name != "callback"}
        return {
            "the function": self.fun,
            "the sampler": self.sampler,
            "the options given": sorted(options),
            **options,
        }

    def adjusted(self, settings: Settings) -> Settings:
        assert self.units is not None
        settings = replace(settings, value_unit=self.units.height)
        if settings.tolerance is not None or settings.key is not None or settings.by_value:
            return settings
        if settings.identity_version == 1:
            return replace(settings, tolerance=_tolerance(self.high - self.low, 1.0))
        return replace(settings, first_tolerance=self.tolerance)

    def draw(self, rng: np.random.Generator) -> Vector:
        start = rng.uniform(self.low, self.high) if self.sampler is None else self.sampler(rng)
        return np.atleast_1d(np.asarray(start, dtype=float))

    def scaled(self) -> "_Start":
        rng, args = np.random.default_rng(0), self.options.get("args", ())
        starts = np.array([self.draw(rng) for _ in range(_TRIAL_STARTS)])
        centre, spread = np.median(starts, axis=0), np.ptp(starts, axis=0)
        width = np.broadcast_to(self.high - self.low if len(self.low) else np.inf, spread.shape)
        if len(self.low):
            starts = np.clip(starts, self.low, self.high)
        # Bounds that are far wider than the starts say nothing of the scale.
        width = np.where((width > 10 * spread) & (spread > 0) & np.isfinite(width), spread, width)
        values = [self._trial_value(start, args if isinstance(args, tuple) else (args,)) for start in starts]
        units = Units.of(centre, np.where(np.isfinite(width), width, spread), values)
        return replace(self, units=units, tolerance=_tolerance(width, np.minimum(units.step, 1)))

    def _trial_value(self, start: Vector, args: tuple[Any, ...]) -> float:
        try:
            answer: Any = self.fun(start.copy(), *args)
            return float(np.ravel(answer[0] if self.options.get("jac") is True else answer)[0])
        except Exception:
            # A run will meet the same exception, and deal with it as the user asked.
            return np.nan

    def __call__(self, rng: np.random.Generator) -> Any:
        """Restarts from the reported point until it stays put, since success is sometimes claimed early.

        Every run is confirmed, not only one that looks new: a run must not depend on earlier ones.
        """
        from scipy import optimize

        assert self.units is not None
        local: Any = optimize.minimize
        fun, options = self.units.convert(self.fun, self.options)
        start = self.units.to_scipy(self.draw(rng))
        result = local(fun, start, **options)
        for _ in range(_MAX_RESTARTS):
            if not result.success:
                return None
            again = local(fun, result.x, **options)
            # At a true optimum the line search may fail, so only progress counts against it.
            if not again.fun < result.fun:
                break
            is_settled = np.allclose(again.x, result.x, rtol=1e-5, atol=1e-5)
            if is_settled or result.fun - again.fun <= 1e-9 * max(1.0, abs(again.fun)):
                result = again if again.success else result
                break
            result = again
        else:
            return None
        is_pinned = len(self.low) > 0 and np.array_equal(self.low, self.high)
        if np.array_equal(result.x, start) and not is_pinned:
            return None
        x = self.units.to_user(result.x)
        if len(self.low) and not self.units.are_plain:
            x = np.clip(x, self.low, self.high)
        return x, self.units.level + self.units.height * result.fun


def box(bounds: Any) -> tuple[Vector, Vector]:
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
    if (low > high).any():
        raise ValueError(f"variable {np.argmax(low > high)} has its lower bound above its upper bound")
    return low, high


def _tolerance(width: Vector, unit: Any) -> Tolerance:
    """`unit` stands in for the range of a variable that has no bounds."""
    if not len(width):
        return Tolerance(_RESOLUTION, _RESOLUTION)
    is_free = ~np.isfinite(width)
    return Tolerance(
        (_RESOLUTION * np.where(is_free, unit, width)).tolist(), (_RESOLUTION * is_free).tolist()
    )


def _check_method(options: dict[str, Any], is_bounded: bool) -> None:
    """SciPy only warns of what a method ignores, and then reports success outside the limits."""
    method = options.get("method")
    if not isinstance(method, str):
        return
    if is_bounded and method.lower() in _IGNORE_BOUNDS:
        raise ValueError(
            f"the method {method} ignores bounds: use one that obeys them, such as L-BFGS-B, or "
            "leave the bounds out and draw the starts with sampler="
        )
    if options.get("constraints") and method.lower() not in _OBEY_CONSTRAINTS:
        raise ValueError(f"the method {method} ignores constraints: use SLSQP, COBYQA or trust-constr")


def minimize(
    fun: Callable[..., float], bounds: Any = None, *, sampler: Sampler | None = None, **options: Any
) -> "OptimizeResult[Any]":
    """Runs `scipy.optimize.minimize` from random starts until the rule holds.

    Variables and objectives of unusual size are rescaled for SciPy, and its tolerances then apply in the
    new units. A run that never moves from its start, or never comes to rest, has failed.

    Args:
        fun: The objective.
        bounds: A `(low, high)` pair for each variable, or a SciPy `Bounds`. Starts are uniform within them.
        sampler: Draws a start from a numpy `Generator` instead. Unbounded variables need it.
        options: Those that `solve` knows, such as `stop` and `seed`, go to it, and the others, such as
            `method` and `jac`, go to SciPy. The default tolerance starts at a thousandth of the
            range of each variable.

    Returns:
        An `OptimizeResult` with `x`, `fun`, `success` and `message`, the other fields of a `Result`,
        and that `Result` itself as `census`. `success` means that a minimum was found and the rule held.

    Examples:
        >>> answer = minimize(lambda x: (x[0] ** 2 - 1) ** 2 + x[0] / 4, [(-2, 2)], stop="best", seed=1)
        >>> answer.success, answer.x.round(2).tolist()
        (True, [-1.03])
    """
    with _checks.extra("scipy"):
        from scipy.optimize import Bounds, OptimizeResult

    low, high = box(bounds)
    if sampler is None and not (len(low) and np.isfinite(high - low).all()):
        raise ValueError("an unbounded variable has no uniform start: give finite bounds, or sampler=")
    if "x0" in options or options.get("maximize") or options.get("integer_seeds"):
        raise ValueError(
            "minimize draws its own starts and only minimises: use sampler=, or negate the function"
        )
    ours = {name: options.pop(name) for name in inspect.signature(solve).parameters if name in options}
    _check_method(options, bool(np.isfinite([low, high]).any()))
    if bounds is not None:
        options["bounds"] = Bounds(low, high, getattr(bounds, "keep_feasible", False))
    result = solve(_Start(fun, low, high, sampler, options).scaled(), **ours)
    fields = result.to_dict()
    message = verdict(result)
    del fields["best"], fields["best_value"]
    success = result.runs > 0 and result.reason != "budget"
    fields |= {"x": result.best, "fun": result.best_value, "success": success, "message": message}
    answer: OptimizeResult[Any] = OptimizeResult()
    answer.update(fields, census=result)
    return answer
