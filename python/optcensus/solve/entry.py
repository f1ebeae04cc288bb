"""`solve`: settles the options, and picks the source of runs."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from typing import Any, Literal

from .. import _checks, _native
from .._options import option
from ..census.result import Result
from ..census.settings import Settings
from ..keys import KeyLike
from ..problems import Problem
from ..stop import Target, TimeLimit
from ..stop.base import RuleLike
from ..stop.policy import Budget, Policy
from ..tolerance import ToleranceLike
from .calls import Calls, OwnFunction, Run
from .checkpoint import Saved
from .driver import as_resumed, drive, opened
from .native import RunKind
from .progress import Progress
from .source import Source
from .staged import SEARCHES, SearchName, StagedSearch

# Under search="auto" the runs can grow for ever, so a search with no limit of its own ends after this long.
AUTO_SECONDS = 60


def solve(
    problem: Problem | Callable[[Any], Any],
    stop: "RuleLike | None" = None,
    *,
    seed: int | None = None,
    confidence: float | None = None,
    budget: Budget = "auto",
    window: float | None = None,
    workers: int | None = None,
    executor: Executor | Any = None,
    checkpoint: str | PathLike[str] | None = None,
    trust_checkpoint: bool = False,
    progress: Progress | None = None,
    search: SearchName | None = None,
    steps: int | None = None,
    descent: Literal["steepest", "first"] = "steepest",
    ties: Literal["random", "first"] = "random",
    tolerance: ToleranceLike = None,
    key: KeyLike = None,
    match: Literal["solution", "value"] = "solution",
    maximize: bool | None = None,
    integer_seeds: bool = False,
    errors: Literal["raise", "count"] = "raise",
) -> Result:
    """Restarts a local search until the rule holds.

    A seed gives the same result, down to the run at which it stops, on any workers or executor. The
    exception is a run of a second or more that finishes ahead of its turn, which can be the best.

    Args:
        problem: One of `optcensus.problems`, or a function that makes one run from a numpy
            `Generator`. It returns `(solution, value)`, a value alone, a SciPy `OptimizeResult`, or
            `None` for a failure.
        stop: The rule. "best" stops once the best value is confirmed, and "all", the default, once a
            new optimum has become unlikely. `optcensus.stop` has others.
        seed: By default a fresh one, which the result records.
        confidence: Of the bounds reported, and of a rule given by name. By default the rule's, or 0.95.
        budget: The most runs. One that you state also sharpens `better_chance` at its end. "auto"
            is a million, unless the rule sets a limit. `None` lifts it.
        window: Ask only for the optima whose value is within this distance of the best.
        workers: Threads. By default all cores for a built-in problem, and one for Python code.
            With an executor, how many workers to keep busy.
        executor: A `concurrent.futures.Executor` or a Dask `Client`.
        checkpoint: A file to save to as it goes, and to resume from if it exists.
        trust_checkpoint: Resume although the function's code or data have changed since.
        progress: Called about ten times a second, with a dict of the result's figures so far. Its
            `note_kinds` has a name for each of the `notes`, whose words change with their figures.
        search: For a problem, what a run does before its final descent: nothing ("descent"), "anneal",
            "tabu", "iterated", "population" or "penalties". "auto" tries those that suit, lengthens the
            runs while the best does not repeat, and stops after 60 seconds unless you set a limit. It is
            the default under the rule "best", and for tours of over 5,000 cities.
        steps: The length of a run: its sweeps, moves or kicks, or the members of its population. By
            default it is chosen from the instance.
        descent: For a problem, take the best improving move, or the first one met.
        ties: For a problem, choose among equal moves at random, or take the lowest.
        tolerance: For a function, how close two float solutions must be to be one optimum.
        key: For a function, gives symmetric copies one identity. See `optcensus.keys`.
        match: For a function, "value" tells optima apart by their objective value alone.
        maximize: For a function, whether a larger value is better.
        integer_seeds: Give the function an int below 2^31 in place of a `Generator`.
        errors: For a function, "count" makes an exception a failed run.

    Returns:
        The best solution, the optima found, and what the runs prove.

    Raises:
        Interrupted: On Ctrl-C. It, and any exception from your code, carries `partial_result`.

    Examples:
        >>> result = solve(lambda rng: int(rng.integers(5)), "best", seed=1)
        >>> result.best_value, result.reason
        (0.0, 'best_confirmed')
    """
    policy = Policy.of(stop, confidence, budget)
    _checks.executor(executor)
    if isinstance(problem, Problem):
        _refuse_unused(
            "a built-in problem",
            tolerance=tolerance is not None,
            key=key is not None,
            match=match != "solution",
            maximize=maximize not in (None, problem.maximize),
            integer_seeds=integer_seeds,
            errors=errors != "raise",
        )
        maximize = problem.maximize
        _checks.choice("descent", descent, ("steepest", "first"))
        _checks.choice("ties", ties, ("random", "first"))
    elif callable(problem) and not isinstance(problem, type):
        _refuse_unused(
            "a function",
            descent=descent != "steepest",
            ties=ties != "random",
            search=search is not None,
            steps=steps is not None,
        )
    else:
        raise TypeError(
            "solve takes a problem or a function; oc.problems.load reads a file or a name such as labs:16"
        )
    settings = Settings.of(
        policy, maximize=maximize, window=window, tolerance=tolerance, key=key, match=match
    )
    with opened(checkpoint) as (store, saved):
        seed, settings = as_resumed(saved, seed, settings)
        source: Source
        if isinstance(problem, Problem):
            search = search or _default_search(problem, policy, saved)  # type: ignore[assignment]
            kind = RunKind(seed, descent == "steepest", ties == "random", *_checked(search, steps))
            if search == "auto" and budget == "auto" and policy.budget is not None:
                # The default time is for each call, so that resuming gets somewhere.
                limit = TimeLimit(AUTO_SECONDS + (saved.seconds if saved else 0))
                settings = replace(settings, policy=replace(policy, rule=policy.rule | limit))
            source = StagedSearch(problem, settings, kind, workers, executor, _lengthens(kind, policy, saved))
        else:
            counts_errors = _checks.choice("errors", errors, ("raise", "count")) == "count"
            if isinstance(problem, OwnFunction):
                settings = problem.adjusted(settings)
            source = Calls(
                Run(problem, seed, counts_errors, bool(integer_seeds)), settings, workers, executor
            )
        if store and saved:
            store.resume(saved, source, trust_checkpoint)
        return drive(source, store, progress)


def _default_search(problem: Problem, policy: Policy, saved: Saved | None) -> str:
    """A checkpoint goes on with the search that it was made with."""
    if saved:
        return str(saved.search.get("search") or "descent")
    return "descent" if policy.best_rule is None and problem._suits_descents else "auto"


def _lengthens(kind: RunKind, policy: Policy, saved: Saved | None) -> bool:
    """Whether runs may grow in stages. A rule that counts runs or optima needs them all alike."""
    if kind.search != "auto" or kind.steps is not None:
        return False
    if policy.best_rule is not None:
        return True
    is_only_for_the_value = all(isinstance(leaf, TimeLimit | Target) for leaf in policy.rule._leaves())
    return is_only_for_the_value and (saved is None or bool(saved.search.get("lengthening")))


def _checked(search: Any, steps: int | None) -> tuple[str, int | None]:
    if _checks.choice("search", search, SEARCHES) == "descent" and steps is not None:
        raise ValueError(
            f"a plain descent has no length: {option('steps')} needs another search, such as "
            f"{option('search', 'anneal')}"
        )
    most = _native.MOST_MEMBERS if search == "population" else _native.MOST_STEPS
    return search, None if steps is None else _checks.whole("steps", steps, 1, most)


def _refuse_unused(subject: str, **is_given: bool) -> None:
    if given := [name for name in is_given if is_given[name]]:
        raise ValueError(f"{given[0]}= does not apply to {subject}")
