"""Restarts for scikit-learn's estimators, and for hmmlearn's."""

import copy
import inspect
import itertools
from collections.abc import Callable
from contextlib import closing
from typing import Any, Self

import numpy as np

from .. import _checks
from ..census.notes import GivenStart
from ..census.result import Result
from ..stop import MaxRuns
from ..stop.base import RuleLike
from ..stop.reason import Reason
from ..warning import warn
from ._fits import FitsInOrder, Fitter, OneFit, fits, last_step, params_of_last_step, takes_weights
from ._objectives import objective_of
from ._tally import MAX_RUNS, Host, Plan, Tally, Within, keeping_the_best

with _checks.extra("sklearn"):
    from sklearn import get_config
    from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
    from sklearn.exceptions import UnsetMetadataPassedError
    from sklearn.metrics import check_scoring
    from sklearn.utils import check_random_state, get_tags
    from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
    from sklearn.utils.metaestimators import available_if
    from sklearn.utils.validation import check_is_fitted

__all__ = ["Restarts"]

# The methods that metadata can be routed to, besides `fit`.
_ROUTED = (
    "fit_predict",
    "fit_transform",
    "predict",
    "predict_proba",
    "predict_log_proba",
    "decision_function",
    "transform",
    "inverse_transform",
    "score",
)


def _is_routing() -> bool:
    return bool(get_config()["enable_metadata_routing"])


def _has(*methods: str) -> Callable[["Restarts"], bool]:
    return lambda self: any(
        hasattr(getattr(self, "best_estimator_", self.estimator), name) for name in methods
    )


def _delegated(method: str) -> Any:
    def call(self: "Restarts", *arguments: Any, **options: Any) -> Any:
        check_is_fitted(self)
        return getattr(self.best_estimator_, method)(*arguments, **self._routed(method, options))

    call.__name__, call.__doc__ = method, f"Calls `{method}` of the best estimator."
    return available_if(_has(method))(call)


class Restarts(MetaEstimatorMixin, BaseEstimator):  # type: ignore[misc]
    """Fits an estimator from new random starts until its best fit is confirmed.

    It knows the objectives of KMeans, MiniBatchKMeans, the Gaussian mixtures, NMF, MDS and hmmlearn's
    models. The estimator's own `n_init` is set to 1. Its methods, such as `predict`, and its fitted
    attributes, such as `labels_`, are those of the best fit.

    A deterministic start, such as NMF's default, is refused, and MDS with `init=` is fitted once. A fit
    that ends at its limit of iterations is counted, with a warning. NMF is ranked with its penalty.
    Weights reach the fit and the scorer.

    Args:
        estimator: Anything with a `random_state`.
        stop: The rule: "best", "all" or one of `optcensus.stop`.
        max_runs: The most fits. It warns if the default ends the search.
        max_seconds: The most time.
        scoring: The name of a scorer, or a function of `(estimator, X, y)`. It is applied to the
            training data, and higher is better. Other estimators than those above need it.
        within: How near to the best a value must be to count as reaching it, as a distance or a
            percentage such as "0.1%". By default it is a gain too small to matter, such as a tenth of
            a unit of total log-likelihood.
        random_state: Gives the same result for any `n_jobs`.
        n_jobs: The fits to make at once, as in joblib.

    Attributes:
        best_estimator_: The fit with the best value.
        result_: The `optcensus.Result` of the search.

    Raises:
        Interrupted: On Ctrl-C during a fit. Both attributes then hold the best so far.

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
        max_seconds: float | None = None,
        scoring: Any = None,
        within: Within = None,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.stop = stop
        self.max_runs = max_runs
        self.max_seconds = max_seconds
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
        self._search("fit", X, y, params)
        return self

    def _search(self, method: str, X: Any, y: Any, params: dict[str, Any]) -> OneFit:
        """Fits by that method of the estimator, and gives the best fit."""
        fitter = self._fitter(method, X, y, params)
        # The search takes one number from the caller's generator, however many fits it makes.
        rng = np.random.RandomState(check_random_state(self.random_state).randint(2**31 - 1))
        seeds = (int(rng.randint(2**31 - 1)) for _ in itertools.count())
        search = FitsInOrder(lambda model: self._tally(model, fitter), fitter)

        def salvage(reason: Reason) -> tuple[Result, Any]:
            result = search.cut_short(reason)
            if search.best is None:
                return result, None
            self.best_estimator_, self.result_ = search.best.model, result
            return result, self.best_estimator_

        stream = fits(fitter, seeds, self.n_jobs, search.tally.deadline)
        with keeping_the_best(salvage), closing(stream):
            for fit in stream:
                if search.take(fit):
                    break
            else:
                search.cut_short(Reason.TIME_LIMIT)
        if search.best is None:
            cause = "finished in time" if not search.tally.attempts else "gave a finite value"
            raise ValueError(f"no fit {cause}")
        self.best_estimator_, self.result_ = search.best.model, search.tally.finish()
        return search.best

    def _fitter(self, method: str, X: Any, y: Any, params: dict[str, Any]) -> Fitter:
        template, seeded = self._template()
        own, scorer_params = self._routed(method, params), {}
        scorer = None if self.scoring is None else check_scoring(template, self.scoring)
        if _is_routing() and self._has_own_scorer():
            scorer_params = process_routing(self, "fit", **params).scorer.score
        elif scorer and (weights := params_of_last_step(template, own).get("sample_weight")) is not None:
            if takes_weights(scorer):
                scorer_params = {"sample_weight": weights}
            else:
                warn("the scorer takes no sample_weight, so weighted fits are ranked by an unweighted score")
        objective = objective_of(last_step(template))
        if scorer is None and objective and objective.needs_transform:
            method = "fit_transform"
        return Fitter(template, seeded, method, X, y, own, scorer, scorer_params)

    def _has_own_scorer(self) -> bool:
        """Whether it is an object that says for itself which metadata it wants."""
        return hasattr(self.scoring, "set_score_request")

    def _routed(self, method: str, params: dict[str, Any]) -> dict[str, Any]:
        """Under the names by which the estimator asked for them."""
        if not (params and _is_routing() and method in ("fit", *_ROUTED)):
            return params
        try:
            return dict(process_routing(self, method, **params).estimator[method])
        except (UnsetMetadataPassedError, TypeError):
            # The estimator would take them if it were called directly, and we stand in its place.
            return params

    def get_metadata_routing(self) -> Any:
        """Says that metadata, such as `sample_weight`, go to the estimator and the scorer."""
        same = MethodMapping()
        for method in ("fit", *_ROUTED):
            same.add(caller=method, callee=method)
        router = MetadataRouter(owner=type(self).__name__).add(estimator=self.estimator, method_mapping=same)
        if self._has_own_scorer():
            router.add(scorer=self.scoring, method_mapping=MethodMapping().add(caller="fit", callee="score"))
        return router

    @available_if(_has("set_output"))  # type: ignore[untyped-decorator]
    def set_output(self, *, transform: str | None = None) -> Self:
        """Calls `set_output` of the estimator, and of its best fit."""
        for estimator in (self.estimator, getattr(self, "best_estimator_", self.estimator)):
            estimator.set_output(transform=transform)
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
        model = last_step(template)
        objective, name = objective_of(model), type(model).__name__
        if objective and (remedy := objective.fixed_start(model)):
            raise ValueError(
                f"this {name} has a deterministic start, so restarts would repeat one fit: set {remedy}"
            )
        if objective is None and self.scoring is None:
            raise ValueError(f"the objective of {name} is not known: pass scoring=")
        template.set_params(**{name: 1 for name in names if name.rpartition("__")[2] == "n_init"})
        return template, seeded

    def _tally(self, model: Any, fitter: Fitter) -> Tally:
        """`model` is a first fit if there is one, since the precision of some depends on the data."""
        objective, stop = objective_of(model), self.stop
        params = params_of_last_step(fitter.template, fitter.params)
        start = objective.start_param if objective else None
        if has_start := start is not None and params.get(start) is not None:
            stop = MaxRuns(1)
        plan = Plan(stop, self.max_runs, self.max_seconds, self.within)
        if self.scoring is not None:
            host = Host("score", has_own_seeds=False)
            tally = Tally(plan, host, maximize=True, match="value")
        else:
            assert objective is not None
            host = Host(objective.name, objective.near(model, fitter.X), objective.negligible(fitter.X))
            match = "solution" if objective.identity else "value"
            tally = Tally(plan, host, maximize=objective.maximize, match=match)
        if has_start:
            tally.ledger.note(GivenStart(f"{start}="))
        return tally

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
    def score(self, X: Any, y: Any = None, sample_weight: Any = None, **params: Any) -> Any:
        """Calls `score` of the best estimator."""
        check_is_fitted(self)
        targets = () if y is None else (y,)
        # A grid search gives its weights only to a method that names them.
        params |= {} if sample_weight is None else {"sample_weight": sample_weight}
        return self.best_estimator_.score(X, *targets, **self._routed("score", params))

    @available_if(_has("fit_predict"))  # type: ignore[untyped-decorator]
    def fit_predict(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fits, and gives what `fit_predict` gave for the best fit."""
        return self._search("fit_predict", X, y, params).output

    @available_if(_has("fit_transform"))  # type: ignore[untyped-decorator]
    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fits, and gives what `fit_transform` gave for the best fit."""
        return self._search("fit_transform", X, y, params).output

    def __getattr__(self, name: str) -> Any:
        """The fitted attributes of the best fit, and its other methods, such as hmmlearn's `decode`."""
        best = vars(self).get("best_estimator_")
        # Those that would change the fit are not passed on.
        if best is not None and not name.startswith(("_", "fit", "partial_fit", "set_")):
            found = getattr(best, name)
            if name.endswith("_") or inspect.isroutine(found):
                return found
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __sklearn_tags__(self) -> Any:
        tags = copy.deepcopy(get_tags(self.estimator))
        tags.array_api_support = False
        return tags
