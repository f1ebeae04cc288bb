"""The one thread that changes anything. Requests that arrive together share a commit."""

import asyncio
import logging
import queue
import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from .. import _checks
from ..stop.reason import as_text
from . import tickets
from .errors import Refusal
from .models import NewStudy
from .settings import are_alike, settings_of
from .shelf import Place, Shelf
from .store import Store
from .study import Entry, Study
from .upkeep import IDLE_SECONDS, Upkeep

_GROUP_SECONDS = 0.05
_log = logging.getLogger("optcensus")


class _Job(NamedTuple):
    write: Callable[[], Any]
    """Runs inside the transaction. It refuses before it writes."""
    apply: Callable[[Any], Any]
    """Changes the memory, once the transaction is on disk."""
    study: Study | None
    future: asyncio.Future[Any]


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, sqlite3.Error):
        _log.error("cannot write to the database: %s", error)
        status = 507 if getattr(error, "sqlite_errorname", "") == "SQLITE_FULL" else 503
        return Refusal(status, f"nothing was stored, and it is safe to try again: {error}")
    _log.error("a request failed", exc_info=error)
    return Refusal(500, "the server failed; see its log")


class Writer:
    def __init__(self, store: Store) -> None:
        self.store, self.shelf, self._upkeep = store, Shelf(store), Upkeep(store)
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="writer", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._jobs.put(None)
        self._thread.join()
        self._upkeep.note(self.shelf.loaded())
        self._upkeep.finish()
        self.store.close()

    async def create(self, request: NewStudy) -> tuple[Place, bool]:
        """The study, and whether it is new."""
        settings, places = settings_of(request), self.shelf.places

        def write() -> Place:
            if (place := places.get(request.name)) is None:
                record = self.store.create(request.name, settings, _checks.seed(request.seed), time.time())
                study = Study(record)
                study.publish(self.store.leases.of_run)
                return Place(self.store, record, study)
            stored = place.record.settings
            if not are_alike(stored, settings) or request.seed not in (None, place.record.seed):
                raise Refusal(409, f"a study of that name exists with other settings: {stored}", "name")
            return place

        def apply(place: Place) -> tuple[Place, bool]:
            is_new = request.name not in places
            places[request.name] = place
            return place, is_new

        return await self._submit(write, apply, None)  # type: ignore[no-any-return]

    async def delete(self, place: Place) -> None:
        def apply(_: None) -> None:
            if self.shelf.places.get(place.record.name) is place:
                del self.shelf.places[place.record.name]
            self._upkeep.forget(place.study)

        await self._submit(lambda: self.store.delete(place.record.key), apply, None)

    async def report(self, study: Study, entries: list[Entry], at: str) -> int:
        """Returns how many were new."""

        def apply(new: list[Entry]) -> int:
            study.count(new)
            return len(new)

        return int(await self._submit(lambda: study.store_new(self.store, entries, at), apply, study))

    async def issue(self, study: Study, request: str, count: int, seconds: float) -> tickets.Grant:
        def apply(grant: tickets.Grant) -> tickets.Grant:
            study.issued = max([study.issued, *grant.runs])
            study.abandoned += grant.abandoned
            with study.ledger.lock:
                for run in grant.abandoned:
                    study.ledger.accept(None, run)
            return grant

        return await self._submit(  # type: ignore[no-any-return]
            lambda: tickets.grant(self.store, study, request, count, seconds), apply, study
        )

    async def change(self, study: Study, write: Callable[[], Any] = lambda: None) -> Any:
        """Makes a change that only the database holds, and brings the study's status up to date."""
        return await self._submit(write, lambda answer: answer, study)

    async def _submit(
        self, write: Callable[[], Any], apply: Callable[[Any], Any], study: Study | None
    ) -> Any:
        future = asyncio.get_running_loop().create_future()
        self._jobs.put(_Job(write, apply, study, future))
        answer = await future
        if isinstance(answer, Refusal):
            raise answer
        return answer

    def _serve(self) -> None:
        while True:
            while self._upkeep.has_debris and self._jobs.empty():
                self._upkeep.purge()
            try:
                first = self._jobs.get(timeout=IDLE_SECONDS)
            except queue.Empty:
                self._upkeep.note(self.shelf.loaded())
                self._upkeep.run(is_idle=True)
                continue
            if first is None:
                return
            jobs, answers = self._commit(first)
            studies = {job.study for job in jobs if job.study and self.shelf.holds(job.study)}
            for study in studies:
                self._publish(study)
            first.future.get_loop().call_soon_threadsafe(_resolve, jobs, answers)
            self._upkeep.has_log = True
            self._upkeep.note(studies)
            self._upkeep.run(is_idle=False)

    def _commit(self, first: _Job) -> tuple[list[_Job], list[Any]]:
        jobs, written, deadline = [first], [], time.monotonic() + _GROUP_SECONDS
        try:
            with self.store.transaction():
                for job in jobs:
                    written.append(self._write(job))
                    # Creating or deleting a study ends the group, so that later jobs see it done.
                    if job.study and not self._jobs.empty() and time.monotonic() < deadline:
                        if following := self._jobs.get():
                            jobs.append(following)
                        else:
                            # The order to end is for the loop that called this.
                            self._jobs.put(None)
        except Exception as error:
            return jobs, [_as_refusal(error)] * len(jobs)
        return jobs, [
            result if isinstance(result, Refusal) else self._apply(job, result)
            for job, result in zip(jobs, written, strict=True)
        ]

    def _write(self, job: _Job) -> Any:
        try:
            if job.study and not self.shelf.holds(job.study):
                raise Refusal(404, "the study was deleted", "name")
            return job.write()
        except Refusal as refusal:
            return refusal

    def _apply(self, job: _Job, written: Any) -> Any:
        try:
            return job.apply(written)
        except Exception as error:
            return _as_refusal(error)

    def _publish(self, study: Study) -> None:
        study.apply_limits()
        # A replay cannot repeat a verdict of the clock. If this write fails, the next request retries it.
        if not study.is_verdict_stored and (verdict := study.ledger.counter.verdict):
            with suppress(sqlite3.Error):
                self.store.record_verdict(study.key, as_text(verdict[0]) or "", verdict[1])
                study.is_verdict_stored = True
        with suppress(sqlite3.Error):
            study.publish(self.store.leases.of_run)


def _resolve(jobs: list[_Job], answers: list[Any]) -> None:
    for job, answer in zip(jobs, answers, strict=True):
        if not job.future.done():
            job.future.set_result(answer)
