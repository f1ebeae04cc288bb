"""Distinct optima stay apart at any scale, copies are noticed, and so are runs that are not independent."""

import pickle
import warnings

import igraph
import numpy as np
import polars as pl
import pytest
from dwave.samplers import SimulatedAnnealingSampler
from scipy import optimize
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris

import optcensus as oc
from support import cli, cli_json

IRIS = load_iris().data
LIKELIHOODS = np.random.default_rng(1).permutation(
    np.repeat([-25310.412, -25311.127, -25312.305], [3, 20, 377])
)


def filled(solutions, values=None, rule=None, **options):
    census = oc.Census(rule, **options)
    for at, solution in enumerate(solutions):
        census.add(solution, None if values is None else values[at])
    return census


def both_counts(solutions, values=None, **options):
    """The number found by a live census, and from a log."""
    log = {"x": np.asarray(solutions)} | ({} if values is None else {"fval": values})
    return filled(solutions, values, **options).found, oc.estimate(pl.DataFrame(log), **options)[
        "found"
    ].item()


def test_three_likelihoods_with_a_large_offset():
    result = filled(LIKELIHOODS, LIKELIHOODS, maximize=True, match="value").result()
    assert (result.found, result.best_hits, result.notes) == (3, 3, ())
    assert oc.estimate({"fval": LIKELIHOODS}, maximize=True).select("found", "best_hits").row(0) == (3, 3)


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-3])
@pytest.mark.parametrize(
    "optima",
    [
        np.linspace(-540.1234, -540.1164, 6),
        [2.2e-12, 4.7e-9, 3.3e-6],
        np.arange(1, 51) * 1e-6,
        np.arange(50) * 1e-6,
        [1e9 + 0.5, 1e9 + 100.5],
    ],
)
def test_distinct_optima_at_any_scale_or_offset(optima, noise):
    rng = np.random.default_rng(1)
    points = rng.choice(optima, 800) + noise * np.diff(optima).min() * rng.normal(size=800)
    assert both_counts(points, 10 * points) == (len(optima),) * 2
    assert (
        both_counts(np.column_stack([points, 7.5 + 1e-6 * rng.normal(size=800)]), 10 * points)
        == (len(optima),) * 2
    )


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(0, 1e-8, (400, 3)),
        lambda rng: rng.normal(0, 1e-8, 400) ** 2,
        lambda rng: 10.0 ** rng.uniform(-30, -8, 400),
        lambda rng: rng.normal(0, 1e-6, 400).round(6),
        lambda rng: rng.normal(1.5, 1e-6, 400).round(6),
        lambda rng: rng.normal(1.5, 1e-5, 400).round(7),
        lambda rng: 2.0**-49 * rng.integers(5, size=400),
        lambda rng: 78.85 * (1 + 2.0**-52 * rng.integers(9, size=400)),
        lambda rng: (3.1e7 * (1 + 2e-7 * rng.normal(size=400))).astype(np.float32),
    ],
)
@pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")
def test_one_optimum_with_noise_or_rounding_stays_one(draw):
    assert {both_counts(draw(np.random.default_rng(seed))) for seed in range(40)} == {(1, 1)}


def test_the_smallest_scale_of_all():
    assert both_counts(np.random.default_rng(1).choice([3e-200, 4e-200], 100)) == (2, 2)


@pytest.mark.parametrize("method", ["L-BFGS-B", "BFGS", "SLSQP", "TNC", "CG", "Powell", "Nelder-Mead"])
@pytest.mark.parametrize("centre", [[0], [0, 0], [1], [0, 2.5]])
@pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")
def test_a_real_solvers_habits_of_missing_one_optimum_are_not_optima(method, centre):
    def run_once(rng):
        start = rng.uniform(-3, 3, len(centre))
        options = {"options": {"xatol": 1e-7}} if method == "Nelder-Mead" else {}
        return optimize.minimize(lambda x: ((x - centre) ** 2).sum(), start, method=method, **options)

    assert oc.solve(run_once, oc.stop.MaxRuns(150), seed=1).found == 1


def test_a_lone_better_value_is_not_taken_for_a_repeat():
    values = [-25312.305] * 10 + [-25311.127] + [-25312.305] * 40
    with warnings.catch_warnings(action="ignore"):
        result = filled(values, values, "best", maximize=True, match="value").result()
    assert (result.found, result.best_hits, result.should_stop) == (2, 1, False)


def test_the_certificate_holds_for_optima_that_had_to_be_told_apart():
    shares = np.array([0.6, 0.3, 0.0899, 0.0101])
    wrong = 0
    for seed in range(400):
        rng, census, seen = np.random.default_rng(seed), oc.Census(), set()
        for optimum in rng.choice(4, 3000, p=shares).tolist():
            census.add(-540.1 + 1e-3 * optimum + rng.normal(0, 1e-8))
            seen.add(optimum)
            if census.should_stop:
                break
        wrong += len(seen) < 4
    assert 0 < wrong / 400 <= 0.05


def test_a_tolerance_that_was_given_is_obeyed_with_a_note():
    with pytest.warns(oc.CensusWarning, match="smaller tolerance"):
        assert filled(LIKELIHOODS, tolerance=5).found == 1
    assert "smaller tolerance" in oc.estimate({"x": LIKELIHOODS}, tolerance=5)["notes"].item()


def test_a_census_pickles_and_goes_on_as_if_it_had_not():
    rng = np.random.default_rng(1)
    points = 1e-7 * rng.geometric(0.3, 6000) + rng.normal(0, 1e-13, 6000)
    census = pickle.loads(pickle.dumps(oc.Census()))
    for part in np.array_split(points, 7):
        for x in part:
            census.add([x], x)
        census = pickle.loads(pickle.dumps(census))
    assert census.result() == filled(points[:, None].tolist(), points).result()
    assert census.found == len(set(np.round(points * 1e7)))
    census.add("later", 0, run=2)
    assert pickle.loads(pickle.dumps(census)).result() == census.result()


def test_sets_match_although_noise_changes_their_order(server):
    for census in (oc.Census(), oc.RemoteCensus(server.url, "sets")):
        for solution in ({(1e-7, 1.5), (2e-7, 4.5)}, {(2e-7, 1.5), (1e-7, 4.5)}):
            census.add(solution)
        assert census.found == 1


@pytest.mark.parametrize(
    ("values", "hits"), [([28144, 28144, 28144, 100], 1), ([28144, 28143], 1), ([28143, 28144], 1)]
)
def test_one_key_with_different_values(values, hits):
    with pytest.warns(oc.CensusWarning, match="one optimum was reported with"):
        result = filled(["a"] * len(values), values).result()
    row = oc.estimate({"x": ["a"] * len(values), "cost": values}).row(0, named=True)
    assert result.best_hits == row["best_hits"] == hits and result.notes[0] in row["notes"]


def lennard_jones(rng):
    def energy(flat):
        offsets = flat.reshape(-1, 1, 3) - flat.reshape(-1, 3)
        inverse = 1 / ((offsets**2).sum(axis=2) + np.diag(np.full(7, np.inf)))
        slope = ((24 * inverse**4 - 48 * inverse**7)[:, :, None] * offsets).sum(axis=1)
        return 2 * (inverse**6 - inverse**3).sum(), slope.ravel()

    while True:
        result = optimize.minimize(energy, rng.uniform(-0.9, 0.9, 21), jac=True, method="L-BFGS-B")
        # Now and then the descent ends on a saddle, or with an atom adrift.
        if result.success and result.fun < -15.5:
            return result.x, result.fun


def kmeans(rng):
    model = KMeans(3, n_init=1, tol=0, random_state=int(rng.integers(2**31))).fit(IRIS)
    return model.labels_, model.inertia_


@pytest.mark.parametrize(
    ("run_once", "runs", "key"), [(lennard_jones, 200, "points"), (kmeans, 300, "partition")]
)
def test_copies_get_a_note_that_names_the_key_that_merges_them(run_once, runs, key):
    solutions, values = zip(*map(run_once, np.random.default_rng(1).spawn(runs)), strict=True)
    with pytest.warns(oc.CensusWarning, match=f"keys.{key}"):
        early = filled(solutions[:70], values).result()
    assert early.distinct_values <= 4 < early.found
    assert "distinct values" in str(early) and "only if none are copies" in str(early)
    log = pl.DataFrame({"x": np.array(solutions), "fval": values})
    assert f"keys.{key}" in oc.estimate(log)["notes"].item()
    assert both_counts(solutions, values, key=key) == (4, 4)


def test_a_flat_valley_gets_a_note_that_names_matching_by_value():
    def fit(rng):
        x = np.linspace(0, 1, 9)
        return optimize.least_squares(lambda p: p[0] * p[1] * x - np.sin(2 * x), rng.uniform(0.5, 3, 2))

    with pytest.warns(oc.CensusWarning, match='match="value"'):
        assert oc.solve(fit, budget=40, seed=1).distinct_values == 1
    results = list(map(fit, np.random.default_rng(1).spawn(20)))
    row = oc.estimate(results, match="value").row(0, named=True)
    assert (row["found"], row["best_value"]) == (1, filled(results, match="value").result().best_value)


def test_plateaus_of_whole_values_and_many_unrelated_values_do_not_nag():
    rng = np.random.default_rng(1)
    optima = rng.integers(300, size=2000)
    assert filled(optima.tolist(), (optima % 3).tolist()).result().notes == ()
    log = pl.DataFrame({"x": np.arange(10**6), "fval": rng.uniform(0.7, 0.75, 10**6)})
    assert oc.estimate(log)["distinct_values"].item() is None


def test_keys_merge_their_symmetry_under_noise_and_nothing_else(server):
    rng = np.random.default_rng(1)
    centres, other_pairing = np.array([[1, 5], [1, 7], [3, 6.0]]), np.array([[1, 5], [1, 6], [3, 7.0]])

    def moved(points):
        return rng.permutation(points) @ np.linalg.qr(rng.normal(size=(2, 2)))[0] + rng.normal(size=2)

    for key, same, other in [
        ("rows", [rng.permutation(centres) + rng.normal(0, 1e-6, (3, 2)) for _ in range(9)], other_pairing),
        ("rows:2", [rng.permutation(centres).ravel() for _ in range(9)], other_pairing.ravel()),
        ("points", [moved(centres) + rng.normal(0, 1e-4, (3, 2)) for _ in range(9)], other_pairing),
        ("routes", [[[1, 2, 3], [4]], [[4], [], [3, 2, 1]], [0, 4, 0, 1, 2, 3, 0]], [[2, 1, 3], [4]]),
    ]:
        for census in (oc.Census(key=key), oc.RemoteCensus(server.url, key.replace(":", ""), key=key)):
            for solution in [*same, other]:
                census.add(solution)
            assert census.result().optima["hits"].to_list() == [len(same), 1]
    assert filled([centres, centres[::-1] + 0.01], key=oc.keys.rows, tolerance=0.02).found == 1
    assert cli_json("watch", "--key", "partition", input="0 0 1\n5 5 2\n1 0 0\n")["found"] == 2
    assert "rows:N" in cli("watch", "--key", "row", input="", status=2).stderr


def test_a_partition_from_igraph():
    clustering = igraph.Graph.Famous("Zachary").community_multilevel()
    assert (
        oc.keys.partition(clustering)
        == oc.keys.partition(list(clustering))
        == oc.keys.partition(clustering.membership)
    )


def test_reads_in_order_of_energy_support_no_claim():
    rng = np.random.default_rng(1)
    couplings = {(i, j): rng.choice([-1, 1]) for i in range(30) for j in range(i)}
    reads = list(
        SimulatedAnnealingSampler().sample_ising({}, couplings, num_reads=500, num_sweeps=60, seed=1).data()
    )
    with pytest.warns(oc.CensusWarning, match="sorted by value"):
        result = filled(
            [dict(read.sample) for read in reads], [read.energy for read in reads], oc.stop.UnseenMass(0.05)
        ).result()
    assert (result.unseen_mass, result.better_ratio, result.better_chance) == (1, None, None)
    with pytest.warns(oc.CensusWarning, match="grouped by optimum"):
        assert not filled(["a"] * 30 + ["b"] * 900).should_stop


def test_a_fixed_seed_is_noticed():
    model = KMeans(3, n_init=1, random_state=0).fit(IRIS)
    for solution, options in [(model.cluster_centers_, {}), (model.labels_, {"key": "partition"})]:
        with pytest.warns(oc.CensusWarning, match="fixed seed"):
            filled([solution] * 18, [model.inertia_] * 18, "best", **options)
    assert "fixed seed" in oc.estimate({"fval": [model.inertia_] * 18})["notes"].item()


def test_sound_streams_almost_never_get_a_note():
    rng, noted = np.random.default_rng(1), 0
    for _ in range(3000):
        shares = rng.dirichlet(np.full(rng.integers(1, 6), 0.5))
        census, places = oc.Census("best"), rng.normal(size=len(shares))
        with warnings.catch_warnings(record=True, action="ignore") as caught:
            warnings.simplefilter("always", oc.CensusWarning)
            for x in (rng.choice(places, 100, p=shares) + rng.normal(0, 1e-8, 100)).tolist():
                census.add(x, x)
                if census.should_stop:
                    break
        noted += bool(caught or census.result().notes)
    assert noted < 3


def test_near_misses_say_what_to_write():
    result = optimize.minimize(lambda x: x @ x, [1.0])
    with pytest.raises(TypeError, match=r"add\(result\)"):
        oc.Census().add(*result)
    with pytest.raises(TypeError, match="solution comes first"):
        oc.Census().add(result.fun, [1.0, 2.0])
