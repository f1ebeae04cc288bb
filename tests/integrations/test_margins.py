"""An adapter's margin is small in its host's own terms, is shown, and yields to `within`."""

import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris, load_wine
from sklearn.manifold import MDS
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale

from optcensus.integrations.rdkit import conformers
from optcensus.integrations.scipy import curve_fit, least_squares
from optcensus.integrations.sklearn import Restarts
from optcensus.stop import BestConfirmed, TimeLimit

pytestmark = pytest.mark.filterwarnings("ignore::optcensus.CensusWarning", "ignore::FutureWarning")

IRIS = load_iris().data
TIMES = np.linspace(0, 6, 60)


def test_wild_starts_do_not_set_the_margin_of_a_fit():
    def residuals(p):
        return p[0] * np.sin(p[1] * TIMES) - 2 * np.sin(5 * TIMES)

    fit = least_squares(residuals, [1, 15], bounds=([-1e9, 0.5], [1e9, 20]), seed=1)
    assert fit.cost < 1e-12 and fit.census.best_confirmed and fit.census.best_margin < 1e-4


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
@pytest.mark.parametrize("centre", [0, 3])
def test_a_perfect_fit_is_confirmed_at_any_size(size, centre):
    def residuals(p):
        return size * (np.exp(p[0] - centre) - 1) * TIMES

    census = least_squares(
        residuals, [centre + 0.5], bounds=(centre - 1, centre + 2), gtol=None, seed=1
    ).census
    assert census.best_confirmed and census.runs < 40 and census.best_margin < 1e-6 * size**2


def test_the_value_of_a_fit_is_named():
    fit = curve_fit(lambda t, a: a * t, TIMES, np.sin(TIMES), seed=1)
    assert "half the sum of squared residuals" in str(fit.census) and "to within" in str(fit.census)


def test_a_first_guess_that_beats_every_random_start_is_not_confirmed():
    fit = least_squares(lambda p: [1 - np.exp(-((p[0] - 7) ** 2) * 1e8), 0.1], [7.0], bounds=(-9, 9), seed=1)
    assert (fit.census.best_value, fit.census.best_confirmed) == (fit.cost, False)
    assert "confirmed" not in str(fit.census)


@pytest.mark.parametrize("eps", [1e-3, 1e-6])
def test_the_margin_of_a_scaling_is_small_beside_its_stress(eps):
    result = Restarts(MDS(eps=eps), max_runs=20, random_state=1).fit(IRIS[::6]).result_
    assert result.best_margin < 0.02 * result.best_value


def test_the_margin_of_a_mixture_is_small_in_the_total_likelihood():
    samples = np.random.default_rng(1).normal(size=(100_000, 1))
    assert len(samples) * Restarts(GaussianMixture(1), max_runs=2).fit(samples).result_.best_margin < 1


@pytest.mark.parametrize("stop", ["best", BestConfirmed() | TimeLimit(600), "best" | TimeLimit(600), "all"])
def test_within_applies_under_any_rule(stop):
    search = Restarts(KMeans(3), stop=stop, within=5, max_runs=30, random_state=1).fit(IRIS)
    assert search.result_.best_margin == 5 and search.result_.best_hits >= 0.8 * search.result_.runs


def test_within_may_be_a_percentage():
    result = Restarts(KMeans(3), within="1%", random_state=1).fit(IRIS).result_
    assert result.best_margin == pytest.approx(0.7885, abs=1e-3) and "to within 0.789" in str(result)
    assert conformers("CCCC", stop=BestConfirmed(), within=0.25, seed=1).result.best_margin == 0.25


@pytest.mark.parametrize("stop", ["best", "all"])
def test_an_adapter_names_no_option_that_it_lacks(stop):
    mixture = Restarts(GaussianMixture(4), stop=stop, max_runs=150, random_state=1).fit(
        scale(load_wine().data)
    )
    ibuprofen = conformers("CC(C)Cc1ccc(cc1)C(C)C(=O)O", stop=stop, max_runs=40, seed=1)
    for text in map(str, (mixture.result_, ibuprofen.result)):
        assert not any(option in text for option in ("tolerance=", "key=", "match=", "oc.stop.BestConfirmed"))
