"""Gathers what can be known of one instance within its budget."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from .. import _native
from ..census.cost import Cost, runs_to_reach, time_to_best_of
from ..census.settings import CountingOptions, Settings
from ..counting.methods import Counting
from ..estimation.schema import ENOUGH_HITS
from ..problems import Problem
from ..solve.calls import Calls, Run
from ..solve.native import RunKind, Stage
from ..stop import BoundReached, MaxRuns, Rule, TimeLimit
from ..stop.policy import Policy
from .scale import Row, Scale, as_float

# The share of an instance's time that its restarts may take. If the best has few hits they get as much
# again, and any time that counting leaves.
_RESTART_SHARE = 0.25
USUAL_RUNS = 10_000
# The time of quicker runs is mostly noise, and would keep a seed from giving the same table again.
_LEAST_RUN_SECONDS = 0.001


@dataclass(frozen=True)
class _AtLeast(Rule):
    """The anytime lower bound has reached `total`."""

    total: int
    confidence: float
    kind = "at_least"

    def _condition(self) -> _native.Condition:
        return _native.Condition.at_least(min(self.total, 2**63), self.confidence)


@dataclass(frozen=True)
class _EnoughHits(Rule):
    """The best value has been reached often enough to judge the effort."""

    kind = "enough_hits"

    def _condition(self) -> _native.Condition:
        return _native.Condition.best_hits(ENOUGH_HITS)


@dataclass(frozen=True)
class Budget:
    seconds: float
    runs: int | None
    seed: int
    workers: int | None


def _measured(cost: Cost) -> float | None:
    seconds = cost.of_a_run
    return seconds if seconds and seconds >= _LEAST_RUN_SECONDS else None


def _restarts(scale: Scale, counter: _native.Counter, is_fixed: bool, run_seconds: float | None) -> Row:
    """The columns that the runs fill in."""
    guesses, hits = counter.estimates().columns, counter.best_hits or 0
    row = Row(
        runs=counter.runs,
        found=counter.found,
        estimate=guesses.get("estimate"),
        estimate_low=guesses.get("estimate_low"),
        estimate_high=guesses.get("estimate_high"),
        **time_to_best_of(counter, run_seconds, scale.confidence)._asdict(),
    )
    if (effort := guesses.get("effort")) is not None:
        row = replace(
            row, effort=effort, effort_at_least=hits < ENOUGH_HITS, effort_class=scale.effort_class(effort)
        )
    if not hits:
        return row
    low, high = _native.best_share_interval(hits, counter.runs, is_fixed, scale.confidence)
    return replace(
        row,
        best_value=counter.best_value,
        best_share=hits / counter.runs,
        best_share_low=low,
        best_share_high=high,
        runs_to_best=math.ceil(runs_to_reach(hits / counter.runs)),
    )


def of_problem(problem: Problem, scale: Scale, budget: Budget) -> Row:
    started = time.monotonic()

    def descents(rule: Rule) -> Stage:
        settings = Settings(Policy.of(rule, scale.confidence, None), problem.maximize)
        return Stage(problem, RunKind(budget.seed), settings.start(), budget.workers)

    def advance(stage: Stage | None, share: float) -> None:
        if stage is not None:
            for _ in stage.steps(started + share * budget.seconds - time.monotonic()):
                pass

    first = descents(MaxRuns(budget.runs or USUAL_RUNS))
    advance(first, _RESTART_SHARE)
    needs_more = budget.runs is None and (first.counter.best_hits or 0) < ENOUGH_HITS
    longer = descents(MaxRuns(USUAL_RUNS) & _EnoughHits()) if needs_more else None
    advance(longer, 2 * _RESTART_SHARE)
    left = max(budget.seconds - (time.monotonic() - started), budget.seconds / 2)
    counting = Counting(problem, scale.confidence, budget.seed, budget.workers, left)
    # The optima that were seen surely exist, so using them spends none of the confidence.
    count = counting.exact_or_sampled(0.03, scale.thresholds, (longer or first).counter.found)
    advance(longer, 1)
    restarts = _restarts(scale, first.counter, first.counter.should_stop, _measured(first.cost))
    if longer and longer.counter.runs > first.counter.runs:
        later = _restarts(scale, longer.counter, False, _measured(longer.cost))
        restarts = _continued(restarts, later, first.counter.should_stop)
    size = math.exp(min(problem._landscape().ln_size * (1 + 1e-12), 700))
    row = scale.classed(restarts, count.count, count.lower_bound, count.high if count.exact else size)
    low = float(min(count.low, 1e300))
    return replace(row, method=count.method, low=low, high=as_float(count.high), reliable=count.reliable)


def _continued(first: Row, longer: Row, was_fixed: bool) -> Row:
    """An interval for a fixed number of runs has spent all the confidence, so no later one may replace it."""
    if not was_fixed:
        return longer
    low, high, share = first.best_share_low, first.best_share_high, longer.best_share
    if first.best_value != longer.best_value or low is None or high is None or share is None:
        return replace(longer, best_share_low=None, best_share_high=None)
    return replace(longer, best_share_low=min(low, share), best_share_high=max(high, share))


def of_function(run_once: Callable[..., Any], scale: Scale, budget: Budget, options: CountingOptions) -> Row:
    settled = _AtLeast(scale.thresholds[-1], scale.confidence) | BoundReached(scale.confidence)
    policy = Policy.of(settled | MaxRuns(budget.runs or USUAL_RUNS) | TimeLimit(budget.seconds), None, "auto")
    calls = Calls(Run(run_once, budget.seed), Settings.of(policy, **options), budget.workers, warns=False)
    for _ in calls.steps():
        pass
    return of_runs(calls.counter, scale, False, _measured(calls.ledger.cost))


def of_runs(counter: _native.Counter, scale: Scale, is_fixed: bool, run_seconds: float | None) -> Row:
    """Runs can miss small basins, so there is no upper limit."""
    if not counter.runs:
        return Row(runs=0, found=0, error="no run succeeded")
    restarts = _restarts(scale, counter, is_fixed, run_seconds)
    row = scale.classed(restarts, restarts.estimate, counter.figures().anytime_lower_bound)
    return replace(row, method="runs", low=row.lower_bound)
