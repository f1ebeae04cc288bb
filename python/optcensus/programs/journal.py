"""Where each run of a program is recorded: the log for `estimate`, and the terminal if it failed."""

import csv
import io
import json
import re
import sys
import threading
from collections import Counter
from pathlib import Path

from ..census.status import plain
from .program import Attempt

_COLUMNS = ("run", "seed", "optimum", "value", "success", "seconds")
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".jsonl": None}
_SHOWN_OF_A_KIND = 3


class Journal:
    def __init__(self, path: Path | None) -> None:
        if path and path.suffix.lower() not in _SEPARATORS:
            raise ValueError(f"cannot log to {path}: its name must end in .csv, .tsv or .jsonl")
        self._path, self._separator = path, _SEPARATORS[path.suffix.lower()] if path else None
        self._shown, self._lock = Counter[str](), threading.Lock()

    def start(self, resumed_runs: int | None, must_be_new: bool = False) -> None:
        """Keeps the rows of the runs that a checkpoint holds, or all if `None`. Later runs are made again."""
        if self._path is None:
            return
        header = self._line(_COLUMNS) if self._separator else ""
        lines = self._path.read_text("utf-8").splitlines(True) if self._path.exists() else []
        runs = [re.match(r'(?:\{"run": )?(\d+)[,\t]', line) for line in lines[bool(header) :]]
        is_ours = lines[:1] == [header] if header else all(runs[:-1] or runs)
        if lines and (not is_ours or (must_be_new and runs)):
            raise ValueError(f"{self._path} exists, and would be overwritten; name another --log")
        kept = [
            line
            for line, run in zip(lines[bool(header) :], runs, strict=True)
            if run and line.endswith("\n") and (resumed_runs is None or int(run[1]) <= resumed_runs)
        ]
        if not lines or len(kept) < len(runs):
            fresh = self._path.with_name(f"{self._path.name}.new")
            fresh.write_text("".join([header, *kept]), "utf-8")
            fresh.replace(self._path)

    def record(self, attempt: Attempt, is_success: bool) -> None:
        with self._lock:
            if attempt.problem:
                self._show(attempt, attempt.problem)
            if self._path:
                solution, value = plain([attempt.answer.solution, attempt.answer.value])
                if self._separator and solution is not None and not isinstance(solution, str):
                    solution = json.dumps(solution)
                with self._path.open("a", encoding="utf-8") as file:
                    file.write(
                        self._line((attempt.run, attempt.seed, solution, value, is_success, attempt.seconds))
                    )

    def _show(self, attempt: Attempt, problem: str) -> None:
        self._shown[problem] += 1
        if self._shown[problem] <= _SHOWN_OF_A_KIND:
            print(f"Run {attempt.run}, with seed {attempt.seed}, failed: {attempt.detail}", file=sys.stderr)
        elif self._shown[problem] == _SHOWN_OF_A_KIND + 1:
            print("Further failures of this kind are counted, but not shown.", file=sys.stderr)

    def _line(self, cells: tuple[object, ...]) -> str:
        if self._separator is None:
            return json.dumps(dict(zip(_COLUMNS, cells, strict=True))) + "\n"
        line = io.StringIO()
        one_line = [" ".join(cell.splitlines()) if isinstance(cell, str) else cell for cell in cells]
        csv.writer(line, delimiter=self._separator, lineterminator="\n").writerow(one_line)
        return line.getvalue()
