"""A search whose census is in this process, and whose runs are made here or on a Dask cluster."""

import functools
import math
import shlex
import time
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import _checks
from ..census import notes
from ..census.outcome import value_of_failure
from ..census.result import Result
from ..census.settings import Settings
from ..solve.calls import Calls, Run, integer_seed
from ..solve.driver import Progress, as_resumed, drive, opened
from ..solve.pool import in_order
from ..stop.reason import Reason
from .journal import Journal
from .last_lines import LastLines
from .lines import Labels
from .program import Attempt, Program, end_children


def _attempt(program: Program, seed: int, index: int) -> Attempt:
    return program.attempt(index + 1, integer_seed(seed, index))


class _Launches(Calls):
    def __init__(
        self,
        program: Program,
        seed: int,
        settings: Settings,
        workers: int | None,
        cluster: Any,
        journal: Journal,
    ) -> None:
        settings = replace(settings, reader=settings.reader.with_options("pattern", "timeout"))
        super().__init__(Run(str, seed, integer_seeds=True), settings, workers, cluster, warns=False)
        self._program, self._seed, self._journal = program, seed, journal
        self._labels, self._last_lines = Labels(), LastLines()

    def steps(self) -> Generator[None, None, None]:
        with ExitStack() as stack:
            executor, workers, token = self._executor, self._workers, self._program.token
            if executor is None:
                executor = ThreadPoolExecutor(workers := workers or 1)
                stack.callback(end_children, token)
            else:
                stack.callback(executor.run, end_children, token, on_error="ignore")
            limit = self.settings.policy.time_limit
            deadline = math.inf if limit is None else time.monotonic() + limit - self.counter.seconds
            task = functools.partial(_attempt, self._program, self._seed)
            attempts = stack.enter_context(
                closing(in_order(executor, task, self.indices(), workers, deadline=deadline))
            )
            while not self.counter.should_stop:
                if (attempt := next(attempts, None)) is None:
                    self.end(Reason.TIME_LIMIT)
                else:
                    self._record(attempt)
                    yield

    def _record(self, attempt: Attempt) -> None:
        outcome, answer = None, self._labels.without_label(attempt.answer)
        try:
            outcome = self.ledger.outcome(answer.solution, answer.value)
        except (TypeError, ValueError) as error:
            attempt = attempt._replace(problem="output", detail=f"its result cannot be counted: {error}")
        # Until one run has been read, the likely cause is in the options, and every run would be wasted.
        if attempt.problem == "output" and not self.counter.runs:
            raise ValueError(f"run {attempt.run} succeeded, but {attempt.detail}")
        if attempt.problem == "timeout":
            self.ledger.note(notes.TimedOut())
        self._journal.record(attempt, outcome is not None)
        self._last_lines.add(attempt)
        self.ledger.accept(outcome, failed_value=value_of_failure(answer))

    def result(self) -> Result:
        result = super().result()
        doubts = [note.words(self.settings.reader) for note in self._last_lines.notes()]
        return replace(result, notes=(*doubts, *result.notes))

    def description(self) -> dict[str, Any]:
        program = self._program
        reading = {"value": program.value_at, "pattern": program.pattern, "decimal": program.decimal}
        return (
            super().description()
            | reading
            | {"problem": shlex.join(program.command), "timeout": program.timeout}
        )

    def inputs(self) -> dict[str, Any]:
        return {}


def restart(
    program: Program,
    settings: Settings,
    journal: Journal,
    *,
    seed: int | None,
    workers: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    progress: Progress | None,
) -> Result:
    with ExitStack() as stack:
        store, saved = stack.enter_context(opened(checkpoint))
        seed, settings = as_resumed(saved, seed, settings)
        cluster = None
        if scheduler:
            with _checks.extra("dask"):
                from distributed import Client
            cluster = stack.enter_context(Client(scheduler))  # type: ignore[no-untyped-call]
        source = _Launches(program, seed, settings, workers, cluster, journal)
        if store and saved:
            store.resume(saved, source, False)
        journal.start(source.counter.runs + source.counter.failed, must_be_new=not saved)
        return drive(source, store, progress)
