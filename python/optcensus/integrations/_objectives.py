"""What is known of each scikit-learn and hmmlearn model: its objective, its precision and its start."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..tolerance import Tolerance

# An iteration that stops on a small change may still be this many such changes short of its optimum.
_SHORTFALL = 10
# A likelihood ratio of e^0.1 changes no conclusion, and a thousandth of a sum of squares hardly shows.
_LIKELIHOOD = 0.1
NEGLIGIBLE_LIKELIHOOD = Tolerance(_LIKELIHOOD, 1e-9)
_NEGLIGIBLE_SQUARES = Tolerance(0, 1e-3)
# A looser `eps` for MDS would give a margin as large as the stress itself.
_STRESS_EPS = 1e-6


class Fitted(NamedTuple):
    """A model, with the arguments of its `fit` and what that returned."""

    model: Any
    data: Callable[[], Any]
    """In a pipeline it has to be transformed, which few objectives need."""
    y: Any
    params: dict[str, Any]
    output: Any


@dataclass(frozen=True)
class Objective:
    """The functions other than `value` take the model."""

    name: str
    value: Callable[[Fitted], float]
    maximize: bool
    near: Callable[[Any, Any], Tolerance | None]
    """It also takes the data."""
    fixed_start: Callable[[Any], str | None] = lambda _: None
    """If every fit would begin alike, what to change."""
    identity: Callable[[Any], bytes] | None = None
    """Without one, optima are told apart by value, which no symmetry changes."""
    negligible: Callable[[Any], Tolerance | None] = lambda _: None
    """A gain that does not matter, for these data."""
    needs_transform: bool = False
    """Whether its value needs what `fit_transform` returns."""
    start_param: str | None = None
    """The argument of its `fit` that gives a start."""


def _partition(model: Any) -> bytes:
    """A digest of the clusters, whatever their numbers."""
    _, firsts, labels = np.unique(model.labels_, return_index=True, return_inverse=True)
    return hashlib.blake2b(firsts[labels].tobytes(), digest_size=16).digest()


def _given_centres(model: Any) -> str | None:
    return None if isinstance(model.init, str) or callable(model.init) else 'init="k-means++"'


def _given_mixture(model: Any) -> str | None:
    parts = (getattr(model, name, None) for name in ("means_init", "weights_init", "precisions_init"))
    return None if any(part is None for part in parts) else "means_init=None"


def _minibatch_inertia(fit: Fitted) -> float:
    if fit.model.compute_labels:
        return float(fit.model.inertia_)
    return -float(fit.model.score(fit.data(), sample_weight=fit.params.get("sample_weight")))


def _likelihood(fit: Fitted) -> float:
    """hmmlearn takes the lengths where scikit-learn takes y."""
    return float(fit.model.score(fit.data(), fit.params.get("lengths", fit.y)))


def _penalised_error(fit: Fitted) -> float:
    """The root of twice what NMF minimises. With no penalty, that is its `reconstruction_err_`."""
    model = fit.model
    if not model.alpha_W and model.alpha_H in (0, "same"):
        return float(model.reconstruction_err_)

    def penalty(factor: Any) -> float:
        return float(
            model.l1_ratio * np.abs(factor).sum() + (1 - model.l1_ratio) * np.square(factor).sum() / 2
        )

    W, H = np.asarray(fit.output), model.components_
    alpha_H = model.alpha_W if model.alpha_H == "same" else model.alpha_H
    penalties = H.shape[1] * model.alpha_W * penalty(W) + len(W) * alpha_H * penalty(H)
    return float(np.sqrt(model.reconstruction_err_**2 + 2 * penalties))


def _for_each_sample(X: Any) -> Tolerance:
    """A mixture's value, and its tolerance, are means over the samples."""
    # Data with no samples are for the model itself to refuse.
    samples = max((*np.shape(X)[:1], 1))
    return Tolerance(_LIKELIHOOD / samples, 1e-9)


def _stress_margin(model: Any, _: Any) -> Tolerance:
    """MDS stops on a change that is small beside the squared distances, not beside the stress."""
    points = getattr(model, "embedding_", None)
    # Newer versions call `metric` `metric_mds`.
    is_metric = model.metric is not False and getattr(model, "metric_mds", True)
    if points is None or not is_metric or model.normalized_stress is True:
        return Tolerance(0, 0.01)
    squared_distances = len(points) ** 2 * float(points.var(axis=0).sum())
    return Tolerance(_SHORTFALL * min(model.eps, _STRESS_EPS) * squared_distances, 1e-6)


_KNOWN = {
    "MiniBatchKMeans": Objective("inertia", _minibatch_inertia, False, lambda *_: Tolerance(0, 2e-3)),
    "KMeans": Objective(
        "inertia",
        lambda fit: fit.model.inertia_,
        False,
        lambda *_: None,
        _given_centres,
        _partition,
        lambda _: _NEGLIGIBLE_SQUARES,
    ),
    "GaussianMixture": Objective(
        "log-likelihood for each sample, as are the margin and any gain",
        lambda fit: fit.model.lower_bound_,
        True,
        lambda _, X: _for_each_sample(X),
        _given_mixture,
    ),
    "BayesianGaussianMixture": Objective(
        "evidence bound",
        lambda fit: fit.model.lower_bound_,
        True,
        lambda model, _: Tolerance(_SHORTFALL * model.tol, 1e-9),
        negligible=lambda _: NEGLIGIBLE_LIKELIHOOD,
    ),
    "_BaseNMF": Objective(
        "reconstruction error, with any penalty",
        _penalised_error,
        False,
        lambda model, _: Tolerance(0, min(max(model.tol, 1e-6), 0.1)),
        lambda model: None if model.init in ("random", "nndsvdar") else 'init="random"',
        needs_transform=True,
    ),
    "MDS": Objective(
        "stress",
        lambda fit: fit.model.stress_,
        False,
        _stress_margin,
        lambda model: 'init="random"' if getattr(model, "init", None) == "classical_mds" else None,
        start_param="init",
    ),
    "_AbstractHMM": Objective(
        "log-likelihood",
        _likelihood,
        True,
        lambda model, _: Tolerance(_SHORTFALL * max(model.tol, 0), 1e-9),
        lambda model: None if model.init_params else "some init_params",
        negligible=lambda _: NEGLIGIBLE_LIKELIHOOD,
    ),
}


def objective_of(model: Any) -> Objective | None:
    """By the names of its classes, so that hmmlearn need not be installed."""
    return next((_KNOWN[kind.__name__] for kind in type(model).__mro__ if kind.__name__ in _KNOWN), None)


def exhausted_limit(model: Any) -> str | None:
    """The parameter whose limit of iterations ended the fit, if one did."""
    if hasattr(model, "monitor_"):
        # hmmlearn's own `converged` is true at the limit too.
        history = list(model.monitor_.history)
        has_settled = len(history) > 1 and history[-1] - history[-2] < model.tol
        return "n_iter" if model.monitor_.iter >= model.n_iter and not has_settled else None
    if hasattr(model, "converged_"):
        return None if model.converged_ else "max_iter"
    done, limit = getattr(model, "n_iter_", None), getattr(model, "max_iter", None)
    return "max_iter" if done is not None and limit is not None and 0 < limit <= np.max(done) else None
