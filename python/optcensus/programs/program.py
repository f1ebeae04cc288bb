"""One run of someone's program, and the result in its output."""

import itertools
import os
import re
import tempfile
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import IO, NamedTuple

from .._text import safe
from ..census.outcome import Answer
from ..readers import numbers
from ..readers.pattern import compiled
from . import children
from .lines import MAX_LINE, Names, names_in, parse_result, solution_with_labels
from .records import solution_or_none

_SHOWN_BYTES = 2000


class Fault(Enum):
    """Why a run gave no result."""

    TIMEOUT = auto()
    EXIT = auto()
    OUTPUT = auto()
    CUT_SHORT = auto()
    """It ended just before a signal stopped the search. It is no run at all, not even a failed one."""


class Attempt(NamedTuple):
    run: int
    seed: int
    seconds: float
    answer: Answer
    fault: Fault | None = None
    detail: str = ""
    names: Names = Names()
    doubtful_line: str | None = None
    """The line that was read, if it has words and other output came before it, or if it has no number."""


@dataclass(frozen=True)
class Program:
    """It is plain data, so that it can travel to a worker."""

    command: tuple[str, ...]
    value_at: str | None = None
    pattern: str | None = None
    decimal: str | None = None
    timeout: float | None = None
    folders: Path | None = None
    """Where each run gets a folder of its own."""
    keeps_labels: bool = False
    """Whether they are part of a solution, as they were when an old checkpoint was begun."""
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __post_init__(self) -> None:
        if self.timeout is not None and not 0 < self.timeout < 1e9:
            raise ValueError("--timeout must be a positive number of seconds")
        if self.pattern is not None:
            compiled(self.pattern)

    def attempt(self, run: int, seed: int) -> Attempt:
        # Files, unlike pipes, cannot fill up, and cannot be held open by a grandchild.
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            end = children.of(self.token).run(self._launch(run, seed), output, errors)
            failed = Attempt(run, seed, round(end.seconds, 4), Answer())
            if end.may_be_cut_short:
                last_line = _tail(output, _SHOWN_BYTES).strip().rpartition("\n")[2]
                return failed._replace(fault=Fault.CUT_SHORT, detail=safe(last_line))
            if end.status is None:
                return failed._replace(fault=Fault.TIMEOUT, detail=f"it took more than {self.timeout:g} s")
            if end.status == 0:
                try:
                    return self._read(failed, _tail(output, MAX_LINE))
                except (TypeError, ValueError) as error:
                    fault, cause = Fault.OUTPUT, f"its output cannot be read: {error}"
            elif end.status > 0:
                fault, cause = Fault.EXIT, f"it ended with status {end.status}"
            else:
                fault, cause = Fault.EXIT, f"signal {-end.status} ended it"
            lines = _tail(errors, _SHOWN_BYTES).strip().splitlines()
            return failed._replace(fault=fault, detail="\n  ".join([cause, *map(safe, lines)]))

    def _launch(self, run: int, seed: int) -> children.Launch:
        arguments = [word.replace("{seed}", str(seed)).replace("{run}", str(run)) for word in self.command]
        environment = os.environ | {"OPTCENSUS_SEED": str(seed), "OPTCENSUS_RUN": str(run)}
        environment.pop("OPTCENSUS_TOKEN", None)
        if self.folders is None:
            return children.Launch(arguments, environment, None, self.timeout)
        # The program and its input stay where they are.
        arguments = [os.path.abspath(word) if os.path.isfile(word) else word for word in arguments]
        return children.Launch(arguments, environment, _new_folder(self.folders, run), self.timeout)

    def _read(self, attempt: Attempt, text: str) -> Attempt:
        if self.pattern is not None:
            return attempt._replace(answer=self._match(self.pattern, text))
        lines = (line.strip() for line in reversed(text.splitlines()))
        results = (line for line in lines if line and not line.startswith("#"))
        if (last := next(results, None)) is None:
            raise ValueError("it printed nothing")
        has_words = re.search(r"[^\W\d_]{2}", last) is not None and not last.startswith("{")
        is_doubtful = has_words and (next(results, None) is not None or re.search(r"\d", last) is None)
        answer = parse_result(last, self.value_at, self.decimal)
        if self.keeps_labels and answer.solution is not None:
            solution = solution_with_labels(last, self.value_at, self.decimal)
            answer = answer if solution is None else answer._replace(solution=solution)
        return attempt._replace(
            answer=answer,
            names=names_in(last, self.value_at, self.decimal),
            doubtful_line=last if is_doubtful else None,
        )

    def _match(self, pattern: str, text: str) -> Answer:
        matches = list(re.finditer(pattern, text.replace("\r\n", "\n"), re.MULTILINE))
        if not matches:
            raise ValueError("nothing in it matches --pattern")
        named, decimal = matches[-1].groupdict(), self.decimal or "."
        parts = named if {"value", "optimum"} & set(named) else {"value": matches[-1][1]}
        value = None
        if "value" in parts:
            value = numbers.parse_number((parts["value"] or "").strip(), decimal)
            if value is None:
                raise ValueError(f"the value {parts['value']!r:.40} is not a number")
        optimum = parts.get("optimum")
        solution = value if optimum is None else numbers.parse_solution(optimum.strip(), decimal)
        return Answer(solution_or_none(solution), value)


def _new_folder(parent: Path, run: int) -> Path:
    """A run that is made again gets another, since the first may still be in use."""
    folder = parent / f"run-{run}"
    for further in itertools.count(2):
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
        folder = parent / f"run-{run}-{further}"
    return folder


def _tail(file: IO[bytes], size: int) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - size, 0))
    return file.read().decode("utf-8-sig", errors="backslashreplace")
