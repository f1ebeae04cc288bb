"""The stages of search="auto", as the native `Ladder` plans them."""

import math
from typing import NamedTuple

from .. import _native
from ..problems import Problem

MAX_STEPS = 10**15
# An engine that makes many runs for the price of one would confirm by a single batch. This ratio takes
# about 120 hits. It was chosen on Gset's G22, whose best value is 40 times rarer than the next.
_RATIO_OF_CHEAP_RUNS = 0.04


class Rung(NamedTuple):
    """One stage. It ends at a look that finds the best in fewer than one of its runs in `one_in`."""

    engine: str
    steps: int
    look_every: int
    one_in: int
    risk_parts: int
    most_ratio: float
    """Of a verdict, whatever the rule allows."""

    @property
    def is_trial(self) -> bool:
        return self.one_in == 0


class Ladder:
    """With `only`, every stage takes that engine, and none is a trial."""

    def __init__(self, problem: Problem, only: str | None) -> None:
        self.has_one_engine, self._problem = only is not None, problem
        first = problem._engine(only or problem._landscape().first_engine)
        self._native = _native.Ladder(problem._landscape(), only, first)
        _, _, _, one_in, _ = self._native.rung(0)
        self._has_trials = one_in == 0

    def rung(self, number: int) -> Rung:
        name, growth, look_every, one_in, risk_parts = self._native.rung(number)
        engine = self._problem._engine(name)
        steps = int(min(engine.usual_steps * growth, MAX_STEPS))
        ratio = _RATIO_OF_CHEAP_RUNS if engine.lanes > 1 and self._has_trials else math.inf
        # Two threads each make a whole group of lanes before the first look.
        return Rung(name, steps, max(look_every, 2 * engine.lanes), one_in, risk_parts, ratio)
