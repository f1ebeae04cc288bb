"""`count_optima`: chooses among the exact and the sampled counts, within a time limit."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

from .. import _checks, _native
from .._text import magnitude, power_of_ten
from ..census.result import Result
from ..census.settings import Settings
from ..census.status import Status
from ..problems import Problem
from ..solve.native import RunKind, Stage
from ..stop import MaxRuns
from ..stop.policy import Policy
from .count import Count

MAX_BASIN_POINTS = 2**28
# The share of the time that "auto" gives to an exact count.
_EXACT_SHARE = 0.4
_FEW_POINTS = 2**22
_LN10 = math.log(10)

Progress = Callable[[str], None]


class _OutOfReach(ValueError):
    """An exact count that is refused."""


def count_optima(
    problem: Problem,
    method: Literal["auto", "exact", "sample"] = "auto",
    *,
    seconds: float | None = None,
    precision: float = 0.03,
    confidence: float = 0.95,
    seed: int | None = None,
    workers: int | None = None,
    basins: bool = False,
    progress: Progress | None = None,
) -> Count:
    """Counts a problem's local optima, exactly if that can be done in time, and else by sampling.

    Args:
        problem: One of `optcensus.problems`.
        method: "exact" visits every point, lists cliques, eliminates variables or searches a tree of
            tours, whichever suits. "sample" gives an unbiased estimate. "auto" tries them in that order.
        seconds: The time allowed: by default 10, or 120 for an exact count. An exact count that
            cannot finish is refused, or ends early with `exact=False` and a certain lower bound.
        precision: Sampling ends once the interval is within this share of the estimate. A seed gives
            the same result on any number of workers, unless the time limit comes into play.
        confidence: Of the interval and of the lower bound.
        seed: For the sampling. By default a fresh one, which the result records.
        workers: Threads. By default all cores.
        basins: Also descend from every point, steepest first with ties to the lowest move, and give
            each optimum's exact share. This needs an exact count of at most 2^28 points.
        progress: Called now and then with a line of text.

    Returns:
        The count, with what is known of its error.

    Examples:
        >>> from optcensus.problems import LABS
        >>> count_optima(LABS(16)).count
        1352
    """
    if not isinstance(problem, Problem):
        raise TypeError("count_optima needs a problem from oc.problems; for a solver's runs use oc.estimate")
    _checks.choice("method", method, ("auto", "exact", "sample"))
    if basins and method == "sample":
        raise ValueError("basin shares need an exact count")
    if seconds is None:
        seconds = 120 if basins or method == "exact" else 10
    job = Counting(problem, confidence, seed, workers, seconds, progress)
    if basins:
        return job.with_basins()
    if method == "exact":
        return job.exactly(job.seconds)
    return (job.exact_or_sampled if method == "auto" else job.sampled)(
        _checks.real("precision", precision, 0)
    )


class Counting:
    """One problem, with the time left for it."""

    def __init__(
        self,
        problem: Problem,
        confidence: float,
        seed: int | None,
        workers: int | None,
        seconds: float,
        progress: Progress | None = None,
    ) -> None:
        self._problem, self._workers, self._progress = problem, problem._threads(workers), progress
        self._confidence, self._seed = _checks.confidence(confidence), _checks.seed(seed)
        self._deadline = time.monotonic() + _checks.real("seconds", seconds, 0.001)

    @property
    def seconds(self) -> float:
        return max(self._deadline - time.monotonic(), 0.001)

    def _showing(self, text: Callable[[int], str]) -> Callable[[int], None] | None:
        progress = self._progress
        return None if progress is None else lambda done: progress(text(done))

    def _counted(self, seen: int, strict: int, is_complete: bool) -> Count:
        if is_complete:
            return Count(seen, seen, seen, seen, True, True, "exact", self._confidence, strict, ln_error=0.0)
        return Count(None, seen, math.inf, seen, False, False, "exact", self._confidence)

    def exactly(self, seconds: float) -> Count:
        landscape, started = self._problem._landscape(), time.monotonic()
        # Visiting a small space is quicker than studying its structure.
        if landscape.points is None or landscape.points > _FEW_POINTS:
            show = self._showing(lambda _: "counting by the problem's structure")
            if counts := _native.count_by_structure(landscape, self._workers, seconds, show):
                return self._counted(*counts)
        return self._by_enumeration(max(seconds - (time.monotonic() - started), 0.001))

    def _by_enumeration(self, seconds: float) -> Count:
        if (graph := self._problem._cliques()) is not None:
            show = self._showing(lambda done: f"counting cliques: {done:,} of {graph[0]:,} vertices")
            try:
                seen, is_complete = _native.count_cliques(*graph, self._workers, seconds, show)
            except ValueError as error:
                raise _OutOfReach(f"{error}; sample instead") from None
            strict = seen
        else:
            landscape = self._problem._landscape()
            if (points := landscape.points) is None or points > 1e9 * self._workers * seconds:
                size = magnitude(power_of_ten(landscape.ln_size / _LN10))
                raise _OutOfReach(
                    f"{size} points cannot be counted exactly in {seconds:.3g} seconds; sample them instead"
                )
            show = self._showing(lambda done: f"visiting every point: {done / points:.0%}")
            seen, strict, is_complete = _native.count_exactly(landscape, self._workers, seconds, show)
        return self._counted(seen, strict, is_complete)

    def sampled(self, precision: float, limits: Sequence[float] = (), seen: int = 0) -> Count:
        """With `limits`, it ends once the count is placed between two of them. `seen` surely exist."""
        landscape = self._problem._landscape()
        aim = (self._confidence, precision, [math.log(x) for x in limits])
        show = self._showing(
            lambda done: f"sampling: {done:,} replicates" if done else "sampling: pilot runs"
        )
        logs = _native.count_sampled(landscape, self._seed, aim, self._workers, self.seconds, show)
        ceiling, mean, margin = landscape.ln_size, logs.mean, logs.margin
        bound = max(seen, _from_log(logs.lower_bound, math.ceil))
        unreliable = Count(
            None,
            bound,
            math.inf,
            bound,
            exact=False,
            reliable=False,
            method="sample",
            replicates=logs.replicates,
            seed=self._seed,
            confidence=self._confidence,
        )
        if logs.extrapolation and not math.isfinite(logs.lognormal_margin):
            guess, error = logs.extrapolation
            count = max(bound, 1, _from_log(min(guess, ceiling), round))
            return replace(unreliable, count=count, ln_error=error)
        if mean is None or mean == -math.inf:
            return unreliable
        if not limits and margin > math.log1p(precision) and math.isfinite(logs.lognormal_margin):
            # The time ran out, so the replicates may be too few to show how skewed they are.
            margin = max(margin, logs.lognormal_margin)
        count = max(bound, 1, _from_log(min(mean, ceiling), round))
        low = min(count, max(bound, _from_log(min(mean, ceiling) - margin, math.floor)))
        if logs.agree and _from_log(mean + margin, math.ceil) >= seen:
            high = max(count, _from_log(min(mean + margin, ceiling), math.ceil))
            return replace(unreliable, count=count, low=low, high=high, reliable=True, ln_error=margin)
        # Replicates that disagree are likely to have missed optima, so they give no upper end.
        error = max(margin, logs.lognormal_margin)
        return replace(unreliable, count=count, low=low, ln_error=error if math.isfinite(error) else None)

    def exact_or_sampled(self, precision: float, limits: Sequence[float] = (), seen: int = 0) -> Count:
        try:
            attempt = self.exactly(_EXACT_SHARE * self.seconds)
        except _OutOfReach:
            return self.sampled(precision, limits, seen)
        return attempt if attempt.exact else self.sampled(precision, limits, max(seen, attempt.lower_bound))

    def with_basins(self) -> Count:
        starts = self._problem._landscape().ranks
        if starts is None or starts > MAX_BASIN_POINTS:
            raise ValueError("basin shares are limited to spaces of 2^28 points")
        count = self.exactly(self.seconds)
        settings = Settings(Policy.of(MaxRuns(starts), None, None), self._problem.maximize)
        descents = Stage(self._problem, RunKind(None, has_random_ties=False), settings.start(), self._workers)
        for _ in descents.steps(self.seconds):
            if self._progress:
                self._progress(f"descending from every point: {descents.counter.runs / starts:.0%}")
        result = Result.build(
            Status.of(descents.counter.figures(), settings), descents.counter, descents.solutions
        )
        if result.reason != "max_runs":
            raise ValueError(
                "the basin shares did not finish within the time or memory allowed; raise seconds"
            )
        table = result.optima.with_columns(basin_share=result.optima["hits"] / result.runs)
        return replace(
            count,
            basins=table.select("solution", "value", "basin_share").sort("basin_share", descending=True),
        )


def _from_log(ln: float, rounding: Callable[[float], int]) -> int:
    if ln < 36:
        # The margin stops rounding noise from adding one to a whole number.
        return rounding(math.exp(ln) * (1 - 1e-12 if rounding is math.ceil else 1))
    digits = int(min(ln, 1e8) / _LN10) - 14
    return rounding(math.exp(min(ln, 1e8) - digits * _LN10)) * int(10**digits)
