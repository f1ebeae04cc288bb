"""A comparison of programs."""

import functools
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ..census.outcome import Answer, interpret
from ..comparison.live import Contest, Task
from ..comparison.race import Race
from ..readers.tables.fields import is_maximised
from ..solve.pool import Pool
from . import children
from .journal import Journal
from .judge import Judge
from .local import make_attempt
from .program import Attempt, Program


class ProgramContest(Contest):
    """With no direction given, the name of the first value decides it."""

    def __init__(
        self, race: Race, seed: int | None, seconds: float | None, programs: Mapping[str, Program]
    ) -> None:
        super().__init__(race, seed, seconds)
        self._programs = programs
        self._judges = {name: Judge(Journal(None), self._is_result, f' of "{name}"') for name in programs}

    def _is_result(self, answer: Answer) -> bool:
        return interpret(answer.solution, answer.value, self.race.settings) is not None

    def as_answer(self, name: str, returned: Any) -> Answer | None:
        attempt: Attempt = returned
        race, judge = self.race, self._judges[name]
        if race.best is None and race.settings.is_direction_guessed and attempt.names.value:
            race.settings = race.settings.directed(None, is_maximised(attempt.names.value))
        answer = judge.judge(attempt)
        judge.check_the_reading()
        self.notes |= {note: note for note in judge.lasting_notes()}
        return answer

    def steps(self, workers: int) -> Generator[None, None, None]:
        task = Task(
            {
                name: functools.partial(make_attempt, program, self.seeds[name], 1)
                for name, program in self._programs.items()
            }
        )
        executor = ThreadPoolExecutor(workers)
        with Pool(executor, task, self.orders(), workers, queues=False) as pool:
            try:
                yield from self.side_by_side(pool)
            finally:
                for program in self._programs.values():
                    children.end(program.token, was_signalled=not self.is_over)
                executor.shutdown()
                for finished in pool.leftovers():
                    self.receive(finished)
