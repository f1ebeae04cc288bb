"""An Optuna callback that stops a study of independent trials."""

import threading
from datetime import datetime, timedelta
from typing import Any

from .. import _checks
from ..census import notes
from ..census.result import Result
from ..stop.base import RuleLike
from ..stop.reason import Reason
from ._tally import MAX_RUNS, Host, Plan, Tally, Within

with _checks.extra("optuna"):
    from optuna import pruners, samplers
    from optuna.study import StudyDirection
    from optuna.trial import TrialState

__all__ = ["StopCallback"]

# A trial does not say which sampler made it. So the study remembers, under this name among its user
# attributes, the first and the last number of the trials that a callback saw to be random.
_RANDOM_TRIALS = "optcensus_random_trials"
# A running trial has lost its worker once this many later ones have finished, and it has taken this many
# times as long as any of them.
_OVERTAKEN, _TIMES_LONGER = 200, 20


class StopCallback:
    """Pass it in `callbacks=` to `study.optimize`, where each trial is one restart of a solver.

    Trials are counted in the order of their numbers, and are told apart by their value. Those that were
    enqueued, or were made without such a callback, may not be random. They can be the best, but are not
    counted. A trial does not record its sampler, so a user attribute of the study remembers which trials
    were counted. One that was left running is passed over.

    Args:
        stop: The rule: "best", "all" or one of `optcensus.stop`.
        max_runs: The most trials. It warns if the default ends the study.
        max_seconds: The most time, from the end of the first trial.
        within: How near to the best a value must be to count as reaching it.

    Raises:
        ValueError: After the first trial, if the sampler is not `RandomSampler`, or if pruning
            compares trials.

    Examples:
        >>> import optuna
        >>> study, callback = optuna.create_study(sampler=samplers.RandomSampler(1)), StopCallback()
        >>> study.optimize(lambda trial: trial.suggest_int("start", 0, 99) % 3, callbacks=[callback])
        >>> callback.result.reason, study.best_value
        ('best_confirmed', 0.0)
    """

    def __init__(
        self,
        stop: RuleLike = "best",
        *,
        max_runs: int = MAX_RUNS,
        max_seconds: float | None = None,
        within: Within = None,
    ) -> None:
        self.stop, self.max_runs, self.max_seconds, self.within = stop, max_runs, max_seconds, within
        self._lock, self._created = threading.Lock(), datetime.now()
        self._study: Any = None
        self._sampler: Any = None
        self._first = self._next_number = self._calls = 0
        self._given_up, self._has_ended = set[int](), False
        self._tally = self._new_tally(maximize=False)

    @property
    def result(self) -> Result:
        """The `optcensus.Result` of the trials counted so far."""
        with self._lock:
            return self._tally.result()

    def __call__(self, study: Any, trial: Any) -> None:
        _check(study)
        with self._lock:
            if study is not self._study or _base_sampler(study) is not self._sampler:
                self._study, self._sampler, self._calls = study, _base_sampler(study), 0
                self._count_from(self._first_random(trial))
            elif trial.number < self._first or trial.number in self._given_up:
                self._count_from(min(trial.number, self._first))
            self._advance(trial)
            last = study.user_attrs.get(_RANDOM_TRIALS, [0, 0])[1]
            study.set_user_attr(_RANDOM_TRIALS, [self._first, max(last, trial.number)])
            self._calls += 1
            # A trial that holds up the count must not hold up the cap.
            if self._calls > self._tally.max_runs:
                self._tally.ledger.end(Reason.BUDGET)
            if self._tally.should_stop:
                study.stop()
                if not self._has_ended:
                    self._has_ended = True
                    self._tally.finish()

    def _new_tally(self, maximize: bool) -> Tally:
        host = Host(has_own_seeds=False)
        return Tally(
            Plan(self.stop, self.max_runs, self.max_seconds, self.within),
            host,
            maximize=maximize,
            match="value",
        )

    def _first_random(self, trial: Any) -> int:
        """The first of the trials that ran beside this one, or of those that a callback saw just before."""
        earlier = self._study.get_trials(deepcopy=False)[: trial.number]
        beside = (
            other.number
            for other in earlier
            if not self._is_stale(other) and (other.datetime_complete or datetime.max) > trial.datetime_start
        )
        first = int(next(beside, trial.number))
        seen = self._study.user_attrs.get(_RANDOM_TRIALS)
        if seen and all(other.state != TrialState.COMPLETE for other in earlier[seen[1] + 1 : first]):
            return min(int(seen[0]), first)
        return first

    def _is_stale(self, trial: Any) -> bool:
        """Whether it is unfinished, and from before this callback."""
        return not trial.state.is_finished() and (trial.datetime_start or datetime.min) < self._created

    def _count_from(self, first: int) -> None:
        self._tally = self._new_tally(self._study.direction == StudyDirection.MAXIMIZE)
        self._first = self._next_number = first
        self._given_up, self._has_ended = set[int](), False
        earlier = [
            t for t in self._study.get_trials(deepcopy=False)[:first] if t.state == TrialState.COMPLETE
        ]
        for trial in earlier:
            self._tally.ledger.offer(trial.params, trial.value)
        if earlier:
            self._tally.ledger.note(notes.EarlierTrials(len(earlier)))

    def _advance(self, latest: Any) -> None:
        is_next = latest.number == self._next_number
        trials = [latest] if is_next else self._study.get_trials(deepcopy=False)[self._next_number :]
        for at, trial in enumerate(trials):
            if trial.state.is_finished():
                self._count(trial)
            elif self._is_stale(trial) or _is_overtaken(trial, trials[at + 1 :]):
                self._given_up.add(trial.number)
                self._tally.ledger.note(notes.StaleTrial(trial.number))
            else:
                break
            self._next_number += 1
        if latest.number >= self._next_number and latest.state == TrialState.COMPLETE:
            self._tally.ledger.offer(latest.params, latest.value)
            self._tally.ledger.counter.check()

    def _count(self, trial: Any) -> None:
        pruner = self._study.pruner
        if (
            trial.state == TrialState.PRUNED
            and trial.intermediate_values
            and not isinstance(pruner, pruners.NopPruner | pruners.ThresholdPruner)
        ):
            raise ValueError(
                f"{type(pruner).__name__} ends trials by comparing them with earlier ones, so they are "
                "not independent: create the study with pruner=optuna.pruners.NopPruner()"
            )
        value = trial.value if trial.state == TrialState.COMPLETE else None
        seconds = trial.duration.total_seconds() if trial.duration else 0.0
        if "fixed_params" not in trial.system_attrs:
            self._tally.add(None if value is None else trial.params, value, seconds=seconds)
        elif value is not None:
            self._tally.ledger.offer(trial.params, value)


def _is_overtaken(trial: Any, later: list[Any]) -> bool:
    durations = [other.duration for other in later if other.duration is not None]
    age = datetime.now() - trial.datetime_start if trial.datetime_start else timedelta.max
    return len(durations) >= _OVERTAKEN and bool(age > _TIMES_LONGER * max(durations))


def _base_sampler(study: Any) -> Any:
    sampler = study.sampler
    return sampler._base_sampler if isinstance(sampler, samplers.PartialFixedSampler) else sampler  # noqa: SLF001


def _check(study: Any) -> None:
    if len(study.directions) > 1:
        raise ValueError("a study with several objectives has no one best value")
    if not isinstance(sampler := _base_sampler(study), samplers.RandomSampler):
        raise ValueError(
            f"{type(sampler).__name__} is adaptive: it chooses each trial from the earlier ones, so the "
            "trials are not independent and repeats prove nothing. Use "
            "sampler=optuna.samplers.RandomSampler()"
        )
