"""Runs of a user's function."""

import dataclasses
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from .. import _checks
from ..census.outcome import Answer, answer_of_call, detach
from ..census.settings import Settings
from ..problems.objective import name_of
from .backlog import WORTH_SECONDS, Done
from .pool import Pool, threads_unless
from .sequencer import Sequencer
from .source import Description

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
    def inputs(self) -> dict[str, object]:
        """The user's code and data that it holds."""


@dataclasses.dataclass(frozen=True)
class Run:
    """Makes one run on a worker."""

    function: Callable[[Any], Any]
    seed: int
    counts_errors: bool = False
    integer_seeds: bool = False
    copies: bool = False

    def __call__(self, index: int) -> Done:
        started = time.perf_counter()
        try:
            returned = self.function((integer_seed if self.integer_seeds else generator)(self.seed, index))
        except Exception as error:
            is_about_the_seed = "Generator" in str(error) and not self.integer_seeds
            if self.counts_errors:
                hint = f". {_SEED_HINT[:-1]}" if is_about_the_seed else ""
                return Done(
                    Answer(seconds=time.perf_counter() - started), f"{type(error).__name__}: {error}{hint}"
                )
            if is_about_the_seed:
                error.add_note(_SEED_HINT)
            raise
        solution, value, _, failed_value, _ = answer_of_call(returned)
        # A thread could reuse its buffer before this result's turn comes.
        solution = detach(solution) if self.copies else solution
        return Done(Answer(solution, value, None, failed_value, time.perf_counter() - started))


class Calls(Sequencer):
    def __init__(
        self,
        run: Run,
        settings: Settings,
        workers: int | None = None,
        executor: Any = None,
        warns: bool = True,
    ) -> None:
        super().__init__(settings, run.seed, warns, WORTH_SECONDS)
        self._executor, self._workers = executor, None if workers is None else _checks.workers(workers)
        self._is_serial = executor is None and self._workers in (None, 1)
        self._run = dataclasses.replace(run, copies=not self._is_serial)

    def steps(self) -> Generator[None, None, None]:
        if self._is_serial:
            yield from self.one_by_one(self._run)
            return
        run = self._run
        with (
            threads_unless(self._executor, self._workers) as executor,
            Pool(executor, run, self.indices(), self._workers, outlives_deaths=run.counts_errors) as pool,
        ):
            try:
                yield from self.side_by_side(pool)
            finally:
                self.keep_leftovers(pool)

    def description(self) -> Description:
        function = self._run.function
        return {
            "problem": function.name() if isinstance(function, OwnFunction) else name_of(function),
            **super().description(),
            "integer_seeds": self._run.integer_seeds or None,
        }

    def inputs(self) -> dict[str, object]:
        function = self._run.function
        own = function.inputs() if isinstance(function, OwnFunction) else {"the function": function}
        return own | {"the key": self.settings.key}
