"""A search of a `Problem`. Under search="auto" it goes on with stronger runs until the best repeats.

Runs of different engines or lengths are not alike, so each kind is a *stage* with a census of its own.
Each takes a part of the risk, and all together take no more than the whole.
"""

import math
import time
from collections.abc import Generator
from dataclasses import replace
from typing import Any, Literal, get_args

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
from .ladder import Ladder
from .native import RunKind, Salvaged, Stage, Words
from .source import Description
from .stored_stage import Earlier, StoredStage

SearchName = Literal["auto", "descent", "anneal", "tabu", "iterated", "population", "penalties"]
SEARCHES = get_args(SearchName)
ENGINES = [name for name in SEARCHES if name not in ("auto", "descent")]

# A search that ends sooner than this needs no warning: its result has the note.
_WARN_AFTER_SECONDS = 3.0
# At a time limit, a descent gets this share of it to finish, within these bounds in seconds.
_GRACE_SHARE, _LEAST_GRACE, _MOST_GRACE = 0.025, 0.03, 1.0
# Notes take a pass over all optima, so from this run on the progress line does without.
_QUICK_NOTES_RUNS = 10**5


class StagedSearch:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        kind: RunKind,
        workers: int | None,
        executor: Any = None,
        lengthens: bool = False,
    ) -> None:
        started, policy = time.monotonic(), settings.policy
        self.settings = replace(settings, reader=OF_A_PROBLEM)
        self._problem, self._workers, self._executor = problem, workers, executor
        self._asked, self._earlier = kind, Earlier()
        # An objective in Python gives no more values once it is cut short, so its descents are waited for.
        grace = min(max(_GRACE_SHARE * (policy.time_limit or 0), _LEAST_GRACE), _MOST_GRACE)
        self._grace = math.inf if problem._calls_python else grace
        self._salvaged: Salvaged | None = None
        self._ladder: Ladder | None = None
        if lengthens:
            # Runs grow so fast on the whole ladder that a limit on their number would not bound the time.
            is_limited_by_runs = policy.planned_runs and policy.time_limit is None
            self._ladder = Ladder(problem, problem._landscape().first_engine if is_limited_by_runs else None)
        self._stage = self._latest = self._new_stage(self._earlier)
        self.counter.seconds = time.monotonic() - started

    @property
    def counter(self) -> _native.Counter:
        return self._stage.counter

    @property
    def finished(self) -> int:
        return self._earlier.runs + self.counter.runs + self.counter.failed

    def _kind(self, rung: _native.Rung | None) -> RunKind:
        asked = self._asked
        if rung:
            return asked._replace(search=rung.engine, steps=rung.steps)
        if asked.search == "descent":
            return asked
        name = self._problem._landscape().first_engine if asked.search == "auto" else asked.search
        return asked._replace(search=name, steps=asked.steps or self._problem._engine(name).usual_steps)

    def _new_stage(self, earlier: Earlier, saved_kind: RunKind | None = None) -> Stage:
        number, policy, native = earlier.stages, self.settings.policy, self.settings.native()
        rung = self._ladder.rung(number) if self._ladder else None
        kind = saved_kind or self._kind(rung)
        if rung:
            assert kind.seed is not None
            kind = kind._replace(seed=_native.derive_seed(kind.seed, number) if number else kind.seed)
            is_stuck = _native.Condition.rarely_hit(rung.look_every, rung.one_in).named(Reason.LENGTHENED)
            condition = _native.Condition.any_of(
                [policy.no_laxer_than(rung.most_ratio).condition(), is_stuck]
            )
            native = native._replace(risk_parts=rung.risk_parts, earlier_runs=earlier.runs)
        else:
            condition = policy.condition()
        counter = _native.Counter(condition, native)
        if earlier.best_value is not None:
            counter.carry_best(earlier.best_value)
        return Stage(self._problem, kind, counter, self._workers, self._executor)

    def _is_stuck(self) -> bool:
        """Whether this stage has ended, and another is to follow."""
        if self._ladder is None or self.counter.verdict is None:
            return False
        reasons = self.counter.verdict[0]
        if reasons == [Reason.BEST_CONFIRMED]:
            return self._ladder.is_trial(self._earlier.stages)
        return reasons == [Reason.LENGTHENED]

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
        elif self.counter.verdict and self.counter.verdict[0] == [Reason.TIME_LIMIT]:
            self._salvage()

    def _all_steps(self) -> Generator[None, None, None]:
        yield from self._stage.steps(self._seconds_left(), self._grace)
        while self._is_stuck() and self._seconds_left() > 0:
            counter = self.counter
            earlier = Earlier(
                self._earlier.stages + 1,
                self._earlier.runs + counter.runs + counter.failed,
                self._best(),
                counter.best_value,
            )
            stage = self._latest = self._new_stage(earlier)
            stage.counter.seconds = counter.seconds
            for _ in stage.steps(self._seconds_left(), self._grace):
                # The last stage stands until the next has something to show.
                if stage.counter.runs + stage.counter.failed:
                    self._stage, self._earlier = stage, earlier
                yield

    def end(self, reason: Reason) -> None:
        if self._is_stuck():
            self.counter.withdraw_verdict()
        self.counter.stop([reason], self.counter.runs)
        # After Ctrl-C, an objective in Python should not be called again.
        if reason == Reason.TIME_LIMIT or not self._problem._calls_python:
            self._salvage()

    def status(self) -> Status:
        return self._status(self._notes() if self.counter.runs < _QUICK_NOTES_RUNS else [])

    def _status(self, found: list[notes.Note], best_text: str | None = None) -> Status:
        figures, kind = self.counter.figures(), self._stage.kind
        if figures.disorder:
            found = [*found, notes.Disordered(figures.disorder)]
        reasons, seconds = () if self._is_stuck() else None, self._stage.cost.of_a_run
        status = Status.of(figures, self.settings, found, reasons=reasons, run_seconds=seconds)
        return replace(
            status,
            stop_run=status.stop_run if status.should_stop else None,
            search=kind.search,
            steps=kind.steps,
            earlier_runs=self._earlier.runs,
            seed=self._asked.seed,
            _framing=framing_of(status)._replace(best_text=best_text),
        )

    def _notes(self) -> list[notes.Note]:
        counter = self.counter
        is_met = makes_a_claim(counter.verdict[0] if counter.verdict else [])
        if is_met or self._ladder or not self.settings.policy.can_be_forecast:
            return []
        return diagnosis.of_reach(counter, counter.symptoms([], results_vary=True), self.settings)

    def result(self) -> Result:
        counter, words, found = self.counter, self._best(), self._notes()
        reasons = () if counter.verdict is None or self._is_stuck() else counter.verdict[0]
        value, hits = counter.best_value, counter.best_hits
        if self._salvaged and self._is_better(self._salvaged.value, value):
            (words, value), hits = self._salvaged, 0
            found = [notes.CutShort(self._asked.search == "descent")]
            counter.offer(value)
        if words is not None and value is not None:
            best = self._stage.decode(words)[0]
            exact = self._problem._exact_value(best, value)
            found += self._problem._notes(value if exact is None else exact)
            status = replace(self._status(found, self._problem._summary(best)), best=best, best_value=exact)
        else:
            had_no_time = Reason.TIME_LIMIT in reasons and not counter.failed
            status = self._status([notes.NoTime()] if had_no_time else found)
        if hits == 0:
            status = replace(status, best_hits=0)
        # Where longer runs are to come, these say nothing of them.
        if self._ladder is None or makes_a_claim(reasons) or (hits or 0) >= 2:
            status = replace(status, runs_needed=whole_runs(counter.forecast()))
        return Result.build(status, counter, self._stage.solutions)

    def _is_better(self, value: float, other: float | None) -> bool:
        return other is None or (value > other if self._problem.maximize else value < other)

    def _salvage(self) -> None:
        """Keeps what the runs in hand had got to, where that may beat the best."""
        # An annealing that is cut short is still hot.
        may_be_better = self._ladder is not None and self._latest.kind.search != "anneal"
        if self.counter.best_value is None or may_be_better:
            found = self._latest.salvage(self._grace)
            if found and self._is_better(found.value, self._salvaged and self._salvaged.value):
                self._salvaged = found

    def description(self) -> Description:
        asked = self._asked
        return {
            "problem": self._problem._fingerprint(),
            "seed": asked.seed,
            "descent": "steepest" if asked.is_steepest else "first",
            "ties": "random" if asked.has_random_ties else "first",
            "window": self.settings.window,
            "search": None if asked.search == "descent" else asked.search,
            "steps": asked.steps,
            "lengthening": True if self._ladder else None,
        }

    def inputs(self) -> dict[str, object]:
        return self._problem._inputs()

    def dump(self) -> stored.Members:
        kind, has_one_engine = self._stage.kind, self._ladder is None or self._ladder.has_one_engine
        stage = StoredStage(
            self._stage.words(), kind.search, kind.steps, has_one_engine, self._earlier, self._salvaged
        )
        return stored.encode_counts(SavedCounts.of(self.counter)) | stage.encode()

    def restore(self, members: stored.Members, seconds: float) -> None:
        saved = StoredStage.decode(members, is_descent=self._asked.search == "descent")
        self._earlier, self._salvaged = saved.earlier, saved.salvaged
        for words in (saved.earlier.best, saved.salvaged.words if saved.salvaged else None):
            if words is not None and len(self._stage.decode(words)) != 1:
                raise ValueError("its best is not one solution")
        if self._asked.search != "descent":
            engine = _checks.choice("its engine", saved.engine, ENGINES)
            if self._ladder:
                self._ladder = Ladder(self._problem, engine if saved.has_one_engine else None)
            kind = self._asked._replace(search=engine, steps=saved.steps)
            self._stage = self._latest = self._new_stage(self._earlier, kind)
        self.counter.restore(stored.decode_counts(members), has_varied=False)
        if self._earlier.best_value is not None:
            self.counter.carry_best(self._earlier.best_value)
        self.counter.seconds = seconds
        self._stage.restore(saved.optima)
