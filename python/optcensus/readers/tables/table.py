"""A table from a file or a frame of any kind, and the numbers in its text."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ..._options import option
from .. import numbers
from ..text import File, FormatError
from .fields import opened, plain_name, statuses_among

_SAMPLE_ROWS, _SAMPLE_CELLS = 1000, 20_000
_LISTED = 40
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")
# The column that gives each row the place of its file. No file has a column of this name.
FILE = "\x1ffile"


@dataclass
class Table:
    frame: pl.LazyFrame
    path: File | None = None
    is_text: bool = False
    """Whether the cells were read as text, so that their types are still to be found."""
    has_header: bool = True
    notes: list[str] = field(default_factory=list)
    """Guesses about how to read it, which the user should check."""
    caveats: list[str] = field(default_factory=list)
    """What limits the answer, however well the table is read."""
    remarks: list[str] = field(default_factory=list)
    """Its titles and comments."""
    aliases: dict[str, str] = field(default_factory=dict)
    """Nested statuses, by the last part of their names."""
    is_picked: bool = False
    """Whether its rows were picked out of a program's output."""
    separator: str | None = None
    decimal: str | None = None
    """The decimal mark, if the user gave it."""
    repeated: frozenset[str] = frozenset()
    """Names that several columns had. All but the first were given a number."""
    is_cut: bool = False
    """Whether a last line that has no end yet was left out."""

    def __post_init__(self) -> None:
        with self.reading():
            self.schema = self.frame.collect_schema()
        self.names = [name for name in self.schema if name != FILE]
        self._by_plain_name = self.aliases | {plain_name(name): name for name in reversed(self.names)}
        self._sample_rows = max(min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(len(self.schema), 1)), 50)

    @cached_property
    def sample(self) -> dict[str, list[Any]]:
        """The first cells of each column."""
        with self.reading():
            return self.frame.head(self._sample_rows).collect().to_dict(as_series=False)

    @property
    def is_sampled_whole(self) -> bool:
        return len(next(iter(self.sample.values()), [])) < self._sample_rows

    def find(self, name: str) -> str | None:
        """The column of that name, whatever its case and spacing."""
        return name if name in self.schema else self._by_plain_name.get(plain_name(name))

    def column(self, name: str) -> str:
        if not isinstance(name, str) or (found := self.find(name)) is None:
            raise self.error(f"there is no column {name!r}; {self.listing()}")
        return found

    def check_unique(self, names: Iterable[str | None]) -> None:
        if name := next((name for name in names if name in self.repeated), None):
            raise self.error(f"two columns are named {name!r}; rename one")

    def first_of(self, names: Iterable[str]) -> str | None:
        return next(filter(None, map(self.find, names)), None)

    def listing(self) -> str:
        names = [name for name in self.schema if name.isprintable()]
        return f"the columns are {', '.join(names[:_LISTED])}" if names else "it has no columns"

    def error(self, cause: str) -> ValueError:
        return ValueError(cause) if self.path is None else FormatError(self.path, None, cause)

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            cause = str(error).partition("\n")[0][:300]
            if self.is_text:
                cause = _text_fault(cause)
            raise self.error(f"cannot read the table: {cause}") from None

    def first(self, expression: pl.Expr, where: pl.Expr) -> Any:
        """The expression in the first row where the condition holds, or `None`."""
        with self.reading():
            found = self.frame.filter(where).select(expression).head(1).collect(engine="streaming")
        return found.item() if len(found) else None

    @cached_property
    def shows_decimal_commas(self) -> bool:
        """Whether the separator, or some cell, shows that this table's commas are decimal."""
        cells = (cell for column in self.sample.values() for cell in column[:50] if isinstance(cell, str))
        return self.separator == ";" or any(
            "," in cell and numbers.fitting_decimals([cell]) == [","] for cell in cells
        )

    def numbers(self, name: str) -> pl.Expr:
        """The column as floats. A cell that is neither a number nor missing is an error."""
        dtype, column = self.schema[name], pl.col(name)
        if dtype.is_nested() or dtype == pl.Binary:
            raise self.error(f"the column {name} must hold one number in each row")
        if dtype not in (pl.String, pl.Categorical, pl.Enum, pl.Object):
            return column.cast(pl.Float64)
        text = column.map_elements("{}".format, pl.String) if dtype == pl.Object else column.cast(pl.String)
        text = text if self.is_text else text.str.strip_chars()
        plain = text.cast(pl.Float64, strict=False)
        is_absent = numbers.missing_cells(text) | text.str.contains(numbers.NO_NUMBER)
        # A query for each of thousands of columns is slow.
        if self.is_sampled_whole and self.decimal != "," and _are_plain_numbers(self.sample[name]):
            return plain
        with self.reading():
            unread = self.frame.select(text).filter(
                column.cast(pl.Float64, strict=False).is_null() & column.is_not_null()
            )
            is_odd = ~numbers.missing_cells(column) & ~column.str.contains(numbers.NO_NUMBER)
            odd = unread.filter(is_odd).head(_SAMPLE_ROWS).collect()[name].to_list()
        if not odd and self.decimal != ",":
            return plain
        parsed = numbers.number_cells(text, self.decimal or self._decimal_of(name, text, odd))
        if (bad := self.first(text, parsed.is_null() & ~is_absent)) is not None:
            raise self.error(f"the column {name} must hold numbers, but has {bad[:60]!r}")
        return parsed

    def _decimal_of(self, name: str, text: pl.Expr, odd: list[str]) -> str:
        fitting = numbers.fitting_decimals(cell for cell in odd if numbers.fitting_decimals([cell]))
        with_comma = next((cell for cell in odd if "," in cell), None)
        if with_comma is None or len(fitting) < 2:
            return "," if fitting == [","] else "."
        if self.shows_decimal_commas and self.first(text, text.str.contains(".", literal=True)) is None:
            return ","
        raise self.error(
            f"the column {name} has {with_comma[:60]!r}, whose comma could mark thousands or decimals: "
            f"say which mark is decimal, with {option('decimal', '.')} or {option('decimal', ',')}"
        )


def _text_fault(cause: str) -> str:
    """The parser's words name its own options, which the user does not have."""
    if "more fields" in cause:
        fault = "a row has more cells than the header; put quotes around cells that hold the separator"
    elif "quot" in cause or "escape" in cause or "could not parse" in cause:
        fault = "a quotation mark is not closed, or stands in the middle of a cell"
    else:
        fault = "its rows do not have the same cells"
    return f"{fault}. If it is a program's output, pick the results out with {option('pattern')}"


def _are_plain_numbers(cells: list[Any]) -> bool:
    return all(cell is None or (isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell)) for cell in cells)


def from_columns(columns: Any) -> pl.DataFrame:
    """From a dict or a pandas frame, without needing pyarrow."""

    def convert(values: Any) -> pl.Series:
        if isinstance(values, pl.Series):
            return values
        if isinstance(getattr(values, "dtype", None), np.dtype) and values.dtype.kind in "biufM":
            return pl.Series(np.asarray(values))
        return typed_column(
            list(values.astype(object).where(values.notna(), None) if hasattr(values, "notna") else values)
        )

    try:
        return pl.DataFrame({str(name): convert(values) for name, values in columns.items()})
    except pl.exceptions.ShapeError:
        raise ValueError("the columns of a log must all have the same length") from None


def typed_column(items: list[Any]) -> pl.Series:
    """Python objects, unless all are text, flags, or numbers or lists of floats that a column holds
    exactly.
    """
    if items and all(type(item) is np.float32 for item in items):
        return pl.Series(np.array(items))
    items = [item.item() if isinstance(item, np.generic) else item for item in items]
    kinds = set(map(type, items)) - {type(None)}
    if kinds <= {int, float} and all(abs(item) <= 2**53 for item in items if type(item) is int):
        return pl.Series(items, dtype=pl.Float64 if float in kinds else pl.Int64, strict=False)
    if kinds == {int} and all(0 <= item < 2**64 for item in items if item is not None):
        return pl.Series(items, dtype=pl.UInt64)
    if kinds == {list} and all(set(map(type, item)) == {float} for item in items if item is not None):
        return pl.Series(items, dtype=pl.List(pl.Float64))
    return pl.Series(items, dtype=None if kinds in ({str}, {bool}) else pl.Object)


def from_records(records: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
    names = dict.fromkeys(name for record in records for name in record)
    return from_columns({name: [record.get(name) for record in records] for name in names})


def flattened(table: Table, known: Collection[str]) -> Table:
    """A nested field that may play a part becomes a column, with a name such as metrics.loss."""
    for name in [name for name, dtype in table.schema.items() if dtype in (pl.Struct, pl.Object)]:
        cells = (cell for cell in table.sample[name] if isinstance(cell, dict))
        if any(opened({name: cell}, known).keys() != {name} for cell in cells):
            rows = table.frame.collect()
            inner = from_records([opened({name: cell}, known, always=True) for cell in rows[name].to_list()])
            inner = inner.drop(set(rows.columns) & set(inner.columns))
            rows = rows.hstack(inner)
            rows = rows if plain_name(name) in known else rows.drop(name)
            table = replace(table, frame=rows.lazy(), aliases=statuses_among(inner.columns) | table.aliases)
    return table
