"""What the first cells of a column look like."""

import itertools
import math
import re
from functools import cached_property
from typing import Any

import numpy as np

from ..census.identity import default_matcher
from ..readers import numbers
from ..readers.tables import Table

# Fewer cells than this can all differ, or count up, by chance.
_ENOUGH = 5


class Profile:
    def __init__(self, table: Table, name: str) -> None:
        self.cells = [cell for cell in table.sample[name] if not _is_missing(cell)]
        parsed = [_as_number(cell) for cell in self.cells]
        self.numbers = [number for number in parsed if number is not None]
        self.is_numeric = len(self.numbers) == len(self.cells)
        self.is_whole = self.is_numeric and all(number.is_integer() for number in self.numbers)
        is_spelled_so = any(
            isinstance(cell, float) or re.search("[.,]", str(cell)) for cell in self.cells[:50]
        )
        self.is_float = self.is_numeric and (not self.is_whole or is_spelled_so or not self.cells)
        self._all_cells = table.sample[name]
        self.rows = len(self._all_cells)
        self.distinct = len(set(map(str, self.cells)))

    @cached_property
    def keys(self) -> list[Any]:
        return _keys(self._all_cells)

    @property
    def is_constant(self) -> bool:
        return self.distinct <= 1 and self.rows > 1

    @property
    def is_counter(self) -> bool:
        """Whether it counts the rows, in any order."""
        is_unique = self.is_whole and not self.is_float and self.distinct == self.rows >= 3
        return (
            is_unique
            and min(self.numbers) <= 1
            and max(self.numbers) - min(self.numbers) == self.distinct - 1
        )

    @property
    def never_repeats(self) -> bool:
        return self.distinct == len(self.cells) >= _ENOUGH

    @property
    def is_time(self) -> bool:
        pattern = r"\d{4}-\d\d-\d\d|\d+:\d\d:\d\d|\d+ days"
        return bool(self.cells) and all(re.match(pattern, str(cell)) for cell in self.cells[:20])


def _is_missing(cell: Any) -> bool:
    return (
        cell is None
        or (isinstance(cell, str) and numbers.is_missing(cell))
        or (isinstance(cell, float) and not math.isfinite(cell))
    )


def _as_number(cell: Any) -> float | None:
    """Bit strings are not numbers."""
    if isinstance(cell, str):
        if len(cell) > 60 or re.match(numbers.PADDED, cell) or cell[0] in "[(":
            return None
        try:
            return float(cell)
        except ValueError:
            return next(
                (n for n in (numbers.parse_number(cell, mark) for mark in ",.") if n is not None), None
            )
    return (
        float(cell)
        if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e300
        else None
    )


def _keys(cells: list[Any]) -> list[Any]:
    """Equal for cells that the default tolerance takes for one optimum. They serve to compare columns."""
    parsed = [None if _is_missing(cell) else _as_number(cell) for cell in cells]
    is_number = [number is not None and math.isfinite(number) for number in parsed]
    points = np.array(list(itertools.compress(parsed, is_number)), dtype=float)
    optima = iter(default_matcher(1).assign(points).tolist())
    return [next(optima) if is_so else str(cell) for cell, is_so in zip(cells, is_number, strict=True)]
