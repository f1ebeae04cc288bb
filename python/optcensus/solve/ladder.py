"""The stages of search="auto", as the native `Ladder` plans them."""

from .. import _native
from ..problems import Problem


class Ladder:
    """With `only`, every stage takes that engine, and none is a trial."""

    def __init__(self, problem: Problem, only: str | None) -> None:
        self.has_one_engine, self._problem = only is not None, problem
        first = problem._engine(only or problem._landscape().first_engine)
        self._native = _native.Ladder(problem._landscape(), only, first)

    def rung(self, number: int) -> _native.Rung:
        return self._native.rung(number, self._problem._engine(self._native.engine(number)))

    def is_trial(self, number: int) -> bool:
        """A trial only raises the value to reach, and may not confirm it."""
        return self.rung(number).one_in == 0
