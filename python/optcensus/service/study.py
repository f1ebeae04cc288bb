"""One study: its census in memory, and the checks that keep a result from counting twice."""

import json
import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from .._text import counted
from ..census.ledger import Ledger, Review
from ..census.notes import Abandoned, NoRacing, Note
from ..census.outcome import Outcome
from ..census.status import whole_runs, with_time
from ..census.stored import Encoder
from ..census.wording import is_overturned, outlook, verdict
from ..stop import reason
from . import settings
from .errors import Refusal
from .models import MAX_NESTING, MAX_OPTIMUM, Report
from .store import Record, Row, Store

Entry = tuple[Row, Outcome | None]

_NAMED_RUNS = 100
# A forecast costs as much as many results, so between looks it is renewed only when the runs grow by this.
_FORECAST_GROWTH = 1.02


def _is_shallow(item: Any, room: int) -> bool:
    parts = item.values() if type(item) is dict else item
    return room > 0 and all(_is_shallow(part, room - 1) for part in parts if type(part) in (list, dict))


def _stored(item: Any, field: str) -> str:
    with suppress(RecursionError):
        if len(text := settings.to_json(item)) > MAX_OPTIMUM + 2:
            raise Refusal(422, f"it is longer than {MAX_OPTIMUM} characters; send a digest of it", field)
        if type(item) not in (list, dict) or _is_shallow(item, MAX_NESTING):
            return text
    raise Refusal(422, f"it is nested more than {MAX_NESTING} deep", field)


def _shown_as(outcome: Outcome | None, solution: Any) -> Outcome | None:
    return outcome and outcome._replace(solution=solution, source=outcome.solution)


class _Blocker(NamedTuple):
    """The run that later results wait for."""

    run: int
    leases: int
    lost_leases: int

    def cause(self, waiting: int) -> str:
        state = f"{counted(self.leases, 'worker')} on it" if self.leases else "no worker on it"
        lost = f", and has lost {counted(self.lost_leases, 'lease')}" if self.lost_leases else ""
        return (
            f"The count waits for run {self.run}, which has {state}{lost}; "
            f"{counted(waiting, 'later result')} came first. If it hangs, report it as failed."
        )


class Study:
    """Only the writer's thread changes it. Other threads read `status`, which is replaced whole."""

    def __init__(self, record: Record) -> None:
        self.record, self.key, self.name, self.seed = record, record.key, record.name, record.seed
        self._shown = settings.completed(record.settings)
        self.ledger, self.encoder = Ledger(settings.for_census(self._shown), warns=False), Encoder()
        self.is_verdict_stored = record.reason is not None
        if record.reason is not None:
            self.ledger.counter.stop(reason.from_text(record.reason), record.stop_run)
        self.abandoned: list[int] = json.loads(record.abandoned)
        self.issued, self.arrivals_in_snapshot = record.issued, 0
        self.second_answers = 0
        self.unproven_races = 0
        """Runs that were given to a second worker since two answers for one run last agreed."""
        self.status: dict[str, Any] = {}
        self._blocker: _Blocker | None = None
        self._forecast: tuple[int, int | None] = (-1, None)

    @property
    def arrivals(self) -> int:
        """The results that it has been given."""
        counter = self.ledger.counter
        return counter.runs + counter.failed + len(self.ledger.held) + self.second_answers

    @property
    def unsaved(self) -> int:
        return self.arrivals - self.arrivals_in_snapshot

    @property
    def is_waiting(self) -> bool:
        """Whether the count waits for a run that was given out."""
        return bool(self.ledger.held) or self.issued >= self.ledger.next_run

    def replay(self, rows: Iterable[Any]) -> None:
        for row in map(Row._make, rows):
            is_plain_text = row.optimum[0] == '"' and "\\" not in row.optimum
            source = row.optimum[1:-1] if is_plain_text else json.loads(row.optimum)
            outcome = self.ledger.outcome(source, row.value) if row.success else None
            self._accept(row, _shown_as(outcome, json.loads(row.solution)) if row.solution else outcome)
        self.ledger.counter.seconds = max(time.time() - self.record.created, 0)

    def apply_limits(self) -> None:
        """A time limit or a target must not wait for a run that may never come."""
        if self.is_waiting:
            with self.ledger.lock:
                self.ledger.counter.check()

    def publish(self, leases_of: Callable[[int, int], tuple[int, int]]) -> None:
        """`leases_of` gives the live and the lost leases of a run."""
        self._blocker = None
        if self.ledger.held:
            self._blocker = _Blocker(self.ledger.next_run, *leases_of(self.key, self.ledger.next_run))
        self.status = self._describe(_FORECAST_GROWTH)

    def current_status(self, review: Review | None = None) -> dict[str, Any]:
        """With a fresh forecast. It takes the ledger's lock."""
        return self._describe(1, review)

    @property
    def has_fresh_status(self) -> bool:
        return bool(
            self.status["runs"] == self._forecast[0] and self.status["runs_needed"] == self._forecast[1]
        )

    def _describe(self, forecast_growth: float, review: Review | None = None) -> dict[str, Any]:
        with self.ledger.lock:
            status = self.ledger.status(review)
            if status.runs > self._forecast[0] * forecast_growth:
                self._forecast = status.runs, whole_runs(self.ledger.counter.forecast())
        blocker, reader = None if status.should_stop else self._blocker, self.ledger.settings.reader
        return {
            "name": self.name,
            **with_time(status),
            "runs_needed": self._forecast[1],
            "verdict": verdict(status),
            "outlook": outlook(status),
            "is_overturned": is_overturned(status),
            "notes": (*status.notes, *(note.words(reader) for note in self.own_notes())),
            "blocked_by": blocker and blocker._asdict() | {"cause": blocker.cause(status.waiting)},
            "abandoned_runs": self.abandoned[:_NAMED_RUNS],
            "seed": self.seed,
            "settings": self._shown,
        }

    def own_notes(self) -> list[Note]:
        found: list[Note] = [NoRacing()] if self.second_answers and self.issued else []
        return [*found, Abandoned(len(self.abandoned), self.abandoned[0])] if self.abandoned else found

    def entry(self, report: Report, at: str) -> Entry:
        """Checks all that could go wrong later. Any thread may call it."""
        if report.success and "optimum" not in report.model_fields_set and not self.ledger.settings.by_value:
            raise Refusal(422, 'a result needs an optimum, or "success": false', f"{at}optimum")
        optimum = _stored(report.optimum, f"{at}optimum")
        solution = None if report.solution is None else _stored(report.solution, f"{at}solution")
        try:
            outcome = self.ledger.outcome(report.optimum, report.value) if report.success else None
        except (TypeError, ValueError, LookupError, ArithmeticError) as error:
            if report.value is None and (self.ledger.settings.by_value or self.ledger.settings.needs_values):
                raise Refusal(422, "this study needs the value of every run", f"{at}value") from None
            raise Refusal(422, str(error), f"{at}optimum") from None
        value = report.value if report.value is not None and math.isfinite(report.value) else None
        row = Row(report.id, report.run, optimum, value, outcome is not None, solution, None, report.seconds)
        return row, _shown_as(outcome, report.solution) if solution else outcome

    def store_new(self, store: Store, entries: list[Entry], at: str) -> list[Entry]:
        """Writes the results not stored before, or none if any is refused. `at` formats a field's name."""
        ids, numbers = [row.id for row, _ in entries if row.id], [row.run for row, _ in entries if row.run]
        by_id = {row.id: row for row in store.matching(self.key, "id", ids)}
        answers = {row.run: {row.content} for row in store.matching(self.key, "run", numbers)}
        for row in store.matching(self.key, "repeats", list(answers)):
            answers[row.repeats].add(row.content)
        issued, new = store.leases.issued(self.key) if numbers else 0, []
        for index, (row, outcome) in enumerate(entries):
            if row.id in by_id:
                if by_id[row.id] not in (row, row.as_second()):
                    cause = f"the id {row.id!r} was already used for another result"
                    raise Refusal(409, cause, at.format(index) + "id")
                continue
            if row.run in answers:
                if row.content in answers[row.run]:
                    self.unproven_races = 0
                    continue
                answers[row.run].add(row.content)
                row = row.as_second()
            elif row.run:
                if 0 < issued < row.run:
                    raise Refusal(422, f"no ticket was given out for run {row.run}", at.format(index) + "run")
                answers[row.run] = {row.content}
            new.append((row, outcome))
            if row.id:
                by_id[row.id] = row
        store.append(self.key, [row for row, _ in new])
        return new

    def count(self, entries: list[Entry]) -> None:
        with self.ledger.lock:
            for row, outcome in entries:
                self._accept(row, outcome)

    def _accept(self, row: Row, outcome: Outcome | None) -> None:
        if row.seconds is not None:
            self.ledger.cost.add(row.seconds, outcome is not None)
        if row.repeats is None:
            self.ledger.accept(outcome, row.run, math.nan if row.value is None else row.value)
        else:
            self.second_answers += 1
            self.ledger.accept_second(outcome, row.repeats)
