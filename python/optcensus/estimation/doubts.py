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
from .profile import Profile

_STATUS_WORDS = (
    r"conv\w*|status|flag|code|exit\w*|ier|info|fail\w*|warn\w*|\w*feas\w*|violat\w*|term\w*|reason|"
    r"rc|i?err(or)?|errno|exception|timed|timeout|crash\w*|killed"
)
# A column that merely marks the best rows is no cause for doubt.
_PRAISE = r"best|improve\w*|record|new|optimal|hit"
_MOST_LEVELS = 20


def of_marks(table: Table, free: list[str], value: str | None, maximize: bool, profile: Profiles) -> None:
    """A flag, a code or a message may say that some rows are no results, and those are often the best."""
    for name in free:
        cells = Counter(map(str, profile(name).cells))
        is_named = fields.has_word(name, _STATUS_WORDS) and not fields.has_word(name, r"time|iter\w*")
        is_named = is_named or any(re.search(fields.SPEAKS_OF_FAILURE, cell[:200]) for cell in cells)
        is_flag = {cell.lower() for cell in cells} <= {"true", "false", "yes", "no", "0", "1"}
        cells += Counter({"": profile(name).rows - cells.total()})
        may_vary = len(cells) > 1 or (is_named and not table.is_sampled_whole)
        if not (is_named or is_flag) or not may_vary or not cells:
            continue
        usual = cells.most_common(1)[0][0]
        # Among messages or sizes of a violation, the usual one is nothing at all.
        if (len(cells) > _MOST_LEVELS or not _are_codes(profile(name))) and usual.strip("0."):
            continue
        remedy = option("success", f"{name}={usual[:30]}")
        rare = (
            value
            and not fields.has_word(name, _PRAISE)
            and _mark_of_the_best(table, name, usual, value, maximize)
        )
        if rare and is_named:
            raise table.error(
                f"the best {value} comes only in rows whose {name} is {rare[:30]}, and most rows have "
                f"{usual[:30] or 'none'}. If those are failures, pass {remedy}, with a comma between any "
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


def _are_codes(column: Profile) -> bool:
    return column.is_whole or not column.is_numeric


def of_values(table: Table, free: list[str], value: str, is_counted: bool, profile: Profiles) -> None:
    """A value may be a code for failure, and a row may be a tally of runs."""
    column = profile(value)
    if codes := [number for number in column.numbers if re.fullmatch(r"-9{3,}\.0", str(number))]:
        others = [number for number in column.numbers if number != codes[0]]
        if others and min(others) > codes[0] / 2:
            table.notes.append(f"if a {value} of {codes[0]:.0f} marks a failed run, leave those cells empty")
    if len(table.names) == 2 and free and not is_counted and column.distinct == column.rows > 2:
        other = profile(free[0])
        is_named_so = not table.has_header or fields.has_word(free[0], "n|num|times|found|seen|runs")
        if is_named_so and other.is_whole and not other.is_counter and min(other.numbers, default=0) > 0:
            table.notes.append(
                f"each row was read as one run; if it stands for several, pass {option('count', free[0])}"
            )


def _mark_of_the_best(table: Table, name: str, usual: str, value: str, maximize: bool) -> str | None:
    """The cell of the best row, if no row with the usual cell is as good."""
    if table.schema[name] == pl.Object:
        return None
    score = (-table.numbers(value) if maximize else table.numbers(value)).alias("score")
    with table.reading():
        rows = table.frame.select(pl.col(name).alias("cell"), score).filter(pl.col("score").is_finite())
        best = {
            "" if cell is None else str(cell): least
            for cell, least in rows.group_by("cell").min().sort("score").collect().rows()
        }
    first = next(iter(best), None)
    return (
        None
        if first is None or usual not in best or _native.may_be_copies(best[first], best[usual])
        else first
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
        is_file_name = all(re.fullmatch(r"[\w./-]+\.[a-z]{2,5}", str(cell)) for cell in column.cells[:20])
        if fields.plain_name(name).partition("_")[0] in fields.GROUP or (
            is_file_name and column.mostly_repeats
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
