"""What the writer does between requests: snapshots, writing the log back, and removing deleted studies."""

import logging
import sqlite3
import time
from collections.abc import Iterable
from contextlib import suppress

from . import snapshots
from .store import Store
from .study import Study

IDLE_SECONDS = 0.25
_BUSY_SECONDS = 3.0
# How many results are worth a snapshot, when the server is idle and when it is not. A snapshot holds up
# every write, and replaying a million results after a crash takes only seconds.
_IDLE_RESULTS, _BUSY_RESULTS = 500, 1_000_000
# After a snapshot, this many times its duration must pass before the next.
_IDLE_REST, _BUSY_REST = 4, 50
_log = logging.getLogger("optcensus")


class Upkeep:
    def __init__(self, store: Store) -> None:
        self._store, self._changed = store, set[Study]()
        self._last_done = self._last_snapshot = time.monotonic()
        self._snapshot_seconds, self.has_log = 0.0, True
        self.has_debris = True

    def note(self, studies: Iterable[Study]) -> None:
        """Marks those that could do with a snapshot."""
        self._changed.update(study for study in studies if study.unsaved >= _IDLE_RESULTS)

    def forget(self, study: Study | None) -> None:
        self._changed -= {study}
        self.has_debris = True

    def purge(self) -> None:
        self.has_debris = False
        with suppress(sqlite3.Error):
            self.has_debris = self._store.purge()

    def run(self, is_idle: bool) -> None:
        now = time.monotonic()
        if not is_idle and now - self._last_done < _BUSY_SECONDS:
            return
        if now - self._last_snapshot >= self._snapshot_seconds * (_IDLE_REST if is_idle else _BUSY_REST):
            neediest = max(self._changed, key=lambda study: study.unsaved, default=None)
            if neediest and (is_idle or neediest.unsaved >= _BUSY_RESULTS):
                self._snapshot(neediest)
                self._last_snapshot = time.monotonic()
                self._snapshot_seconds = self._last_snapshot - now
        if self.has_log:
            self.has_log = False
            with suppress(sqlite3.Error):
                self._store.write_back()
        self._last_done = time.monotonic()

    def finish(self) -> None:
        for study in list(self._changed):
            self._snapshot(study)

    def _snapshot(self, study: Study) -> None:
        self._changed.discard(study)
        # A snapshot holds no verdict, so it must not get ahead of the stored one.
        if study.ledger.counter.should_stop and not study.is_verdict_stored:
            return
        try:
            snapshots.save(self._store, study)
            self.has_log = True
        except Exception as error:
            # It is tried again once as many results have come as would be worth one.
            study.arrivals_in_snapshot = study.arrivals
            _log.warning("no snapshot of %s was stored, so a restart will be slower: %s", study.name, error)
