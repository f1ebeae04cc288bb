"""The single fits of `Restarts`: their values, the jobs that make them, and their count."""

import copy
import inspect
import itertools
import multiprocessing
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from .. import _checks
from ..census.notes import FirstError
from ..census.result import Result
from ..stop.reason import Reason
from ._objectives import Fitted, exhausted_limit, objective_of
from ._tally import Tally

with _checks.extra("sklearn"):
    from joblib import effective_n_jobs
    from joblib.parallel import get_active_backend
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.pipeline import Pipeline
    from sklearn.utils.parallel import Parallel, delayed

# If this many fits in a row raise at the start, the fault is in the data or the parameters.
_OPENING_ERRORS = 5
_FITS_PER_JOB = 4
# Neural networks catch Ctrl-C themselves, say this, and return the fit as it stands.
_INTERRUPTED = "Training interrupted by user"
# Ending joblib's workers makes the next search start new ones, which takes about this long.
_RESTART_SECONDS = 1.0


class OneFit(NamedTuple):
    number: int
    model: Any
    value: float | None = None
    output: Any = None
    """What `fit_transform` or `fit_predict` returned."""
    error: Exception | None = None
    seconds: float = 0.0


def last_step(estimator: Any) -> Any:
    return last_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def params_of_last_step(estimator: Any, params: dict[str, Any]) -> dict[str, Any]:
    """Without metadata routing, a pipeline takes them under names such as kmeans__sample_weight."""
    if not isinstance(estimator, Pipeline):
        return params
    prefix = f"{estimator.steps[-1][0]}__"
    own = {name: given for name, given in params.items() if name.startswith(prefix) or "__" not in name}
    return params_of_last_step(estimator[-1], {name.removeprefix(prefix): own[name] for name in own})


def takes_weights(scorer: Any) -> bool:
    """Whether the function behind the scorer takes a sample_weight."""
    function = getattr(scorer, "_score_func", None) or scorer
    function = getattr(getattr(scorer, "_estimator", None), "score", function)
    parameters = inspect.signature(function).parameters
    return "sample_weight" in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())


@dataclass(frozen=True)
class Fitter:
    """All that a job needs to make one fit."""

    template: Any
    seeded: list[str]
    """The names of its seeds."""
    method: str
    X: Any
    y: Any
    params: dict[str, Any]
    scorer: Any
    scorer_params: dict[str, Any]

    def __call__(self, number: int, seed: int) -> OneFit:
        started = time.perf_counter()
        return self._fit(number, seed)._replace(seconds=time.perf_counter() - started)

    def _fit(self, number: int, seed: int) -> OneFit:
        model = copy.deepcopy(self.template)
        if self.seeded == ["random_state"]:
            model.random_state = seed
        else:
            model.set_params(**{name: (seed + at) % 2**31 for at, name in enumerate(self.seeded)})
        try:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                warnings.filterwarnings("error", _INTERRUPTED)
                # hmmlearn's second argument is `lengths`, which may also come by name.
                targets = () if self.y is None and "lengths" in self.params else (self.y,)
                output = getattr(model, self.method)(self.X, *targets, **self.params)
            return OneFit(
                number, model, float(self._value(model, output)), None if output is model else output
            )
        except (ValueError, FloatingPointError) as error:
            # A mixture can collapse from one start and not from another.
            return OneFit(number, None, error=error)
        except UserWarning as warning:
            if str(warning).startswith(_INTERRUPTED):
                raise KeyboardInterrupt from None
            raise

    def _value(self, model: Any, output: Any) -> Any:
        if self.scorer is not None:
            return self.scorer(model, self.X, self.y, **self.scorer_params)
        objective = objective_of(last_step(model))
        assert objective is not None

        def data() -> Any:
            step, seen = model, self.X
            while isinstance(step, Pipeline):
                step, seen = step[-1], step[:-1].transform(seen) if len(step) > 1 else seen
            return seen

        params = params_of_last_step(model, self.params)
        return objective.value(Fitted(last_step(model), data, self.y, params, output))


def fits(
    fitter: Fitter, seeds: Iterator[int], n_jobs: int | None, deadline: float
) -> Generator[OneFit, None, None]:
    """As they finish. With several jobs, they end at the `deadline`, which is a time of `time.monotonic`."""
    tasks, jobs = enumerate(seeds), effective_n_jobs(n_jobs)
    if jobs == 1:
        yield from itertools.starmap(fitter, tasks)
    can_stream = getattr(get_active_backend()[0], "supports_return_generator", False)
    parallel = Parallel(jobs, return_as="generator_unordered" if can_stream else "list")
    while time.monotonic() < deadline:
        calls = [delayed(fitter)(*task) for task in itertools.islice(tasks, _FITS_PER_JOB * jobs)]
        try:
            yield from _batch(parallel, calls, deadline)
        except (TimeoutError, multiprocessing.TimeoutError):
            if time.monotonic() < deadline:
                raise


def _batch(parallel: Any, calls: list[Any], deadline: float) -> Generator[OneFit, None, None]:
    def allow_what_is_left() -> None:
        left = deadline - time.monotonic()
        parallel.timeout = max(left, 0) if left < 1e9 else None

    started = time.monotonic()
    allow_what_is_left()
    finished = iter(parallel(calls))
    try:
        for fit in finished:
            yield fit
            allow_what_is_left()
    except GeneratorExit:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            if time.monotonic() - started < _RESTART_SECONDS:
                parallel.timeout = None
                list(finished)
            getattr(finished, "close", list)()
        raise


class FitsInOrder:
    """Counts fits in the order of their numbers, and keeps the best."""

    def __init__(self, tally_for: Callable[[Any], Tally], fitter: Fitter) -> None:
        self._tally_for, self.tally = tally_for, tally_for(last_step(fitter.template))
        self._objective = None if fitter.scorer else objective_of(last_step(fitter.template))
        self._waiting: dict[int, OneFit] = {}
        self.best: OneFit | None = None

    def take(self, fit: OneFit) -> bool:
        """Returns whether to stop."""
        self._waiting[fit.number] = fit
        while self.tally.attempts in self._waiting and not self.tally.should_stop:
            self._count(self._waiting.pop(self.tally.attempts))
        return self.tally.should_stop

    def _count(self, fit: OneFit) -> None:
        tally = self.tally
        if fit.error is not None:
            if not tally.ledger.counter.runs and tally.attempts + 1 >= min(_OPENING_ERRORS, tally.max_runs):
                raise fit.error
            tally.ledger.note(FirstError(f"{type(fit.error).__name__}: {fit.error}"))
            tally.add(None, None, seconds=fit.seconds)
            return
        last = last_step(fit.model)
        if not tally.attempts:
            seconds, self.tally = tally.ledger.counter.seconds, self._tally_for(last)
            self.tally.ledger.counter.seconds = seconds
        if limit := exhausted_limit(last):
            self.tally.report_cap(limit)
        identity = self._objective and self._objective.identity
        if self.tally.add(
            identity(last).hex() if identity else fit.value, fit.value, _shown(fit), fit.seconds
        ):
            self.best = fit

    def cut_short(self, reason: Reason) -> Result:
        """Fits that wait for an earlier one can still be the best."""
        for fit in self._waiting.values():
            if fit.error is None and self.tally.offer(_shown(fit), fit.value):
                self.best = fit
        return self.tally.cut_short(reason, None)


def _shown(fit: OneFit) -> Any:
    return getattr(last_step(fit.model), "cluster_centers_", None)
