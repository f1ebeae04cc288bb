"""Makes the runs of a race, so that the solvers that are left get equal time."""

import math
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypedDict

from .. import _checks, _native
from .._options import OF_RESULTS
from .._text import counted, safe
from ..census import notes
from ..census.outcome import Answer, interpret
from ..solve.backlog import Done
from ..solve.calls import Run
from ..solve.interrupts import carrying
from ..solve.pool import Finished, Pool, WorkerDiedError, threads_unless
from ..solve.progress import follow
from .race import Race
from .result import Comparison

# With no time limit, equal solvers would race for ever.
MOST_ROUNDS = 1000
# A solver that fails at once would otherwise be started without end, to fill the time of the others.
_MOST_FIRST_FAILURES = 1000

Order = tuple[str, int]
"""A solver, and the index of its run."""


class Standing(TypedDict):
    """How far a race has got, as `progress` is told."""

    runs: int
    rounds: int
    left: list[str]
    best_value: float | None
    best_solver: str | None


@dataclass(frozen=True)
class Task:
    """Makes one run on a worker. Each solver's own task takes the index."""

    tasks: Mapping[str, Callable[[int], Any]]

    def __call__(self, order: Order) -> Any:
        return self.tasks[order[0]](order[1])


@dataclass
class _Account:
    started: int = 0
    finished: int = 0
    successes: int = 0
    seconds: float = 0.0
    early: dict[int, tuple[float, float]] = field(default_factory=dict)
    """The value and the seconds of each run that finished ahead of its turn."""

    def claim(self, elapsed: float) -> tuple[float, int]:
        """Its time with the runs in hand. Until one has finished, they have taken all the time so far."""
        return self.started * (self.seconds / self.finished if self.finished else elapsed), self.started


class Contest:
    """All of a live race but for how a run is made."""

    def __init__(self, race: Race, seed: int | None, seconds: float | None) -> None:
        self.race, self.seed, self.notes = race, _checks.seed(seed), dict[str, str]()
        self.seeds = {name: _native.derive_seed(self.seed, at) for at, name in enumerate(race.entrants)}
        self._accounts = {name: _Account() for name in race.entrants}
        self._began = time.monotonic()
        self._deadline = self._began + (math.inf if seconds is None else _checks.real("seconds", seconds, 0))

    @property
    def is_over(self) -> bool:
        is_long_enough = self._deadline == math.inf and self.race.rounds >= MOST_ROUNDS
        is_late = time.monotonic() >= self._deadline
        return len(self.race.left) == 1 or is_long_enough or is_late

    def orders(self) -> Iterator[Order]:
        """Each goes to the solver that has had the least time."""
        while True:
            elapsed, names = time.monotonic() - self._began, [entrant.name for entrant in self.race.left]
            name = min(names, key=lambda name: self._accounts[name].claim(elapsed))
            self._accounts[name].started += 1
            yield name, self._accounts[name].started - 1

    def one_by_one(self, task: Task) -> Generator[None, None, None]:
        orders = self.orders()
        while not self.is_over:
            order = next(orders)
            self.receive(Finished(0, order, task(order)))
            yield

    def side_by_side(self, pool: Pool) -> Generator[None, None, None]:
        while not self.is_over:
            pool.fill(0)
            if finished := pool.take(self._deadline):
                self.receive(finished)
            yield

    def as_answer(self, name: str, returned: Any) -> Answer | None:
        """From what a solver's task returned. `None` is no run at all."""
        done: Done = returned
        if done.remark:
            self.notes.setdefault("error", notes.FirstError(done.remark).words(OF_RESULTS))
        return done.answer

    def receive(self, finished: Finished) -> None:
        (name, index), race = finished.argument, self.race
        if finished.error and not isinstance(finished.error, WorkerDiedError):
            raise finished.error
        answer = Answer() if finished.error else self.as_answer(name, finished.answer)
        if answer is None:
            return
        if answer.solution is not None and answer.value is None:
            raise ValueError(f'a comparison needs the value of every run, but "{safe(name)}" gave none')
        outcome, account = interpret(answer.solution, answer.value, race.settings), self._accounts[name]
        if outcome:
            race.offer(name, outcome.solution, outcome.value)
        account.early[index] = outcome.value if outcome else math.nan, answer.seconds or 0.0
        account.finished += 1
        account.successes += outcome is not None
        account.seconds += answer.seconds or 0.0
        while (turn := len(race.entrants[name].values)) in account.early:
            race.add(name, *account.early.pop(turn))
        is_broken = account.finished == _MOST_FIRST_FAILURES and not account.successes
        if is_broken and race.entrants[name] in race.left and len(race.left) > 1:
            race.left.remove(race.entrants[name])
            self.notes[f"broken {name}"] = (
                f'"{name}" was dropped, as its first {account.finished:,} runs all failed'
            )
        race.advance()

    def drive(
        self, steps: Generator[None, None, None], progress: Callable[[Standing], None] | None
    ) -> Comparison:
        try:
            follow(steps, self._standing, progress)
        except (KeyboardInterrupt, Exception) as error:
            raised = carrying(error, self._result(), self._standing()["runs"])
            if raised is error:
                raise
            raise raised from None
        return self._result()

    def _standing(self) -> Standing:
        race = self.race
        return {
            "runs": sum(account.finished for account in self._accounts.values()),
            "rounds": race.rounds,
            "left": [entrant.name for entrant in race.left],
            "best_value": race.best.value if race.best else None,
            "best_solver": race.best.solver if race.best else None,
        }

    def _result(self) -> Comparison:
        """Runs that are still ahead of their turn go into the table, but into no round."""
        awaited = self.race.advance()
        for name, account in self._accounts.items():
            unfinished, is_awaited = account.started - account.finished, awaited and awaited.name == name
            if unfinished and is_awaited and (account.early or not account.finished):
                self.notes["unfinished"] = (
                    f'{counted(unfinished, "run")} of "{name}" had not ended. That held the rounds up, '
                    "and the time is not in the table"
                )
            for index in sorted(account.early):
                self.race.add(name, *account.early.pop(index))
        return Comparison.build(self.race, self.seed, self.notes.values())


def race_functions(
    contest: Contest,
    functions: Mapping[str, Callable[[Any], Any]],
    workers: int | None,
    executor: Any,
    counts_errors: bool,
    integer_seeds: bool,
) -> Generator[None, None, None]:
    is_serial = executor is None and (workers is None or _checks.workers(workers) == 1)
    task = Task(
        {
            name: Run(function, contest.seeds[name], counts_errors, integer_seeds, copies=not is_serial)
            for name, function in functions.items()
        }
    )
    if is_serial:
        yield from contest.one_by_one(task)
        return
    with (
        threads_unless(executor, workers) as executor,
        Pool(executor, task, contest.orders(), workers, outlives_deaths=counts_errors, queues=False) as pool,
    ):
        try:
            yield from contest.side_by_side(pool)
        finally:
            for finished in pool.leftovers():
                contest.receive(finished)
