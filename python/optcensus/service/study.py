"""One study: its census in memory, and the checks that keep a result from counting twice."""

import json
import math
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from .. import _checks, _native
from ..census import Census, Tolerance
from ..census.outcome import Outcome
from ..census.wording import verdict
from ..stop import from_json
from ..stop.policy import Policy
from .errors import Refusal
from .models import MAX_NESTING, MAX_OPEN_TICKETS, MAX_OPTIMUM, NewStudy, Report, ToleranceParts
from .store import Row, Store

Entry = tuple[Row, Outcome | None]

_to_json = json.JSONEncoder(separators=(",", ":"), sort_keys=True).encode


def settings_of(request: NewStudy) -> str:
    """With every default filled in, so that a study outlives a change of defaults."""
    field = "tolerance"
    try:
        given = request.tolerance
        tolerance = (
            None
            if given is None
            else Tolerance(**vars(given))
            if isinstance(given, ToleranceParts)
            else Tolerance(given)
        )
        field = "confidence"
        confidence = None if request.confidence is None else _checks.confidence(request.confidence)
        field = "stop"
        policy = Policy.of(
            None if request.stop is None else from_json(request.stop), confidence, request.budget
        )
    except (TypeError, ValueError) as error:
        raise Refusal(422, str(error), field) from None
    rule = {"stop": policy.rule.to_dict(), "confidence": policy.confidence, "budget": policy.budget}
    return _to_json(
        rule
        | {"tolerance": tolerance and vars(tolerance), "match": request.match, "maximize": request.maximize}
    )


def _is_shallow(item: Any, room: int) -> bool:
    parts = item.values() if type(item) is dict else item
    return room > 0 and all(_is_shallow(part, room - 1) for part in parts if type(part) in (list, dict))


def _stored(item: Any, field: str) -> str:
    with suppress(RecursionError):
        if len(text := _to_json(item)) > MAX_OPTIMUM + 2:
            raise Refusal(422, f"it is longer than {MAX_OPTIMUM} characters; send a digest of it", field)
        if type(item) not in (list, dict) or _is_shallow(item, MAX_NESTING):
            return text
    raise Refusal(422, f"it is nested more than {MAX_NESTING} deep", field)


class Study:
    """Only the writer's thread changes it. Other threads read `status`, which is replaced whole."""

    def __init__(self, key: int, name: str, settings: str, seed: int, created: float) -> None:
        self.key, self.name, self.settings, self.seed, self._created = key, name, settings, seed, created
        self._shown = given = json.loads(settings)
        tolerance = given["tolerance"] and Tolerance(**given["tolerance"])
        self.census = Census(**given | {"stop": from_json(given["stop"]), "tolerance": tolerance})
        self.is_verdict_stored = False
        self.status: dict[str, Any] = {}

    def replay(self, rows: Iterable[Any], reason: str | None, stop_run: int) -> None:
        census = self.census
        if reason is not None:
            census._counts.stop(reason, stop_run)
            self.is_verdict_stored = True
        for _, run, optimum, value, success, solution in rows:
            is_plain_text = optimum[0] == '"' and "\\" not in optimum
            outcome = (
                census._interpret(optimum[1:-1] if is_plain_text else json.loads(optimum), value)
                if success
                else None
            )
            census._accept(
                outcome._replace(solution=json.loads(solution)) if solution and outcome else outcome, run
            )
        census._counts.seconds = max(time.time() - self._created, 0)
        self.publish()

    def publish(self) -> None:
        self.status = self.describe()

    def describe(self) -> dict[str, Any]:
        with self.census._lock:
            status = self.census._status()
        return {
            "name": self.name,
            **status,
            "verdict": verdict(status),
            "seed": self.seed,
            "settings": self._shown,
        }

    def entry(self, report: Report, at: str) -> Entry:
        """Checks all that could go wrong later. Any thread may call it."""
        if report.success and "optimum" not in report.model_fields_set and not self.census._by_value:
            raise Refusal(422, 'a result needs an optimum, or "success": false', f"{at}optimum")
        optimum = _stored(report.optimum, f"{at}optimum")
        solution = None if report.solution is None else _stored(report.solution, f"{at}solution")
        try:
            outcome = self.census._interpret(report.optimum, report.value) if report.success else None
            if outcome:
                self.census._identity.check(outcome.frozen)
        except ValueError as error:
            raise Refusal(422, str(error), at + ("value" if self.census._by_value else "optimum")) from None
        value = report.value if report.value is not None and math.isfinite(report.value) else None
        row = Row(report.id, report.run, optimum, value, outcome is not None, solution)
        return row, outcome._replace(solution=report.solution) if solution and outcome else outcome

    def store_new(self, store: Store, entries: list[Entry], at: str) -> list[Entry]:
        """Writes the results not stored before, or none if any is refused. `at` formats a field's name."""
        by_id = {
            row.id: row for row in store.matching(self.key, "id", [row.id for row, _ in entries if row.id])
        }
        numbers = [row.run for row, _ in entries if row.run]
        runs = {row.run for row in store.matching(self.key, "run", numbers)}
        issued, new = store.issued(self.key) if numbers else 0, []
        for index, entry in enumerate(entries):
            row = entry[0]
            if row.id in by_id:
                if by_id[row.id] != row:
                    raise Refusal(
                        409, f"the id {row.id!r} was already used for another result", at.format(index) + "id"
                    )
            elif row.run not in runs:
                if row.run and 0 < issued < row.run:
                    raise Refusal(422, f"no ticket was given out for run {row.run}", at.format(index) + "run")
                new.append(entry)
                if row.id:
                    by_id[row.id] = row
                if row.run:
                    runs.add(row.run)
        store.append(self.key, [row for row, _ in new])
        return new

    def count(self, entries: list[Entry]) -> None:
        with self.census._lock:
            for row, outcome in entries:
                self.census._accept(outcome, row.run)

    def issue(self, store: Store, count: int, seconds: float) -> list[dict[str, int]]:
        """Expired tickets first, since the count waits for them."""
        if self.census.should_stop:
            return []
        now = time.time()
        runs, last = (
            store.expired(self.key, now, count),
            max(store.issued(self.key), self.census._next_run - 1),
        )
        wanted = min(count, len(runs) + MAX_OPEN_TICKETS - store.open_tickets(self.key))
        if wanted <= 0:
            raise Refusal(
                429, f"{MAX_OPEN_TICKETS} tickets are unanswered; report some, or let them expire", "count"
            )
        while len(runs) < wanted:
            last += 1
            runs += [] if last in self.census._held else [last]
        store.issue(self.key, runs, now + seconds)
        return [{"run": run, "seed": _native.derive_seed(self.seed, run) >> 11} for run in runs]
