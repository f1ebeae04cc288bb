"""The time that the runs of a log took."""

import polars as pl

from ..readers.tables import fields
from ..readers.tables.table import Table
from .roles import Roles
from .stream import Groups

_UNITS = {
    "ns|nanosecond": 1e-9,
    "us|\u03bcs|microsecond": 1e-6,
    "ms|msec|milli|millisecond": 0.001,
    "min|minute": 60,
    "h|hr|hour": 3600,
}
# As pandas and Python print a duration.
_CLOCK_FACE = r"^(?:(\d+) days?,? )?(\d+):(\d\d):(\d\d(?:\.\d+)?)$"


def mean_seconds(table: Table, roles: Roles, groups: Groups) -> dict[int, float | None]:
    """Of the rows of each group."""
    if roles.seconds is None:
        return {}
    mean = row_seconds(table, roles.seconds).mean().alias("seconds")
    by = [pl.col(name).alias(f"by{at}") for at, name in enumerate(roles.by)]
    with table.reading():
        means = (table.frame.group_by(by).agg(mean) if by else table.frame.select(mean)).collect()
    return dict(zip(groups.numbers(means).tolist(), means["seconds"], strict=True))


def row_seconds(table: Table, name: str) -> pl.Expr:
    """Null where a row has no time that could be one."""
    unit = next((size for unit, size in _UNITS.items() if fields.has_word(name, unit)), 1)
    times = (_as_numbers(table, name) * unit).cast(pl.Float64)
    return pl.when(times.is_between(0, fields.MOST_SECONDS)).then(times)


def _as_numbers(table: Table, name: str) -> pl.Expr:
    column = pl.col(name)
    if table.schema[name] == pl.Duration:
        return column.dt.total_seconds(fractional=True)
    if table.schema[name] not in (pl.String, pl.Object):
        return table.numbers(name)
    text = column if table.schema[name] == pl.String else column.map_elements("{}".format, pl.String)
    text = text.str.replace(",", ".", literal=True) if table.shows_decimal_commas else text
    days, hours, minutes, seconds = (text.str.extract(_CLOCK_FACE, at).cast(pl.Float64) for at in range(1, 5))
    # A stray word among the times is no reason to refuse a log.
    plain = text.str.replace(r"\s*s(ec\w*)?$", "").cast(pl.Float64, strict=False)
    return plain.fill_null(86400 * days.fill_null(0) + 3600 * hours + 60 * minutes + seconds)
