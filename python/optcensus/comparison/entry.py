"""`compare`: settles the options, and picks live runs or a log."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from os import PathLike
from typing import Any, Literal

from .. import _checks
from ..estimation.inquiry import LogOptions
from ..estimation.roles import Columns
from ..problems import Problem
from ..tolerance import MarginLike
from .live import Contest, race_functions
from .logged import race_log
from .race import Race, settings_of
from .result import Comparison


def compare(
    solvers: Any,
    *,
    seconds: float | str | Literal[False] | None = None,
    round_seconds: float | None = None,
    maximize: bool | None = None,
    within: MarginLike = None,
    confidence: float = 0.95,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | Any = None,
    progress: Callable[[Any], None] | None = None,
    integer_seeds: bool = False,
    errors: Literal["raise", "count"] = "raise",
    by: Columns = None,
    **options: Any,
) -> Comparison:
    """Finds which solver, or which length of run, gives the better result more often in the same time.

    The solvers meet in rounds, in which each has the same time to within a tenth. One that loses too
    often is dropped. The answer holds however long you watch, and needs no value to repeat.

    Args:
        solvers: A dict from names to functions as for `solve`, or a log of runs as for `estimate`.
        seconds: For functions, the time limit. Without one it ends after 1,000 rounds. For a log, the
            column of times, if it has no usual name; `False` compares run for run.
        round_seconds: The least length of a round. By default a round is as short as equal times allow,
            which is about one run of the slowest solver.
        maximize: Whether a larger value is better. For a log it goes by the objective's name.
        within: Values this close count as the same: a number, or a percentage such as "0.1%".
        confidence: That no solver is wrongly called beaten.
        seed: By default a fresh one, which the result records.
        workers: Threads, or with an executor how many workers to keep busy. By default one.
        executor: A `concurrent.futures.Executor` or a Dask `Client`.
        progress: Called about ten times a second, with a dict of the figures so far.
        integer_seeds: Give the functions an int below 2^31 in place of a `Generator`.
        errors: "count" makes an exception a failed run.
        by: In a log, the column that names the solver, if it has no usual name.
        options: For a log, the options of `estimate` that say how to read it.

    Returns:
        The winner, if there is one yet, a table of the solvers, and the best result of all.

    Raises:
        Interrupted: On Ctrl-C. It, and any exception from your code, carries `partial_result`.

    Examples:
        >>> log = {"solver": ["a", "b"] * 8, "cost": [3, 9, 1, 7, 2, 9, 1, 8, 3, 7, 2, 8, 1, 9, 2, 7]}
        >>> print(compare(log).answer)
        Run for run, "a" gives the better result more often than "b" (95% confidence).
    """
    settings = settings_of(confidence, within, maximize)
    counts_errors = _checks.choice("errors", errors, ("raise", "count")) == "count"
    if not _are_solvers(solvers):
        if workers or executor or progress or integer_seeds or counts_errors:
            raise TypeError(
                "workers=, executor=, progress=, integer_seeds= and errors= do not apply to a log"
            )
        if not (seconds is None or seconds is False or isinstance(seconds, str)):
            raise TypeError("for a log, seconds= names the column of times; round_seconds= sets a round")
        options |= {"by": by, "seconds": seconds, "maximize": maximize}
        return race_log(solvers, LogOptions.passed_on(options), settings, round_seconds, seed)
    if options or by is not None:
        raise TypeError(f"{next(iter(options), 'by')}= applies only to a log of runs")
    _checks.executor(executor)
    functions = {str(name): function for name, function in solvers.items()}
    limit = None if seconds is None else _checks.real("seconds", seconds, 0)
    contest = Contest(Race(functions, settings, round_seconds), seed, limit)
    steps = race_functions(contest, functions, workers, executor, counts_errors, bool(integer_seeds))
    return contest.drive(steps, progress)


def _are_solvers(given: Any) -> bool:
    """A dict may also hold the columns of a log."""
    if isinstance(given, Mapping):
        entries = list(given.values())
        if any(isinstance(entry, str | PathLike) or hasattr(entry, "columns") for entry in entries):
            raise TypeError("put the runs of all solvers in one table, with a column that names the solver")
    else:
        entries = list(given) if isinstance(given, list | tuple) else []
    if not any(callable(entry) or isinstance(entry, Problem) for entry in entries):
        return False
    if not isinstance(given, Mapping) or not all(map(callable, entries)):
        raise TypeError('compare takes a dict from names to functions, such as {"short": f, "long": g}')
    return True
