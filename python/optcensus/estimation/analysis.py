"""From a log to one row of figures for each group."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from .. import _checks, _native
from .._options import option
from .._text import counted
from ..census import diagnosis, notes
from ..census.cost import time_to_best_of
from ..census.status import Status, framing_of, whole_runs
from ..keys import KeyLike
from ..readers.tables import fields
from ..stop.base import RuleLike
from ..tolerance import ToleranceLike
from ..warning import warn
from . import doubts, gaps
from .duplicates import Tidied, tidy
from .inquiry import Inquiry, LogOptions
from .judged import Judged
from .optima import OptimumKeys
from .roles import Column, Columns
from .runs import Typed, typed
from .schema import SCHEMA, with_groups
from .seconds import mean_seconds
from .stream import Groups, feed

# Up to this many runs, the bootstrap is computed without being asked for.
_BOOTSTRAP_RUNS = 100_000
# Trying each key takes a while, so only the first groups get one suggested.
_ADVISED_GROUPS = 20


class Analysis(NamedTuple):
    groups: pl.DataFrame
    judged: list[Judged]
    reading: str
    is_continuous: bool
    columns: Typed
    """As they were read, for another analysis of the same log."""

    def frame(self) -> pl.DataFrame:
        rows = [judged.row(self.reading) for judged in self.judged]
        return with_groups(self.groups, pl.from_dicts(rows, schema=SCHEMA))


def estimate(
    runs: Any,
    optimum: Columns | Literal[False] = None,
    by: Columns = None,
    *,
    count: Column | Sequence[str] = None,
    value: Column = None,
    success: Column = None,
    order: Column = None,
    run_id: Columns | Literal[False] = None,
    tolerance: ToleranceLike = None,
    key: KeyLike = None,
    match: Literal["solution", "value"] = "solution",
    maximize: bool | None = None,
    window: float | None = None,
    stop: "RuleLike | None" = None,
    confidence: float | None = None,
    bootstrap: bool | None = None,
    seed: int = 0,
    per_run: Literal["last", "best"] | None = None,
    header: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    missing: Literal["failed"] | None = None,
    pattern: str | None = None,
    seconds: Column = None,
) -> pl.DataFrame:
    """Says what a log of independent runs proves, and whether the runs were enough.

    The log is judged at its last row. A column with a usual name, such as `fval`, `converged` or
    `seed`, is found without being named. `False` says that there is no such column.

    Args:
        runs: A polars or pandas frame; a sequence of optima, of pairs of a solution and its value, or
            of SciPy results; a dict of counts; an Optuna study, a dimod sample set or a pyPESTO result;
            or text, Parquet, JSON or Excel files, as one path, a list of paths, a glob or a folder.
        optimum: The column, or columns, that say which optimum a run reached.
        by: The columns that name separate problems.
        count: How many runs each row stands for. Several columns are the counts of several samples.
        value: The objective value. A run without a finite one has failed.
        success: Says which runs failed, in words or codes. "status=0" names the cells that mean success.
        order: The order in which the runs started. By default, that of the rows.
        run_id: Rows that repeat it, with the same result, are one run and are reported as `duplicates`.
        tolerance: How close two float solutions must be to be one optimum, as in `Census`.
        key: Gives symmetric copies one identity. See `optcensus.keys`.
        match: "value" tells optima apart by their objective value alone.
        maximize: Whether a larger value is better. By default a likelihood, an accuracy and the like are
            maximised, and so is a study that says so. Anything else is minimised.
        window: Ask only for the optima whose value is within this distance of the best.
        stop: The rule to judge the runs by: "best", "all" (the default) or one of `optcensus.stop`.
        confidence: Of the bounds, and of a rule given by name. By default the rule's, or 0.95.
        bootstrap: Whether to compute the paper's bootstrap. By default, up to 100,000 runs.
        seed: For the bootstrap, and for shuffling rows that have lost their order.
        per_run: For a log of iterations, which row of each run is its result.
        header: Whether a text file has one, if that is not plain to see.
        decimal: The decimal mark, if that is not plain to see.
        encoding: Of a text file that is neither Unicode nor Western European, such as "cp1251".
        sheet: Of a workbook. "*" reads all, and adds the column `sheet`.
        missing: "failed" says that absent run numbers will never come, and counts them as failed.
            Otherwise a note names them.
        pattern: A regular expression, each of whose matches in the text is a run. Its one group is the
            value, or its groups have the names of columns, as in "(?P<value>...)".
        seconds: How long each run took. Forecasts then come in time as well as in runs, and
            `seconds_to_best` is the time that reaches the best value with a chance of 99%.

    Returns:
        A row for each group. A figure that is undefined is null, and the column `notes` says why. A doubt
        about the reading is also given as a `CensusWarning`. Most columns are fields of a `Result`, where
        `should_stop` speaks of the last row, and `stop_run` is where a live search would have stopped.
        These are the others.

        - `reading`, `is_ordered`, `duplicates`: how the log was read, whether its rows kept the order of
            the runs, and how many of them repeated a run.
        - `run_seconds`: the mean time for a successful run, if the log has times.
        - `first_repeat_bound`: the lower bound from the first repeat alone.
        - `seconds_to_best`, with `_low` and `_high`: the time in which one worker reaches the best value
            with a chance of 99%.
        - `estimate`, with `_low` and `_high`: the recommended guess at the number of optima.
        - `effort`: a guess at the mean runs to the global optimum. It is only a floor if `effort_at_least`.
        - `chao1`, `chao1_bc`, `ichao1`, `ace`, `ace1`, `chao_bunge`, `jackknife1` and `jackknife2`, each
            with `_se`, `_low` and `_high`: the classical estimators, which tend to run low.
        - `equal_basin_mle`, `equal_basin_low` and `equal_basin_high`: the total if all basins were equal.
            A small `equal_basin_p_value` says that they are not.
        - `bootstrap`: the paper's estimate.
        - `coverage`: a guess at the chance that the next run repeats an optimum.

    Examples:
        >>> log = {"x": list("abaab"), "fval": [1, 2, 1, 1, 2]}
        >>> estimate(log).select("runs", "found", "best_hits").row(0)
        (5, 2, 3)
    """
    options = LogOptions(
        optimum=optimum,
        by=by,
        count=count,
        value=value,
        success=success,
        order=order,
        run_id=run_id,
        seconds=seconds,
        header=header,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        pattern=pattern,
        tolerance=tolerance,
        key=key,
        match=match,
        maximize=maximize,
        window=window,
        stop=stop,
        confidence=confidence,
        bootstrap=bootstrap,
        seed=seed,
        per_run=per_run,
        missing=missing,
    )
    return analyse_and_warn(Inquiry.of(runs, options)).frame()


def analyse_and_warn(inquiry: Inquiry) -> Analysis:
    """Each doubt about the reading is also given as a warning."""
    analysis = analyse(inquiry)
    for note in dict.fromkeys(inquiry.source.table.notes):
        warn(note)
    return analysis


class _Reading:
    """One pass of the rows through the counters."""

    def __init__(self, inquiry: Inquiry, columns: Typed, schema: pl.Schema) -> None:
        def of_role(role: str) -> dict[str, pl.DataType]:
            return {name: dtype for name, dtype in schema.items() if name.startswith(role)}

        settings = inquiry.settings
        self.groups = Groups(of_role("by"))
        self.optima = OptimumKeys(of_role("optimum"), columns.text_columns, settings)
        native = settings.native()._replace(
            checks_order=True,
            # Files that grow side by side put their new rows before those of later files.
            order_may_change=inquiry.is_growing and inquiry.source.files is not None,
            refines=settings.refines if self.optima.may_have_points else None,
        )
        self.log = _native.Log(settings.policy.condition(), native, _checks.workers(None))
        self.tidied, self.gaps = Tidied(columns.frame), list[gaps.Gaps]()
        self.waiting, self.row_seconds = dict[int, gaps.Waiting](), dict[int, float | None]()


def _read(inquiry: Inquiry, columns: Typed) -> _Reading:
    table, roles, schema = inquiry.source.table, inquiry.roles, columns.frame.collect_schema()
    position = next((name for name in ("order", "id0") if name in schema), None)
    is_numbered = position is not None and schema[position].is_numeric()
    # Run numbers that rise one by one need no sorting and have no repeats, so the rows can stream past.
    markers = {*roles.run_id, *filter(None, [roles.order])}
    if (
        inquiry.options.per_run is None
        and schema.keys().isdisjoint({"file", "waiting"})
        and (position is None or (len(markers) == 1 and is_numbered))
    ):
        reading = _Reading(inquiry, columns, schema)
        is_rising = feed(columns.frame, reading.log, reading.groups, reading.optima, position)
        if is_rising and (roles.count or gaps.are_unbroken(reading.log.spans())):
            return reading
    reading = _Reading(inquiry, columns, schema)
    is_marked = pl.col("waiting") if "waiting" in schema else pl.lit(False)
    reading.tidied = tidy(
        table, roles, columns.frame.filter(~is_marked), inquiry.options.per_run, inquiry.settings.maximize
    )
    rows, late = reading.tidied.frame.collect(), [columns.frame.filter(is_marked).collect()]
    if len(rows) and not roles.count:
        number = _run_numbers(rows, position)
        is_named = position == "order" and fields.plain_name(roles.order or "") in fields.ORDER
        places = rows.select(pl.col("^file$"), *number, group=reading.groups.numbers(rows))
        is_early, reading.gaps = gaps.find(
            places, "number" if number else None, is_named, inquiry.source.files, inquiry.waits_at_gaps
        )
        if inquiry.waits_at_gaps:
            rows, late = rows.filter(is_early), [*late, rows.filter(~is_early)]
    if len(waiting := pl.concat(late)):
        waiting = waiting.with_columns(group=reading.groups.numbers(waiting))
        reading.waiting = gaps.waiting(waiting, inquiry.settings.maximize)
    feed(rows.lazy(), reading.log, reading.groups, reading.optima, None)
    return reading


def _run_numbers(rows: pl.DataFrame, position: str | None) -> list[pl.Series]:
    """The column as numbers, if it has any."""
    if position is None or not (rows[position].dtype.is_numeric() or rows[position].dtype == pl.String):
        return []
    numbers = rows[position].cast(pl.Float64, strict=False).alias("number")
    return [numbers] if numbers.count() else []


def analyse(inquiry: Inquiry, columns: Typed | None = None) -> Analysis:
    table, settings = inquiry.source.table, inquiry.settings
    columns = columns or typed(table, inquiry.roles, settings)
    with table.reading():
        reading = _read(inquiry, columns)
        dropped = reading.tidied.dropped
        repeats = np.zeros(0, dtype=np.uint32) if dropped is None else reading.groups.numbers(dropped)
    asked = inquiry.options.bootstrap
    bootstrap = reading.log.runs <= _BOOTSTRAP_RUNS if asked is None else asked
    waiting_best = [reading.waiting.get(group, gaps.Waiting()).best for group in range(len(reading.groups))]
    judgements = reading.log.judge(
        waiting_best,
        _checks.seed(inquiry.options.seed),
        bootstrap,
        inquiry.is_growing,
        inquiry.roles.order is not None,
    )
    duplicates = np.bincount(repeats, minlength=len(judgements)).tolist()
    reading.row_seconds = mean_seconds(table, inquiry.roles, reading.groups)
    judged = [
        _judged(inquiry, reading, group, each, duplicates[group]) for group, each in enumerate(judgements)
    ]
    keys = reading.groups.keys.rename({f"by{at}": name for at, name in enumerate(inquiry.roles.by)})
    return Analysis(
        keys, judged, inquiry.roles.reading(table, settings), reading.optima.is_continuous, columns
    )


def _judged(
    inquiry: Inquiry, reading: _Reading, group: int, judgement: _native.Judgement, duplicates: int
) -> Judged:
    table, settings = inquiry.source.table, inquiry.settings
    figures, symptoms, counter = judgement.figures, judgement.symptoms, judgement.counter
    if settings.needs_values and counter.runs_with_values < figures.runs:
        raise table.error(
            f"{settings.needs_values} needs the value of every run, but "
            f"{counted(figures.runs - counter.runs_with_values, 'run')} had none; "
            f"name its column with {option('value')}. Here {table.listing()}"
        )
    lacking = reading.gaps[group] if group < len(reading.gaps) else gaps.Gaps("")
    found: list[notes.Note] = []
    if lacking.things and inquiry.options.missing is None:
        found.append(notes.Missing(lacking.things, inquiry.waits_at_gaps))
    found += diagnosis.of_counting(
        counter,
        symptoms,
        settings,
        lambda: reading.optima.suggest_key(group) if group < _ADVISED_GROUPS else None,
    )
    if not judgement.reasons:
        found += diagnosis.of_reach(counter, symptoms, settings)
    if judgement.is_shuffled:
        found.append(notes.Shuffled(judgement.sorting))
    elif figures.disorder:
        found.append(notes.Disordered(figures.disorder))

    seconds = reading.row_seconds.get(group) if figures.runs else None
    status = Status.of(
        figures,
        settings,
        found,
        reasons=judgement.reasons,
        distinct_values=symptoms.distinct_values,
        run_seconds=seconds and seconds * (figures.runs + figures.failed) / figures.runs,
    )
    of_reading = list(dict.fromkeys([*table.notes, *table.caveats]))
    if duplicates:
        of_reading.insert(
            0, f"{counted(duplicates, 'row')} with a repeated {reading.tidied.ids} did not count"
        )
    if title := doubts.title_of_a_selection(table, figures.runs):
        status = _without_claims(status, notes.Selection(title).words(settings.reader))
    is_ordered = not judgement.is_shuffled and framing_of(status).is_ordered
    status = replace(
        status,
        notes=(*of_reading, *status.notes),
        runs_needed=None if title else whole_runs(judgement.runs_needed),
        waiting=reading.waiting.get(group, gaps.Waiting()).rows,
        failed=status.failed + (lacking.runs if inquiry.options.missing else 0),
        stop_run=status.stop_run if is_ordered else None,
        best_run=status.best_run if is_ordered else None,
    )
    wait = time_to_best_of(counter, None if title else status.run_seconds, status.confidence)
    estimates = judgement.estimates
    return Judged(status, estimates.columns, estimates.gaps, is_ordered, duplicates, counter, wait)


def _without_claims(status: Status, note: str) -> Status:
    return replace(
        status,
        should_stop=False,
        reasons=(),
        reason=None,
        stop_run=None,
        best_confirmed=False,
        better_ratio=None,
        better_chance=None,
        gain=None,
        gain_high=None,
        unseen_mass=1.0,
        lower_bound=status.found,
        anytime_lower_bound=status.found,
        notes=(note,),
        _framing=framing_of(status)._replace(is_ordered=False),
    )
