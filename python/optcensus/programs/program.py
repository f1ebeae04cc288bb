"""One run of someone's program, and the result in its output."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from .._text import safe
from ..census.outcome import Answer
from ..readers import numbers
from ..readers.pattern import compiled
from .lines import MAX_LINE, parse_result
from .records import solution_or_none

_SHOWN_BYTES, _GRACE_SECONDS = 2000, 1.0

# The live children of this process, which may be a Dask worker, by the token of their search.
_children: dict[str, set["subprocess.Popen[bytes]"]] = {}
_ended: set[str] = set()
_lock = threading.Lock()


class Attempt(NamedTuple):
    run: int
    seed: int
    seconds: float
    answer: Answer
    problem: str | None = None
    """For a failed run: "timeout", "exit" or "output"."""
    detail: str = ""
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
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __post_init__(self) -> None:
        if self.timeout is not None and not 0 < self.timeout < 1e9:
            raise ValueError("--timeout must be a positive number of seconds")
        if self.pattern is not None:
            compiled(self.pattern)

    def attempt(self, run: int, seed: int) -> Attempt:
        started = time.monotonic()
        # Files, unlike pipes, cannot fill up, and cannot be held open by a grandchild.
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            status = self._execute(run, seed, output, errors)
            failed = Attempt(run, seed, round(time.monotonic() - started, 4), Answer())
            if status is None:
                return failed._replace(problem="timeout", detail=f"it took more than {self.timeout:g} s")
            if status == 0:
                try:
                    answer, doubtful_line = self._read(_tail(output, MAX_LINE))
                    return failed._replace(answer=answer, doubtful_line=doubtful_line)
                except (TypeError, ValueError) as error:
                    problem, cause = "output", f"its output cannot be read: {error}"
            else:
                problem = "exit"
                cause = f"it ended with status {status}" if status > 0 else f"signal {-status} ended it"
            lines = _tail(errors, _SHOWN_BYTES).strip().splitlines()
            return failed._replace(problem=problem, detail="\n  ".join([cause, *map(safe, lines)]))

    def _execute(self, run: int, seed: int, output: IO[bytes], errors: IO[bytes]) -> int | None:
        """The exit status, or `None` after a time-out."""
        arguments = [word.replace("{seed}", str(seed)).replace("{run}", str(run)) for word in self.command]
        environment = os.environ | {"OPTCENSUS_SEED": str(seed), "OPTCENSUS_RUN": str(run)}
        environment.pop("OPTCENSUS_TOKEN", None)
        with _lock:
            if self.token in _ended:
                raise InterruptedError
            child = subprocess.Popen(
                arguments,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                env=environment,
                start_new_session=True,
            )
            _children.setdefault(self.token, set()).add(child)
        # Waiting with a time-out would poll, which adds to every short run.
        timed_out = threading.Event()

        def give_up() -> None:
            timed_out.set()
            _signal(child, kill=True)

        alarm = threading.Timer(self.timeout or 0, give_up)
        alarm.daemon = True
        try:
            if self.timeout:
                alarm.start()
            status = child.wait()
        finally:
            alarm.cancel()
            _signal(child, kill=True)
            with _lock:
                _children[self.token].discard(child)
        # A run that we ended says nothing about the program, and must not be counted.
        if self.token in _ended:
            raise InterruptedError
        return None if timed_out.is_set() else status

    def _read(self, text: str) -> tuple[Answer, str | None]:
        if self.pattern is not None:
            return self._match(self.pattern, text), None
        lines = (line.strip() for line in reversed(text.splitlines()))
        results = (line for line in lines if line and not line.startswith("#"))
        if (last := next(results, None)) is None:
            raise ValueError("it printed nothing")
        has_words = re.search(r"[^\W\d_]{2}", last) is not None and not last.startswith("{")
        is_doubtful = has_words and (next(results, None) is not None or re.search(r"\d", last) is None)
        return parse_result(last, self.value_at, self.decimal), last if is_doubtful else None

    def _match(self, pattern: str, text: str) -> Answer:
        matches = list(re.finditer(pattern, text.replace("\r\n", "\n"), re.MULTILINE))
        if not matches:
            raise ValueError("nothing in it matches --pattern")
        named, decimal = matches[-1].groupdict(), self.decimal or "."
        parts = named if {"value", "optimum"} & set(named) else {"value": matches[-1][1]}
        value = None
        if (
            "value" in parts
            and (value := numbers.parse_number((parts["value"] or "").strip(), decimal)) is None
        ):
            raise ValueError(f"the value {parts['value']!r:.40} is not a number")
        optimum = parts.get("optimum")
        solution = value if optimum is None else numbers.parse_solution(optimum.strip(), decimal)
        return Answer(solution_or_none(solution), value)


def end_children(token: str) -> None:
    """Ends a search's programs in this process, with all that they started, and lets no more begin."""
    with _lock:
        _ended.add(token)
        children = list(_children.get(token, ()))
    for child in children:
        _signal(child, kill=False)
    deadline = time.monotonic() + _GRACE_SECONDS
    try:
        while time.monotonic() < deadline and _children.get(token):
            time.sleep(0.01)
    finally:
        for child in children:
            _signal(child, kill=True)


def _signal(child: "subprocess.Popen[bytes]", kill: bool) -> None:
    with suppress(ProcessLookupError, PermissionError):
        if sys.platform == "win32":
            child.kill()
        else:
            os.killpg(child.pid, signal.SIGKILL if kill else signal.SIGTERM)


def _tail(file: IO[bytes], size: int) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - size, 0))
    return file.read().decode("utf-8-sig", errors="backslashreplace")
