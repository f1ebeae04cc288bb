"""What the first cells of a column look like."""

import itertools
import math
import re
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..census.identity import default_matcher
from ..readers import numbers
from ..readers.tables import fields
from ..readers.tables.table import Table

# Fewer cells than this can all differ, or count up, by chance.
_ENOUGH = 5


class Profile:
    def __init__(self, table: Table, name: str) -> None:
        self._all_cells = table.sample[name]
        self.rows = len(self._all_cells)
        self._parsed = [_as_number(cell) for cell in self._all_cells]
        present = [
            (cell, number)
            for cell, number in zip(self._all_cells, self._parsed, strict=True)
            if number is not None or not _is_missing(cell)
        ]
        self.cells = [cell for cell, _ in present]
        self.numbers = [number for _, number in present if number is not None]
        words = (cell for cell, number in present if number is None)
        is_no_number = (isinstance(cell, str) and re.match(numbers.NO_NUMBER, cell) for cell in words)
        self.is_numeric = not self.cells or (bool(self.numbers) and all(is_no_number))
        self.is_whole = self.is_numeric and all(number.is_integer() for number in self.numbers)
        is_spelled_so = any(
            isinstance(cell, float) or re.search("[.,]", str(cell)) for cell in self.cells[:50]
        )
        self.is_float = self.is_numeric and (not self.is_whole or is_spelled_so or not self.cells)
        self.distinct = len(set(map(str, self.cells)))
        self.is_constant = self.distinct <= 1 and self.rows > 1
        self.never_repeats = self.distinct == len(self.cells) >= _ENOUGH

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """A number for each row, or NaN."""
        return np.array(self._parsed, dtype=float)

    @cached_property
    def keys(self) -> list[Any]:
        """Equal for cells that the default tolerance takes for one optimum. They serve to compare columns."""
        is_number = np.isfinite(self.values)
        optima = iter(default_matcher(1).assign(self.values[is_number]).tolist())
        return [
            next(optima) if is_so else str(cell)
            for cell, is_so in zip(self._all_cells, is_number, strict=True)
        ]

    @property
    def mostly_repeats(self) -> bool:
        return 2 * len(set(self.keys)) <= self.rows

    @property
    def is_counter(self) -> bool:
        """Whether it counts the rows, in any order."""
        is_unique = self.is_whole and not self.is_float and self.distinct == self.rows >= 3
        return is_unique and min(self.numbers) <= 1 and np.ptp(self.numbers) == self.distinct - 1

    @property
    def is_date(self) -> bool:
        pattern = r"\d{4}-\d\d-\d\d|\d+:\d\d:\d\d|\d+ days"
        return bool(self.cells) and all(re.match(pattern, str(cell)) for cell in self.cells[:20])

    @property
    def is_files(self) -> bool:
        return all(re.fullmatch(r"[\w./-]+\.[a-z]{2,5}", str(cell)) for cell in self.cells[:20] or [""])

    @property
    def could_be_seconds(self) -> bool:
        return not self.mostly_repeats and all(0 <= number == round(number, 4) for number in self.numbers)

    @property
    def are_durations(self) -> bool:
        """Unlike time stamps, and a clock that runs on from row to row."""
        is_clock = self.only_goes_one_way and self.numbers[-1] > self.numbers[0]
        are_in_range = all(0 <= number < fields.MOST_SECONDS for number in self.numbers)
        return self.is_numeric and bool(self.numbers) and are_in_range and not is_clock

    @property
    def only_goes_one_way(self) -> bool:
        """As the best value so far does."""
        steps = {np.sign(b - a) for a, b in itertools.pairwise(self.numbers)} - {0}
        return len(steps) == 1 and self.distinct > 2 and self.rows >= 2 * _ENOUGH


def _is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return numbers.is_missing(cell)
    return cell is None or (isinstance(cell, float) and not math.isfinite(cell))


def _as_number(cell: Any) -> float | None:
    """Only a finite one. Bit strings are not numbers."""
    if (
        isinstance(cell, str)
        and 0 < len(cell) <= 60
        and cell[0] not in "[("
        and not re.match(numbers.PADDED, cell)
    ):
        try:
            cell = float(cell)
        except ValueError:
            cell = next(
                (n for n in (numbers.parse_number(cell, mark) for mark in ",.") if n is not None), None
            )
    return float(cell) if type(cell) in (int, float) and abs(cell) < 1e300 else None
