"""An Optuna callback that stops a study of independent trials."""

import threading
from typing import Any

from .. import _checks
from ..census.result import Result
from ..stop.base import RuleLike
from ..stop.reason import Reason
from ._tally import MAX_RUNS, Host, Tally, Within

with _checks.extra("optuna"):
    from optuna import pruners, samplers
    from optuna.study import StudyDirection
    from optuna.trial import TrialState

__all__ = ["StopCallback"]


class StopCallback:
    """Pass it in `callbacks=` to `study.optimize`, where each trial is one restart of a solver.

    Trials are counted in the order of their numbers, those from before this call too, and are told apart
    by their value. Enqueued trials are not counted, since they are not random.

    Args:
        stop: The rule: "best", "all" or one of `optcensus.stop`.
        max_runs: The most trials. It warns if they end the study.
        within: How near to the best a value must be to count as reaching it.

    Raises:
        ValueError: After the first trial, if the sampler is not `RandomSampler`.

    Examples:
        >>> import optuna
        >>> study, callback = optuna.create_study(sampler=samplers.RandomSampler(1)), StopCallback()
        >>> study.optimize(lambda trial: trial.suggest_int("start", 0, 99) % 3, callbacks=[callback])
        >>> callback.result.reason, study.best_value
        ('best_confirmed', 0.0)
    """

    def __init__(self, stop: RuleLike = "best", *, max_runs: int = MAX_RUNS, within: Within = None) -> None:
        self.stop, self.max_runs, self.within = stop, max_runs, within
        self._lock, self._study_name = threading.Lock(), ""
        self._start(maximize=False)

    def _start(self, maximize: bool) -> None:
        host = Host(has_own_seeds=False)
        self._tally = Tally(self.stop, self.max_runs, self.within, host, maximize=maximize, match="value")
        self._next_number, self._calls, self._has_ended = 0, 0, False

    @property
    def result(self) -> Result:
        """The `optcensus.Result` of the trials counted so far."""
        with self._lock:
            return self._tally.result()

    def __call__(self, study: Any, trial: Any) -> None:
        _check(study)
        with self._lock:
            if study.study_name != self._study_name:
                self._study_name = study.study_name
                self._start(study.direction == StudyDirection.MAXIMIZE)
            is_next = trial.number == self._next_number
            for earlier in [trial] if is_next else study.get_trials(deepcopy=False)[self._next_number :]:
                if not earlier.state.is_finished():
                    break
                self._count(study, earlier)
            self._calls += 1
            # A trial that a dead worker left running holds up the count, but must not hold up the cap.
            if self._calls > self._tally.max_runs:
                self._tally.ledger.end(Reason.BUDGET)
            if self._tally.should_stop:
                study.stop()
                if not self._has_ended:
                    self._has_ended = True
                    self._tally.finish()

    def _count(self, study: Any, trial: Any) -> None:
        if (
            trial.state == TrialState.PRUNED
            and trial.intermediate_values
            and not isinstance(study.pruner, pruners.NopPruner | pruners.ThresholdPruner)
        ):
            raise ValueError(
                f"{type(study.pruner).__name__} ends trials by comparing them with earlier ones, so they are "
                "not independent: create the study with pruner=optuna.pruners.NopPruner()"
            )
        self._next_number += 1
        if "fixed_params" not in trial.system_attrs:
            value = trial.value if trial.state == TrialState.COMPLETE else None
            self._tally.add(None if value is None else trial.params, value)


def _check(study: Any) -> None:
    if len(study.directions) > 1:
        raise ValueError("a study with several objectives has no one best value")
    sampler = study.sampler
    if isinstance(sampler, samplers.PartialFixedSampler):
        sampler = sampler._base_sampler  # noqa: SLF001
    if not isinstance(sampler, samplers.RandomSampler):
        raise ValueError(
            f"{type(sampler).__name__} is adaptive: it chooses each trial from "
            "the earlier ones, so the trials are "
            "not independent and repeats prove nothing. Use sampler=optuna.samplers.RandomSampler()"
        )
