"""Runs of the native engines on a `Problem`, all of one length, and their census."""

import math
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..census.cost import Cost
from ..problems import Problem
from .pool import Pool, in_order

if TYPE_CHECKING:
    import polars as pl

Words = NDArray[np.uint32]

_NO_WORDS: Words = np.zeros(0, dtype=np.uint32)
_SLICE_SECONDS = 0.2
_MAX_BATCH_WORDS = 1 << 20


class RunKind(NamedTuple):
    """With no seed, run i starts at the point of rank i."""

    seed: int | None
    is_steepest: bool = True
    has_random_ties: bool = True
    search: str = "descent"
    steps: int | None = None


class Salvaged(NamedTuple):
    """Where a run had got to when it was cut short."""

    words: Words
    value: float


@dataclass(frozen=True)
class Batches:
    """Makes a range of runs on a worker."""

    problem: Problem
    kind: RunKind

    def solver(self, workers: int, known: Words = _NO_WORDS) -> _native.Solver:
        engine = None if self.kind.search == "descent" else self.problem._engine(self.kind.search)
        return _native.Solver(self.problem._landscape(), engine, self.kind, workers, known)

    def __call__(self, order: tuple[range, float]) -> tuple[Any, Any, float]:
        """`order` is the runs, and the seconds after which to give them up."""
        solver, started = self.solver(1), time.perf_counter()
        return *solver.run(order[0].start, len(order[0]), order[1]), time.perf_counter() - started


class Stage:
    def __init__(
        self,
        problem: Problem,
        kind: RunKind,
        counter: _native.Counter,
        workers: int | None,
        executor: Any = None,
    ) -> None:
        self.kind, self.counter = kind, counter
        self._problem, self._workers, self._executor = problem, workers, executor
        self._batches = Batches(problem, kind)
        self._solver = self._batches.solver(problem._threads(workers))
        self._batch_size, self.cost = self._solver.lanes, Cost()

    def steps(self, seconds: float = math.inf, grace: float = math.inf) -> Generator[None, None, None]:
        """Pauses now and then, until the rule holds. After `seconds` it abandons the runs in hand.

        A plain descent gets `grace` seconds more, but a pool's are not waited for.
        """
        deadline = time.monotonic() + seconds
        cut_at = deadline + grace if self.kind.search == "descent" else deadline
        if self._executor is None:
            while not self.counter.should_stop and (left := cut_at - time.monotonic()) > 0:
                runs, started = self.counter.runs, time.perf_counter()
                self._solver.advance(self.counter, _SLICE_SECONDS, left)
                self.cost.seconds += (time.perf_counter() - started) * self._problem._threads(self._workers)
                self.cost.successes += self.counter.runs - runs
                yield
            return
        pool = Pool(self._executor, self._batches, self._orders(cut_at), self._workers, is_heavy=True)
        with closing(in_order(pool, deadline)) as batches:
            while not self.counter.should_stop:
                points, values, spent = next(batches, ((), (), 0))
                if not len(values):
                    return
                # Arrays that came over a network may be misaligned.
                self._solver.count(self.counter, np.array(points), np.array(values))
                self.cost.seconds += spent
                self.cost.successes += len(values)
                if spent < _SLICE_SECONDS / 4 and len(points) < _MAX_BATCH_WORDS:
                    self._batch_size = max(self._batch_size, 2 * len(values))
                yield

    def _orders(self, deadline: float) -> Iterator[tuple[range, float]]:
        runs = range(self.counter.runs + self.counter.failed)
        while True:
            runs = range(runs.stop, runs.stop + self._batch_size)
            yield runs, deadline - time.monotonic()

    def words(self) -> Words:
        """All optima, packed."""
        return self._solver.words(0, self.counter.found)

    def restore(self, words: Words) -> None:
        self._solver = self._batches.solver(self._problem._threads(self._workers), words)
        if self._solver.found != self.counter.found:
            raise ValueError("its optima do not fit its counter")

    def best(self) -> Words | None:
        """The best optimum of this stage, packed."""
        number = self._solver.best(self.counter)
        return None if number is None else self._solver.words(number, 1)

    def salvage(self, seconds: float) -> Salvaged | None:
        """The best that the abandoned runs had got to, after a last descent of at most this long."""
        found = self._solver.salvage(self._problem.maximize, seconds)
        return found and Salvaged(*found)

    def decode(self, words: Words) -> Any:
        return self._problem._decode(self._solver.unpack(words).reshape(-1, self._solver.dimension))

    def solutions(self) -> "pl.Series":
        import polars as pl

        # In pieces, because the native coordinates are four times as wide as the decoded bits.
        step = max(1, (1 << 22) // self._solver.dimension)
        firsts = range(0, self.counter.found or 1, step)
        return pl.concat([pl.Series(self.decode(self._solver.words(first, step))) for first in firsts])
