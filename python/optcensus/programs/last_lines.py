"""Notices a program whose last line is not its result."""

from ..census.notes import SameLastLine
from .program import Attempt

# Fewer equal lines than this may well be one optimum.
_ENOUGH = 5


class LastLines:
    def __init__(self) -> None:
        self._line: str | None = None
        self._runs, self._vary = 0, False

    def add(self, attempt: Attempt) -> None:
        if attempt.problem is None:
            self._vary |= attempt.doubtful_line is None or self._line not in (None, attempt.doubtful_line)
            self._line, self._runs = attempt.doubtful_line, self._runs + 1

    def notes(self) -> list[SameLastLine]:
        if self._line is None or self._vary or self._runs < _ENOUGH:
            return []
        return [SameLastLine(self._line[:80])]
