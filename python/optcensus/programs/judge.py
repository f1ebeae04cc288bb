"""The one judgement of a program's runs, wherever they are counted: which succeeded, and what looks wrong."""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from .._options import OF_RESULTS
from ..census import notes
from ..census.outcome import Answer
from ..census.result import Result
from .journal import Journal
from .program import Attempt, Fault

READER = OF_RESULTS.with_options("pattern", "timeout", "maximize", "value")

_SHOWN_OF_A_KIND = 3
# Fewer equal last lines than this may well be one optimum.
_SAME_LINES = 5


def say(text: str) -> None:
    print(text, file=sys.stderr)


class Judge:
    """`is_result` says whether an answer is a success, and raises if it cannot be counted at all."""

    def __init__(self, journal: Journal, is_result: Callable[[Answer], bool], whose: str = "") -> None:
        self._journal, self._is_result, self._whose = journal, is_result, whose
        self.successes = 0
        self._unread: list[Attempt] = []
        self._shown, self._last_lines = Counter[Fault](), Counter[str | None]()
        self._notes: dict[str, notes.Note] = {}
        self._said: set[str] = set()

    def judge(self, attempt: Attempt) -> Answer | None:
        """Records the run. A failed one has no solution and no value, and one that is no run gives `None`."""
        if attempt.fault is Fault.CUT_SHORT:
            say(
                f"Run {attempt.run}{self._whose} ended just as the search was stopped, so it may have been "
                f"cut short, and is not counted. Its last line was {attempt.detail!r}."
            )
            return None
        try:
            is_success = attempt.fault is None and self._is_result(attempt.answer)
        except (TypeError, ValueError) as error:
            is_success = False
            attempt = attempt._replace(fault=Fault.OUTPUT, detail=f"its result cannot be counted: {error}")
        self.successes += is_success
        self._notice(attempt)
        if attempt.fault is Fault.OUTPUT and not self.successes:
            self._unread.append(attempt)
            return Answer()
        while self.successes and self._unread:
            self._record(self._unread.pop(0), is_success=False)
        self._record(attempt, is_success)
        answer = attempt.answer if is_success else Answer(failed_value=attempt.answer.failed_value)
        return answer._replace(seconds=attempt.seconds)

    def check_the_reading(self) -> None:
        """Until one run has been read, the likely cause is in the options, and every run would be wasted."""
        if self._unread:
            raise ValueError(
                f"run {self._unread[0].run}{self._whose} succeeded, but {self._unread[0].detail}"
            )

    def note(self, note: notes.Note) -> None:
        """It is also shown at once, since the search may take days."""
        self._notes.setdefault(note.kind, note)
        self.say_once(note)

    def say_once(self, note: notes.Note) -> None:
        if note.kind not in self._said:
            self._said.add(note.kind)
            say(f"Note: {note.words(READER)}.")

    def with_notes(self, result: Result) -> Result:
        return replace(result, notes=tuple(dict.fromkeys([*self.lasting_notes(), *result.notes])))

    def lasting_notes(self) -> list[str]:
        found = list(self._notes.values())
        (line, runs), *others = self._last_lines.most_common() or [(None, 0)]
        if line is not None and not others and runs >= _SAME_LINES:
            # It has the same remedy, and says more.
            found = [
                notes.SameLastLine(line[:80]),
                *(n for n in found if not isinstance(n, notes.NoObjective)),
            ]
        return [note.words(READER) for note in found]

    def _notice(self, attempt: Attempt) -> None:
        if attempt.fault is Fault.TIMEOUT:
            self.note(notes.TimedOut())
        if attempt.fault is None and len(self._last_lines) < 2:
            self._last_lines[attempt.doubtful_line] += 1
        for note in attempt.names.doubts():
            self.note(note)

    def _record(self, attempt: Attempt, is_success: bool) -> None:
        self._journal.record(attempt, is_success)
        if attempt.fault is None:
            return
        self._shown[attempt.fault] += 1
        if self._shown[attempt.fault] <= _SHOWN_OF_A_KIND:
            say(f"Run {attempt.run}{self._whose}, with seed {attempt.seed}, failed: {attempt.detail}")
        elif self._shown[attempt.fault] == _SHOWN_OF_A_KIND + 1:
            say("Further failures of this kind are not shown.")
