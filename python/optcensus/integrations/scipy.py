"""SciPy's `curve_fit` and `least_squares`, restarted until the best fit is confirmed.

Starts are drawn from the bounds, log-uniformly where those span decades. A parameter without both bounds
starts around its first guess. The guess itself is also tried, so the answer is never worse than SciPy's.
Fits are told apart by their cost, so flat valleys and exchangeable terms do no harm.

A first guess that beats every random start is returned, and is not confirmed. A random start at which
the model raises `ValueError` or an arithmetic error is a failed run.
"""

import inspect
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from .. import _checks
from ..census.notes import FirstError
from ..census.result import Result
from ..solve.scaling import Vector
from ..stop.base import RuleLike
from ..tolerance import Tolerance
from ._starts import Starts, limits_of
from ._tally import MAX_RUNS, Host, Plan, Tally, Within, keeping_the_best

with _checks.extra("scipy"):
    from scipy import optimize

__all__ = ["Fit", "curve_fit", "least_squares"]

# Costs match to the first share of their size. Those of a perfect fit are rounding noise, so costs also
# match to the second share of the cost that no fit at all would have.
_SHARE, _NOISE = 1e-5, 1e-14
_VALUE_NAME = "SciPy's cost, which is half the sum of squared residuals"
_LOSSES: dict[str, Callable[[Vector], Any]] = {
    "linear": lambda z: z,
    "soft_l1": lambda z: 2 * (np.sqrt(1 + z) - 1),
    "huber": lambda z: np.where(z <= 1, z, 2 * np.sqrt(z) - 1),
    "cauchy": np.log1p,
    "arctan": np.arctan,
}


class Fit(tuple[Any, ...]):
    """The tuple that SciPy's `curve_fit` returns.

    Attributes:
        census: The `optcensus.Result` of the search. Its values are half the sum of squares.
    """

    census: Result


class _End(NamedTuple):
    """Where a fit converged."""

    x: Vector
    cost: float
    null_cost: float
    """The cost that no fit at all would have, which sets the size of its rounding."""
    answer: Any
    """What SciPy returned."""
    warned: tuple[warnings.WarningMessage, ...] = ()


def _attempt(fit: Callable[[Vector], _End | None], start: Vector) -> _End | None:
    """SciPy's warnings are kept with the fit, since only those of the best one matter."""
    with np.errstate(all="ignore"), warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("ignore", RuntimeWarning)
        warnings.simplefilter("always", optimize.OptimizeWarning)
        end = fit(start)
    # Outside its domain, a power of a Python float is complex.
    return None if end is None or np.iscomplexobj(end.cost) else end._replace(warned=tuple(warned))


def _from_the_guess(fit: Callable[[Vector], _End | None], guess: Vector) -> _End | None:
    """Bad data or options raise here, as they would in SciPy."""
    try:
        return _attempt(fit, guess)
    except (ValueError, OverflowError) as error:
        is_of_the_guess = isinstance(error, np.linalg.LinAlgError | OverflowError)
        if is_of_the_guess or "finite" in str(error) or "math domain" in str(error):
            return None
        raise


def _search(
    fit: Callable[[Vector], _End | None],
    guess: Vector,
    starts: Starts,
    plan: Plan,
    seed: int | None,
    unit: float = 1.0,
) -> Any:
    """SciPy's answer for the best fit, with the result as `census`."""
    seed, tally_for = _checks.seed(seed), partial(Tally, plan, match="value")
    host = Host(_VALUE_NAME, Tolerance(0, _SHARE), may_be_noisier=True, value_unit=unit)
    rng, tally = np.random.default_rng(seed), tally_for(host)
    own: _End | None = None
    best: _End | None = None

    def conclude(census: Callable[[], Result]) -> tuple[Result, Any]:
        winner = best
        if own and (best is None or own.cost < best.cost):
            tally.report_outsider("the first guess", own.x, own.cost)
            winner = own
        result = census()
        if winner is None:
            return result, None
        for warning in winner.warned:
            warnings.warn(warning.message, stacklevel=4)
        winner.answer.census = result
        return result, winner.answer

    with keeping_the_best(lambda reason: conclude(lambda: tally.cut_short(reason, seed))):
        own, seconds = _from_the_guess(fit, guess), tally.ledger.counter.seconds
        if own and np.isfinite(own.null_cost):
            tally = tally_for(host._replace(precision=Tolerance(_NOISE * own.null_cost, _SHARE)))
            tally.ledger.counter.seconds = seconds
        while not tally.should_stop:
            try:
                end = _attempt(fit, starts.draw(rng))
            except (ValueError, ArithmeticError) as error:
                # A random start may lie outside the model's domain.
                end = None
                tally.ledger.note(FirstError(f"{type(error).__name__}: {error}"))
            if tally.add(end and end.x, end and end.cost):
                best = end
    if own is None and best is None:
        raise RuntimeError(f"Optimal parameters not found: none of {tally.attempts} starts converged")
    return conclude(lambda: tally.finish(seed))[1]


def least_squares(
    fun: Callable[..., Any],
    x0: Any,
    *arguments: Any,
    seed: int | None = None,
    stop: RuleLike = "best",
    max_runs: int = MAX_RUNS,
    max_seconds: float | None = None,
    within: Within = None,
    **options: Any,
) -> Any:
    """`scipy.optimize.least_squares` from random starts.

    Args:
        fun: Gives the residuals.
        x0: The first guess.
        arguments: SciPy's, such as `jac` and `bounds`.
        seed: For the starts. By default a fresh one, which the result records.
        stop: The rule: "best", "all" or one of `optcensus.stop`.
        max_runs: The most starts. It warns if the default ends the search.
        max_seconds: The most time.
        within: How near to the best a cost must be to count as reaching it. By default, 1e-5 of it.
        options: SciPy's.

    Returns:
        SciPy's result for the best fit, with the `optcensus.Result` as `census`.

    Examples:
        >>> fit = least_squares(lambda x: [x[0] ** 2 - 1, x[0] - 0.5], [-2.0], seed=1)
        >>> fit.x.round(2).tolist(), fit.census.found
        ([0.88], 1)
    """
    local: Any = optimize.least_squares
    given = inspect.signature(local).bind(fun, x0, *arguments, **options).arguments
    guess = np.atleast_1d(np.asarray(x0, dtype=float))
    starts = Starts(guess, given.get("bounds", (-np.inf, np.inf)))

    def fit(start: Vector) -> _End | None:
        end = local(**given | {"x0": start})
        # For parameters that scale the model, the Jacobian times them is the model itself.
        null_cost = float(np.sum(np.square(np.abs(end.jac @ end.x)))) / 2
        return _End(end.x, end.cost, null_cost, end) if end.success else None

    return _search(fit, guess, starts, Plan(stop, max_runs, max_seconds, within), seed)


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: Any,
    *arguments: Any,
    seed: int | None = None,
    stop: RuleLike = "best",
    max_runs: int = MAX_RUNS,
    max_seconds: float | None = None,
    within: Within = None,
    **options: Any,
) -> Fit:
    """`scipy.optimize.curve_fit` from random starts.

    Args:
        f: The model, a function of the data and the parameters.
        xdata: Where the data were measured.
        ydata: The data.
        arguments: SciPy's, such as `p0`.
        seed: For the starts. By default a fresh one, which the result records.
        stop: The rule: "best", "all" or one of `optcensus.stop`.
        max_runs: The most starts. It warns if the default ends the search.
        max_seconds: The most time.
        within: How near to the best a cost must be to count as reaching it. By default, 1e-5 of it.
        options: SciPy's, such as `bounds` and `sigma`.

    Returns:
        What SciPy returns for the best fit, with the `optcensus.Result` as the attribute `census`.

    Examples:
        >>> t = np.linspace(0, 5, 40)
        >>> popt, pcov = curve_fit(lambda t, w: np.sin(w * t), t, np.sin(4 * t), bounds=(0.5, 6), seed=1)
        >>> popt.round(2).tolist()
        [4.0]
    """
    local: Any = optimize.curve_fit
    given = dict(inspect.signature(local).bind(f, xdata, ydata, *arguments, **options).arguments)
    given |= given.pop("kwargs", {})
    bounds = given.get("bounds", (-np.inf, np.inf))
    guess = _first_guess(f, bounds) if given.get("p0") is None else np.atleast_1d(given["p0"]).astype(float)
    loss, scale = given.get("loss", "linear"), given.get("f_scale", 1.0)

    def fit(start: Vector) -> _End | None:
        try:
            answer = local(**given | {"p0": start, "full_output": True})
        except RuntimeError as error:
            if "Optimal parameters not found" in str(error):
                return None
            raise
        squares = np.square(answer[2]["fvec"] / scale)
        losses = loss(squares)[0] if callable(loss) else _LOSSES[loss](squares)
        wanted = Fit(answer if given.get("full_output") else answer[:2])
        return _End(answer[0], scale**2 * float(np.sum(losses)) / 2, null_cost, wanted)

    sigma = np.asarray(1.0 if given.get("sigma") is None else given["sigma"], dtype=float)
    variances = np.diag(sigma) if sigma.ndim == 2 else np.square(sigma)
    data = np.asarray(ydata, dtype=float)
    null_cost = float(np.nansum(np.square(data - np.nanmean(data))) / np.nanmean(variances)) / 2
    plan = Plan(stop, max_runs, max_seconds, within)
    # Small data have small costs, which are not for that reason noise about zero.
    unit = null_cost if 0 < null_cost < 1 else 1.0
    return cast(Fit, _search(fit, guess, Starts(guess, bounds), plan, seed, unit))


def _first_guess(model: Callable[..., Any], bounds: Any) -> Vector:
    """SciPy's own: ones, or the middle of the bounds, or one away from the only bound."""
    kinds = [parameter.kind for parameter in inspect.signature(model).parameters.values()]
    count = sum(kind <= inspect.Parameter.POSITIONAL_OR_KEYWORD for kind in kinds) - 1
    if count < 1:
        raise ValueError("Unable to determine number of fit parameters.")
    low, high = (np.broadcast_to(np.asarray(limit, dtype=float), count) for limit in limits_of(bounds))
    with np.errstate(invalid="ignore"):
        choices = [(low + high) / 2, low + 1, high - 1]
    return np.select([np.isfinite(choice) for choice in choices], choices, 1.0)
