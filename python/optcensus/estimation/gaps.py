"""Finds the runs that a log lacks. They are often the slow ones, and the slow ones are often the best."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._text import safe

_NAMED = 8
# Whole numbers are taken to count something if they fill this share of their range. Less will do if
# their name says that they count runs.
_DENSE, _DENSE_IF_NAMED = 0.5, 0.02
_DENSE_IN_FILE_NAMES, _DENSE_IN_NAMES_OF_TASKS = 0.1, 1e-4
_COUNTING_WORD = r"(?i)(task|job|run|array|part|batch|chunk|restart)[^/]{0,12}$|slurm-\d+_$"
_TASK_WORD = r"(?i)(task|array)[-_]?$"
# The tasks of an array are counted from 1, unless even the first has a higher number than this.
_LARGEST_ARRAY = 1000


class Gaps(NamedTuple):
    """What one group of a log lacks."""

    things: str
    """In words, such as "runs 3, 7 to 9"."""
    runs: int = 0
    """How many runs that is, if it is known."""


class Waiting(NamedTuple):
    """The rows of one group that lie after its first gap. They are no evidence, but may hold the best."""

    rows: int = 0
    best: float = math.nan


def waiting(late: pl.DataFrame, maximize: bool) -> dict[int, Waiting]:
    """By the column `group`."""
    value = pl.col("value") if "value" in late.columns else pl.lit(None, pl.Float64)
    value = pl.when(value.is_finite(), pl.col("success") if "success" in late.columns else True).then(value)
    best = pl.col("value").max() if maximize else pl.col("value").min()
    groups = late.with_columns(value=value).group_by("group").agg(pl.len(), best.fill_null(math.nan))
    return {group: Waiting(rows, best) for group, rows, best in groups.rows()}


def absent(
    numbers: NDArray[np.float64], least_density: float, is_from_one: bool = False
) -> NDArray[np.int64]:
    """The numbers that are missing from a count, in rising order. There are none if it is no count."""
    numbers = np.unique(numbers[np.isfinite(numbers)])
    if not len(numbers) or (numbers != np.floor(numbers)).any() or not 0 <= numbers[0] <= numbers[-1] < 1e15:
        return np.zeros(0, np.int64)
    # A count that begins far from 1 may be a later batch that stands alone.
    span, steps = numbers[-1] - numbers[0] + 1, set(np.diff(numbers).tolist())
    first = min(numbers[0], 1) if is_from_one or numbers[0] <= span else numbers[0]
    is_thinned = len(numbers) > 3 and len(steps) == 1 and min(steps) > 2
    if is_thinned or len(numbers) < least_density * (numbers[-1] - first + 1):
        return np.zeros(0, np.int64)
    return np.setdiff1d(
        np.arange(int(first), int(numbers[-1]) + 1), numbers.astype(np.int64), assume_unique=True
    )


def are_unbroken(spans: Sequence[tuple[float, float, int]]) -> bool:
    """From the first and last number of each group and its rows, whether `absent` can be spared."""

    def is_unbroken(first: float, last: float, rows: int) -> bool:
        return last - first + 1 == rows and (first <= 1 or first > rows)

    if all(is_unbroken(*span) for span in spans):
        return True
    firsts, lasts, rows = zip(*spans, strict=True)
    first, last = min(firsts), max(lasts)
    is_sparse = all(rows < _DENSE_IF_NAMED * (last - first + 1) for first, last, rows in spans)
    return (len(set(firsts)) == len(spans) and is_unbroken(first, last, sum(rows))) or (
        is_sparse and sum(rows) < _DENSE_IF_NAMED * (last - first + 1)
    )


def listed(noun: str, numbers: NDArray[np.int64]) -> str:
    """Such as "runs 3, 7 to 9 and 12 more"."""
    stretches = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1)[:_NAMED] + 1)
    parts = [f"{s[0]}" if len(s) == 1 else f"{s[0]} to {s[-1]}" for s in stretches[:_NAMED]]
    more = f" and {len(stretches[_NAMED]):,} more" if len(stretches) > _NAMED else ""
    return f"{noun if len(numbers) == 1 else noun + 's'} {', '.join(parts)}{more}"


class Files(NamedTuple):
    """The files of a log, in the order in which they are counted."""

    names: list[str]
    absent: NDArray[np.int64]
    """The numbers that their names skip."""
    before_gap: int
    """How many come before the first of those."""

    @classmethod
    def of(cls, names: list[str]) -> "Files":
        """Files are the tasks of a job array if their names differ in one number, or in one that is
        called a task or the like."""
        parts = list(zip(*(re.split(r"([0-9]{1,15})", name) for name in names), strict=False))
        varying = [at for at, part in enumerate(parts) if len(set(part)) > 1]
        if len(names) == 1:
            # One task may finish before any other has a log.
            numbered = range(1, len(parts), 2)
            varying = [at for at in numbered if re.search(_TASK_WORD, parts[at - 1][0])][-1:]
        for at in itertools.takewhile(lambda at: at % 2, varying):
            numbers = np.array(parts[at], dtype=float)
            is_named = re.search(_COUNTING_WORD, "".join(part[0] for part in parts[:at]))
            if len(varying) > 1 and not (is_named and len(set(numbers)) == len(names)):
                continue
            # A scheduler's own job numbers are large, and skip those of other users.
            if is_named and numbers.min() <= _LARGEST_ARRAY:
                skipped = absent(np.append(numbers, 1), _DENSE_IN_NAMES_OF_TASKS)
                skipped = skipped if numbers.min() <= 1 else np.union1d(skipped, [1])
            elif numbers.min() <= np.ptp(numbers) + 1:
                skipped = absent(numbers, _DENSE_IN_FILE_NAMES)
            else:
                continue
            if len(skipped):
                return cls(names, skipped, int(np.argmax(numbers > skipped[0])))
            break
        return cls(names, np.zeros(0, np.int64), len(names))


def find(
    rows: pl.DataFrame, number: str | None, is_named: bool, files: Files | None, waits: bool
) -> tuple[pl.Series, list[Gaps]]:
    """Which rows come before the first gap of their group, and the gaps of each group.

    `rows` are in the order of their runs, and have the column `group`. `number` is the column that
    numbers the runs, and `is_named` says that its name does too. If it `waits`, a file that is shorter
    than the others is a gap as well.
    """
    groups, gaps = rows["group"].to_numpy(), dict[int, Gaps]()
    is_late = np.zeros(len(rows), dtype=bool)
    # Numbers that never repeat run through all files and groups.
    is_one_count = number is not None and rows[number].n_unique() == len(rows)
    if number is not None:
        numbers = rows[number].cast(pl.Float64).to_numpy()
        has_own_count = files is not None and rows.select("group", number).n_unique() < len(rows)
        scope = ["group", "file"] if has_own_count else ["group"]
        # In a growing folder, the earlier batches are still to come.
        is_from_one = waits and files is not None and is_one_count and is_named
        for part in _parts(rows, [] if is_one_count else scope):
            skipped = absent(numbers[part], _DENSE_IF_NAMED if is_named else _DENSE, is_from_one)
            if len(skipped) and (is_named or skipped[0] <= len(part)):
                is_late[part] |= numbers[part] > skipped[0]
                where = (
                    f" of {safe(files.names[rows['file'][int(part[0])]])}" if files and has_own_count else ""
                )
                concerned = np.unique(groups[part]).tolist()
                for group in concerned:
                    known = gaps.get(group, Gaps(listed("run", skipped) + where))
                    gaps[group] = known._replace(
                        runs=known.runs + (len(skipped) if len(concerned) == 1 else 0)
                    )
        # Only several files can show that their runs are numbered throughout.
        if files is not None and len(files.names) > 1 and not has_own_count:
            files = None
    if files is not None:
        places = rows["file"].to_numpy()
        for part in _parts(rows, ["group"]):
            complete, things = _complete_files(
                places[part], files, waits, is_whole_log=len(part) == len(rows)
            )
            is_late[part] |= places[part] >= complete
            if things:
                gaps.setdefault(int(groups[part[0]]), Gaps(things))
    is_kept = pl.DataFrame({"group": groups, "late": is_late}).select(~pl.col("late").cum_max().over("group"))
    return is_kept.to_series(), [gaps.get(group, Gaps("")) for group in range(groups.max(initial=0) + 1)]


def _parts(rows: pl.DataFrame, scope: list[str]) -> list[NDArray[np.int64]]:
    """The positions of the rows that agree in these columns."""
    if not scope:
        return [np.arange(len(rows))]
    places = rows.select(scope).with_row_index().group_by(scope, maintain_order=True).agg("index")
    return [part.to_numpy() for part in places["index"]]


def _complete_files(
    places: NDArray[np.int64], files: Files, waits: bool, is_whole_log: bool
) -> tuple[int, str]:
    """How many files can be counted without changing the order later, and what the rest wait for."""
    sizes = np.bincount(places, minlength=len(files.names))
    # A file with no rows of this group may well belong to another.
    is_short = (sizes < sizes.max()) & ((sizes > 0) | is_whole_log)
    short = np.flatnonzero(is_short[: places.max()])
    if waits and len(short) and short[0] < files.before_gap:
        first = int(short[0])
        return first + 1, f"the rest of {safe(files.names[first])}, which is shorter than other files"
    return files.before_gap, listed("file number", files.absent) if len(files.absent) else ""
