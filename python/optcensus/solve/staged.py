"""A search of a `Problem`. Under search="auto" it goes on with longer runs while the best does not repeat.

Runs of different lengths are not alike, so each length is a *stage* with a census of its own. Stage s,
from 0, takes 1 / ((s + 1) (s + 2)) of the risk, so all stages together take no more than all of it.
"""

import json
import math
import time
from collections.abc import Generator
from dataclasses import replace
from typing import Any, NamedTuple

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

SEARCHES = ("auto", "descent", "anneal", "tabu", "iterated")
MAX_STEPS = 10**15

_GROWTH = 3
# A stage ends if fewer than one run in this many reach the best. That is asked every so many runs.
_RAREST, _LOOK_EVERY = 20, 32
# The first stages cost little, so they end unless half their runs reach the best. Short runs can
# settle on a near miss, and confirm it.
_CHEAP_STAGES = 3
# A search that ends sooner than this needs no warning: its result has the note.
_WARN_AFTER_SECONDS = 3.0
# Notes take a pass over all optima, so from this run on the progress line does without.
_QUICK_NOTES_RUNS = 10**5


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
        self._look_every = _LOOK_EVERY
        if (engine := problem._engine(plan.search)[1]) is not None:
            plan = plan._replace(search=engine.name, steps=plan.steps or engine.usual_steps)
            self._look_every = max(_LOOK_EVERY, 2 * engine.lanes)
        self._first, self._earlier = plan, Earlier()
        self._stage = self._new_stage(self._earlier)

    @property
    def counter(self) -> _native.Counter:
        return self._stage.counter

    @property
    def finished(self) -> int:
        return self._earlier.runs + self.counter.runs + self.counter.failed

    def _new_stage(self, earlier: Earlier) -> Stage:
        plan, number, condition = self._first, earlier.stages, self.settings.policy.condition()
        native = self.settings.native()
        if self._lengthens:
            assert plan.seed is not None and plan.steps is not None
            seed = _native.derive_seed(plan.seed, number) if number else plan.seed
            plan = plan._replace(seed=seed, steps=min(plan.steps * _GROWTH**number, MAX_STEPS))
            is_stuck = _native.Condition.rarely_hit(
                self._look_every, _RAREST if number >= _CHEAP_STAGES else 2
            ).named(Reason.LENGTHENED)
            condition = _native.Condition.any_of([condition, is_stuck])
            native = native._replace(risk_parts=(number + 1) * (number + 2), earlier_runs=earlier.runs)
        counter = _native.Counter(condition, native)
        if earlier.best_value is not None:
            counter.carry_best(earlier.best_value)
        return Stage(self._problem, plan, counter, self._workers, self._executor)

    def _is_stuck(self) -> bool:
        return self.counter.verdict is not None and self.counter.verdict[0] == [Reason.LENGTHENED]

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
            stage = self._new_stage(earlier)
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
        is_cut_short = (
            words is None and self._first.search != "descent" and status.reason == Reason.TIME_LIMIT
        )
        if is_cut_short and (salvaged := self._stage.salvage()):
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
            "engine": self._first.search,
            "first_steps": self._first.steps,
        }
        return stored.encode_counts(SavedCounts.of(self.counter)) | {
            "optima": self._stage.words().astype("<u4").tobytes(),
            "stage.json": json.dumps(stage).encode(),
            "earlier_best": b"" if earlier.best is None else earlier.best.astype("<u4").tobytes(),
        }

    def restore(self, members: stored.Members, seconds: float) -> None:
        def words(name: str) -> Words:
            return np.frombuffer(members[name], dtype="<u4").astype(np.uint32)

        if self._first.search != "descent":
            stage = json.loads(members["stage.json"])
            self._first = self._first._replace(
                search=_checks.choice("its engine", stage["engine"], SEARCHES[2:]),
                steps=_checks.whole("its steps", stage["first_steps"], 1, MAX_STEPS),
            )
            if stage["stages"]:
                stages, runs = (
                    _checks.whole("its stages", stage["stages"], 1, 1000),
                    _checks.whole("its runs", stage["runs"]),
                )
                self._earlier = Earlier(
                    stages, runs, words("earlier_best"), _checks.real("its best", stage["best_value"])
                )
                self._stage.decode(words("earlier_best"))[0]
            self._stage = self._new_stage(self._earlier)
        self.counter.restore(stored.decode_counts(members), has_varied=False)
        if self._earlier.best_value is not None:
            self.counter.carry_best(self._earlier.best_value)
        self.counter.seconds = seconds
        self._stage.restore(words("optima"))
