"""Drives a source of runs until its rule holds, with checkpoints and progress on the way."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from os import PathLike
from typing import Any, TypeAlias

from .. import _checks
from ..census.result import Result
from ..census.settings import Settings
from ..census.status import with_time
from .checkpoint import Checkpoint, Saved
from .interrupts import reason_of, with_partial_result
from .source import Source

Progress: TypeAlias = Callable[[dict[str, Any]], None]

PROGRESS_SECONDS = 0.1


@contextmanager
def opened(path: str | PathLike[str] | None) -> Iterator[tuple[Checkpoint | None, Saved | None]]:
    """The checkpoint, which no other solve can then use, and what it holds."""
    if path is None:
        yield None, None
        return
    store = Checkpoint(path)
    with store.locked():
        yield store, store.load()


def as_resumed(saved: Saved | None, seed: int | None, settings: Settings) -> tuple[int, Settings]:
    """A checkpoint supplies the seed, unless one is given, and keeps its way of telling optima apart."""
    if saved is None:
        return _checks.seed(seed), settings
    seed = _checks.seed(saved.header["search"]["seed"] if seed is None else seed)
    has_changed_plan = saved.header.get("planned") != settings.policy.planned_runs
    return seed, replace(settings, identity_version=saved.identity_version, has_changed_plan=has_changed_plan)


def drive(source: Source, store: Checkpoint | None = None, progress: Progress | None = None) -> Result:
    shown = time.monotonic()
    if store:
        # A path that cannot be written should fail before any work is done.
        store.save(source)
    try:
        source.counter.check()
        with closing(source.steps()) as steps:
            for _ in steps:
                if store and store.is_due(source):
                    store.save(source)
                if progress and time.monotonic() - shown >= PROGRESS_SECONDS:
                    shown = time.monotonic()
                    progress(with_time(source.status()))
        if store:
            store.save(source, is_last=True)
    except (KeyboardInterrupt, Exception) as error:
        source.end(reason_of(error))
        raised = with_partial_result(error, source.result())
        if store:
            try:
                store.save(source, is_last=True)
            except (OSError, TypeError) as failure:
                raised.add_note(f"The checkpoint could not be brought up to date: {failure}")
        if raised is error:
            raise
        raise raised from None
    return source.result()
