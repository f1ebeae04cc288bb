"""A race among the solvers of a log."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
import polars.selectors as cs

from .. import _checks
from .._options import option
from .._text import counted
from ..census.settings import Settings
from ..estimation.analysis import analyse
from ..estimation.duplicates import tidy
from ..estimation.inquiry import Inquiry, LogOptions
from ..estimation.judged import describe_reading
from ..estimation.runs import typed
from ..estimation.seconds import row_seconds
from ..estimation.sources import open_log
from ..readers.tables import fields
from ..warning import warn
from . import doubts
from .race import Race
from .result import Comparison


def race_log(
    log: Any, options: LogOptions, settings: Settings, round_seconds: float | None, seed: int | None
) -> Comparison:
    log = list(log) if isinstance(log, Iterator) else log
    inquiry = Inquiry.of(log, replace(options, stop="best", by=options.by or _solver_column(log, options)))
    table, roles, found = inquiry.source.table, inquiry.roles, list[str]()
    doubts.check_rows(inquiry)
    if roles.seconds is None and options.seconds is None:
        roles.seconds = doubts.column_of_times(inquiry)
    if round_seconds and not roles.seconds:
        raise table.error(f"{option('round_seconds')} needs times: name them with {option('seconds')}")
    if roles.seconds is None and options.seconds is None:
        found.append(
            "no times were found, so the solvers were compared run for run, which favours the slower one; "
            f"if a column has them, name it with {option('seconds')}"
        )
    rows, is_ordered = _runs(inquiry, options.seconds is not None, found)

    settings = settings.directed(
        None if inquiry.settings.is_direction_guessed else inquiry.settings.maximize, None
    )
    race = Race(rows["solver"].unique(maintain_order=True), settings, round_seconds)
    if not is_ordered:
        rows = rows[np.random.default_rng(_checks.seed(seed or 0)).permutation(len(rows))]
        found.append("the rows follow their results, and not the order of the runs, so they were shuffled")
    _hold(race, rows, found)
    for note in dict.fromkeys(table.notes):
        warn(note)
    shown = replace(roles, optimum=[]) if inquiry.settings.by_value else roles
    reading = describe_reading(shown.reading(table, inquiry.settings))
    notes = dict.fromkeys([*table.notes, *table.caveats, *found])
    return Comparison.build(race, seed, notes, bool(roles.seconds), reading)


def _solver_column(log: Any, options: LogOptions) -> str:
    table = open_log(log, [], options.of_files()).table
    if (name := table.first_of(fields.SOLVER)) is None:
        raise table.error(
            f"a comparison needs a row for each run, and a column that names its solver: give that with "
            f"{option('by')}; {table.listing()}"
        )
    return name


def _runs(inquiry: Inquiry, are_times_named: bool, found: list[str]) -> tuple[pl.DataFrame, bool]:
    """With the columns solver, value and seconds, and whether their order is blind to their results."""
    table, roles, others = inquiry.source.table, inquiry.roles, doubts.possible_problems(inquiry)
    extra = {f"other{at}": pl.col(name) for at, name in enumerate(others)}
    extra["seconds"] = row_seconds(table, roles.seconds) if roles.seconds else pl.lit(1.0)
    columns = typed(table, roles, inquiry.settings, extra)
    is_ordered = all(judged.is_ordered for judged in analyse(inquiry, columns).judged)
    with table.reading():
        rows = tidy(
            table, roles, columns.frame, inquiry.options.per_run, inquiry.settings.maximize
        ).frame.collect()
    name = pl.concat_str(cs.starts_with("by").cast(pl.String).fill_null("none"), separator=", ")
    is_success = pl.col("value").is_finite() & (pl.col("success") if "success" in rows.columns else True)
    rows = rows.with_columns(solver=name, value=pl.when(is_success).then("value").otherwise(math.nan))
    doubts.check_one_problem(inquiry, rows, others, found)
    if not roles.seconds:
        return rows, is_ordered
    rows = doubts.with_all_times(inquiry, rows, found)
    is_sorted_by_time = doubts.times_only_rise(rows)
    if is_sorted_by_time and not are_times_named:
        raise table.error(
            f"{roles.seconds} only rises. If it is a running clock, give each run's own time instead; if the "
            f"rows are just sorted by it, pass {option('seconds', roles.seconds)}"
        )
    return rows, is_ordered and not is_sorted_by_time


def _hold(race: Race, rows: pl.DataFrame, found: list[str]) -> None:
    for solver, value, seconds in rows.select("solver", "value", "seconds").iter_rows():
        race.add(solver, value, seconds)
    while (spent := race.advance()) and len(race.left) > 2:
        race.left.remove(spent)
        found.append(f'"{spent.name}" had no more runs after {counted(race.rounds, "round")}')
    scores = rows["value"] * (-1 if race.settings.maximize else 1)
    if (at := scores.fill_nan(None).arg_min()) is not None:
        parts = rows.select(cs.starts_with("optimum")).row(at)
        race.offer(rows["solver"][at], parts[0] if len(parts) == 1 else list(parts), rows["value"][at])
