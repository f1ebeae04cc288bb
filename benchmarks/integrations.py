"""Each adapter over 20 seeds, beside its host's default and 100 restarts.

The reference is the best of 400 plain runs and of every search. The chance that 100 restarts reach it is
computed from the share of those plain runs that did. Name cases to run only those.
"""

import functools
import sys
import time
import warnings
from contextlib import contextmanager

import dimod
import numpy as np
import optuna
import pypesto.optimize
import scipy.optimize
from dwave.samplers import SimulatedAnnealingSampler
from hmmlearn.hmm import GaussianHMM
from rdkit import Chem
from rdkit.Chem import AllChem
from sklearn import datasets
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.decomposition import NMF
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale

import optcensus as oc
from common import public, table
from optcensus.integrations import rdkit as our_rdkit
from optcensus.integrations.dimod import StoppingComposite
from optcensus.integrations.optuna import StopCallback
from optcensus.integrations.pypesto import StoppingEngine
from optcensus.integrations.scipy import curve_fit
from optcensus.integrations.sklearn import Restarts
from optcensus.readers.graphs import read_graph

SEEDS, REFERENCE_RUNS = range(20), 400
WINE, IRIS = scale(datasets.load_wine().data), datasets.load_iris().data
DIGITS = datasets.load_digits().data
# The body-mass indices of the diabetes data, as a histogram that two bells are fitted to.
HEIGHTS, EDGES = np.histogram(datasets.load_diabetes(scaled=False).data[:, 2], 30)
PLACES, LOW, HIGH = EDGES[:-1], np.array([1, 18, 0.5] * 2), np.array([50, 42, 10] * 2)
warnings.simplefilter("ignore")
optuna.logging.set_verbosity(optuna.logging.ERROR)

# A case gives: the search, the host's default, the margin within which a value is the best, and the
# host's functions in which its time is spent. All values are to be minimised.


def estimator(model, data, value, sign, margin, fitting="fit"):
    def search(seed):
        return Restarts(model, random_state=seed).fit(data).result_

    return (
        search,
        lambda seed: sign * value(clone(model).set_params(random_state=seed).fit(data)),
        margin,
        [(type(model), name) for name in (fitting, "score") if hasattr(model, name)],
    )


def bells(x, *parameters):
    return sum(h * np.exp(-0.5 * ((x - m) / s) ** 2) for h, m, s in np.reshape(parameters, (2, 3)))


def cost(parameters):
    return np.sum((bells(PLACES, *parameters) - HEIGHTS) ** 2) / 2


def scipy_case():
    def plain(seed):
        start = np.random.default_rng(seed).uniform(LOW, HIGH)
        return scipy.optimize.least_squares(
            lambda p: bells(PLACES, *p) - HEIGHTS, start, bounds=(LOW, HIGH)
        ).cost

    return (
        lambda seed: (
            curve_fit(bells, PLACES, HEIGHTS, [10, 20, 2, 10, 30, 2], bounds=(LOW, HIGH), seed=seed).census
        ),
        plain,
        0.01,
        [(scipy.optimize, "curve_fit")],
    )


def pypesto_case():
    problem = pypesto.Problem(pypesto.Objective(fun=cost), LOW, HIGH)

    def fit(seed, **options):
        rng = np.random.default_rng(seed)
        problem.startpoint_method = pypesto.startpoint.FunctionStartpoints(
            lambda n_starts, **_: rng.uniform(LOW, HIGH, (n_starts, 6))
        )
        return pypesto.optimize.minimize(problem, progress_bar=False, **options).optimize_result

    def search(seed):
        fit(seed, n_starts=300, engine=(engine := StoppingEngine()))
        return engine.result

    return (
        search,
        lambda seed: fit(seed, n_starts=1).fval[0],
        0.01,
        [(pypesto.optimize.task.OptimizerTask, "execute")],
    )


def dimod_case():
    graph = read_graph(public("data/dimacs/brock200_2.clq"))
    model = dimod.BQM.from_ising({}, {(i, j): 1 for i, j in graph.pairs.tolist() if max(i, j) < 100})
    sampler = SimulatedAnnealingSampler()

    def search(seed):
        (composite := StoppingComposite(sampler)).sample(model, seed=seed, num_sweeps=100)
        return composite.result

    return (
        search,
        lambda seed: sampler.sample(model, seed=seed, num_sweeps=100).first.energy,
        0,
        [(SimulatedAnnealingSampler, "sample")],
    )


def rdkit_case():
    mol = Chem.AddHs(Chem.MolFromSmiles("CC(=O)Oc1ccccc1C(=O)O"))

    def plain(seed):
        AllChem.EmbedMolecule(copy := Chem.Mol(mol), randomSeed=seed + 1)
        return AllChem.MMFFOptimizeMoleculeConfs(copy, maxIters=5000)[0][1]

    return lambda seed: our_rdkit.conformers(mol, seed=seed).result, plain, 0.01, [(our_rdkit, "_minimised")]


def optuna_case():
    def inertia(seed):
        return KMeans(4, random_state=seed).fit(IRIS).inertia_

    def search(seed):
        study, callback = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed)), StopCallback()
        study.optimize(lambda trial: inertia(trial.suggest_int("seed", 0, 2**30)), callbacks=[callback])
        return callback.result

    return search, inertia, 1e-6, [(sys.modules["optuna.study._optimize"], "_run_trial")]


CASES = {
    "KMeans(5), iris": lambda: estimator(KMeans(5), IRIS, lambda m: m.inertia_, 1, 1e-6),
    "GaussianMixture(3), wine": lambda: estimator(
        GaussianMixture(3, init_params="k-means++", covariance_type="diag"),
        WINE,
        lambda m: m.lower_bound_,
        -1,
        2e-3,
    ),
    "KMeans(10), digits": lambda: estimator(KMeans(10), DIGITS, lambda m: m.inertia_, 1, 1165),
    "GaussianMixture(4), wine": lambda: estimator(
        GaussianMixture(4), WINE, lambda m: m.lower_bound_, -1, 0.1 / 178
    ),
    "GaussianMixture(5), iris": lambda: estimator(
        GaussianMixture(5), IRIS, lambda m: m.lower_bound_, -1, 0.1 / 150
    ),
    "NMF(2), iris": lambda: estimator(
        NMF(2, init="random", max_iter=2000), IRIS, lambda m: m.reconstruction_err_, 1, 1e-3, "fit_transform"
    ),
    "GaussianHMM(3), iris": lambda: estimator(
        GaussianHMM(3, n_iter=200), IRIS, lambda m: m.score(IRIS), -1, 0.1
    ),
    "curve_fit, two bells": scipy_case,
    "pyPESTO, two bells": pypesto_case,
    "dimod, Max-Cut of half of brock200_2": dimod_case,
    "RDKit, aspirin": rdkit_case,
    "Optuna, KMeans(4) on iris": optuna_case,
}


@contextmanager
def timing(functions):
    """Adds up the seconds spent inside these functions."""
    spent, originals = [0.0], [getattr(owner, name) for owner, name in functions]
    for (owner, name), original in zip(functions, originals, strict=True):

        @functools.wraps(original)
        def timed(*arguments, original=original, **options):
            started = time.perf_counter()
            try:
                return original(*arguments, **options)
            finally:
                spent[0] += time.perf_counter() - started

        setattr(owner, name, timed)
    yield spent
    for (owner, name), original in zip(functions, originals, strict=True):
        setattr(owner, name, original)


row = table(
    "case",
    "median runs",
    "best: optcensus",
    "one plain run",
    "100 restarts",
    "time outside the host",
    "confirmed",
    "mean shortfall: optcensus",
    "one plain run",
)
for name, case in CASES.items():
    if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
        continue
    search, plain, margin, functions = case()
    values = np.array([plain(1000 + run) for run in range(REFERENCE_RUNS)])
    with timing(functions) as spent:
        started, results = time.perf_counter(), [search(seed) for seed in SEEDS]
        outside = 1 - spent[0] / (time.perf_counter() - started)
    assert all(isinstance(result, oc.Result) for result in results)
    bests = np.array([-result.best_value if result.maximize else result.best_value for result in results])
    goal = min(values.min(), bests.min()) + margin
    share = np.mean(values <= goal)
    shares = (np.mean(bests <= goal), share, 1 - (1 - share) ** 100, outside)
    shares += (np.mean([result.best_confirmed for result in results]),)
    shortfalls = (round(float(np.mean(found) - goal + margin), 9) for found in (bests, values))
    row(
        name,
        int(np.median([result.runs for result in results])),
        *(f"{part:.0%}" for part in shares),
        *shortfalls,
    )
