"""From a log to one row of figures for each group."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from .. import _checks, _native
from .._text import counted
from ..census.identity import ToleranceLike, as_tolerance
from ..readers.tables import Table
from ..stop.base import RuleLike
from ..stop.policy import Policy
from .optima import Optima
from .roles import Column, Columns, Request, Roles, assign, open_log
from .schema import LARGEST, SCHEMA
from .stream import Groups, feed, tidy
from .typed import typed

# Up to this many runs, the bootstrap is computed without being asked for.
_BOOTSTRAP_RUNS = 100_000


@dataclass(frozen=True)
class Settings:
    tolerance: ToleranceLike = None
    key: Callable[[Any], Any] | None = None
    maximize: bool = False
    stop: "RuleLike | None" = None
    confidence: float | None = None
    bootstrap: bool | None = None
    seed: int = 0


class Analysis(NamedTuple):
    frame: pl.DataFrame
    is_continuous: bool
    censuses: list[_native.Census]
    """For plots, if they were asked for."""


def best_slack(is_continuous: bool) -> float:
    """How far, relative to its size or 1, a value may be from the best and still count as it."""
    return 1e-6 if is_continuous else 1e-12


def estimate(
    runs: Any,
    optimum: Columns = None,
    by: Columns = None,
    *,
    count: Column = None,
    value: Column = None,
    success: Column = None,
    order: Column = None,
    run_id: Columns | Literal[False] = None,
    tolerance: ToleranceLike = None,
    key: Callable[[Any], Any] | None = None,
    maximize: bool = False,
    stop: "RuleLike | None" = None,
    confidence: float | None = None,
    bootstrap: bool | None = None,
    seed: int = 0,
    header: bool | None = None,
) -> pl.DataFrame:
    """Bounds and estimates from a log of independent runs, in one row for each group.

    A column with a usual name, such as `fval`, `converged` or `seed`, is found without being named.
    `False` says that there is no such column. `tolerance`, `key`, `maximize`, `stop` and `confidence`
    are as in `Census`. A figure that is undefined is null, and the column `notes` says why.

    Args:
        runs: A polars or pandas frame, a sequence of optima, a dict of counts, or a CSV, TSV,
            Parquet, JSON Lines or Excel file.
        optimum: The column, or columns, that say which optimum a run reached.
        by: The columns that name separate problems.
        count: How many runs each row stands for.
        value: The objective value. A run without a finite one has failed.
        success: False for a run that failed.
        order: The order in which the runs started. By default, that of the rows.
        run_id: Rows that repeat it are one run, and are reported as `duplicates`.
        bootstrap: Whether to compute the paper's bootstrap. By default, up to 100,000 runs.
        seed: For the bootstrap, and for shuffling rows that have lost their order.
        header: Whether a text file has one, if that is not plain to see.
    """
    request = Request(optimum, by, value, success, count, order, run_id)
    table = open_log(runs, request, header)
    return analyse(
        table, assign(table, request), Settings(tolerance, key, maximize, stop, confidence, bootstrap, seed)
    ).frame


def analyse(table: Table, roles: Roles, settings: Settings, keep: bool = False) -> Analysis:
    for clash in SCHEMA.keys() & roles.by:
        raise table.error(f"cannot group by {clash}, which is a column of the answer; rename it")
    policy, tolerance = Policy.of(settings.stop, settings.confidence, None), as_tolerance(settings.tolerance)
    frame, json_columns = (
        typed(table, roles, tolerance) if table.schema else (pl.LazyFrame({"optimum0": []}), [])
    )
    with table.reading():
        schema = frame.collect_schema()

        def start() -> tuple[_native.Log, Groups, Optima]:
            by, optimum = (
                {n: dtype for n, dtype in schema.items() if n.startswith(role)} for role in ("by", "optimum")
            )
            log = _native.Log(policy.spec, policy.confidence, bool(settings.maximize), _checks.workers(None))
            return log, Groups(by), Optima(optimum, json_columns, tolerance, settings.key)

        # Run numbers that already rise need no sorting and have no repeats, so the rows can stream past.
        markers = {*roles.run_id, *filter(None, [roles.order])}
        position = "order" if "order" in schema else "id0" if roles.run_id else None
        can_stream = position is None or (len(markers) == 1 and schema[position].is_numeric())
        (log, groups, optima), dropped = start(), None
        if not (can_stream and feed(frame, log, groups, optima, position)):
            log, groups, optima = start()
            frame, dropped = tidy(frame, roles.run_id, roles.is_id_guessed)
            feed(frame, log, groups, optima, None)
        repeats = np.zeros(0, dtype=np.uint32) if dropped is None else groups.numbers(dropped.collect())
    log.grow(len(groups))
    bootstrap = log.runs <= _BOOTSTRAP_RUNS if settings.bootstrap is None else settings.bootstrap
    rows = log.rows(_checks.seed(settings.seed), best_slack(optima.is_continuous), bootstrap, keep)
    for row, duplicates in zip(rows, np.bincount(repeats, minlength=len(rows)).tolist(), strict=True):
        notes = table.notes + row["notes"]
        if duplicates:
            notes.insert(
                0,
                f"{counted(duplicates, 'row')} with a repeated {' and '.join(roles.run_id)} did not count",
            )
        row.update(duplicates=duplicates, confidence=policy.confidence, notes="\n".join(notes) or None)
        _fit(row)
    figures = pl.DataFrame({name: [row.get(name) for row in rows] for name in SCHEMA}, schema=SCHEMA)
    keys = groups.keys.rename({f"by{at}": name for at, name in enumerate(roles.by)})
    return Analysis(
        figures.select(*keys, pl.all()), optima.is_continuous, [row["census"] for row in rows if keep]
    )


def _fit(row: dict[str, Any]) -> None:
    """A lower limit too large for its column is lowered, and anything else is left out."""
    for name in ("lower_bound", "anytime_lower_bound", "first_repeat_bound", "equal_basin_low"):
        row[name] = row.get(name) and min(row[name], LARGEST)
    for name in ("equal_basin_mle", "equal_basin_high", "runs_needed"):
        row[name] = round(row[name]) if row.get(name, LARGEST) < LARGEST else None
