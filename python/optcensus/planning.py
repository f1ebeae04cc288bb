"""What more runs would gain, and how many restarts to make next time."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from . import _checks, _native
from ._options import OF_RESULTS
from .census import notes
from .census.result import Result, counts_of
from .census.settings import Settings
from .census.status import Status, framing_of
from .estimation.analysis import analyse_and_warn
from .estimation.inquiry import Inquiry, LogOptions
from .stop.policy import Policy
from .warning import warn

_SCHEMA = {"restarts": pl.Int64, "expected_best": pl.Float64, "chance_of_best": pl.Float64}
_OUTLOOK_SCHEMA = {"more": pl.Int64} | dict.fromkeys(("chance", "gain", "gain_high", "seconds"), pl.Float64)
_MULTIPLES = (0.5, 1, 2, 5, 10)


def plan_restarts(runs: Any, restarts: int | Iterable[int] | None = None, **options: Any) -> pl.DataFrame:
    """What a fixed number of restarts would give next time, if runs go as these did.

    It is a guess from the runs made, not a guarantee. It knows of no value better than today's best,
    and the chance of that best is uncertain while it has few hits. A new search with fewer runs than
    these may miss that best, and so expects a worse value. For adding runs to these, see `outlook`.

    Args:
        runs: A `Result`, or a log of runs as for `estimate`.
        restarts: The numbers of successful runs to consider. By default 1, 2, 5, 10 and so on, until
            the best is all but sure or the runs made are reached.
        options: For a log, the options of `estimate`.

    Returns:
        A row for each number of `restarts`, and for each group of a log. `expected_best` is the mean of
        the best value of that many runs, and `chance_of_best` the chance that they reach today's best.

    Examples:
        >>> plan_restarts({"value": [1, 3, 3, 3, 3, 1, 3, 3]}, [1, 2])["expected_best"].round(2).to_list()
        [2.5, 2.07]
    """
    wanted = _counts("restarts", restarts)

    def tabulate(_: Status, counter: _native.Counter) -> pl.DataFrame:
        if doubt := doubt_of(counter):
            warn(doubt)
        return table_of(counter, wanted)

    return _for_each(runs, options, tabulate, _SCHEMA)


def outlook(runs: Any, more: int | Iterable[int] | None = None, **options: Any) -> pl.DataFrame:
    """What further runs would do for the best value.

    The gains are guesses, from the gaps between the best few values. Do not stop a search by them:
    a guess that is watched is taken just when it happens to be low.

    Args:
        runs: A `Result`, or a log of runs as for `estimate`.
        more: The numbers of further successful runs. By default half as many as were made, as many, and
            two, five and ten times as many.
        options: For a log, the options of `estimate`.

    Returns:
        A row for each number in `more`, and for each group of a log. `chance` is that of beating the best,
        on average over searches; it is lower if the best has repeated. `gain` is the mean improvement, in
        the objective's units, and it is probably below `gain_high`. Both are null before the fifth run.
        Where the times of runs are known, `seconds` is what one worker would need.

    Examples:
        >>> outlook({"cost": [14, 11, 17, 12, 15, 13]}, [6, 54]).select("chance", "gain").to_numpy().round(1)
        array([[0.5, 0.7],
               [0.9, 1.7]])
    """
    wanted = _counts("more", more)
    table = _for_each(runs, options, partial(_outlook_of, more=wanted), _OUTLOOK_SCHEMA)
    return table if table["seconds"].count() else table.drop("seconds")


def _counts(name: str, given: int | Iterable[int] | None) -> list[int] | None:
    if given is None:
        return None
    return [_checks.whole(name, count, 1) for count in (given if isinstance(given, Iterable) else [given])]


def _outlook_of(status: Status, counter: _native.Counter, more: list[int] | None) -> pl.DataFrame:
    made, rows = counter.runs_with_values, []
    if status.runs and not made:
        raise ValueError("an outlook needs runs that have a value")
    if more is None:
        more = [math.ceil(max(made, 2) * times) for times in _MULTIPLES]
    for count in more:
        gain = None if status.gain is None else counter.gain(count)
        chance = count / (made + count) if framing_of(status).is_ordered else None
        rows.append(
            (count, chance, *(gain or (None, None)), status.run_seconds and count * status.run_seconds)
        )
    return pl.DataFrame(rows, _OUTLOOK_SCHEMA, orient="row")


def _for_each(
    runs: Any,
    options: Mapping[str, object],
    tabulate: Callable[[Status, _native.Counter], pl.DataFrame],
    schema: Mapping[str, type[pl.DataType]],
) -> pl.DataFrame:
    """The table of a result, or those of all the groups of a log."""
    if isinstance(runs, Result):
        if options:
            raise TypeError(f"{next(iter(options))}= applies only to a log of runs")
        return tabulate(runs, counts_of(runs))
    runs, asked = list(runs) if isinstance(runs, Iterator) else runs, LogOptions.passed_on(options)
    inquiry = Inquiry.of(runs, asked)
    if inquiry.roles.value is None:
        # Under this rule the values are looked for harder, or else asked for.
        inquiry = Inquiry.of(runs, replace(asked, stop="best"))
    analysis = analyse_and_warn(inquiry)
    groups, tables = analysis.groups, [tabulate(judged.status, judged.counter) for judged in analysis.judged]
    if groups.width:
        tables = [
            groups[at].join(table, how="cross", maintain_order="right") for at, table in enumerate(tables)
        ]
    return pl.concat(tables) if tables else pl.DataFrame(schema={**groups.schema, **schema})


def doubt_of(counter: _native.Counter) -> str | None:
    """An optimum has one value, which misleads if most runs of the best optimum are no hits of that value."""
    if counter.best_hits is None:
        return None
    in_the_best = counter.hits()[counter.values() == counter.best_value].sum()
    if in_the_best <= 2 * counter.best_hits:
        return None
    return notes.HopefulPlan().words(OF_RESULTS)


def table_of(counter: _native.Counter, restarts: list[int] | None = None) -> pl.DataFrame:
    if counter.best_hits is None:
        raise ValueError("planning restarts needs runs that have a value")
    if restarts is None:
        # After this many times the mean wait for the best, missing it has a chance under 1%.
        last = min(counter.runs, 12 * counter.runs / max(counter.best_hits, 1))
        restarts = list(itertools.takewhile(lambda count: count <= last, _round_numbers()))
    rows = [(count, *prospect) for count, prospect in zip(restarts, counter.prospects(restarts), strict=True)]
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def expected_best(values: Iterable[float], restarts: list[int], maximize: bool) -> list[float]:
    """The mean of the best of so many of these values."""
    counter = Settings.of(Policy.of("best", None, None), maximize=maximize).start()
    numbers = dict[float, int]()
    for value in values:
        counter.add(numbers.setdefault(value, len(numbers)), value)
    return [expected for expected, _ in counter.prospects(restarts)]


def _round_numbers() -> Iterator[int]:
    return (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
