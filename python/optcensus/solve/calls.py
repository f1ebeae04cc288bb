"""Runs of a user's function."""

import dataclasses
import itertools
import json
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from .. import _checks
from ..census import notes, stored
from ..census.ledger import Ledger
from ..census.outcome import Answer, answer_of_call, detach
from ..census.result import Result
from ..census.settings import Settings
from ..census.status import Status
from ..problems.objective import name_of
from ..stop.reason import Reason
from .pool import in_order

_SEED_HINT = "The function is given a numpy Generator. For an integer seed, pass integer_seeds=True to solve."


def generator(seed: int, index: int) -> np.random.Generator:
    """The random numbers of the run with this index, from 0."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(index,))))


def integer_seed(seed: int, index: int) -> int:
    """Small enough for any library, or any language's int."""
    return int(generator(seed, index).integers(2**31))


class OwnFunction(ABC):
    """A function of the package's own, which knows more of itself than a user's can tell."""

    @abstractmethod
    def adjusted(self, settings: Settings) -> Settings:
        """With the scale of its solutions and values."""

    @abstractmethod
    def name(self) -> str:
        """What a checkpoint knows it by."""

    @abstractmethod
    def inputs(self) -> dict[str, Any]:
        """The user's code and data that it holds."""


@dataclasses.dataclass(frozen=True)
class Run:
    """Makes one run on a worker, and gives its answer and what went wrong."""

    function: Callable[[Any], Any]
    seed: int
    counts_errors: bool = False
    integer_seeds: bool = False
    copies: bool = False

    def __call__(self, index: int) -> tuple[Answer, str | None]:
        try:
            returned = self.function((integer_seed if self.integer_seeds else generator)(self.seed, index))
        except Exception as error:
            hint = _SEED_HINT if "Generator" in str(error) and not self.integer_seeds else None
            if self.counts_errors:
                return Answer(), ". ".join(
                    filter(None, [f"{type(error).__name__}: {error}", hint and hint[:-1]])
                )
            if hint:
                error.add_note(hint)
            raise
        answer = answer_of_call(returned)
        # A thread could reuse its buffer before this result's turn comes.
        return answer._replace(solution=detach(answer.solution)) if self.copies else answer, None


class Calls:
    def __init__(
        self,
        run: Run,
        settings: Settings,
        workers: int | None = None,
        executor: Any = None,
        warns: bool = True,
    ) -> None:
        self.settings, self.ledger, self._executor = settings, Ledger(settings, warns), executor
        self.counter = self.ledger.counter
        self._workers = None if workers is None else _checks.workers(workers)
        self._is_serial = executor is None and self._workers in (None, 1)
        self._run = dataclasses.replace(run, copies=not self._is_serial)
        self._encoder, self._is_known_to_resume = stored.Encoder(), False

    def indices(self) -> Iterator[int]:
        first, limit = self.counter.runs + self.counter.failed, self.settings.policy.run_limit
        return itertools.count(first) if limit is None else iter(range(first, limit))

    def steps(self) -> Generator[None, None, None]:
        with ExitStack() as stack:
            answers: Any = map(self._run, self.indices())
            if not self._is_serial:
                executor = self._executor
                if executor is None:
                    executor = ThreadPoolExecutor(self._workers)
                    stack.callback(executor.shutdown, wait=False)
                answers = stack.enter_context(
                    closing(in_order(executor, self._run, self.indices(), self._workers))
                )
            while not self.counter.should_stop:
                self.count(*next(answers))
                yield

    def count(self, answer: Answer, error: str | None) -> None:
        if error:
            self.ledger.note(notes.FirstError(error))
        self.ledger.add(*answer)

    def end(self, reason: Reason) -> None:
        self.ledger.end(reason)

    def status(self) -> Status:
        return self.ledger.status()

    def result(self) -> Result:
        return dataclasses.replace(self.ledger.result(), seed=self._run.seed)

    def description(self) -> dict[str, Any]:
        settings, function = self.settings, self._run.function
        return {
            "problem": function.name() if isinstance(function, OwnFunction) else name_of(function),
            "seed": self._run.seed,
            "integer_seeds": self._run.integer_seeds or None,
            "tolerance": settings.tolerance and json.loads(json.dumps(vars(settings.tolerance))),
            "key": name_of(settings.key),
            "match": "value" if settings.by_value else "solution",
            "maximize": settings.maximize,
            "window": settings.window,
        }

    def inputs(self) -> dict[str, Any]:
        function = self._run.function
        own = function.inputs() if isinstance(function, OwnFunction) else {"the function": function}
        return own | {"the key": self.settings.key}

    def dump(self) -> stored.Members:
        members = self._encoder.encode(self.ledger.save())
        if self.counter.found and self.settings.key is not None and not self._is_known_to_resume:
            self._check_resumes(members)
        return members

    def _check_resumes(self, members: stored.Members) -> None:
        """A key may need more of a solution than a checkpoint holds.

        That must show now, and not on resuming.
        """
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
        self.counter.seconds = seconds
        self.ledger.restore(stored.decode(members))
