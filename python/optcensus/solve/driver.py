"""Drives a source of runs until its rule holds, with checkpoints and progress on the way."""

import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing, suppress
from os import PathLike
from typing import Any, Literal

import numpy as np

from .. import _checks
from ..census import Census, Result
from ..census.identity import ToleranceLike
from ..census.result import figures
from ..problems import Problem
from ..stop.base import RuleLike
from ..stop.policy import Budget, Policy
from .calls import Calls
from .checkpoint import Checkpoint
from .descents import Descents

_PROGRESS_SECONDS = 0.1


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve."""

    partial_result: Result
    """What had been found by then. Its anytime bounds hold."""


def solve(
    problem: Problem | Callable[[np.random.Generator], Any],
    stop: "RuleLike | None" = None,
    *,
    seed: int | None = None,
    confidence: float | None = None,
    budget: Budget = "auto",
    workers: int | None = None,
    executor: Executor | Any = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: Callable[[dict[str, Any]], None] | None = None,
    descent: Literal["steepest", "first"] = "steepest",
    ties: Literal["random", "first"] = "random",
    tolerance: ToleranceLike = None,
    key: Callable[[Any], Any] | None = None,
    match: Literal["solution", "value"] = "solution",
    maximize: bool | None = None,
    errors: Literal["raise", "count"] = "raise",
) -> Result:
    """Restarts a local search until the rule holds.

    A seed gives the same result, down to the run at which it stops, on any workers or executor.
    `stop`, `confidence` and `budget`, and for a function `tolerance`, `key`, `match` and `maximize`,
    are as in `Census`.

    Args:
        problem: One of `problems`, or a function that makes one run from a numpy `Generator` and
            returns `(solution, value)`, a SciPy `OptimizeResult`, or `None` for a failure.
        seed: By default a fresh one, which the result records.
        workers: Threads. By default all cores for a built-in problem, and one for Python code.
            With an executor, how many workers to keep busy.
        executor: A `concurrent.futures.Executor` or a Dask `Client`.
        checkpoint: A file to save to as it goes, and to resume from if it exists.
        progress: Called about ten times a second with the counts and bounds.
        descent: For a problem, take the best improving move, or the first one met.
        ties: For a problem, choose among equal moves at random, or take the lowest.
        errors: For a function, "count" makes an exception a failed run.

    Raises:
        Interrupted: On Ctrl-C. It, and any exception from your code, carries `partial_result`.
    """
    policy = Policy.of(stop, confidence, budget)
    store = None if checkpoint is None else Checkpoint(checkpoint)
    saved = store.load() if store else None
    seed = _checks.seed(saved.header["search"]["seed"] if saved and seed is None else seed)
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError("executor must be a concurrent.futures.Executor or a Dask Client")
    source: Descents | Calls
    if isinstance(problem, Problem):
        unused = {"tolerance": tolerance is not None, "key": key is not None, "match": match != "solution"}
        unused |= {"maximize": maximize not in (None, problem.maximize), "errors": errors != "raise"}
        source = Descents(problem, policy, seed, descent, ties, workers, executor)
    elif callable(problem) and not isinstance(problem, type):
        unused = {"descent": descent != "steepest", "ties": ties != "random"}
        identity: dict[str, Any] = {
            "tolerance": tolerance,
            "key": key,
            "match": match,
            "maximize": bool(maximize),
        }
        census = Census(policy.rule, confidence=policy.confidence, budget=policy.budget, **identity)
        source = Calls(problem, census, seed, errors, workers, executor)
    else:
        raise TypeError(
            "solve takes a problem or a function; oc.problems.load reads a file or a name such as labs:16"
        )
    for name in filter(unused.get, unused):
        raise ValueError(
            f"{name}= does not apply to {'a function' if isinstance(source, Calls) else 'a built-in problem'}"
        )
    if store and saved:
        store.resume(saved, source)
    return _drive(source, policy, store, progress)


def _drive(
    source: Descents | Calls,
    policy: Policy,
    store: Checkpoint | None,
    progress: Callable[[dict[str, Any]], None] | None,
) -> Result:
    counts, shown = source.counts, time.monotonic()
    if store:
        # A path that cannot be written should fail before any work is done.
        store.save(source)
    try:
        counts.check()
        with closing(source.steps()) as steps:
            for _ in steps:
                if store and store.is_due():
                    store.save(source)
                if progress and time.monotonic() - shown >= _PROGRESS_SECONDS:
                    shown = time.monotonic()
                    progress(figures(counts, policy) | {"best_value": counts.best_value})
        if store:
            store.save(source)
    except (KeyboardInterrupt, Exception) as error:
        is_interrupt = isinstance(error, KeyboardInterrupt)
        counts.stop("interrupted" if is_interrupt else "error", counts.runs)
        raised: Any = Interrupted() if is_interrupt else error
        with suppress(AttributeError):
            raised.partial_result = source.result()
            raised.add_note(f"The {counts.runs:,} runs made so far are in this exception's partial_result.")
        if store:
            try:
                store.save(source)
            except (OSError, TypeError) as failure:
                raised.add_note(f"The checkpoint could not be brought up to date: {failure}")
        if is_interrupt:
            raise raised from None
        raise
    return source.result()
