"""An adapter does as its host does, and keeps its best fit when it is cut short."""

import itertools
import math
import threading
import time

import dimod
import joblib
import numpy as np
import optuna
import psutil
import pypesto
import pypesto.optimize
import pytest
import sklearn
from hmmlearn.hmm import GaussianHMM
from scipy import optimize
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris
from sklearn.decomposition import NMF
from sklearn.manifold import MDS
from sklearn.metrics import accuracy_score, make_scorer
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.tree import ExtraTreeClassifier

import optcensus as oc
from optcensus.integrations.dimod import AnnealingSampler, StoppingComposite
from optcensus.integrations.optuna import StopCallback
from optcensus.integrations.pypesto import StoppingEngine
from optcensus.integrations.rdkit import conformers
from optcensus.integrations.scipy import curve_fit, least_squares
from optcensus.integrations.sklearn import Restarts
from optcensus.stop import MaxRuns, TimeLimit
from support import warnings_of

X, Y = load_iris(return_X_y=True)
WEIGHTS = np.where(Y == 2, 50.0, 1.0)
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def ctrl_c_after(runs):
    def rule(progress):
        if progress.runs >= runs:
            raise KeyboardInterrupt
        return False

    return rule


def test_weights_reach_the_fit_through_a_pipeline_that_routes():
    weighted = Restarts(KMeans(3), random_state=1).fit(X, sample_weight=WEIGHTS)
    with sklearn.config_context(enable_metadata_routing=True):
        search = Restarts(KMeans(3).set_fit_request(sample_weight="w"), random_state=1)
        make_pipeline(FunctionTransformer(), search).fit(X, w=WEIGHTS)
        unasked = Restarts(KMeans(3), random_state=1)
        make_pipeline(FunctionTransformer(), unasked).fit(X, sample_weight=WEIGHTS)
    assert search.inertia_ == unasked.inertia_ == weighted.inertia_ > 500


def test_weights_reach_the_scorer():
    def check(search, **params):
        expected = accuracy_score(Y, search.fit(X, Y, **params).predict(X), sample_weight=WEIGHTS)
        assert search.result_.best_value == expected != accuracy_score(Y, search.predict(X))

    tree, options = ExtraTreeClassifier(max_depth=1), {"stop": MaxRuns(5), "random_state": 1}
    check(Restarts(tree, scoring="accuracy", **options), sample_weight=WEIGHTS)
    piped = make_pipeline(StandardScaler(), tree)
    check(Restarts(piped, scoring="accuracy", **options), extratreeclassifier__sample_weight=WEIGHTS)
    with sklearn.config_context(enable_metadata_routing=True):
        scorer = make_scorer(accuracy_score).set_score_request(sample_weight=True)
        check(
            Restarts(tree.set_fit_request(sample_weight=True), scoring=scorer, **options),
            sample_weight=WEIGHTS,
        )
    with pytest.warns(oc.CensusWarning, match="unweighted score"):
        Restarts(tree, scoring=lambda model, X, y: 1, **options).fit(X, Y, sample_weight=WEIGHTS)


def test_set_output_and_the_methods_of_the_host():
    pipeline = make_pipeline(StandardScaler(), Restarts(KMeans(2), random_state=1)).set_output(
        transform="polars"
    )
    assert pipeline.fit_transform(X).columns == pipeline.transform(X).columns == ["kmeans0", "kmeans1"]
    search = Restarts(GaussianHMM(2, n_iter=500), stop=MaxRuns(2), random_state=1).fit(X[:, :1])
    assert search.decode(X[:, :1])[0] == search.best_estimator_.decode(X[:, :1])[0]
    assert not hasattr(search, "partial_fit") and not hasattr(search, "n_iter")


def test_a_given_start_is_fitted_once():
    with pytest.warns(oc.CensusWarning, match="only one fit"):
        search = Restarts(MDS()).fit(X[::15], init=X[::15, :2])
    assert (search.result_.runs, search.result_.best_confirmed) == (1, False)
    assert search.stress_ == MDS(n_init=1).fit(X[::15], init=X[::15, :2]).stress_


def test_nmf_is_ranked_with_its_penalty():
    model = NMF(2, init="random", alpha_W=0.02, alpha_H=0.01, l1_ratio=0.5, max_iter=5000)
    search = Restarts(model, stop=MaxRuns(3), random_state=1)
    W, H = search.fit_transform(X), search.components_
    # The objective as scikit-learn's manual gives it.
    loss = np.square(X - W @ H).sum() / 2 + 0.02 * 4 * (W.sum() / 2 + np.square(W).sum() / 4)
    loss += 0.01 * 150 * (H.sum() / 2 + np.square(H).sum() / 4)
    assert search.result_.best_value == pytest.approx(math.sqrt(2 * loss))


def test_a_time_limit_does_not_wait_for_the_jobs():
    release, slow_fits = threading.Event(), []

    class Sleepy(KMeans):
        def fit(self, X, y=None):
            if self.random_state % 2:
                slow_fits.append(release.wait(60))
            return super().fit(X)

    with joblib.parallel_config("threading"):
        search = Restarts(Sleepy(2), stop=TimeLimit(1), n_jobs=4, random_state=3).fit(X)
    assert (search.result_.reason, slow_fits) == ("time_limit", [])
    release.set()


def test_a_start_outside_the_domain_is_a_failed_run():
    fit = least_squares(lambda p: [math.sqrt(p[0]) - 2], [3.0], seed=1)
    assert fit.x == pytest.approx([4]) and fit.census.failed and "math domain" in " ".join(fit.census.notes)
    with pytest.raises(ValueError, match="my own"):
        least_squares(lambda p: float("my own"), [3.0])


def test_scipys_warning_comes_once_and_for_the_best_fit():
    with warnings_of(optimize.OptimizeWarning) as warned:
        curve_fit(lambda t, a, b: a * t, [1.0, 2], [2.0, 4], seed=1)
    assert len(warned) == 1


def test_small_data_get_a_small_margin():
    t = np.linspace(0, 6, 60)
    data, bounds = 2e-9 * np.sin(5 * t), ([1e-9, 0.5], [3e-9, 7])
    fit = curve_fit(lambda t, a, w: a * np.sin(w * t), t, data, bounds=bounds, seed=3, stop=MaxRuns(50))
    assert fit.census.best_margin < 1e-3 * data @ data and fit.census.best_hits < 10


def pesto(function, engine, n_starts=100):
    problem = pypesto.Problem(pypesto.Objective(fun=function, grad=lambda x: 2 * x), [-2], [2])
    rng = np.random.default_rng(1)
    problem.startpoint_method = pypesto.startpoint.FunctionStartpoints(
        lambda n_starts, **_: rng.uniform(-2, 2, (n_starts, 1))
    )
    return pypesto.optimize.minimize(problem, n_starts=n_starts, engine=engine, progress_bar=False)


def test_pypesto_starts_that_crash_have_failed():
    calls = itertools.count()
    engine = StoppingEngine(MaxRuns(10))
    fits = pesto(lambda x: x[0] ** 2 + 1 / (next(calls) % 7 != 6), engine).optimize_result
    crashed = [fit for fit in fits.list if fit.exitflag == -1]
    assert any(fit.x is not None for fit in crashed) and engine.result.failed == len(crashed)


def test_pypesto_ends_its_processes_at_a_time_limit():
    engine, before = StoppingEngine(TimeLimit(2), n_procs=2, method="fork"), set(psutil.Process().children())
    fits = pesto(lambda x: time.sleep(100 * (x[0] < -1.9)) or x[0] ** 2, engine).optimize_result
    assert engine.result.reason == "time_limit" and engine.result.best_value == fits.fval[0]
    assert set(psutil.Process().children()) <= before


def wave(t, w):
    return np.sin(w * t)


CUT_SHORT = {
    "sklearn": (lambda stop: Restarts(GaussianMixture(2), stop=stop).fit(X), lambda fit: fit.lower_bound_),
    "curve_fit": (
        lambda stop: curve_fit(wave, X[:, 0], wave(X[:, 0], 1), [3], bounds=(0.9, 3.1), stop=stop, seed=1),
        lambda fit: np.square(wave(X[:, 0], fit[0]) - wave(X[:, 0], 1)).sum() / 2,
    ),
    "least_squares": (lambda stop: least_squares(lambda x: [x[0], 1], [1], stop=stop), lambda fit: fit.cost),
    "pypesto": (
        lambda stop: pesto(lambda x: x[0] ** 2 + 1, StoppingEngine(stop)),
        lambda fit: fit.optimize_result.fval[0],
    ),
    "rdkit": (lambda stop: conformers("CCCC", stop=stop), lambda fit: fit.energies[0]),
    "dimod": (
        lambda stop: StoppingComposite(AnnealingSampler(), stop).sample(dimod.generators.ran_r(1, 5)),
        lambda fit: fit.first.energy,
    ),
}


@pytest.mark.filterwarnings("ignore:the first guess")
@pytest.mark.parametrize("adapter", CUT_SHORT)
def test_ctrl_c_leaves_the_result_and_the_best_fit(adapter):
    search, value_of = CUT_SHORT[adapter]
    with pytest.raises(oc.Interrupted) as caught:
        search(ctrl_c_after(6))
    result = caught.value.partial_result
    assert result.runs == 6
    assert value_of(caught.value.best_fit) == pytest.approx(result.best_value, abs=1e-3)


def restart(trial):
    return trial.suggest_int("seed", 0, 10**6) % 4


def random_study(**options):
    return optuna.create_study(sampler=optuna.samplers.RandomSampler(1), **options)


def test_a_callback_counts_a_new_study_of_the_same_name_afresh():
    callback = StopCallback()
    for offset in (0, 10):
        study = random_study(study_name="same")
        study.optimize(lambda trial, offset=offset: offset + restart(trial), callbacks=[callback])
        assert (callback.result.best_value, callback.result.runs) == (offset, len(study.trials))


def test_trials_of_an_unknown_sampler_are_left_out_but_those_that_a_callback_saw_count():
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=1))
    study.optimize(restart, n_trials=20)
    study.sampler = optuna.samplers.RandomSampler(1)
    for callback in (StopCallback(), StopCallback()):
        study.optimize(restart, n_trials=8, callbacks=[callback])
    assert callback.result.runs == 16 and "20 earlier trials" in callback.result.notes[0]


@pytest.mark.parametrize("is_the_same_callback", [False, True])
def test_a_stale_trial_does_not_hold_up_the_count(is_the_same_callback):
    study, callback = random_study(), StopCallback()
    study.optimize(restart, n_trials=3, callbacks=[callback])
    study.ask()
    callback = callback if is_the_same_callback else StopCallback()
    study.optimize(restart, callbacks=[callback])
    assert callback.result.best_confirmed and callback.result.runs == len(study.trials) - 1
    assert "trial 3 seems to have lost" in callback.result.notes[0]


@pytest.mark.filterwarnings("ignore:the molecule has")
@pytest.mark.parametrize(
    ("smiles", "is_mixed"),
    [("CC=CC", True), ("C[C@H](O)C(C)Cl", True), ("CC(O)CC", False), ("C/C=C/C(C)O", False)],
)
def test_stereoisomers_are_not_mixed_in_silence(smiles, is_mixed):
    assert ("stereoisomers" in " ".join(conformers(smiles, stop=MaxRuns(1)).result.notes)) == is_mixed


def test_a_complex_cost_is_a_failed_run():
    fit = least_squares(lambda p: [float(p[0]) ** 0.5 - 2], [3.0], seed=1)
    assert fit.x == pytest.approx([4]) and fit.census.failed


def test_weights_need_no_request_in_a_direct_call_and_reach_a_grid_searchs_score():
    weighted = KMeans(1).fit(X, sample_weight=WEIGHTS)
    with sklearn.config_context(enable_metadata_routing=True):
        assert Restarts(KMeans(1)).fit(X, sample_weight=WEIGHTS).inertia_ == weighted.inertia_
    ours, theirs = (
        GridSearchCV(model, {}, cv=2).fit(X, sample_weight=WEIGHTS).best_score_
        for model in (Restarts(KMeans(1), max_runs=1), KMeans(1))
    )
    assert ours == pytest.approx(theirs)


def test_a_network_does_not_swallow_ctrl_c():
    class Impatient(MLPRegressor):
        def _backprop(self, *arguments):
            raise KeyboardInterrupt

    with pytest.raises(oc.Interrupted) as caught:
        Restarts(Impatient(), scoring="r2").fit(X, Y)
    assert caught.value.partial_result.runs == 0
