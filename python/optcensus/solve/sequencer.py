"""Counts the runs of a function or a program in the order in which they started, however they finish."""

import dataclasses
import itertools
import json
import math
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from typing import Any, cast

from .. import _native
from ..census import notes, stored
from ..census.ledger import Ledger
from ..census.outcome import Answer
from ..census.result import Result
from ..census.settings import Settings
from ..census.status import Status
from ..problems.objective import name_of
from ..stop.reason import Reason
from .backlog import Backlog, Done
from .pool import Finished, Pool, WorkerDiedError
from .source import Description

# After these, the runs that wait were wanted, and not merely made ahead of time.
_CUT_SHORT = {Reason.TIME_LIMIT, Reason.INTERRUPTED, Reason.ERROR}


class Sequencer:
    """All of a `Source` but for how a run is made."""

    def __init__(self, settings: Settings, seed: int, warns: bool, worth_seconds: float) -> None:
        self.ledger, self._seed, self._backlog = Ledger(settings, warns), seed, Backlog(worth_seconds)
        self._encoder, self._is_known_to_resume = stored.Encoder(), False

    @property
    def settings(self) -> Settings:
        return self.ledger.settings

    @property
    def counter(self) -> _native.Counter:
        return self.ledger.counter

    @property
    def finished(self) -> int:
        return self._turn + len(self._backlog.runs)

    @property
    def _turn(self) -> int:
        """The index of the run to count next."""
        return self.counter.runs + self.counter.failed

    def indices(self) -> Iterator[int]:
        """Of the runs that are still to be made."""
        limit, made = self.settings.policy.run_limit, set(self._backlog.runs)
        wanted = itertools.count(self._turn) if limit is None else range(self._turn, limit)
        return (index for index in wanted if index not in made)

    def one_by_one(self, run: Callable[[int], Done]) -> Generator[None, None, None]:
        counter, waiting = self.counter, self._backlog.runs
        for index in itertools.count(self._turn):
            if counter.should_stop:
                return
            self.count(waiting.pop(index) if index in waiting else run(index))
            yield

    def side_by_side(self, pool: Pool) -> Generator[None, None, None]:
        """It also pauses while it waits, so that what has finished is saved and shown."""
        limit = self.settings.policy.time_limit
        deadline = math.inf if limit is None else time.monotonic() + limit - self.counter.seconds
        while not self.counter.should_stop:
            if self._backlog.offer_to(self.ledger, but=self._turn):
                self.counter.check()
            elif self._turn in self._backlog.runs:
                self.count(self._backlog.runs.pop(self._turn))
            elif time.monotonic() > deadline:
                self.end(Reason.TIME_LIMIT)
            else:
                pool.fill(len(self._backlog.runs))
                if finished := pool.take(deadline):
                    self._backlog.add(finished.argument, self._receive(finished))
            yield

    def keep_leftovers(self, pool: Pool) -> None:
        """Takes the runs that finished just as the search ended."""
        for finished in pool.leftovers():
            self._backlog.add(finished.argument, self._receive(finished))
        self._backlog.offer_to(self.ledger, is_last=self._shows_backlog())

    def _receive(self, finished: Finished) -> Done:
        if isinstance(finished.error, WorkerDiedError):
            return Done(Answer(), remark=str(finished.error))
        if finished.error:
            return Done(Answer(), error=finished.error)
        return self.as_done(finished.answer)

    def as_done(self, answer: Any) -> Done:
        """From what the pool's task returned. It is called as soon as that has finished."""
        return cast(Done, answer)

    def count(self, done: Done) -> None:
        """Called once for each run, in its turn."""
        if done.error:
            raise done.error
        if done.remark:
            self.ledger.note(notes.FirstError(done.remark))
        self.ledger.add(*done.answer)

    def end(self, reason: Reason) -> None:
        self._backlog.offer_to(self.ledger, is_last=True)
        self.ledger.end(reason)

    def _shows_backlog(self) -> bool:
        """Whether the runs that wait are a part of the result."""
        verdict = self.counter.verdict
        return not verdict or self.counter.uncounted_best is not None or not _CUT_SHORT.isdisjoint(verdict[0])

    def _waiting(self) -> int:
        return sum(done.error is None for done in self._backlog.runs.values()) if self._shows_backlog() else 0

    def status(self) -> Status:
        return dataclasses.replace(self.ledger.status(), seed=self._seed, waiting=self._waiting())

    def result(self) -> Result:
        return dataclasses.replace(self.ledger.result(), seed=self._seed, waiting=self._waiting())

    def description(self) -> Description:
        settings = self.settings
        return {
            "seed": self._seed,
            "tolerance": settings.tolerance and json.loads(json.dumps(vars(settings.tolerance))),
            "key": name_of(settings.key),
            "match": "value" if settings.by_value else "solution",
            "maximize": settings.maximize,
            "window": settings.window,
        }

    def dump(self) -> stored.Members:
        state = self.ledger.save()
        state.rest["backlog"] = self._backlog.save(self.ledger)
        members = self._encoder.encode(state)
        if self.counter.found and self.settings.key is not None and not self._is_known_to_resume:
            self._check_resumes(members)
        return members

    def _check_resumes(self, members: stored.Members) -> None:
        """A key may need more of a solution than a checkpoint holds. That must show now, not on resuming."""
        try:
            with warnings.catch_warnings(action="ignore"):
                Ledger(self.settings, warns=False).restore(stored.decode(members))
        except Exception as error:
            raise TypeError(
                "a checkpoint could not resume: it holds solutions as plain data, "
                f"on which the key fails ({error}). "
                "Return solutions made of numbers, text, lists, tuples, sets, dicts and numpy arrays"
            ) from None
        self._is_known_to_resume = True

    def restore(self, members: stored.Members, seconds: float) -> None:
        state, self.counter.seconds = stored.decode(members), seconds
        self.ledger.restore(state)
        self._backlog.restore(dict(state.rest.get("backlog", {})))
