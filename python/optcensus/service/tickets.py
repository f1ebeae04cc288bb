"""Which runs a request for tickets is given."""

import math
from typing import NamedTuple

from .client import ticket_of
from .errors import Refusal
from .models import MAX_OPEN_TICKETS
from .store import Row, Store
from .study import Study

# A run is counted as failed once it has lost this many leases, and nobody holds another.
MAX_LOST_LEASES = 4
# The run that blocks the count gets a second worker once this many results wait for each unanswered
# run, since it has then taken about this many times as long as the others. A race is fair only if the
# solver is reproducible, so each one doubles this until two answers have agreed.
_OVERTAKEN = 8
# If the seed itself hangs, no more workers than this are lost to it.
_MOST_HOLDERS = 2


class Grant(NamedTuple):
    runs: list[int]
    abandoned: list[int]
    """Runs that were stored as failed on the way."""
    raced: list[int]
    """Those of the runs that another worker holds too."""


def ticket(study: Study, run: int) -> dict[str, int]:
    given = ticket_of(study.seed, run)
    return {"run": run, "seed": given.seed, "seed31": given.seed31}


def grant(store: Store, study: Study, request: str, count: int, seconds: float) -> Grant:
    study.apply_limits()
    if study.ledger.counter.should_stop:
        return Grant([], [], [])
    leases, key = store.leases, study.key
    unanswered, has_ended, is_retry = leases.summary(key, request)
    runs: list[int] = []
    abandoned: list[int] = []
    raced: list[int] = []
    may_race = not study.second_answers
    if is_retry:
        runs = leases.of_request(key, request)
    else:
        if has_ended:
            runs, abandoned = _reclaim(store, key, count)
        if may_race and len(runs) < count and _is_overtaken(store, study, unanswered):
            raced = [study.ledger.next_run]
            runs, study.unproven_races = raced + runs, study.unproven_races + 1
        runs += _new_runs(store, study, min(count - len(runs), MAX_OPEN_TICKETS - unanswered))
        if not runs and unanswered >= MAX_OPEN_TICKETS and not (study.ledger.held or abandoned):
            raise Refusal(
                429, f"{MAX_OPEN_TICKETS} tickets are unanswered; report some, or let them expire", "count"
            )
        # No new run is of use, so an idle worker may as well race those that are out.
        if may_race and not runs:
            runs = raced = leases.least_held(key, count, _MOST_HOLDERS)
    if runs:
        leases.grant(key, runs, request, seconds)
    return Grant(runs, abandoned, raced)


def _reclaim(store: Store, study: int, count: int) -> tuple[list[int], list[int]]:
    """The runs that nobody holds, and those that are given up."""
    unheld = store.leases.unheld(study)
    store.leases.settle(study)
    if abandoned := [run for run, lost in unheld if lost >= MAX_LOST_LEASES]:
        store.append(study, [Row(None, run, "null", None, False, None) for run in abandoned])
        store.record_abandoned(study, abandoned)
    # Runs on their last chance go out one at a time, so that a deadly seed takes no other with it.
    suspects = [run for run, lost in unheld if lost == MAX_LOST_LEASES - 1]
    others = [run for run, lost in unheld if lost < MAX_LOST_LEASES - 1]
    return (suspects[:1] + others)[:count], abandoned


def _is_overtaken(store: Store, study: Study, unanswered: int) -> bool:
    if len(study.ledger.held) < _OVERTAKEN * max(unanswered, 2) * 2**study.unproven_races:
        return False
    live, _ = store.leases.of_run(study.key, study.ledger.next_run)
    return 0 < live < _MOST_HOLDERS


def _new_runs(store: Store, study: Study, count: int) -> list[int]:
    ledger, runs = study.ledger, list[int]()
    run, limit = max(store.leases.issued(study.key), ledger.next_run - 1), ledger.settings.policy.run_limit
    while len(runs) < count and run < (limit or math.inf):
        run += 1
        if run not in ledger.held:
            runs.append(run)
    return runs
