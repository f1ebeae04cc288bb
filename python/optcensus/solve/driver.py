"""Drives a source of runs until its rule holds, with checkpoints and progress on the way."""

from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from os import PathLike

from .. import _checks
from ..census.result import Result
from ..census.settings import Settings
from .checkpoint import Checkpoint, Saved
from .interrupts import reason_of, with_partial_result
from .progress import Progress, figures_of, follow
from .source import Source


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
    seed = _checks.seed(saved.seed if seed is None else seed)
    has_changed_plan = saved.planned_runs != settings.policy.planned_runs
    return seed, replace(settings, identity_version=saved.identity_version, has_changed_plan=has_changed_plan)


def drive(source: Source, store: Checkpoint | None = None, progress: Progress | None = None) -> Result:
    if store:
        # A path that cannot be written should fail before any work is done.
        store.save(source)
    try:
        source.counter.check()
        steps = _saving(source, store) if store else source.steps()
        follow(steps, lambda: figures_of(source.status()), progress)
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


def _saving(source: Source, store: Checkpoint) -> Generator[None, None, None]:
    with closing(source.steps()) as steps:
        for _ in steps:
            if store.is_due(source):
                store.save(source)
            yield
