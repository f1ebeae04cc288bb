"""What the roles leave unexplained. A doubt is a question if it decides the best value, and else a note."""

import itertools
import re
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import polars as pl

from .. import _native
from .._options import option
from ..readers.tables import fields
from ..readers.tables.table import Table
from .objective import Profiles

# A column that merely marks the best rows is no cause for doubt.
_PRAISE = r"best|improve\w*|record|new|optimal|hit|waiting"
_MOST_LEVELS = 20
_SUCCEEDED = fields.Verdict.SUCCEEDED
_FAR_LARGER = 10_000


def of_marks(table: Table, free: list[str], value: str | None, maximize: bool, profile: Profiles) -> None:
    """A flag, a code or a message may say that some rows are no results, and those are often the best."""
    for name in free:
        column = profile(name)
        cells = Counter(map(str, column.cells))
        is_named = fields.may_mark_failure(name)
        is_named = is_named or any(re.search(fields.SPEAKS_OF_FAILURE, cell[:200]) for cell in cells)
        is_flag = {cell.lower() for cell in cells} <= {"true", "false", "yes", "no", "0", "1"}
        if cells and all(len(cell) > 5 and fields.verdict_of("status", cell) is _SUCCEEDED for cell in cells):
            continue
        cells += Counter({"": column.rows - cells.total()})
        may_vary = len(cells) > 1 or (is_named and not table.is_sampled_whole)
        if not (is_named or is_flag) or not may_vary or not cells:
            continue
        usual = cells.most_common(1)[0][0]
        are_codes = len(cells) <= _MOST_LEVELS and (column.is_whole or not column.is_numeric)
        # Among messages or sizes of a violation, the usual one is nothing at all.
        if not are_codes and usual.strip("0."):
            if value and column.is_numeric:
                _of_sizes(table, name, value, maximize, profile)
            continue
        is_praise = fields.has_word(name, _PRAISE)
        rare, alike = _marks(table, name, usual, value, maximize) if value and not is_praise else (None, [])
        remedy = option("success", f"{name}={','.join([usual[:200], *alike[:3]])}")
        if rare and is_named and (len(rare) < 5 or fields.verdict_of("status", rare) is not _SUCCEEDED):
            raise table.error(
                f"the best {value} comes only in rows whose {name} is {rare[:60]}, and most rows have "
                f"{usual[:60] or 'none'}. If those are failures, pass {remedy}, with a comma between any "
                "further codes that mean success; or, if every row is a result, pass "
                f"{option('success', False)}"
            )
        if rare and 4 * cells[rare] <= cells.total():
            table.notes.append(
                f"the best {value} comes only in the few rows whose {name} is {rare}; if those are "
                f"no results, pass {remedy}"
            )
        elif is_named and len(cells) > 1:
            table.notes.append(
                f"it is not clear which {name} means success, so it was not used; say so, as in {remedy}"
            )


def _marks(table: Table, name: str, usual: str, value: str, maximize: bool) -> tuple[str | None, list[str]]:
    """The cell of the best row, if no row with the usual cell is as good, and the codes that do as usual."""
    if table.schema[name] == pl.Object:
        return None, []
    score = (-table.numbers(value) if maximize else table.numbers(value)).alias("score")
    with table.reading():
        rows = table.frame.select(pl.col(name).alias("cell"), score).filter(pl.col("score").is_finite())
        lowest = rows.group_by("cell").min().sort("score", "cell").collect()
    bests = {"" if cell is None else str(cell): least for cell, least in lowest.rows()}
    alike = [cell for cell in bests if usual in bests and _native.may_be_copies(bests[cell], bests[usual])]
    if not alike or next(iter(bests)) in alike:
        return None, []
    # Where 0 is not the code for success, several positive ones often are.
    codes = [cell for cell in alike if cell != usual and cell.isdecimal() and usual != "0"]
    return next(iter(bests)), codes


def _of_sizes(table: Table, name: str, value: str, maximize: bool, profile: Profiles) -> None:
    """The best row may break a constraint that the others keep, to within rounding."""
    sizes, scores = np.abs(profile(name).values), profile(value).values * (-1 if maximize else 1)
    is_known = np.isfinite(sizes + scores)
    if is_known.any():
        of_best, usual = sizes[is_known][scores[is_known].argmin()], np.median(sizes[is_known])
        if of_best > _FAR_LARGER * usual:
            table.notes.append(
                f"the row with the best {value} has a {name} of {of_best:.2g}, and most have about "
                f"{usual:.2g}; if such rows are no results, leave their {value} empty"
            )


def of_codes(table: Table, value: str, maximize: bool, profile: Profiles) -> None:
    """A best value such as 0, -1 or -999 that lies far from all the others may stand for a failure."""
    best, *others = sorted(set(profile(value).numbers), reverse=maximize) or [1.0]
    is_code = re.fullmatch(r"(-?0|-1|-?9{3,})\.0", str(best)) is not None
    if not is_code or len(others) < 2:
        return
    gap, spread = abs(others[0] - best), abs(others[-1] - others[0])
    # Among many fractions, a whole number stands out even if it lies less far from them.
    stands_out = not all(other.is_integer() for other in others) and len(others) > 2 and gap > 0.75 * spread
    if gap > 1.5 * spread or stands_out:
        table.notes.append(f"if a {value} of {best:.0f} marks a failed run, leave those cells empty")


def of_tallies(table: Table, free: list[str], value: str, profile: Profiles) -> None:
    """Values that all differ, each with a whole number, may be a tally of runs."""
    if len(table.names) == 2 and free and profile(value).distinct == profile(value).rows > 2:
        other = profile(free[0])
        is_named_so = not table.has_header or fields.has_word(free[0], "n|num|times|found|seen|runs")
        if is_named_so and other.is_whole and not other.is_counter and min(other.numbers, default=0) > 0:
            of_a_count(table, free[0])


def of_a_count(table: Table, name: str) -> None:
    table.notes.append(
        f"each row was read as one run; if it stands for several, pass {option('count', name)}"
    )


def of_groups(table: Table, free: list[str], value: str | None, profile: Profiles) -> None:
    """Separate problems or solvers, if pooled, have one best value that means nothing."""
    for name in free:
        column = profile(name)
        if (
            column.is_float
            or column.never_repeats
            or not column.cells
            or not isinstance(column.cells[0], str | int)
        ):
            continue
        if fields.plain_name(name).partition("_")[0] in fields.GROUP or (
            column.is_files and column.mostly_repeats
        ):
            differs_later = not table.is_sampled_whole and table.schema[name] != pl.Object
            is_pooled = column.distinct > 1 or (
                differs_later and table.first(pl.lit(True), pl.col(name) != column.cells[0])
            )
        else:
            is_pooled = value is not None and _splits(column.keys, profile(value).keys, profile(value).values)
        if is_pooled:
            table.notes.append(
                f"all rows were pooled; if {name} names separate problems or solvers, pass "
                f"{option('by', name)}"
            )
            return


def _splits(levels: list[Any], keys: list[Any], values: np.ndarray) -> bool:
    """Whether the levels were set by design, and each has values of its own."""
    rows = defaultdict(list)
    for at in np.flatnonzero(np.isfinite(values)):
        rows[levels[at]].append(at)
    sizes = Counter(levels).values()
    is_in_blocks = len(list(itertools.groupby(levels))) == len(sizes)
    if not (
        1 < len(rows) <= _MOST_LEVELS and min(sizes) >= 3 and (is_in_blocks or max(sizes) - min(sizes) <= 1)
    ):
        return False
    own = [{keys[at] for at in part} for part in rows.values()]
    distinct = len(set().union(*own))
    ranges = sorted((values[part].min(), values[part].max()) for part in rows.values())
    lie_apart = all(low[1] < high[0] for low, high in itertools.pairwise(ranges))
    return len(own) < distinct == sum(map(len, own)) and (lie_apart or 2 * distinct <= len(keys))


def title_of_a_selection(table: Table, runs: int) -> str | None:
    """The title that says that the table lists only the best of its runs, if one does."""
    for remark in table.remarks:
        total = re.search(
            r"(?i)(number of|total)\s+(structures|runs|starts|restarts|trials)\D{0,20}(\d+)", remark
        )
        top = re.search(
            r"(?i)\b(top|best|lowest|highest)\s+(\d+)\b|\b(\d+)\s+(best|lowest|highest)\b", remark
        )
        if (top and int(top[2] or top[3]) == runs) or (total and int(total[3]) > 2 * runs):
            return " ".join(remark.strip("#,; ").split())[:80]
    return None
