"""A search whose census is in this process, and whose runs are made here or on a Dask cluster."""

import functools
import json
import math
import shlex
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import _checks
from ..census import notes, stored
from ..census.ledger import Ledger
from ..census.outcome import Answer
from ..census.result import Result
from ..census.settings import Settings
from ..readers.tables.fields import is_maximised
from ..solve.backlog import Done
from ..solve.calls import integer_seed
from ..solve.checkpoint import Saved
from ..solve.driver import as_resumed, drive, opened
from ..solve.pool import Pool
from ..solve.progress import Progress
from ..solve.sequencer import Sequencer
from ..solve.source import Description
from . import children
from .job import Job
from .judge import READER, Judge
from .program import Attempt, Fault, Program
from .stream import Labels


def make_attempt(program: Program, seed: int, first_run: int, index: int) -> Attempt:
    return program.attempt(first_run + index, integer_seed(seed, first_run - 1 + index))


class _Launches(Sequencer):
    def __init__(self, job: Job, seed: int, settings: Settings, cluster: Any) -> None:
        super().__init__(replace(settings, reader=READER), seed, warns=False, worth_seconds=0)
        self._job, self._cluster, self._labels = job, cluster, Labels()
        self._judge = Judge(job.journal, lambda answer: self.ledger.outcome(*answer[:2]) is not None)
        self._value_name: str | None = None
        self._longest: float | None = 0.0
        """The seconds of the longest run so far. Older checkpoints do not know them."""

    def steps(self) -> Generator[None, None, None]:
        job, is_local = self._job, self._cluster is None
        workers = job.workers or (1 if is_local else None)
        executor: Any = ThreadPoolExecutor(workers) if is_local else self._cluster
        task = functools.partial(make_attempt, job.program, self._seed, job.first_run)
        with Pool(executor, task, self.indices(), workers, outlives_deaths=True, queues=not is_local) as pool:
            try:
                yield from self.side_by_side(pool)
            finally:
                # A search that has no verdict was stopped from outside.
                ending = job.program.token, not self.counter.should_stop
                if is_local:
                    children.end(*ending)
                    executor.shutdown()
                else:
                    executor.run(children.end, *ending, on_error="ignore")
                self.keep_leftovers(pool)

    def as_done(self, answer: Any) -> Done:
        attempt: Attempt = answer
        if not self._judge.successes:
            self._follow(attempt.names.value)
            if self._value_name and self.ledger.settings.maximize:
                self._job.journal.start(must_be_new=False, maximize=True)
        if attempt.fault is Fault.TIMEOUT:
            self.ledger.note(notes.TimedOut())
        judged = self._judge.judge(attempt)
        if judged is not None and self._longest is not None:
            limit = self._job.program.timeout if attempt.fault is Fault.TIMEOUT else None
            self._longest = max(self._longest, attempt.seconds, limit or 0)
        return Done(Answer(), error=InterruptedError()) if judged is None else Done(judged)

    def count(self, done: Done) -> None:
        self._judge.check_the_reading()
        super().count(done._replace(answer=self._labels.without_label(done.answer)))
        for note in self.ledger.notes(None):
            if note.urgency is notes.Urgency.AT_ONCE and not self.counter.should_stop:
                self._judge.say_once(note)

    def _follow(self, value_name: str | None) -> None:
        """Takes the direction from the name of the value, as `watch` does. No run has succeeded yet."""
        if value_name is None or self._job.maximize is not None or self.counter.should_stop:
            return
        old, self._value_name = self.ledger, value_name
        self.ledger = Ledger(old.settings.directed(None, is_maximised(value_name)), warns=False)
        self.ledger.restore(old.save())
        self.counter.seconds = old.counter.seconds

    def result(self) -> Result:
        return self._judge.with_notes(super().result())

    def description(self) -> Description:
        job, program = self._job, self._job.program
        return {
            "problem": shlex.join(program.command),
            **super().description(),
            "maximize": bool(job.maximize),
            "minimize": job.maximize is False or None,
            "value": program.value_at,
            "pattern": program.pattern,
            "decimal": program.decimal,
            "timeout": program.timeout,
            "first run": None if job.first_run == 1 else job.first_run,
        }

    def inputs(self) -> dict[str, object]:
        return {}

    def dump(self) -> stored.Members:
        own = {"value_name": self._value_name, "longest": self._longest}
        if self._job.program.keeps_labels:
            own["keeps_labels"] = True
        return super().dump() | {name: json.dumps(part).encode() for name, part in own.items()}

    def restore(self, members: stored.Members, seconds: float) -> None:
        self._follow(json.loads(members.get("value_name", b"null")))
        self._longest = _longest_in(members)
        super().restore(members, seconds)
        self._judge.successes = self.counter.runs
        # The first two optima settle which words are a label.
        for kept in self.ledger.firsts(2):
            if not math.isnan(kept.value):
                self._labels.without_label(Answer(kept.solution, kept.value))


def _longest_in(members: stored.Members) -> float | None:
    longest = json.loads(members.get("longest", b"null"))
    return None if longest is None else _checks.real("its longest run", longest, 0)


def _under_timeout(saved: Saved, timeout: float | None) -> Saved:
    """A time-out may change if no finished run would have ended otherwise, as after a seed that hangs."""
    old: Any = saved.search.get("timeout")
    if old == timeout or (longest := _longest_in(saved.members)) is None or longest >= (old or math.inf):
        return saved
    if longest >= (timeout or math.inf):
        raise ValueError(f"a finished run took {longest:g} s, so --timeout must be longer to resume")
    return saved._replace(search={**saved.search, "timeout": timeout})


def restart(job: Job, settings: Settings, checkpoint: Path | None, progress: Progress | None) -> Result:
    with ExitStack() as stack:
        store, saved = stack.enter_context(opened(checkpoint))
        seed, settings = as_resumed(saved, job.seed, settings)
        if saved and (saved.version < 3 or "keeps_labels" in saved.members):
            job = job._replace(program=replace(job.program, keeps_labels=True))
        cluster = None
        if job.scheduler:
            with _checks.extra("dask"):
                from distributed import Client
            cluster = stack.enter_context(Client(job.scheduler))  # type: ignore[no-untyped-call]
        source = _Launches(job, seed, settings, cluster)
        if store and saved:
            store.resume(_under_timeout(saved, job.program.timeout), source, False)
        job.journal.start(must_be_new=not saved, maximize=source.ledger.settings.maximize)
        stack.callback(job.journal.sort)
        return drive(source, store, progress)
