"""A race among the solvers of a log."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
import polars.selectors as cs

from .. import _checks
from .._options import option
from .._text import counted, safe
from ..census.settings import Settings
from ..estimation import doubts
from ..estimation.analysis import Job, analyse, job_of_options
from ..estimation.duplicates import tidy
from ..estimation.judged import describe_reading
from ..estimation.profile import Profile
from ..estimation.runs import typed
from ..estimation.seconds import row_seconds
from ..readers.tables import fields
from ..warning import warn
from .race import Race
from .result import Comparison


def race_log(
    log: Any, options: dict[str, Any], settings: Settings, round_seconds: float | None, seed: int | None
) -> Comparison:
    """`options` are those of `estimate`."""
    job = _opened(log, options | {"stop": "best"})
    table, roles = job.source.table, job.roles
    extra = {"seconds": row_seconds(table, roles.seconds)} if roles.seconds else {}
    columns = typed(table, roles, job.settings, extra)
    analysis = analyse(job, columns)
    with table.reading():
        rows = tidy(table, roles, columns.frame, job.per_run, job.settings.maximize).frame.collect()
    if round_seconds and not roles.seconds:
        raise table.error(
            f"{option('round_seconds')} needs times: name their column with {option('seconds')}"
        )
    found = list(dict.fromkeys([*table.notes, *table.caveats]))
    if not roles.seconds:
        found.append(
            "the log has no times, so it is compared run for run, which favours the slower solver; if a "
            f"column has them, name it with {option('seconds')}"
        )
    name = pl.concat_str(cs.starts_with("by").cast(pl.String).fill_null("none"), separator=", ")
    is_success = pl.col("value").is_finite() & (pl.col("success") if "success" in rows.columns else True)
    rows = rows.with_columns(solver=name, value=pl.when(is_success).then("value").otherwise(math.nan))
    rows = _with_all_times(job, rows, found) if roles.seconds else rows.with_columns(seconds=1.0)

    settings = settings.directed(None if job.settings.is_direction_guessed else job.settings.maximize, None)
    race = Race(rows["solver"].unique(maintain_order=True), settings, round_seconds)
    if not all(judged.is_ordered for judged in analysis.judged):
        rows = rows[np.random.default_rng(_checks.seed(seed or 0)).permutation(len(rows))]
        found.append("the rows follow their results, and not the order of the runs, so they were shuffled")
    for solver, value, seconds in rows.select("solver", "value", "seconds").iter_rows():
        race.add(solver, value, seconds)
    race.advance()
    scores = rows["value"] * (-1 if job.settings.maximize else 1)
    if (at := scores.fill_nan(None).arg_min()) is not None:
        parts = rows.select(cs.starts_with("optimum")).row(at)
        race.offer(rows["solver"][at], parts[0] if len(parts) == 1 else list(parts), rows["value"][at])
    for note in dict.fromkeys(table.notes):
        warn(note)
    shown = replace(roles, optimum=[]) if job.settings.by_value else roles
    reading = describe_reading(shown.reading(table, job.settings))
    return Comparison.build(race, seed, found, bool(roles.seconds), reading)


def _opened(log: Any, options: dict[str, Any]) -> Job:
    """Refuses a log whose rows are not all the runs of several solvers on one problem."""
    job = job_of_options(log, options)
    table = job.source.table
    if not job.roles.by:
        if (guess := table.first_of(fields.SOLVER)) is None:
            raise table.error(f"name the column of the solvers with {option('by')}; {table.listing()}")
        return _opened(log, options | {"by": guess})
    if job.roles.count or not job.roles.value:
        raise table.error(f"a comparison needs a row for each run, with its value; {table.listing()}")
    with table.reading():
        rows = table.frame.select(pl.len()).collect().item()
    if title := doubts.title_of_a_selection(table, rows):
        raise table.error(f"a comparison needs all the runs, but the log says {safe(title)!r}")
    for name in job.roles.unused(table):
        if fields.plain_name(name).partition("_")[0] in fields.PROBLEM and Profile(table, name).distinct > 1:
            raise table.error(f"the column {name} names several problems; compare on one of them at a time")
    return job


def _with_all_times(job: Job, rows: pl.DataFrame, found: list[str]) -> pl.DataFrame:
    usual = pl.col("seconds").mean().over("solver")
    if len(untimed := rows.filter(usual.fill_null(0) == 0)):
        raise job.source.table.error(
            f"the runs of {safe(untimed['solver'][0])} have no time above 0 in {job.roles.seconds}; to "
            f"compare run for run, pass {option('seconds', False)}"
        )
    if missing := rows["seconds"].null_count():
        found.append(f"{counted(missing, 'run')} had no time, and took the mean of their solver's")
    return rows.with_columns(pl.col("seconds").fill_null(usual))
