"""Tours from coordinates: their distances are TSPLIB's, and they need no matrix."""

import shutil

import numpy as np
import pytest

import optcensus as oc
from optcensus import problems
from optcensus.problems import TSP
from optcensus.stop import BestConfirmed, MaxRuns, TimeLimit
from support import ROOT


def tsplib(metric, places):
    rows = "".join(f"{number} {' '.join(map(str, place))}\n" for number, place in enumerate(places, 1))
    return f"DIMENSION: {len(places)}\nEDGE_WEIGHT_TYPE: {metric}\nNODE_COORD_SECTION\n{rows}"


def geographical(a, b):
    (north, east), (other_north, other_east) = (
        3.141592 * (np.trunc(x) + 5 * (x - np.trunc(x)) / 3).T / 180 for x in (a, b)
    )
    q1, q2, q3 = np.cos(east - other_east), np.cos(north - other_north), np.cos(north + other_north)
    return np.floor(6378.388 * np.arccos(0.5 * ((1 + q1) * q2 - (1 - q1) * q3)) + 1)


def by_haversine(a, b):
    (north, east), (other_north, other_east) = np.radians(a).T, np.radians(b).T
    across = np.cos(north) * np.cos(other_north) * np.sin((east - other_east) / 2) ** 2
    return np.floor(2 * 6378388 * np.arcsin(np.sqrt(np.sin((north - other_north) / 2) ** 2 + across)) + 1)


FORMULAS = {
    "EUC_2D": lambda a, b: np.floor(np.hypot(*(a - b).T) + 0.5),
    "CEIL_2D": lambda a, b: np.ceil(np.hypot(*(a - b).T)),
    "ATT": lambda a, b: np.ceil(np.hypot(*(a - b).T) / np.sqrt(10)),
    "GEO": geographical,
    "GEOM": by_haversine,
}


@pytest.mark.parametrize("cities", [50, 6000])
@pytest.mark.parametrize("metric", FORMULAS)
def test_a_tour_has_the_length_that_the_formula_gives(metric, cities, write):
    places = np.random.default_rng(1).uniform(-80, 80, (cities, 2)).round(3)
    problem = problems.load(write("a.tsp", tsplib(metric, places)))
    assert problem.evaluate(range(cities)) == FORMULAS[metric](places, np.roll(places, 1, axis=0)).sum()


@pytest.mark.parametrize(
    ("metric", "length"),
    [
        ("EUC_3D", 13 + 5 + 12),
        ("MAN_3D", 19 + 7 + 12),
        ("MAX_3D", 12 + 4 + 12),
        ("XRAY1", 2800),
        ("MAN_2D", 14),
        ("MAX_2D", 8),
    ],
)
def test_the_other_metrics_of_tsplib(metric, length, write):
    cities = ["1 0 0 0", "2 3 4 0", "3 3 4 12"] if "2D" not in metric else ["1 0 0", "2 3 4", "3 3 4"]
    path = write(
        "a.tsp", f"DIMENSION: 3\nEDGE_WEIGHT_TYPE: {metric}\nNODE_COORD_SECTION\n" + "\n".join(cities)
    )
    assert problems.load(path).evaluate([0, 1, 2]) == length


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"search": "iterated", "steps": 100}])
def test_coordinates_give_a_seed_the_runs_of_their_matrix(options, write):
    places = np.random.default_rng(2).integers(60, size=(1100, 2))
    matrix = TSP(np.abs(places[:, None] - places).sum(axis=2))
    computed = problems.load(write("a.tsp", tsplib("MAN_2D", places)))
    assert oc.solve(computed, MaxRuns(1), seed=1, **options) == oc.solve(
        matrix, MaxRuns(1), seed=1, **options
    )


def test_a_large_tour_is_near_the_shortest_and_has_its_true_length():
    cities = 6000
    places = np.random.default_rng(3).random((cities, 2))
    result = oc.solve(TSP.from_coordinates(places), MaxRuns(1), seed=1)
    steps = places[result.best] - places[np.roll(result.best, 1)]
    assert sorted(result.best) == list(range(cities))
    assert result.best_value == pytest.approx(np.hypot(*steps.T).sum(), rel=1e-12)
    # The shortest tour of many random cities in a square is about this long, and a descent's is 10% longer.
    assert result.best_value < 1.04 * (0.7124 * cities**0.5 + 0.5)


def test_many_cities_may_coincide():
    places = np.random.default_rng(4).integers(2, size=(6000, 2))
    assert oc.solve(TSP.from_coordinates(places), MaxRuns(1), steps=1, seed=1).best_value == 4


@pytest.mark.parametrize(
    "job",
    [
        lambda tour: oc.solve(tour, MaxRuns(1), search="tabu"),
        lambda tour: oc.solve(tour, MaxRuns(1), search="anneal"),
        oc.count_optima,
    ],
)
def test_what_goes_through_every_move_refuses_a_large_tour(job):
    with pytest.raises(ValueError, match="up to 5,000 cities"):
        job(TSP.from_coordinates(np.random.default_rng(4).random((5001, 2))))


@pytest.mark.parametrize(
    ("coordinates", "cause"),
    [([1, 2, 3], "two or three"), ([[0, 0], [1, 1]], "number of cities"), ([[0, np.nan]] * 3, "finite")],
)
def test_bad_coordinates_are_named(coordinates, cause):
    with pytest.raises(ValueError, match=cause):
        TSP.from_coordinates(coordinates)


def test_a_large_matrix_is_refused_before_it_is_read(write):
    with pytest.raises(ValueError, match=r"line 2.*at most 5,000 cities"):
        TSP.read(write("a.tsp", "DIMENSION: 5001\nEDGE_WEIGHT_TYPE: EXPLICIT\n"))


@pytest.mark.parametrize(("version", "engine"), [(2, "iterated"), (3, "population")])
def test_a_stored_search_under_auto_goes_on_with_its_engine(version, engine, tmp_path):
    problem = TSP.read(ROOT / "examples" / "instances" / "cities60.tsp")
    path = shutil.copy(ROOT / "tests" / "fixtures" / f"tour-v{version}.ckpt", tmp_path)
    stored = oc.solve(problem, BestConfirmed() | MaxRuns(1) | TimeLimit(600), checkpoint=path)
    assert (stored.runs + stored.earlier_runs, stored.search) == (10, engine)
    resumed = oc.solve(problem, "best", checkpoint=path)
    assert (resumed.reason, resumed.search, resumed.best_value) == (
        "best_confirmed",
        engine,
        stored.best_value,
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cities.csv", "x,y\n0.5,0\n3.5,0\n3.5,4\n"),
        ("cities.csv", "X;Y\n0,5;0\n3,5;0\n3,5;4\n"),
        ("cities.csv", 'city,x,y,population\n"New York",0,0,9\nRome,3,0,3\nOslo,3,4,1\n'),
        ("cities.csv", "Our depots\n\nname, x, y\nNew York, 0, 0\nRome, 3, 0\nOslo, 3, 4\n"),
        ("cities.csv", "# exported today\nx,y\n0,0\n3,0\n3,4\n"),
        ("cities.txt", "id x y\n1 0 0\n2 3 0\n3 3 4\n"),
        ("cities.tsv", "x\ty\tz\n0\t0\t0\n3\t0\t0\n3\t0\t4\n"),
    ],
)
@pytest.mark.parametrize("kind", [None, "tsp"])
def test_a_table_of_coordinates_is_a_tour(name, text, kind, write):
    assert oc.problems.load(write(name, text), kind).evaluate([0, 1, 2]) == pytest.approx(12)


def test_latitudes_and_longitudes_give_metres_on_the_globe(write):
    problem = oc.problems.load(write("places.csv", "name,lon,lat\nA,0,0\nB,90,0\nPole,0,90\n"))
    assert problem.evaluate([0, 1, 2]) == pytest.approx(0.75 * 40_075_000, rel=1e-3)
    assert problem.describe([0, 1, 2]) == "A B Pole"


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("east,north\n10.5,1.5\n30.5,2.5\n20.5,4.5\n", None, "name the columns x and y"),
        ("east,north\n10.5,1.5\n30.5,2.5\n20.5,4.5\n", "tsp", "name the columns x and y"),
        ("x,y,value\n0,0,1\n3,0,2\n3,4,5\n", None, "which column is the sequence"),
        ("x,y\n0,0\n3,\n3,4\n", None, "a city lacks its y"),
        ("lat,lon\n0,0\n120,5\n3,4\n", None, "latitude of 120"),
    ],
)
def test_a_table_that_is_not_plainly_of_cities_is_refused(text, kind, cause, write):
    with pytest.raises(ValueError, match=cause):
        oc.problems.load(write("cities.csv", text), kind)


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("a.csv", "x,y\n00,1.0\n01,2.0\n10,0.5\n11,4.0\n", problems.FitnessTable),
        ("a.csv", "sequence,score,x,y\nAA,1.0,1,1\nAB,2.0,1,2\nBB,3.0,2,2\n", problems.FitnessTable),
        ("a.txt", "x y\ny z\n", problems.VertexCover),
        ("a.txt", "a x 2\nx y 1\ny z 3\n", problems.MaxCut),
        ("a.txt", "x y 2\ny 1 3\n1 2 1\n2 x 1\n", problems.MaxCut),
        ("a.txt", "1 2\n2 3\n3 x\nx y\ny 1\n", problems.VertexCover),
    ],
)
def test_other_uses_of_x_and_y_are_no_cities(name, text, kind, write):
    assert isinstance(oc.problems.load(write(name, text)), kind)
