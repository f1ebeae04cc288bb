"""A search of a `Problem`. Under search="auto" it goes on with stronger runs until the best repeats.

Runs of different engines or lengths are not alike, so each kind is a *stage* with a census of its own.
Stage s, from 0, takes 1 / ((s + 1) (s + 2)) of the risk, so all stages together take no more than all of it.
"""

import json
import math
import time
from collections.abc import Generator
from dataclasses import replace
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from .. import _checks, _native
from .._options import OF_A_PROBLEM
from ..census import diagnosis, notes, stored
from ..census.counts import SavedCounts
from ..census.result import Result
from ..census.settings import Settings
from ..census.status import Status, framing_of, whole_runs
from ..problems import Problem
from ..stop.reason import Reason, makes_a_claim
from ..warning import warn
from .native import Plan, Stage, Words

SearchName = Literal["auto", "descent", "anneal", "tabu", "iterated", "population", "penalties"]
SEARCHES = get_args(SearchName)
MAX_STEPS = 10**15

# A search that ends sooner than this needs no warning: its result has the note.
_WARN_AFTER_SECONDS = 3.0
# Notes take a pass over all optima, so from this run on the progress line does without.
_QUICK_NOTES_RUNS = 10**5


class Rung(NamedTuple):
    """A stage, as the native `Ladder` plans it."""

    engine: str
    growth: int
    look_every: int
    one_in: int

    @property
    def is_trial(self) -> bool:
        return self.one_in == 0


class Earlier(NamedTuple):
    """What the stages before this one leave to it."""

    stages: int = 0
    runs: int = 0
    best: Words | None = None
    best_value: float | None = None


class Search:
    def __init__(
        self, problem: Problem, settings: Settings, plan: Plan, workers: int | None, executor: Any = None
    ) -> None:
        self.settings = replace(settings, reader=OF_A_PROBLEM)
        self._problem, self._workers, self._executor = problem, workers, executor
        self._asked = plan
        self._lengthens = (
            plan.search == "auto" and plan.steps is None and settings.policy.best_rule is not None
        )
        self._only_engine = None if plan.search == "auto" else plan.search
        self._ladder = None if plan.search == "descent" else self._new_ladder()
        if self._lengthens and settings.policy.planned_runs and settings.policy.time_limit is None:
            # Runs grow so fast on the whole ladder that a limit on their number would not bound the time.
            self._only_engine = self._rung(0).engine
            self._ladder = self._new_ladder()
        self._earlier = Earlier()
        self._stage = self._latest = self._new_stage(self._earlier, self._plan(0))

    @property
    def counter(self) -> _native.Counter:
        return self._stage.counter

    @property
    def finished(self) -> int:
        return self._earlier.runs + self.counter.runs + self.counter.failed

    def _new_ladder(self) -> _native.Ladder:
        return _native.Ladder(self._problem._landscape(), self._only_engine)

    def _rung(self, number: int) -> Rung:
        assert self._ladder is not None
        return Rung(*self._ladder.rung(number))

    def _engine(self, name: str) -> _native.Engine:
        engine = self._problem._engine(name)[1]
        assert engine is not None
        return engine

    def _plan(self, number: int) -> Plan:
        if self._ladder is None:
            return self._asked
        rung = self._rung(number)
        steps = self._asked.steps or min(self._engine(rung.engine).usual_steps * rung.growth, MAX_STEPS)
        return self._asked._replace(search=rung.engine, steps=steps)

    def _new_stage(self, earlier: Earlier, plan: Plan) -> Stage:
        number, condition, native = earlier.stages, self.settings.policy.condition(), self.settings.native()
        if self._lengthens:
            assert plan.seed is not None
            plan = plan._replace(seed=_native.derive_seed(plan.seed, number) if number else plan.seed)
            rung = self._rung(number)
            look_every = max(rung.look_every, 2 * self._engine(plan.search).lanes)
            is_stuck = _native.Condition.rarely_hit(look_every, rung.one_in).named(Reason.LENGTHENED)
            condition = _native.Condition.any_of([condition, is_stuck])
            native = native._replace(risk_parts=(number + 1) * (number + 2), earlier_runs=earlier.runs)
        counter = _native.Counter(condition, native)
        if earlier.best_value is not None:
            counter.carry_best(earlier.best_value)
        return Stage(self._problem, plan, counter, self._workers, self._executor)

    def _is_stuck(self) -> bool:
        """Whether this stage has ended, and another is to follow."""
        if not self._lengthens or self.counter.verdict is None:
            return False
        reasons, is_trial = self.counter.verdict[0], self._rung(self._earlier.stages).is_trial
        return reasons == [Reason.LENGTHENED] or (is_trial and reasons == [Reason.BEST_CONFIRMED])

    def _best(self) -> Words | None:
        is_earlier = self._earlier.best is not None and self.counter.best_value == self._earlier.best_value
        return self._earlier.best if is_earlier else self._stage.best()

    def _seconds_left(self) -> float:
        limit = self.settings.policy.time_limit
        return math.inf if limit is None else limit - self.counter.seconds

    def steps(self) -> Generator[None, None, None]:
        warn_at = time.monotonic() + _WARN_AFTER_SECONDS
        for _ in self._all_steps():
            if time.monotonic() > warn_at and not self.counter.should_stop and self._problem._calls_python:
                warn_at = math.inf if (doubts := self._notes()) else time.monotonic() + _WARN_AFTER_SECONDS
                for doubt in doubts:
                    warn(doubt.words(self.settings.reader))
            yield
        if not self.counter.should_stop or self._is_stuck():
            self.end(Reason.TIME_LIMIT)

    def _all_steps(self) -> Generator[None, None, None]:
        yield from self._stage.steps(self._seconds_left())
        while self._is_stuck() and self._seconds_left() > 0:
            counter = self.counter
            earlier = Earlier(
                self._earlier.stages + 1,
                self._earlier.runs + counter.runs + counter.failed,
                self._best(),
                counter.best_value,
            )
            stage = self._latest = self._new_stage(earlier, self._plan(earlier.stages))
            stage.counter.seconds = counter.seconds
            for _ in stage.steps(self._seconds_left()):
                # The last stage stands until the next has something to show.
                if stage.counter.runs + stage.counter.failed:
                    self._stage, self._earlier = stage, earlier
                yield

    def end(self, reason: Reason) -> None:
        if self._is_stuck():
            self.counter.withdraw_verdict()
        self.counter.stop([reason], self.counter.runs)

    def status(self) -> Status:
        return self._status(self._notes() if self.counter.runs < _QUICK_NOTES_RUNS else [])

    def _status(self, found: list[notes.Note]) -> Status:
        figures, plan = self.counter.figures(), self._stage.plan
        if figures.disorder:
            found = [*found, notes.Disordered(figures.disorder)]
        reasons, seconds = () if self._is_stuck() else None, self._stage.cost.of_a_run
        status = Status.of(figures, self.settings, found, reasons=reasons, run_seconds=seconds)
        return replace(
            status,
            stop_run=status.stop_run if status.should_stop else None,
            search=plan.search,
            steps=plan.steps,
            earlier_runs=self._earlier.runs,
            seed=self._asked.seed,
        )

    def _notes(self) -> list[notes.Note]:
        counter = self.counter
        is_met = makes_a_claim(counter.verdict[0] if counter.verdict else [])
        if is_met or self._lengthens or not self.settings.policy.can_be_forecast:
            return []
        return diagnosis.of_reach(counter, counter.symptoms([], results_vary=True), self.settings)

    def result(self) -> Result:
        status, words = self._status(self._notes()), self._best()
        if status.reason == Reason.TIME_LIMIT and (salvaged := self._salvage(status.best_value)):
            words = salvaged[0]
            self.counter.offer(salvaged[1])
            status = replace(self._status([notes.CutShort()]), best_hits=0)
        if words is not None and status.best_value is not None:
            best = self._stage.decode(words)[0]
            status = replace(
                status,
                best=best,
                best_value=self._problem._exact_value(best, status.best_value),
                _framing=framing_of(status)._replace(best_text=self._problem._summary(best)),
            )
        # Longer runs are to come, of which these say nothing.
        is_unforeseeable = (
            self._lengthens and not makes_a_claim(status.reasons) and (status.best_hits or 0) < 2
        )
        if not is_unforeseeable:
            status = replace(status, runs_needed=whole_runs(self.counter.forecast()))
        return Result.build(status, self.counter, self._stage.solutions)

    def _salvage(self, best: float | None) -> tuple[Words, float] | None:
        """Where a run had got to when the time ran out, if that beats the best."""
        search = self._latest.plan.search
        if search == "descent":
            return None
        if best is None:
            return self._latest.salvage()
        # An annealing that is cut short is still hot.
        salvaged = self._latest.salvage() if self._lengthens and search != "anneal" else None
        is_better = salvaged and (salvaged[1] > best if self._problem.maximize else salvaged[1] < best)
        return salvaged if is_better else None

    def description(self) -> dict[str, Any]:
        asked = self._asked
        return {
            "problem": self._problem._fingerprint(),
            "seed": asked.seed,
            "descent": "steepest" if asked.is_steepest else "first",
            "ties": "random" if asked.has_random_ties else "first",
            "window": self.settings.window,
            "search": None if asked.search == "descent" else asked.search,
            "steps": asked.steps,
            "lengthening": self._lengthens or None,
        }

    def inputs(self) -> dict[str, Any]:
        return self._problem._inputs()

    def dump(self) -> stored.Members:
        earlier = self._earlier
        stage = {
            "stages": earlier.stages,
            "runs": earlier.runs,
            "best_value": earlier.best_value,
            "engine": self._stage.plan.search,
            "steps": self._stage.plan.steps,
            "has_one_engine": self._only_engine is not None,
        }
        return stored.encode_counts(SavedCounts.of(self.counter)) | {
            "optima": self._stage.words().astype("<u4").tobytes(),
            "stage.json": json.dumps(stage).encode(),
            "earlier_best": b"" if earlier.best is None else earlier.best.astype("<u4").tobytes(),
        }

    def restore(self, members: stored.Members, seconds: float) -> None:
        def words(name: str) -> Words:
            return np.frombuffer(members[name], dtype="<u4").astype(np.uint32)

        if self._ladder is not None:
            stage = json.loads(members["stage.json"])
            if stage["stages"]:
                stages, runs = (
                    _checks.whole("its stages", stage["stages"], 1, 1000),
                    _checks.whole("its runs", stage["runs"]),
                )
                self._earlier = Earlier(
                    stages, runs, words("earlier_best"), _checks.real("its best", stage["best_value"])
                )
                self._stage.decode(words("earlier_best"))[0]
            engine = _checks.choice("its engine", stage["engine"], SEARCHES[2:])
            # Version 2 has one engine, and gives the length of the first stage's runs.
            self._only_engine = engine if stage.get("has_one_engine", True) else None
            self._ladder = self._new_ladder()
            steps = stage.get("steps") or min(stage["first_steps"] * 3**self._earlier.stages, MAX_STEPS)
            plan = self._asked._replace(search=engine, steps=_checks.whole("its steps", steps, 1, MAX_STEPS))
            self._stage = self._latest = self._new_stage(self._earlier, plan)
        self.counter.restore(stored.decode_counts(members), has_varied=False)
        if self._earlier.best_value is not None:
            self.counter.carry_best(self._earlier.best_value)
        self.counter.seconds = seconds
        self._stage.restore(words("optima"))
