"""Runs of a user's function."""

import dataclasses
import itertools
import json
import math
import numbers
import reprlib
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from .. import _checks
from ..census import Census, Result
from ..census.outcome import detach, is_scipy_result
from ..problems.objective import name_of
from . import tagged
from .pool import in_order


@dataclasses.dataclass(frozen=True)
class Run:
    """Makes one run on a worker, and gives its solution, its value and what went wrong."""

    function: Callable[[np.random.Generator], Any]
    seed: int
    counts_errors: bool
    copies: bool

    def __call__(self, index: int) -> tuple[Any, Any, str | None]:
        rng = np.random.Generator(np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(index,))))
        try:
            answer = self.function(rng)
        except Exception as error:
            if not self.counts_errors:
                raise
            return None, None, f"{type(error).__name__}: {error}"
        if isinstance(answer, tuple) and len(answer) == 2:
            # A thread could reuse its buffer before this result's turn comes.
            return detach(answer[0]) if self.copies else answer[0], answer[1], None
        if answer is None or is_scipy_result(answer):
            return answer, None, None
        if isinstance(answer, numbers.Real):
            return answer, answer, None
        raise TypeError(
            f"a run must return (solution, value) or an OptimizeResult, not {reprlib.repr(answer)}"
        )


class Calls:
    def __init__(
        self,
        function: Callable[[np.random.Generator], Any],
        census: Census,
        seed: int,
        errors: str,
        workers: int | None,
        executor: Any,
    ) -> None:
        self._census, self._executor = census, executor
        self._workers = None if workers is None else _checks.workers(workers)
        self._is_serial = executor is None and self._workers in (None, 1)
        counts_errors = _checks.choice("errors", errors, ("raise", "count")) == "count"
        self._run = Run(function, seed, counts_errors, copies=not self._is_serial)
        self._encoded: list[str] = []
        self.counts = census._counts

    def steps(self) -> Generator[None, None, None]:
        """Pauses after each run, until the rule holds."""
        indices = itertools.count(self.counts.runs + self.counts.failed)
        with ExitStack() as stack:
            answers: Any = map(self._run, indices)
            if not self._is_serial:
                executor = self._executor
                if executor is None:
                    executor = ThreadPoolExecutor(self._workers)
                    stack.callback(executor.shutdown, wait=False)
                answers = stack.enter_context(closing(in_order(executor, self._run, indices, self._workers)))
            while not self.counts.should_stop:
                solution, value, error = next(answers)
                if error:
                    self._census._notes.setdefault(
                        "error", f"the first exception counted as a failure was {error}"
                    )
                self._census.add(solution, value)
                yield

    def search(self) -> dict[str, Any]:
        """What a checkpoint must agree on. A function can be known only by its name."""
        census, tolerance = self._census, self._census._identity.tolerance
        return {
            "problem": getattr(self._run.function, "checkpoint_name", None) or name_of(self._run.function),
            "seed": self._run.seed,
            "tolerance": tolerance and json.loads(json.dumps(vars(tolerance))),
            "key": name_of(census._key),
            "match": "value" if census._by_value else "solution",
            "maximize": self.counts.maximize,
        }

    def dump(self) -> bytes:
        census = self._census
        for first in census._firsts[len(self._encoded) : self.counts.found]:
            self._encoded.append(tagged.dumps([first.solution, first.value]))
        return "\n".join([tagged.dumps([*census._best, census._notes]), *self._encoded]).encode()

    def restore(self, optima: bytes) -> None:
        census = self._census
        head, *self._encoded = optima.decode().split("\n")
        score, best, notes = tagged.loads(head)
        census._best, census._notes = (
            (float(score), best),
            {str(topic): str(text) for topic, text in dict(notes).items()},
        )
        for number, (solution, value) in enumerate(map(tagged.loads, self._encoded)):
            outcome = census._interpret(solution, None if math.isnan(value) else value)
            if outcome is None or census._number(*outcome) != number:
                raise ValueError("its optima are not distinct under this key")
        if len(self._encoded) != self.counts.found:
            raise ValueError("its optima do not fit its counts")

    def result(self) -> Result:
        return dataclasses.replace(self._census.result(), seed=self._run.seed)
