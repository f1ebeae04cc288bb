"""The log of a program's runs, for `estimate`. A row is written when its run ends, and is never removed."""

import csv
import io
import json
import re
from pathlib import Path

from .. import _disk
from ..census.status import plain
from .program import Attempt

_COLUMNS = ("run", "seed", "optimum", "value", "success", "seconds")
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".jsonl": None}
_JSON_DIRECTION = ', "direction": "maximize"}'
_RUN = re.compile(r'(?:\{"run": )?(\d+)[,\t]')
# A run that took this long is worth the wait for the disk.
_COSTLY_SECONDS = 1.0


class Journal:
    """With no path, it does nothing."""

    def __init__(self, path: Path | None) -> None:
        if path and path.suffix.lower() not in _SEPARATORS:
            raise ValueError(f"cannot log to {path}: its name must end in .csv, .tsv or .jsonl")
        self._path, self._separator = path, _SEPARATORS[path.suffix.lower()] if path else None
        self._earlier: set[str] = set()
        self._says_maximize = False
        """Whether there is a last column, direction. A reader would otherwise take the lowest value."""

    @property
    def _header(self) -> str:
        names = [*_COLUMNS, "direction"] if self._says_maximize else _COLUMNS
        return f"{self._separator.join(names)}\n" if self._separator else ""

    def start(self, must_be_new: bool, maximize: bool) -> None:
        """It is called again if the direction is learnt later."""
        if self._path is None:
            return
        text = self._path.read_text("utf-8") if self._path.exists() else ""
        self._says_maximize = re.match(r'.*(direction|"maximize"\})\n', text) is not None
        *rows, half_a_row = text.removeprefix(self._header).split("\n")
        is_ours = text.startswith(self._header) and all(map(_RUN.match, rows or filter(None, [half_a_row])))
        if text and (not is_ours or (must_be_new and rows)):
            raise ValueError(
                f"{self._path} exists, and would be overwritten; name another --log, or go on from the "
                "--checkpoint that it was made with"
            )
        self._earlier = set(map(_without_seconds, rows))
        said_maximize = self._says_maximize
        self._says_maximize = maximize or (said_maximize and bool(rows))
        if self._says_maximize != said_maximize:
            self._rewrite(self._path, list(map(self._with_direction, rows)))
        elif half_a_row or not text:
            self._rewrite(self._path, rows)

    def record(self, attempt: Attempt, is_success: bool) -> None:
        """A run that is made again gets a second row only if its result differs."""
        if self._path is None:
            return
        answer = attempt.answer
        solution, value = plain(
            [answer.solution, answer.failed_value if answer.value is None else answer.value]
        )
        if self._separator and solution is not None and not isinstance(solution, str):
            solution = json.dumps(solution)
        row = self._line((attempt.run, attempt.seed, solution, value, is_success, attempt.seconds))
        if _without_seconds(row) not in self._earlier:
            with self._path.open("ab") as file:
                file.write(f"{self._with_direction(row) if self._says_maximize else row}\n".encode())
                if attempt.seconds >= _COSTLY_SECONDS:
                    _disk.flush(file)

    def sort(self) -> None:
        """Puts the rows in the order of their runs. Nobody else may be writing to the file."""
        if self._path is not None and self._path.exists():
            rows = self._path.read_text("utf-8").removeprefix(self._header).split("\n")[:-1]
            in_order = sorted(rows, key=lambda row: int(run[1]) if (run := _RUN.match(row)) else 0)
            if in_order != rows:
                self._rewrite(self._path, in_order)

    def _rewrite(self, path: Path, rows: list[str]) -> None:
        with _disk.replacing(path) as file:
            file.write("".join([self._header, *(f"{row}\n" for row in rows)]).encode())

    def _with_direction(self, row: str) -> str:
        if self._separator is None:
            return row.removesuffix("}") + _JSON_DIRECTION
        return f"{row}{self._separator}maximize"

    def _line(self, cells: tuple[object, ...]) -> str:
        if self._separator is None:
            return json.dumps(dict(zip(_COLUMNS, cells, strict=True)))
        line = io.StringIO()
        one_line = [" ".join(cell.splitlines()) if isinstance(cell, str) else cell for cell in cells]
        csv.writer(line, delimiter=self._separator, lineterminator="").writerow(one_line)
        return line.getvalue()


def _without_seconds(row: str) -> str:
    for direction in (",maximize", "\tmaximize", _JSON_DIRECTION):
        row = row.removesuffix(direction)
    return row.rstrip("0123456789.e-}")
