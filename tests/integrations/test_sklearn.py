"""`Restarts`, with the real scikit-learn and hmmlearn."""

import pickle

import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM
from sklearn.base import clone
from sklearn.cluster import KMeans, MiniBatchKMeans
from sklearn.datasets import load_iris
from sklearn.decomposition import NMF
from sklearn.linear_model import LinearRegression
from sklearn.manifold import MDS
from sklearn.mixture import BayesianGaussianMixture, GaussianMixture
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import ExtraTreeClassifier
from sklearn.utils.estimator_checks import check_estimator

import optcensus as oc
from optcensus.integrations.sklearn import Restarts

X, Y = load_iris(return_X_y=True)
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "search",
    [
        Restarts(KMeans(2), max_runs=3),
        Restarts(GaussianMixture(), max_runs=2),
        Restarts(ExtraTreeClassifier(), scoring="accuracy", max_runs=2),
    ],
    ids=["kmeans", "mixture", "classifier"],
)
def test_scikit_learns_own_checks(search):
    checks = check_estimator(search, on_fail=None)
    assert len(checks) > 30
    assert [
        (check["check_name"], check["exception"]) for check in checks if check["status"] == "failed"
    ] == []


@pytest.mark.filterwarnings("ignore:a run ended at its limit")
@pytest.mark.parametrize(
    ("model", "attribute", "sign"),
    [
        (KMeans(4, n_init=7), "inertia_", 1),
        (MiniBatchKMeans(3), "inertia_", 1),
        (GaussianMixture(3, init_params="k-means++"), "lower_bound_", -1),
        (BayesianGaussianMixture(n_components=2), "lower_bound_", -1),
        (NMF(2, init="random", max_iter=2000), "reconstruction_err_", 1),
        (MDS(n_init=4), "stress_", 1),
    ],
    ids=lambda item: type(item).__name__,
)
def test_known_models_end_at_least_as_well_as_ten_plain_fits(model, attribute, sign):
    data = X[::15] if isinstance(model, MDS) else X
    search = Restarts(model, random_state=1).fit(data)
    single = clone(model).set_params(**({"n_init": 1} if hasattr(model, "n_init") else {}))
    plain = min(sign * getattr(single.set_params(random_state=n).fit(data), attribute) for n in range(10))
    assert search.result_.reason == "best_confirmed"
    assert getattr(search, attribute) == search.result_.best_value
    assert sign * search.result_.best_value <= plain + 2e-3 * abs(plain)
    assert getattr(search.best_estimator_, "n_init", 1) == 1


def test_clusters_are_one_optimum_under_any_numbering():
    assert Restarts(KMeans(3), random_state=1).fit(X).result_.found <= 4


def test_pipelines_grid_searches_pickles_and_jobs():
    search = Restarts(KMeans(3), random_state=1)
    labels = make_pipeline(StandardScaler(), clone(search)).fit_predict(X)
    inside = Restarts(make_pipeline(StandardScaler(), KMeans(3)), random_state=1).fit(X)
    assert oc.keys.partition(labels) == oc.keys.partition(inside.predict(X))
    grid = GridSearchCV(search, {"estimator__n_clusters": [1, 2]}, cv=2).fit(X[::2])
    assert grid.best_params_ == {"estimator__n_clusters": 2}
    copy = pickle.loads(pickle.dumps(search.fit(X)))
    parallel = clone(search).set_params(n_jobs=2).fit(X)
    assert copy.result_.runs == parallel.result_.runs == search.result_.runs
    assert np.array_equal(copy.predict(X), parallel.labels_)


def test_hidden_markov_models_and_their_hidden_iteration_cap():
    series = np.repeat([0.0, 3, 0, 3], 25)[:, None] + np.random.default_rng(1).normal(size=(100, 1))
    search = Restarts(GaussianHMM(2, n_iter=500), random_state=1).fit(series, lengths=[50, 50])
    assert search.result_.best_value == search.best_estimator_.score(series, [50, 50])
    assert sorted(search.means_.ravel().round()) == [0, 3]
    with pytest.warns(oc.CensusWarning, match="raise n_iter"):
        hasty = Restarts(GaussianHMM(2, n_iter=2), stop=oc.stop.MaxRuns(3), random_state=1).fit(series)
    assert hasty.best_estimator_.monitor_.converged
    assert "3 runs ended at the limit" in hasty.result_.notes[-1]


def test_what_cannot_work_is_refused_and_only_the_default_cap_warns():
    for model, cause in [
        (NMF(2), 'init="random"'),
        (KMeans(3, init=X[:3]), "deterministic"),
        (LinearRegression(), "no random_state"),
        (ExtraTreeClassifier(), "scoring="),
    ]:
        with pytest.raises(ValueError, match=cause):
            Restarts(model).fit(X, Y)
    assert Restarts(KMeans(3), max_runs=4).fit(X).result_.reason == "budget"
    with pytest.warns(oc.CensusWarning, match="raise max_runs"):
        Restarts(ExtraTreeClassifier(), scoring=lambda *_: 1, stop=oc.stop.Target(2)).fit(X[::75], Y[::75])
