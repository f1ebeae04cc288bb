"""Restarts for scikit-learn's estimators, and for hmmlearn's."""

import copy
import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from .. import _checks
from ..census.notes import FirstError
from ..stop.base import RuleLike
from ._objectives import exhausted_limit, objective_of
from ._tally import MAX_RUNS, Host, Tally, Within

with _checks.extra("sklearn"):
    from joblib import effective_n_jobs
    from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.metrics import check_scoring
    from sklearn.pipeline import Pipeline
    from sklearn.utils import check_random_state, get_tags
    from sklearn.utils.metaestimators import available_if
    from sklearn.utils.parallel import Parallel, delayed
    from sklearn.utils.validation import check_is_fitted

__all__ = ["Restarts"]

# If this many fits in a row raise at the start, the fault is in the data or the parameters.
_OPENING_ERRORS = 5
_FITS_PER_JOB = 4


class _Fit(NamedTuple):
    model: Any
    value: float | None = None
    error: Exception | None = None


def _last_step(estimator: Any) -> Any:
    return _last_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def _fit_once(template: Any, seeded: list[str], seed: int, scorer: Any, X: Any, y: Any, params: Any) -> _Fit:
    model = copy.deepcopy(template)
    if seeded == ["random_state"]:
        model.random_state = seed
    else:
        model.set_params(**{name: (seed + at) % 2**31 for at, name in enumerate(seeded)})
    try:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            # hmmlearn's second argument is `lengths`, which may also come by name.
            targets = () if y is None and "lengths" in params else (y,)
            model.fit(X, *targets, **params)
        if scorer is not None:
            return _Fit(model, float(scorer(model, X, y)))
        last = _last_step(model)
        objective = objective_of(last)
        assert objective is not None
        seen = model[:-1].transform(X) if last is not model and len(model) > 1 else X
        own = {name.rpartition("__")[2]: given for name, given in params.items()}
        return _Fit(model, float(objective.value(last, seen, y, **own)))
    except (ValueError, FloatingPointError) as error:
        # A mixture can collapse from one start and not from another.
        return _Fit(None, error=error)


def _has(*methods: str) -> Callable[["Restarts"], bool]:
    return lambda self: any(
        hasattr(getattr(self, "best_estimator_", self.estimator), name) for name in methods
    )


def _delegated(method: str) -> Any:
    def call(self: "Restarts", *arguments: Any, **options: Any) -> Any:
        check_is_fitted(self)
        return getattr(self.best_estimator_, method)(*arguments, **options)

    call.__name__, call.__doc__ = method, f"Calls `{method}` of the best estimator."
    return available_if(_has(method))(call)


class Restarts(MetaEstimatorMixin, BaseEstimator):  # type: ignore[misc]
    """Fits an estimator from new random starts until its best fit is confirmed.

    It knows the objectives of KMeans, MiniBatchKMeans, the Gaussian mixtures, NMF, MDS and hmmlearn's
    models. The estimator's own `n_init` is set to 1. Its methods, such as `predict`, and its fitted
    attributes, such as `labels_`, are those of the best fit.

    Args:
        estimator: Anything with a `random_state`.
        stop: The rule: "best", "all" or one of `optcensus.stop`.
        max_runs: The most fits. It warns if they end the search.
        scoring: The name of a scorer, or a function of `(estimator, X, y)`. It is applied to the
            training data, and higher is better. Other estimators than those above need it.
        within: How near to the best a value must be to count as reaching it, as a distance or a
            percentage such as "0.1%". By default it follows the estimator's own tolerance.
        random_state: Gives the same result for any `n_jobs`.
        n_jobs: The fits to make at once, as in joblib.

    Attributes:
        best_estimator_: The fit with the best value.
        result_: The `optcensus.Result` of the search.

    Examples:
        >>> from sklearn.cluster import KMeans
        >>> from sklearn.datasets import load_iris
        >>> search = Restarts(KMeans(3), random_state=1).fit(load_iris().data)
        >>> round(search.best_estimator_.inertia_, 2), search.result_.reason
        (78.85, 'best_confirmed')
    """

    def __init__(
        self,
        estimator: Any,
        *,
        stop: RuleLike = "best",
        max_runs: int = MAX_RUNS,
        scoring: Any = None,
        within: Within = None,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.stop = stop
        self.max_runs = max_runs
        self.scoring = scoring
        self.within = within
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Restarts the estimator until the rule holds.

        Args:
            X: The training data.
            y: The targets, if the estimator takes any.
            params: For the estimator's `fit`, such as `sample_weight`, or hmmlearn's `lengths`.

        Returns:
            This estimator.
        """
        template, seeded = self._template()
        fits = self._fits(template, seeded, X, y, params)
        first = next(fits)
        tally, best = self._tally(_last_step(template if first.model is None else first.model), X), None
        objective = None if self.scoring is not None else objective_of(_last_step(template))
        for fit in itertools.chain([first], fits):
            if fit.error is not None:
                if not tally.ledger.counter.runs and tally.attempts + 1 >= min(
                    _OPENING_ERRORS, tally.max_runs
                ):
                    raise fit.error
                tally.ledger.note(FirstError(f"{type(fit.error).__name__}: {fit.error}"))
                tally.add(None, None)
            else:
                last = _last_step(fit.model)
                if limit := exhausted_limit(last):
                    tally.report_cap(limit)
                identity = objective.identity(last).hex() if objective and objective.identity else fit.value
                best = (
                    fit.model
                    if tally.add(identity, fit.value, getattr(last, "cluster_centers_", None))
                    else best
                )
            if tally.should_stop:
                break
        if best is None:
            raise ValueError(f"none of {tally.attempts} fits gave a finite value")
        self.best_estimator_, self.result_ = best, tally.finish()
        return self

    def _template(self) -> tuple[Any, list[str]]:
        """An unfitted estimator, and the names of its seeds."""
        # hmmlearn takes known parameters as attributes, which a clone would lose.
        template = (
            copy.deepcopy(self.estimator) if hasattr(self.estimator, "monitor_") else clone(self.estimator)
        )
        names = list(template.get_params())
        seeded = [name for name in names if name.rpartition("__")[2] == "random_state"]
        if not seeded:
            raise ValueError(f"{type(template).__name__} has no random_state, so every fit would be the same")
        model = _last_step(template)
        objective, name = objective_of(model), type(model).__name__
        if objective and (remedy := objective.fixed_start(model)):
            raise ValueError(
                f"this {name} has a deterministic start, so restarts would repeat one fit: set {remedy}"
            )
        if objective is None and self.scoring is None:
            raise ValueError(f"the objective of {name} is not known: pass scoring=")
        template.set_params(**{name: 1 for name in names if name.rpartition("__")[2] == "n_init"})
        return template, seeded

    def _tally(self, model: Any, X: Any) -> Tally:
        """`model` is a first fit, since the precision of some depends on the data."""
        objective = objective_of(model)
        if self.scoring is not None:
            host = Host("score", has_own_seeds=False)
            return Tally(self.stop, self.max_runs, self.within, host, maximize=True, match="value")
        assert objective is not None
        host = Host(objective.name, objective.near(model, X))
        match = "solution" if objective.identity else "value"
        return Tally(self.stop, self.max_runs, self.within, host, maximize=objective.maximize, match=match)

    def _fits(self, template: Any, seeded: list[str], X: Any, y: Any, params: Any) -> Iterator[_Fit]:
        rng, jobs = check_random_state(self.random_state), effective_n_jobs(self.n_jobs)
        scorer = None if self.scoring is None else check_scoring(template, self.scoring)
        # The search takes one number from the caller's generator, however many fits it makes.
        seeds = np.random.RandomState(rng.randint(2**31 - 1))

        def task() -> tuple[Any, ...]:
            return template, seeded, int(seeds.randint(2**31 - 1)), scorer, X, y, params

        while jobs == 1:
            yield _fit_once(*task())
        parallel = Parallel(jobs)
        while True:
            yield from parallel([delayed(_fit_once)(*task()) for _ in range(_FITS_PER_JOB * jobs)])

    predict = _delegated("predict")
    predict_proba = _delegated("predict_proba")
    predict_log_proba = _delegated("predict_log_proba")
    decision_function = _delegated("decision_function")
    transform = _delegated("transform")
    inverse_transform = _delegated("inverse_transform")
    get_feature_names_out = _delegated("get_feature_names_out")
    score_samples = _delegated("score_samples")
    sample = _delegated("sample")
    aic = _delegated("aic")
    bic = _delegated("bic")

    @available_if(_has("score"))  # type: ignore[untyped-decorator]
    def score(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Calls `score` of the best estimator."""
        check_is_fitted(self)
        return (
            self.best_estimator_.score(X, **params)
            if y is None
            else self.best_estimator_.score(X, y, **params)
        )

    @available_if(_has("fit_predict"))  # type: ignore[untyped-decorator]
    def fit_predict(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fits, and gives the best fit's labels."""
        best = self.fit(X, y, **params).best_estimator_
        return best.labels_ if hasattr(best, "labels_") else best.predict(X)

    @available_if(_has("fit_transform"))  # type: ignore[untyped-decorator]
    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fits, and gives the data as the best fit sees them."""
        best = self.fit(X, y, **params).best_estimator_
        return best.transform(X) if hasattr(best, "transform") else _last_step(best).embedding_

    def __getattr__(self, name: str) -> Any:
        if name.endswith("_") and not name.startswith("_") and "best_estimator_" in vars(self):
            return getattr(self.best_estimator_, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __sklearn_tags__(self) -> Any:
        tags = copy.deepcopy(get_tags(self.estimator))
        tags.array_api_support = False
        return tags
