"""How many restarts next time?"""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from . import _checks, _native
from .census.result import Result, counts_of
from .estimation.analysis import analyse_options

_SCHEMA = {"restarts": pl.Int64, "expected_best": pl.Float64, "chance_of_best": pl.Float64}


def plan_restarts(runs: Any, restarts: Iterable[int] | None = None, **options: Any) -> pl.DataFrame:
    """What a fixed number of restarts would give next time, if runs go as these did.

    It is a guess from the runs made, not a guarantee. It knows of no value better than today's best,
    and the chance of that best is uncertain while it has few hits.

    Args:
        runs: A `Result`, or a log of runs as for `estimate`.
        restarts: The numbers of successful runs to consider. By default 1, 2, 5, 10 and so on, until
            the best is all but sure or the runs made are reached.
        options: For a log, the options of `estimate`.

    Returns:
        A row for each number of `restarts`, and for each group of a log. `expected_best` is the mean of
        the best value of that many runs, and `chance_of_best` the chance that they reach today's best.

    Examples:
        >>> plan_restarts({"value": [1, 3, 3, 3, 3, 1, 3, 3]}, [1, 2])["expected_best"].to_list()
        [2.5, 2.125]
    """
    wanted = None if restarts is None else [_checks.whole("restarts", count, 1) for count in restarts]
    if isinstance(runs, Result):
        if options:
            raise TypeError(f"{next(iter(options))}= applies only to a log of runs")
        return table_of(counts_of(runs), wanted)
    analysis = analyse_options(runs, options)
    groups, tables = analysis.groups, [table_of(judged.counter, wanted) for judged in analysis.judged]
    if groups.width:
        tables = [
            groups[at].join(table, how="cross", maintain_order="right") for at, table in enumerate(tables)
        ]
    return pl.concat(tables) if tables else pl.DataFrame(schema={**groups.schema, **_SCHEMA})


def table_of(counter: _native.Counter, restarts: list[int] | None = None) -> pl.DataFrame:
    if counter.best_hits is None:
        raise ValueError("planning restarts needs runs that have a value")
    if restarts is None:
        # After this many times the mean wait for the best, missing it has a chance under 1%.
        last = min(counter.runs, 12 * counter.runs / max(counter.best_hits, 1))
        restarts = list(itertools.takewhile(lambda count: count <= last, _round_numbers()))
    rows = [(count, *prospect) for count, prospect in zip(restarts, counter.prospects(restarts), strict=True)]
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def _round_numbers() -> Iterator[int]:
    return (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
