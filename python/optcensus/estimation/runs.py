"""The third step in reading a log: each column gets the type that its role needs, under a fixed name."""

import re
from typing import NamedTuple

import polars as pl

from .._options import option
from .._text import counted
from ..census.settings import Settings
from ..readers import numbers
from ..readers.tables import fields
from ..readers.tables.table import FILE, Table
from .profile import Profile
from .roles import Roles

# With fewer rows than this, results may all differ by chance.
_ROWS_TO_DOUBT = 10


class Typed(NamedTuple):
    frame: pl.LazyFrame
    """With `by0`..., `optimum0`..., `id0`..., and perhaps `value`, `success`, `count`, `order`, `file` and
    `waiting`."""
    text_columns: dict[str, str]
    """Optimum columns that are still to be parsed cell by cell, each with its decimal mark."""


def typed(table: Table, roles: Roles, settings: Settings, extra: dict[str, pl.Expr] | None = None) -> Typed:
    """`extra` are further columns to carry along."""
    if not table.schema:
        return Typed(pl.LazyFrame({"optimum0": []}), {})
    columns = {f"by{at}": pl.col(name) for at, name in enumerate(roles.by)}
    columns |= {f"id{at}": pl.col(name) for at, name in enumerate(roles.run_id)}
    frame = table.frame
    text_columns: dict[str, str] = {}
    value = table.numbers(roles.value) if roles.value else None
    for at, name in enumerate(roles.optimum):
        if name == roles.value and value is not None:
            columns[f"optimum{at}"] = value
            continue
        columns[f"optimum{at}"], decimal = _optimum(table, name, settings, len(roles.optimum) > 1)
        if decimal:
            text_columns[f"optimum{at}"] = decimal
    if not roles.optimum:
        columns["optimum0"] = pl.int_range(pl.len())
    if roles.value and value is not None and table.first(pl.lit(True), pl.col(roles.value).is_not_null()):
        columns["value"] = value
    flags = []
    for flag, good in ((roles.success, roles.good_statuses), (roles.feasible, None)):
        if flag:
            is_good, is_unfinished = _status(table, flag, good)
            frame = frame if is_unfinished is None else frame.filter(~is_unfinished)
            flags.append(is_good)
    # A run that is said to have succeeded may have no value, unless the rule needs one.
    if flags and "value" in columns and settings.needs_values:
        flags.append(columns["value"].is_not_null())
    if flags:
        columns["success"] = pl.all_horizontal(flags)
    if roles.count:
        columns["count"] = _count(table, roles.count)
    if roles.order and (order := _order(table, roles.order, roles.is_order_guessed)) is not None:
        columns["order"] = order
    if FILE in table.schema:
        columns["file"] = pl.col(FILE)
    if (waiting := table.find("waiting")) and roles.success:
        # The service exports results that it holds back for an earlier run.
        is_waiting = _status(table, waiting, None)[0]
        if table.first(pl.lit(True), is_waiting):
            table.caveats.append("rows marked as waiting were not counted")
            columns["waiting"] = is_waiting
    return Typed(frame.select(**columns, **extra or {}), text_columns)


def _status(table: Table, name: str, good: list[str] | None) -> tuple[pl.Expr, pl.Expr | None]:
    """Which runs succeeded, and which are unfinished if any are."""
    is_blank_good = fields.verdict_of(name, None) is fields.Verdict.SUCCEEDED
    if table.schema[name] == pl.Boolean and good is None:
        return pl.col(name).fill_null(False) != is_blank_good, None
    column = pl.col(name)
    text = (
        column.map_elements("{}".format, pl.String)
        if table.schema[name] == pl.Object
        else column.cast(pl.String)
    )
    with table.reading():
        cells = dict(table.frame.group_by(text.alias("cell")).len().drop_nulls().collect().rows())
    if good is not None:
        wanted = {re.sub(r"\.0$", "", word.strip().casefold()) for word in good}
        return text.is_in(
            [c for c in cells if re.sub(r"\.0$", "", c.strip().casefold()) in wanted]
        ).fill_null("" in wanted), None
    # In a column of errors, any message is one.
    otherwise = fields.Verdict.FAILED if is_blank_good else None
    verdicts = {cell: fields.verdict_of(name, cell) or otherwise for cell in sorted(cells)}
    if unknown := next((cell for cell, verdict in verdicts.items() if verdict is None), None):
        usual = max(sorted(cells), key=cells.__getitem__)
        raise table.error(
            f"the column {name} must hold true or false to mark failures, but has {unknown!r:.60}; "
            f"name the cells that mean success, as in {option('success', f'{name}={usual[:30]}')}"
        )
    succeeded, unfinished = (
        [cell for cell in cells if verdicts[cell] is wanted]
        for wanted in (fields.Verdict.SUCCEEDED, fields.Verdict.UNFINISHED)
    )
    if not unfinished:
        return text.is_in(succeeded).fill_null(is_blank_good), None
    table.caveats.append(
        f"{counted(sum(map(cells.__getitem__, unfinished)), 'unfinished run')} "
        "did not count. If those are the slow "
        "ones, that can bias the answer towards the optima that are quick to reach"
    )
    return text.is_in(succeeded).fill_null(is_blank_good), text.is_in(unfinished).fill_null(False)


def _count(table: Table, name: str) -> pl.Expr:
    count = table.numbers(name)
    bad = table.first(
        count.fill_null(float("nan")), (~count.is_between(0, 1e12) | (count != count.floor())).fill_null(True)
    )
    if bad is not None:
        hint = "; proportions do not say how many runs there were" if 0 < bad < 1 else ""
        raise table.error(
            f"the counts in {name} must be whole numbers that are not negative, but one is {bad}{hint}"
        )
    return count.cast(pl.UInt64)


def _order(table: Table, name: str, is_guessed: bool) -> pl.Expr | None:
    """Text must spell numbers or ISO times. Run names such as w1-7 have no order."""
    column = pl.col(name)
    if table.schema[name] == pl.Object:
        column = column.map_elements("{}".format, pl.String)
    elif table.schema[name] != pl.String:
        return column
    for parsed in (column.cast(pl.Float64, strict=False), numbers.number_cells(column, ",")):
        if table.first(column, parsed.is_null() & column.is_not_null()) is None:
            return parsed
    if (cell := table.first(column, ~column.str.contains(r"^\d{4}-\d\d-\d\d"))) is None:
        return column
    if is_guessed:
        return None
    raise table.error(
        f"the column {name} must hold numbers or ISO times to give the order, but has {cell!r:.60}"
    )


def _optimum(table: Table, name: str, settings: Settings, is_coordinate: bool) -> tuple[pl.Expr, str | None]:
    """The column, and its decimal mark if it is text that must be parsed cell by cell.

    Text is numbers only if it has fractions, so that bit strings and names stay text.
    """
    column = pl.col(name)
    if table.schema[name] != pl.String:
        return column, None
    cells = Profile(table, name).cells if table.is_text else [cell for cell in table.sample[name] if cell]
    text = pl.when(~numbers.missing_cells(column)).then(column) if table.is_text else column
    if abridged := next(
        (cell for cell in cells if re.match(r"(array\()?\[.*\d,? +\.\.\.,? +-?\d", cell, re.DOTALL)), None
    ):
        raise table.error(
            f"the vectors in {name} were cut short when they were printed, as in "
            f"{abridged[:40]!r}; save them whole, or pass {option('match', 'value')}"
        )
    if any(cell[0] in '{"' for cell in cells) and all(
        re.match(r'[\[{"(]|-?\d|true$|false$', cell) for cell in cells
    ):
        return text, "."
    is_wanted = settings.tolerance is not None or settings.key is not None
    singles = [cell for cell in cells if numbers.is_number(cell) or re.fullmatch(r"np\.\w+\([^()]*\)", cell)]
    if 2 * len(singles) > len(cells) and (table.is_text or len(singles) == len(cells)):
        if _are_measurements(table, name, singles, is_coordinate, settings):
            return table.numbers(name), None
        return text, "." if settings.key is not None and any("," in cell for cell in singles) else None
    decimal = table.decimal or (
        ","
        if any(map(numbers.has_decimal_commas, cells[:50]))
        and all(numbers.is_vector(cell, ",") for cell in cells[:50])
        and (table.shows_decimal_commas or any(re.search(r",\d{4}", cell) for cell in cells[:50]))
        else "."
    )
    lists = [cell for cell in cells[:100] if numbers.is_vector(cell, decimal)]
    is_literal = (
        bool(cells)
        and all(re.match(r"(array|tensor|c)?[\[(]|-?\d", cell) for cell in cells)
        and any(cell[-1] in ")]" for cell in cells)
    )
    has_fractions = any(decimal in cell or re.search("[eEdD][-+]", cell) for cell in lists)
    if lists and len(lists) == len(cells[:100]) and (is_literal or has_fractions or is_wanted):
        is_exact = not any(re.search(r"(?<![\d.,eEdD+-])(0\d|\d{16})", cell) for cell in lists)
        return (
            (numbers.vector_cells(text, decimal), None)
            if is_exact and settings.key is None
            else (text, decimal)
        )
    if is_literal:
        return text, decimal
    if len(set(cells)) == len(cells) >= _ROWS_TO_DOUBT and all(
        re.search(r"\d[.,]\d{4}", cell) for cell in cells
    ):
        table.notes.append(
            f"the cells of {name}, such as {cells[0][:40]!r}, look like numbers but "
            "could be read only as text, and never "
            "repeat. The count is probably far too high: write them as plain "
            f"lists of numbers, or pass {option('match', 'value')}"
        )
    return text, None


def _are_measurements(
    table: Table, name: str, cells: list[str], is_coordinate: bool, settings: Settings
) -> bool:
    with_comma = [cell for cell in cells if "," in cell]
    if with_comma and not (table.decimal or is_coordinate or settings.tolerance):
        # "1,2" and "1,20" are pairs. No program writes one number in both ways.
        has_two_spellings = len({cell.rstrip("0") for cell in with_comma}) < len(set(with_comma))
        could_be_pairs = all(re.fullmatch(r"\d+,(0|[1-9]\d{0,2})", cell) for cell in cells)
        if could_be_pairs and (has_two_spellings or table.separator in (",", None)):
            return False
    if any(re.search(r"[.,]|[eEdD][+-]", cell) for cell in cells):
        return True
    is_padded = any(re.match(numbers.PADDED, cell) for cell in cells)
    has_later_fractions = (
        table.is_text and table.first(pl.col(name), pl.col(name).str.contains(r"^[+-]?\d*[.,]\d")) is not None
    )
    return has_later_fractions or (
        (
            settings.tolerance is not None
            or (
                is_coordinate
                and table.is_text
                and all(map(numbers.is_number, cells))
                and len(cells) == len(Profile(table, name).cells)
            )
        )
        and not is_padded
    )
